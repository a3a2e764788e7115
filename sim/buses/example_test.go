package buses_test

import (
	"context"
	"fmt"
	"log"

	"hbtest/driver/rig"
	_ "hbtest/phaser/pe44820"
	_ "hbtest/phaser/spidev"
	_ "hbtest/sdr/soapy"
	_ "hbtest/sim/boards"
	_ "hbtest/sim/buses"
	_ "hbtest/sim/soapysim"
)

// Importing the package gives a simulated rig its buses.
func Example() {
	config, err := rig.Build("bench", `
frequency: 2 GHz
ceiling: {attenuation: 10dB}
devices:
  spi: {type: spidev, device: /dev/spidev0.0}
  shifters: {type: pe44820, bus: spi, addresses: [0, 1, 2, 3]}
  radio: {type: soapy, args: "driver=uhd,serial=31AB001"}
tx: {antennas: 1, network: direct, radio: radio}
rx: {antennas: 4, chains: 1, bits: 8, radio: radio, boards: [{device: shifters}]}`)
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
	// Linux spidev
	// halted: <nil>
}
