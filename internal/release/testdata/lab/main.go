// Command mylab is hbtest with a lab's own board and radio.
package main

import "hbtest/cmd"

func main() { cmd.Main() }
