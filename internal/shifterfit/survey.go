// Package shifterfit finds the table of every shifter of one end, and its faults,
// from what the chains read while all shifters take random codes at once. It is a
// pure function of codes and readings.
//
// The reading between a chain and a port of the other end is
//
//	y = Σ field[port][antenna] · table[antenna, chain][code] + leakage[chain, port]
//
// and a table is the nominal one times a gain and times exp(Σ terms(code)).
package shifterfit

import (
	"math/rand/v2"

	"hbtest/driver"
)

// heldOutEvery is the period of the readings that are kept from the fit, to judge it.
const heldOutEvery = 6

func heldOut(reading int) bool { return reading%heldOutEvery == heldOutEvery-1 }

// Survey is what was measured of one end.
type Survey struct {
	// Nominal holds the tables that the fit starts from.
	Nominal *driver.Frontend
	// Views over the air share their leakage, and have equally many ports. At most
	// one view has a Field.
	Views []*View
}

// View is a series of readings during which all but this end's codes stood still.
type View struct {
	// Field is the gain between each antenna and a fixture; nil over the air.
	Field []complex128
	// Ports is the number of the other end's chains that took part; 1 with a fixture.
	Ports int
	// Noise is the variance of a value.
	Noise    float64
	Readings []Reading
}

// Reading is one setting with the gain between each chain and each port, at
// chain·Ports + port.
type Reading struct {
	Setting driver.Setting
	Values  []complex128
}

// LeastReadings is the length that a view needs for every element to be judged.
func LeastReadings(array driver.Array) int { return 3*reach(array) + 24 }

// AmpleReadings is the number of readings, over all views, that gives two
// equations for each unknown of a model with one term per element and bit.
func AmpleReadings(nominal *driver.Frontend) int {
	unknowns := reach(nominal.Array)*(1+codeBits(nominal.Codes())) + 1
	return 2 * unknowns * heldOutEvery / (heldOutEvery - 1)
}

// AirViews is the number of views over the air, with that many ports, that tells
// leakage from what passes the shifters.
func AirViews(nominal *driver.Frontend, ports int) int {
	equations := 8
	if nominal.Codes() == 2 { // each element then has a constant of its own
		equations += 2 * reach(nominal.Array)
	}
	return min(1+max(2, (equations+ports-1)/ports), 16)
}

// RandomSetting gives each shifter a random code. A switch network gets another
// antenna for each chain, or none: only so can leakage be told from its paths.
func RandomSetting(f *driver.Frontend, reading int, rng *rand.Rand) driver.Setting {
	setting := f.NewSetting()
	// The fitted readings take the antennas in turn, so that none is left out.
	turn := reading - reading/heldOutEvery
	if heldOut(reading) {
		turn = rng.IntN(f.Antennas + 1)
	}
	for index := range setting {
		if f.Network == driver.Switch {
			setting[index].Off = index/f.Chains != (turn+index%f.Chains)%(f.Antennas+1)
		} else if !setting[index].Off {
			setting[index].Phase = uint16(rng.IntN(f.Codes()))
		}
	}
	return setting
}

// reach is the number of antennas that each chain is wired to.
func reach(array driver.Array) int {
	_, end := array.Reach(0)
	return end
}

// layout numbers an end's elements chain by chain.
type layout struct {
	driver.Array
	reach, elements, codes int
}

func newLayout(f *driver.Frontend) layout {
	return layout{f.Array, reach(f.Array), reach(f.Array) * f.Chains, f.Codes()}
}

func (l layout) chain(element int) int { return element / l.reach }

func (l layout) antenna(element int) int {
	first, _ := l.Reach(l.chain(element))
	return first + element%l.reach
}

// path returns the element's place in a setting.
func (l layout) path(element int) int { return l.Index(l.antenna(element), l.chain(element)) }

// peers returns the elements of the other chains on the same antenna.
func (l layout) peers(element int) (peers []int) {
	if l.reach < l.Antennas {
		return nil
	}
	for other := element % l.reach; other < l.elements; other += l.reach {
		if other != element {
			peers = append(peers, other)
		}
	}
	return peers
}

// response returns a table's factor in a state.
func response(table driver.Table, state driver.State) complex128 {
	if state.Off {
		return 0
	}
	return table[state.Phase]
}
