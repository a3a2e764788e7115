package phaser_test

import (
	"context"
	"fmt"

	"hbtest/driver"
	"hbtest/phaser"
)

// printingBus stands in for the device that a board's Needs method names.
type printingBus struct{ phaser.Bus }

func (printingBus) Attach(phaser.Claim) (phaser.Target, error) { return 0, nil }

func (printingBus) Transfer(_ context.Context, frames []phaser.Frame) error {
	for _, frame := range frames {
		fmt.Printf("% X\n", frame.Write)
	}
	return nil
}

// A lab's own board attaches to its bus in Open, and sends frames in Apply.
func Example() {
	env := driver.Env{Name: "my-board", Devices: map[string]driver.Device{"spi0": printingBus{}}}

	bus := env.Devices["spi0"].(phaser.Bus)
	chips, err := bus.Attach(phaser.Claim{Board: env.Name, Protocol: "my-board", LatchLine: "GPIO17", MaxSpeed: 10e6})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(bus.Transfer(context.Background(), []phaser.Frame{{To: chips, Write: []byte{0x01, 0x2A}}}))
	// Output:
	// 01 2A
	// <nil>
}
