package spidev_test

import (
	"fmt"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	_ "hbtest/phaser/spidev"
)

func Example() {
	kind, _ := driver.Lookup("spidev")
	config := kind.New()
	err := yaml.Unmarshal([]byte("{device: /dev/spidev9.0, speed: 4 MHz}"), config)
	fmt.Println(err, config.Validate(), config.(driver.Exclusive).Resources())
	// Output: <nil> <nil> [file:/dev/spidev9.0]
}
