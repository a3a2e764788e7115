package boards_test

import (
	"context"
	"fmt"
	"log"

	"hbtest/driver/rig"
	_ "hbtest/phaser/pe44820"
	_ "hbtest/phaser/serprog"
	_ "hbtest/sdr/soapy"
	_ "hbtest/sim/boards"
	_ "hbtest/sim/buses"
	_ "hbtest/sim/soapysim"
)

// Importing the package gives a simulated rig its boards.
func Example() {
	config, err := rig.Build("bench", `
frequency: 2 GHz
ceiling: {attenuation: 10dB}
devices:
  pico: {type: serprog, port: /dev/ttyACM0}
  shifters: {type: pe44820, bus: pico, addresses: [0, 1, 2, 3]}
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
	fmt.Println(opened.Devices()[1].Device.Identity().Model)
	fmt.Println("halted:", opened.Halt(ctx))
	// Output:
	// PE44820
	// halted: <nil>
}
