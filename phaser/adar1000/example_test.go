package adar1000_test

import (
	"fmt"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	_ "hbtest/phaser/adar1000"
)

func Example() {
	kind, _ := driver.Lookup("adar1000")
	config := kind.New()
	err := yaml.Unmarshal([]byte("{bus: spi0, direction: rx, chips: [{address: 0}, {address: 1}], no_external_pa: true}"), config)
	fmt.Println(err, config.Validate(), config.(driver.BoardConfig).Info().Channels)
	// Output: <nil> <nil> 8
}
