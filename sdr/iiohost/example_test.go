package iiohost_test

import (
	"context"
	"fmt"
	"log"

	"hbtest/driver/rig"
	_ "hbtest/phaser/adar1000iio"
	_ "hbtest/sdr/ad936x"
	_ "hbtest/sdr/iiohost"
	_ "hbtest/sim/iiodsim"
)

// A rig names the type `cn0566`. Without Simulate it would open the hardware.
func Example() {
	config, err := rig.Build("bench", `
frequency: 2 GHz
ceiling: {attenuation: 10dB}
devices:
  kit: {type: cn0566, address: phaser.local}
  shifters: {type: adar1000-iio, host: kit, chips: [BEAM0], direction: rx, no_external_pa: true}
  radio: {type: ad936x, model: pluto-2r2t, address: 192.168.2.1}
tx: {antennas: 1, network: direct, radio: radio}
rx: {antennas: 4, chains: 1, bits: 7, radio: radio, boards: [{device: shifters}]}`)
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
	// CN0566
	// halted: <nil>
}
