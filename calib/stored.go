package calib

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"hbtest/driver"
)

// storedEnd is an end as it stands in the file, where things count from 1.
type storedEnd struct {
	Antennas int            `json:"antennas"`
	Chains   int            `json:"chains"`
	Network  driver.Network `json:"network"`
	Codes    int            `json:"codes"`
	Radio    string         `json:"radio"`
	Channels []int          `json:"channels"`
	End
	Paths []storedPath `json:"paths"`
}

type storedPath struct {
	Antenna int    `json:"antenna"`
	Chain   int    `json:"chain"`
	Board   string `json:"board,omitempty"`
	Channel int    `json:"channel,omitempty"`
	Step    int    `json:"step,omitempty"`
	// Amplitude is linear, so that a dead path can have 0.
	Amplitude []number `json:"amplitude"`
	Phase     []number `json:"phase_deg"`
}

// number refuses null, which would otherwise be read as 0.
type number = *float64

func (e *End) stored() storedEnd {
	f := e.Frontend
	s := storedEnd{Antennas: f.Antennas, Chains: f.Chains, Network: f.Network, Codes: f.Codes(), Radio: e.Radio, Channels: shifted(e.Channels, 1), End: *e}
	wired := map[int]driver.Element{}
	for _, element := range e.Elements {
		element.Channel++
		wired[f.Index(element.Antenna, element.Chain)] = element
	}
	for index, table := range f.Tables {
		if table == nil {
			continue
		}
		element := wired[index]
		path := storedPath{Antenna: index/f.Chains + 1, Chain: index%f.Chains + 1, Board: element.Board, Channel: element.Channel, Step: element.Step}
		for _, response := range table {
			path.Amplitude = append(path.Amplitude, new(math.Round(cmplx.Abs(response)*1e6)/1e6))
			path.Phase = append(path.Phase, new(math.Round(cmplx.Phase(response)*180/math.Pi*1e5)/1e5))
		}
		s.Paths = append(s.Paths, path)
	}
	return s
}

func shifted(values []int, by int) []int {
	values = slices.Clone(values)
	for i := range values {
		values[i] += by
	}
	return values
}

func (s *storedEnd) end() (End, error) {
	e, array := s.End, driver.Array{Antennas: s.Antennas, Chains: s.Chains, Network: s.Network}
	if err := array.Validate(); err != nil {
		return e, err
	}
	if s.Codes < 1 || s.Codes > 1<<driver.MaxBits {
		return e, fmt.Errorf("%d codes are out of range", s.Codes)
	}
	if !slices.Contains([]Origin{Fixture, Air, Imported, Nominal}, e.Origin) {
		return e, fmt.Errorf("%q is not an origin", e.Origin)
	}
	e.Radio, e.Channels = s.Radio, shifted(s.Channels, -1)
	e.Frontend = &driver.Frontend{Array: array, Tables: make([]driver.Table, array.Antennas*array.Chains)}
	var power float64
	for _, path := range s.Paths {
		table, err := path.table(e.Frontend, s.Codes)
		if err != nil {
			return e, fmt.Errorf("antenna %d, chain %d: %w", path.Antenna, path.Chain, err)
		}
		e.Frontend.Tables[array.Index(path.Antenna-1, path.Chain-1)] = table
		power += table.RMS() * table.RMS() / float64(len(s.Paths))
		if path.Board != "" {
			e.Elements = append(e.Elements, driver.Element{Antenna: path.Antenna - 1, Chain: path.Chain - 1, Board: path.Board, Channel: path.Channel - 1, Step: path.Step})
		}
	}
	if _, reach := array.Reach(0); len(s.Paths) != reach*array.Chains {
		return e, fmt.Errorf("it has %d of the end's %d paths", len(s.Paths), reach*array.Chains)
	}
	if power < 0.5 || power > 2 {
		return e, fmt.Errorf("the tables' mean power is %.3g, not 1", power)
	}
	return e, nil
}

// table returns the path's table, if it has a free place in the frontend.
func (p *storedPath) table(f *driver.Frontend, codes int) (driver.Table, error) {
	switch {
	case p.Chain < 1 || p.Chain > f.Chains || !f.Connected(p.Antenna-1, p.Chain-1):
		return nil, errors.New("the end has no such path")
	case f.Tables[f.Index(p.Antenna-1, p.Chain-1)] != nil:
		return nil, errors.New("it is listed twice")
	case len(p.Amplitude) != codes || len(p.Phase) != codes:
		return nil, fmt.Errorf("it has %d amplitudes and %d phases for %d codes", len(p.Amplitude), len(p.Phase), codes)
	}
	table := make(driver.Table, codes)
	for code, amplitude := range p.Amplitude {
		if amplitude == nil || p.Phase[code] == nil || *amplitude < 0 {
			return nil, fmt.Errorf("code %d is null or has a negative amplitude", code)
		}
		table[code] = cmplx.Rect(*amplitude, math.Mod(*p.Phase[code], 360)*math.Pi/180)
	}
	return table, nil
}
