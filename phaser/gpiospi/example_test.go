package gpiospi_test

import (
	"fmt"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	_ "hbtest/phaser/gpiospi"
)

func Example() {
	kind, _ := driver.Lookup("gpio-spi")
	config := kind.New()
	err := yaml.Unmarshal([]byte("{clock: GPIO21, data_out: GPIO20, selects: [GPIO16]}"), config)
	fmt.Println(err, config.Validate(), config.(driver.Exclusive).Resources())
	// Output: <nil> <nil> [gpio:GPIO21 gpio:GPIO20 gpio:GPIO16]
}
