package link

import (
	"fmt"
	"math/cmplx"
	"slices"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

const (
	// alignSettings is the least number of captures that align one end.
	alignSettings = 12
	// maxRefitAntennas bounds the ends that get more of them only for a replay's sake.
	maxRefitAntennas = 256
)

// wavefront returns the field of the end's fixture, if it has one.
func (s side) wavefront(config *rig.Config) ([]complex128, error) {
	tx, rx, err := config.Wavefronts()
	if s.transmit {
		return tx, err
	}
	return rx, err
}

// alignmentBeams returns the settings that align an end.
func (s side) alignmentBeams(front []complex128) []driver.Setting {
	f, count := s.frontend, alignSettings
	// Chains with tables of their own cannot form the same beam, so the field at
	// every antenna has to be solved for. A replay may bring such tables.
	if s.by == rig.AlignOverTheAir && (f.Antennas <= maxRefitAntennas || !sharedTables(f)) {
		count = max(count, settingsForField(f))
	}
	rng := random.Stream(0, "alignment")
	settings, wanted := make([]driver.Setting, count), make([]complex128, f.Antennas)
	for i := range settings {
		turn := random.Phasor(rng)
		for antenna := range wanted {
			if wanted[antenna] = random.Normal(rng); s.by == rig.AlignKnownSource {
				wanted[antenna] = turn * cmplx.Conj(front[antenna])
			}
		}
		settings[i] = sameBeam(f, wanted)
	}
	return settings
}

func settingsForField(f *driver.Frontend) int { return 2*f.Antennas/f.Chains + 1 }

// alignmentModel returns what the chains would give through the tables f if they
// were alike: a matrix with a row per setting and chain, in whose span those
// readings lie.
func (s side) alignmentModel(f *driver.Frontend, settings []driver.Setting, front []complex128) cmat.Matrix {
	unknowns := 1
	if s.by == rig.AlignOverTheAir {
		unknowns = f.Antennas
	}
	model := cmat.New(len(settings)*f.Chains, unknowns)
	for i, setting := range settings {
		for index, response := range f.Responses(nil, setting) {
			antenna, row := index/f.Chains, model.Row(i*f.Chains+index%f.Chains)
			switch s.by {
			case rig.AlignOverTheAir:
				row[antenna] = response
			case rig.AlignKnownSource:
				row[0] += response * front[antenna]
			default:
				row[0] = 1
			}
		}
	}
	return model
}

// sharedTables reports whether all chains have the same table at each antenna.
func sharedTables(f *driver.Frontend) bool {
	for index, table := range f.Tables {
		if !slices.Equal(table, f.Tables[index-index%f.Chains]) {
			return false
		}
	}
	return true
}

// strongestMix returns the combination of the readings' columns that holds the most.
// It is the readings of one more field, and as good for a fit at a fraction of the size.
func strongestMix(readings cmat.Matrix) []complex128 {
	_, _, v := cmat.SVD(cmat.Gram(readings))
	return cmat.MulVec(readings, cmat.Plain, v.Col(0))
}

// Refit fits one end's alignment again, through other tables than those that the
// run believed. It returns for each chain the factor that the correction has left in
// the measurements, and that the new tables therefore need; one common factor is
// open. All are 1 where the alignment does not depend on the tables.
func (c *Correction) Refit(config *rig.Config, transmit bool, believed, tables *driver.Frontend) ([]complex128, error) {
	s, used, heard := side{name: "receive", frontend: believed, by: AlignmentOf(config, &config.Rx)}, c.RxChains, c.RxHeard
	if transmit {
		s, used, heard = side{name: "transmit", transmit: true, frontend: believed, by: AlignmentOf(config, &config.Tx)}, c.TxChains, c.TxHeard
	}
	if s.by != rig.AlignOverTheAir && s.by != rig.AlignKnownSource {
		return orOnes(nil, tables.Chains), nil
	}
	front, err := s.wavefront(config)
	if err != nil {
		return nil, err
	}
	settings := s.alignmentBeams(front)
	tooFew := s.by == rig.AlignOverTheAir && !sharedTables(tables) && len(settings) < settingsForField(tables)
	if tooFew || len(heard) != len(settings)*tables.Chains || used != nil && len(used) != tables.Chains {
		return nil, fmt.Errorf("the run holds too few readings to align its %s chains through other tables; replay it with its own calibration, or run again with this one", s.name)
	}
	fit, err := fitGains(cmat.Wrap(len(heard), 1, heard), s.alignmentModel(tables, settings, front), tables.Chains)
	if err != nil {
		return nil, fmt.Errorf("the %s chains cannot be aligned through this calibration: %w", s.name, err)
	}
	for chain := range fit.gains {
		fit.gains[chain] /= gainOf(used, chain)
	}
	return fit.gains, nil
}
