// Package gpio names and requests GPIO lines.
package gpio

import (
	"slices"
	"strconv"
	"strings"

	"hbtest/driver"
	"hbtest/internal/host"
)

// split separates "gpiochip0:17". A line's own name gives no chip.
func split(line string) (chip string, offset int) {
	chip, number, found := strings.Cut(line, ":")
	offset, err := strconv.Atoi(number)
	if !found || err != nil || offset < 0 {
		return "", 0
	}
	return chip, offset
}

// Validate checks the line under a key. An empty one is unused.
func Validate(key, line string) error {
	chip, _ := split(line)
	if _, err := strconv.Atoi(line); err == nil || chip == "" && strings.Contains(line, ":") {
		return driver.BadSetting(key, "%q is not a GPIO line; give its name, as in GPIO17, or its chip and offset, as in gpiochip0:17 (gpioinfo lists them)", line)
	}
	return nil
}

// Resources names the lines that are in use, for [driver.Exclusive].
func Resources(lines ...string) []string {
	var resources []string
	for _, line := range lines {
		if line != "" && !slices.Contains(resources, "gpio:"+line) {
			resources = append(resources, "gpio:"+line)
		}
	}
	return resources
}

// Chips returns this machine's GPIO chips. Lines are labelled with their owner.
func Chips(owner string) host.GPIO { return chips{consumer: "hbtest " + owner} }

type chips struct{ consumer string }
