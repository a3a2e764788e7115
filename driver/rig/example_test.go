package rig_test

import (
	"context"
	"fmt"
	"log"

	"hbtest/driver/rig"
)

func ExampleConfig_Open() {
	config, err := rig.Build("bench", `
tx: {antennas: 8, chains: 2, bits: 6}
rx: {antennas: 2, network: direct}`)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	opened, err := config.Open(ctx, rig.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, device := range opened.Devices() {
		fmt.Println(device.Name, "is", device.Device.Identity().Model)
	}
	fmt.Println("halted:", opened.Halt(ctx))
	// Output:
	// tx-board is simulated
	// radio is simulated
	// halted: <nil>
}
