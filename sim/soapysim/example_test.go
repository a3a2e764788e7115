package soapysim_test

import (
	"context"
	"fmt"
	"log"

	"hbtest/driver/rig"
	_ "hbtest/sdr/soapy"
	_ "hbtest/sim/soapysim"
)

// Importing the package gives a simulated rig its SoapySDR radios.
func Example() {
	config, err := rig.Build("bench", `
frequency: 2 GHz
ceiling: {attenuation: 10dB}
devices:
  radio: {type: soapy, args: "driver=uhd,serial=31AB001"}
tx: {antennas: 1, network: direct, radio: radio}
rx: {antennas: 1, network: direct, radio: radio}`)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	opened, err := config.Open(ctx, rig.Options{Simulate: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(opened.Devices()[0].Device.Identity().Model)
	fmt.Println("halted:", opened.Halt(ctx))
	// Output:
	// simulated B210 (emulator)
	// halted: <nil>
}
