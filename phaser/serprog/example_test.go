package serprog_test

import (
	"fmt"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	_ "hbtest/phaser/serprog"
)

func Example() {
	kind, _ := driver.Lookup("serprog")
	config := kind.New()
	err := yaml.Unmarshal([]byte("{address: 'pi.local:2000'}"), config)
	fmt.Println(err, config.Validate(), config.(driver.Exclusive).Resources())
	// Output: <nil> <nil> [tcp:pi.local:2000]
}
