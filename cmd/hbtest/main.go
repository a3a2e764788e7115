// Command hbtest runs hybrid-beamforming channel estimation on lab hardware.
package main

import "hbtest/cmd"

func main() { cmd.Main() }
