package sim_test

import (
	"fmt"
	"log"
	"math/cmplx"

	"hbtest/driver/rig"
	"hbtest/sim"
)

func ExampleWorld_Truth() {
	config, err := rig.Build("bench", "{tx: &end {antennas: 2, chains: 1, bits: 2}, rx: *end}")
	if err != nil {
		log.Fatal(err)
	}
	config.Sim.Rx.Dead = []sim.Element{{Antenna: 2}}
	emulation, err := config.Emulate(rig.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer emulation.Close()
	for antenna, table := range emulation.World.Truth().Rx.Tables {
		fmt.Println("antenna", antenna+1, "has the gain", cmplx.Abs(table[0]))
	}
	// Output:
	// antenna 1 has the gain 1
	// antenna 2 has the gain 0
}
