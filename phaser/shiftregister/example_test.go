package shiftregister_test

import (
	"fmt"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	_ "hbtest/phaser/shiftregister"
)

func Example() {
	kind, _ := driver.Lookup("shift-register")
	config := kind.New()
	err := yaml.Unmarshal([]byte("{bus: spi0, channels: 8, word: [bit0, bit1, bit2, not-enable]}"), config)
	fmt.Println(err, config.Validate(), config.(driver.BoardConfig).Info().Codes)
	// Output: <nil> <nil> 8
}
