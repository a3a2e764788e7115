package rig

import (
	"fmt"
	"math/cmplx"
	"slices"

	"hbtest/driver"
	"hbtest/internal/arrayfile"
	"hbtest/internal/geometry"
	"hbtest/internal/units"
)

// End is the transmit or the receive end of a rig. Antennas, chains and channels
// count from 1.
type End struct {
	Antennas  int            `yaml:"antennas" required:"true" min:"1" max:"1024" doc:"The number of antennas."`
	Chains    int            `yaml:"chains" min:"1" max:"64" doc:"The number of radio channels. A direct end has one per antenna."`
	Bits      int            `yaml:"bits" min:"1" max:"12" doc:"The phase shifters' bits. It may be fewer than the boards have."`
	Network   driver.Network `yaml:"network" oneof:"full,subarray,switch,direct" doc:"How chains reach antennas. By default full."`
	Table     string         `yaml:"table" doc:"The shifters' measured table (CSV, or a folder of Touchstone sweeps), in place of bits."`
	PhaseSign string         `yaml:"phase_sign" oneof:"advance,delay" doc:"What a larger code does to the phase. By default advance."`

	Alignment Alignment `yaml:"alignment" oneof:"fixed,loopback,known-source,over-the-air" doc:"How the chains' phases are tied together. An end with devices and several chains must say."`
	Fixture   *Fixture  `yaml:"fixture" doc:"Where the known source (rx) or known receiver (tx) stands."`

	Spacing   units.Length      `yaml:"spacing" min:"1e-5" max:"100" doc:"Pitch of a line array. By default half a wavelength."`
	Positions [][3]units.Length `yaml:"positions" doc:"[x, y, z] of each antenna, in place of spacing. Boresight is +z."`

	Radio    string     `yaml:"radio" doc:"The device that the chains are on."`
	Channels []int      `yaml:"channels" min:"1" max:"256" doc:"The radio's channel for each chain. By default 1, 2, …"`
	Boards   []BoardMap `yaml:"boards" doc:"The element map: which board and channel serves each antenna and chain."`
	Mixer    *Mixer     `yaml:"mixer" doc:"A mixer between the radio and the antennas."`
}

// Alignment is the way that an end's chains have their phases tied together.
type Alignment string

// The alignments.
const (
	AlignFixed       Alignment = "fixed"
	AlignLoopback    Alignment = "loopback"
	AlignKnownSource Alignment = "known-source"
	AlignOverTheAir  Alignment = "over-the-air"
)

// Fixture is a single antenna at a known place before an array.
type Fixture struct {
	Angle    units.Angle  `yaml:"angle" required:"true" min:"-1.5707963267948966" max:"1.5707963267948966" doc:"From boresight, positive toward the last antenna."`
	Distance units.Length `yaml:"distance" required:"true" min:"0.01" max:"1e6" doc:"From the array's centre."`
}

// Mixer stands between an end's radio and its antennas.
type Mixer struct {
	Side        string          `yaml:"side" required:"true" oneof:"high,low" doc:"Whether the LO lies above (high) or below (low) the carrier."`
	LO          units.Frequency `yaml:"lo" min:"1e6" max:"1e12" doc:"The LO's frequency."`
	IF          units.Frequency `yaml:"if" min:"1e3" max:"1e11" doc:"The radio's frequency, in place of lo: the LO then follows the carrier."`
	Synthesizer string          `yaml:"synthesizer" doc:"The device that makes the LO, if hbtest is to set it."`
}

// Array returns the end's shape.
func (e *End) Array() driver.Array {
	array := driver.Array{Antennas: e.Antennas, Chains: e.Chains, Network: e.Network}
	if e.Network == driver.Direct {
		orDefault(&array.Chains, e.Antennas)
	}
	return array
}

// wire checks an end and returns its wiring. The keys of its errors are relative
// to the end. spare is the phase reference's radio channel: -1 for none, and 0
// for the default.
func (c *Config) wire(e *End, name string, spare int) (wired driver.End, err error) {
	array := e.Array()
	if array.Chains == 0 {
		return wired, driver.BadSetting("chains", "this key is missing; add the number of radio channels")
	}
	if err := array.Validate(); err != nil {
		return wired, err
	}
	table, err := c.table(e)
	if err != nil {
		return wired, err
	}
	wired.Frontend = driver.NewFrontend(array, table)
	if wired.Positions, err = e.positions(float64(c.Frequency)); err != nil {
		return wired, err
	}
	if wired.Channels, err = e.channels(spare); err != nil {
		return wired, err
	}
	if wired.Mixer, err = c.mixer(e.Mixer); err != nil {
		return wired, err
	}
	if err := c.validateAlignment(e); err != nil {
		return wired, err
	}
	if wired.Radio, err = c.radio(e); err != nil {
		return wired, err
	}
	wired.Elements, err = c.elements(e, name, wired.Frontend)
	return wired, err
}

func (c *Config) table(e *End) (driver.Table, error) {
	switch shifters := e.Network.HasShifters(); {
	case !shifters && e.Bits != 0:
		return nil, driver.BadSetting("bits", "a %s network has no phase shifters; remove bits", e.Network)
	case !shifters && e.Table != "":
		return nil, driver.BadSetting("table", "a %s network has no phase shifters; remove table", e.Network)
	case shifters && e.Bits == 0 && e.Table == "":
		return nil, driver.BadSetting("bits", "this key is missing; add the phase shifters' bits, or a table")
	case e.Table != "" && e.PhaseSign != "":
		return nil, driver.BadSetting("phase_sign", "a measured table has its own sign; remove phase_sign")
	case e.Table != "":
		table, err := c.readTable(e.Table)
		if err != nil {
			return nil, &driver.SettingError{Key: "table", Err: err}
		}
		if e.Bits != 0 && (len(table) > 1<<e.Bits || len(table) <= 1<<(e.Bits-1)) {
			return nil, driver.BadSetting("bits", "%s has %d codes, which is not %d bits; remove bits", e.Table, len(table), e.Bits)
		}
		return table, nil
	}
	table := driver.IdealTable(e.Bits)
	if e.PhaseSign == "delay" {
		for code, response := range table {
			table[code] = cmplx.Conj(response)
		}
	}
	return table, nil
}

// readTable reads a shifter's table and scales it to unit mean power: a
// shifter's loss belongs to the path gain.
func (c *Config) readTable(path string) (driver.Table, error) {
	table, err := arrayfile.ReadShifterTable(c.Path(path), float64(c.Frequency))
	if err != nil {
		return nil, err
	}
	scale := complex(1/table.RMS(), 0)
	for code := range table {
		table[code] *= scale
	}
	return table, nil
}

func (e *End) positions(frequency float64) ([][3]float64, error) {
	switch {
	case e.Positions == nil:
		spacing := float64(e.Spacing)
		orDefault(&spacing, geometry.SpeedOfLight/frequency/2)
		return geometry.Line(e.Antennas, spacing), nil
	case e.Spacing != 0:
		return nil, driver.BadSetting("spacing", "positions are given too; remove one of them")
	case len(e.Positions) != e.Antennas:
		return nil, driver.BadSetting("positions", "there are %d for %d antennas; give one each", len(e.Positions), e.Antennas)
	}
	positions := make([][3]float64, e.Antennas)
	for i, p := range e.Positions {
		positions[i] = [3]float64{float64(p[0]), float64(p[1]), float64(p[2])}
	}
	return positions, nil
}

func (e *End) channels(spare int) ([]int, error) {
	channels := make([]int, e.Array().Chains)
	if e.Channels != nil && len(e.Channels) != len(channels) {
		return nil, driver.BadSetting("channels", "there are %d for %d chains; give one each", len(e.Channels), len(channels))
	}
	for chain := range channels {
		channels[chain] = chain
		if e.Channels != nil {
			channels[chain] = e.Channels[chain] - 1
		}
	}
	if spare >= 0 {
		orDefault(&spare, slices.Max(channels)+2)
		channels = append(channels, spare-1)
	}
	for i, channel := range channels {
		if slices.Index(channels, channel) < i {
			return nil, driver.BadSetting("channels", "radio channel %d is used twice; give each chain, and the phase reference, its own", channel+1)
		}
	}
	return channels, nil
}

func (c *Config) mixer(m *Mixer) (*driver.Mixer, error) {
	if m == nil {
		return nil, nil
	}
	if (m.LO == 0) == (m.IF == 0) {
		return nil, driver.BadSetting("mixer", "give either lo or if")
	}
	lo := m.LO
	orDefault(&lo, map[string]units.Frequency{"high": c.Frequency + m.IF, "low": c.Frequency - m.IF}[m.Side])
	if lo <= 0 || lo == c.Frequency || (lo > c.Frequency) != (m.Side == "high") {
		return nil, driver.BadSetting("mixer.side", "an LO of %v is not on the %s side of %v; mend one of the three", lo, m.Side, c.Frequency)
	}
	if m.Synthesizer != "" {
		if _, err := c.device("mixer.synthesizer", m.Synthesizer); err != nil {
			return nil, err
		}
	}
	return &driver.Mixer{LO: float64(lo), Synthesizer: m.Synthesizer}, nil
}

func (c *Config) validateAlignment(e *End) error {
	array := e.Array()
	switch {
	case e.Alignment == "" && !c.Simulated() && array.Chains > 1:
		return driver.BadSetting("alignment", "this key is missing; say how the chains' phases are tied together: fixed (they survive a restart), loopback, known-source or over-the-air")
	case e.Alignment == AlignOverTheAir && array.Chains > 1 && !array.Connected(0, 1):
		return driver.BadSetting("alignment", "the chains of a %s network share no antenna, so the air cannot align them; use loopback, known-source or fixed", e.Network)
	case e.Alignment == AlignKnownSource && c.fixture(e) == nil:
		return driver.BadSetting("alignment", "known-source needs to know where that antenna stands; add fixture: {angle: 0deg, distance: 2m}")
	}
	return nil
}

// simulatedRadio names the radio of a rig without devices.
const simulatedRadio = "radio"

func (c *Config) radio(e *End) (string, error) {
	if e.Radio == "" && c.Simulated() {
		return simulatedRadio, nil
	}
	if e.Radio == "" {
		return "", driver.BadSetting("radio", "this key is missing; name the device that the chains are on. %s", c.deviceChoices(""))
	}
	found, err := c.device("radio", e.Radio)
	if _, isBoard := found.config.(driver.BoardConfig); isBoard {
		err = driver.BadSetting("radio", "%s is a board (%s); name a radio", e.Radio, found.kind)
	}
	return e.Radio, err
}

// fixture returns where an end's known antenna stands, or nil. A rig without
// devices has one by default, off boresight, where a mirrored signal would show.
func (c *Config) fixture(e *End) *Fixture {
	if e.Fixture == nil && c.Simulated() && !c.Sim.NoFixtures {
		const wavelengthsPerAntenna = 2
		return &Fixture{Angle: 0.35, Distance: max(2, units.Length(wavelengthsPerAntenna*float64(e.Antennas)*geometry.SpeedOfLight/float64(c.Frequency)))}
	}
	return e.Fixture
}

// Wavefronts returns the gain between each antenna and the known receiver (at
// the transmit end) or the known source (at the receive end); nil for an end
// without a fixture.
func (c *Config) Wavefronts() (tx, rx []complex128, err error) {
	var gains [2][]complex128
	for i, e := range []*End{&c.Tx, &c.Rx} {
		positions, err := e.positions(float64(c.Frequency))
		if err != nil {
			return nil, nil, fmt.Errorf("rig %s: %w", c.Name, err)
		}
		if fixture := c.fixture(e); fixture != nil {
			gains[i] = geometry.Wavefront(positions, float64(c.Frequency), float64(fixture.Angle), float64(fixture.Distance))
		}
	}
	return gains[0], gains[1], nil
}
