package sweep

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/failure"
	"hbtest/internal/units"
	"hbtest/sim"
)

const energyKey = "training.energy"

// axis is one varied key.
type axis struct {
	// name is as the user wrote it, and keys are the rig's keys that it sets.
	name string
	keys []string
	// values are as written. If all are numbers of one unit, numbers holds them;
	// energies are held in dB if any was written so.
	values  []string
	numbers []float64
	unit    string
}

// shortNames maps each name that needs no dot to the rig's keys.
func shortNames(config *rig.Config) map[string][]string {
	names := map[string][]string{
		"energy": {energyKey}, "slots": {"training.slots"}, "settings": {"training.settings"},
		"rho": {"prior.rho"}, "theta": {"prior.theta"}, "streams": {"data.streams"},
	}
	for field := range reflect.TypeFor[rig.Config]().Fields() {
		if name := field.Tag.Get("yaml"); field.Type.Kind() != reflect.Struct && field.IsExported() && name != "-" {
			names[name] = []string{name}
		}
	}
	for field := range reflect.TypeFor[sim.Config]().Fields() {
		if name := field.Tag.Get("yaml"); name != "" && name != "tx" && name != "rx" && names[name] == nil {
			names[name] = []string{"sim." + name}
		}
	}
	for i, end := range []*rig.End{&config.Tx, &config.Rx} {
		side := [...]string{"tx", "rx"}[i]
		lacks := map[string]bool{"bits": end.Network == driver.Direct || end.Network == driver.Switch, "chains": end.Network == driver.Direct}
		for _, name := range []string{"antennas", "chains", "bits", "network"} {
			names[side+"_"+name] = []string{side + "." + name}
			// If neither end has the key, the rig's own check says so.
			if !lacks[name] || side == "rx" && names[name] == nil {
				names[name] = append(names[name], side+"."+name)
			}
		}
	}
	return names
}

// parseAxis reads KEY=VALUES.
func parseAxis(text string, config *rig.Config) (a axis, err error) {
	name, list, found := strings.Cut(text, "=")
	if a.name = strings.TrimSpace(name); !found || a.name == "" {
		return a, errors.New("write KEY=VALUES, like energy=0dB:40dB:5dB or bits=1,2,3")
	}
	if choice := strings.TrimPrefix(a.name, "training."); choice == "method" || choice == "estimator" {
		return a, fmt.Errorf("list those with --%s %s", choice, list)
	}
	names := shortNames(config)
	if a.keys = names[a.name]; strings.Contains(a.name, ".") {
		a.keys = []string{a.name}
	} else if a.keys == nil {
		return a, fmt.Errorf("%q is not a key; %s, or any dotted key of the rig", a.name, failure.Choices(a.name, slices.Sorted(maps.Keys(names))))
	}
	if a.values, err = parseValues(list); err != nil {
		return a, err
	}
	a.readNumbers()
	for i, value := range a.values {
		if slices.Contains(a.values[:i], value) || a.numbers != nil && slices.Contains(a.numbers[:i], a.numbers[i]) {
			return a, fmt.Errorf("%s is there twice; list each value once", value)
		}
	}
	return a, nil
}

func (a *axis) isEnergy() bool { return a.keys[0] == energyKey }

func (a *axis) readNumbers() {
	quantities := make([]quantity, len(a.values))
	for i, value := range a.values {
		var ok bool
		if quantities[i], ok = parseQuantity(value); !ok {
			return
		}
	}
	unit := quantities[0].unit
	if a.isEnergy() && slices.ContainsFunc(quantities, func(q quantity) bool { return q.unit != "" }) {
		unit = "dB"
	}
	numbers := make([]float64, len(quantities))
	for i, q := range quantities {
		switch {
		case a.isEnergy() && q.unit == "" && unit == "dB":
			numbers[i] = units.DB(q.number)
		case a.isEnergy() || q.unit == unit:
			numbers[i] = q.number
		default:
			return
		}
	}
	a.numbers, a.unit = numbers, unit
}

// changes returns what the value at an index does to the rig. For a key of both
// ends, a value like 32x16 gives the transmit and then the receive end's.
func (a *axis) changes(index int) []string {
	value := a.values[index]
	pair := strings.Split(strings.ReplaceAll(value, "×", "x"), "x")
	changes := make([]string, len(a.keys))
	for i, key := range a.keys {
		if len(a.keys) == 2 && len(pair) == 2 {
			value = pair[i]
		}
		changes[i] = key + "=" + value
		// A network loses the keys that it cannot have.
		if end, isNetwork := strings.CutSuffix(key, ".network"); isNetwork && (value == string(driver.Switch) || value == string(driver.Direct)) {
			changes = append(changes, end+".bits=null", end+".table=null")
			if value == string(driver.Direct) {
				changes = append(changes, end+".chains=null")
			}
		}
	}
	return changes
}

// checkOnHardware refuses a key that real devices cannot follow.
func (a *axis) checkOnHardware(rigName string) error {
	if a.name == "rho" || a.name == "theta" {
		return fmt.Errorf("rig %s has real devices, and a real channel's %s cannot be set; add --sim, or vary prior.%[2]s to change only what is assumed", rigName, a.name)
	}
	for _, key := range a.keys {
		section, _, _ := strings.Cut(key, ".")
		if !slices.Contains([]string{"training", "data", "prior", "frequency", "settling"}, section) && key != "tx.bits" && key != "rx.bits" {
			return fmt.Errorf("rig %s has real devices, which cannot vary %s; add --sim, or vary energy, slots, settings, bits, frequency, settling, or a key under training, data or prior", rigName, a.name)
		}
	}
	return nil
}
