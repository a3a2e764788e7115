package ad936x_test

import (
	"context"
	"fmt"
	"log"

	"hbtest/driver/rig"
	_ "hbtest/sdr/ad936x"
	_ "hbtest/sim/iiodsim"
)

// A rig names the type `ad936x`. Without Simulate it would open the hardware.
func Example() {
	config, err := rig.Build("bench", `
frequency: 2 GHz
ceiling: {attenuation: 10dB}
devices:
  radio: {type: ad936x, model: pluto-2r2t, address: 192.168.2.1}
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
	// pluto-2r2t (simulated PlutoSDR with AD9361)
	// halted: <nil>
}
