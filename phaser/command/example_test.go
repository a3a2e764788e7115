package command_test

import (
	"fmt"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	_ "hbtest/phaser/command"
)

func Example() {
	kind, _ := driver.Lookup("command")
	config := kind.New()
	err := yaml.Unmarshal([]byte("{command: [python3, board.py], channels: 8, codes: 64}"), config)
	fmt.Println(err, config.Validate(), config.(driver.BoardConfig).Info().Channels)
	// Output: <nil> <nil> 8
}
