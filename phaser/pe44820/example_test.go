package pe44820_test

import (
	"fmt"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	_ "hbtest/phaser/pe44820"
)

func Example() {
	kind, _ := driver.Lookup("pe44820")
	config := kind.New()
	err := yaml.Unmarshal([]byte("{bus: pico, addresses: [0, 1, 2, 3]}"), config)
	fmt.Println(err, config.Validate(), config.(driver.BoardConfig).Info().Codes)
	// Output: <nil> <nil> 256
}
