package driver

import (
	"fmt"
	"slices"

	"hbtest/internal/units"
)

// Limits on one end of a rig.
const (
	MaxAntennas = 1024
	MaxChains   = 64
	MaxBits     = 12
)

// Network says how the chains of one end reach its antennas.
type Network string

// The analog networks.
const (
	// Full joins every chain to every antenna through a phase shifter.
	Full Network = "full"
	// Subarray gives chain k the k-th run of antennas/chains neighbours.
	Subarray Network = "subarray"
	// Switch joins a chain to one antenna at a time, with no phase shifter.
	Switch Network = "switch"
	// Direct gives each chain its own antenna, with nothing to set.
	Direct Network = "direct"
)

// Networks lists the analog networks.
func Networks() []Network { return []Network{Full, Subarray, Switch, Direct} }

// HasShifters reports whether the network's paths have phase shifters.
func (n Network) HasShifters() bool { return n == Full || n == Subarray }

// Array is the shape of one end.
type Array struct {
	Antennas int
	Chains   int
	Network  Network
}

// Validate returns a [SettingError] unless the shape can be built.
func (a Array) Validate() error {
	switch {
	case !slices.Contains(Networks(), a.Network):
		return BadSetting("network", "%q is not a network; use one of %v", a.Network, Networks())
	case a.Antennas < 1 || a.Antennas > MaxAntennas:
		return BadSetting("antennas", "%d is out of range; use 1 to %d", a.Antennas, MaxAntennas)
	case a.Chains < 1 || a.Chains > MaxChains:
		return BadSetting("chains", "%d is out of range; use 1 to %d", a.Chains, MaxChains)
	case a.Chains > a.Antennas:
		return BadSetting("chains", "%d chains are more than the %d antennas; use at most %[2]d", a.Chains, a.Antennas)
	case a.Network == Subarray && a.Antennas%a.Chains != 0:
		return BadSetting("chains", "%d antennas do not split into %d equal subarrays; use a divisor of %[1]d", a.Antennas, a.Chains)
	case a.Network == Direct && a.Antennas != a.Chains:
		return BadSetting("chains", "a direct network has one chain per antenna; use %d chains, or another network", a.Antennas)
	}
	return nil
}

// Index returns the place of a path in a [Setting].
func (a Array) Index(antenna, chain int) int { return antenna*a.Chains + chain }

// Reach returns the antennas that a chain is wired to: first ≤ antenna < end.
func (a Array) Reach(chain int) (first, end int) {
	if a.Network == Full || a.Network == Switch {
		return 0, a.Antennas
	}
	run := a.Antennas / a.Chains
	return chain * run, (chain + 1) * run
}

// Connected reports whether a path exists between the antenna and the chain.
func (a Array) Connected(antenna, chain int) bool {
	first, end := a.Reach(chain)
	return first <= antenna && antenna < end
}

// AntennasPerChain is the number of antennas that one chain combines at a time.
func (a Array) AntennasPerChain() int {
	if a.Network == Switch {
		return 1
	}
	_, end := a.Reach(0)
	return end
}

// String describes the shape, as in "32 antennas, 8 chains, full".
func (a Array) String() string {
	return fmt.Sprintf("%s, %s, %s", units.Count(a.Antennas, "antenna"), units.Count(a.Chains, "chain"), a.Network)
}

// State is the state of one path. The zero value is phase code 0 at full gain.
type State struct {
	// Phase indexes the shifter's [Table].
	Phase uint16
	// Gain counts steps down from full gain. Most boards have only 0.
	Gain uint8
	// Off opens the path. Switches can, and boards with [BoardInfo.CanSwitchOff].
	Off bool
}

// Setting holds the state of every path of one end, at [Array.Index].
// Paths that the network lacks are Off.
type Setting []State

// NewSetting returns the setting with every shifter in state 0. In a switch
// network it joins chain k to antenna k.
func (a Array) NewSetting() Setting {
	setting := make(Setting, a.Antennas*a.Chains)
	for antenna := range a.Antennas {
		for chain := range a.Chains {
			on := a.Connected(antenna, chain) && (a.Network != Switch || antenna == chain)
			setting[a.Index(antenna, chain)].Off = !on
		}
	}
	return setting
}
