package training

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// Plan is a schedule: settings in order, each with a burst of slots.
type Plan struct {
	Method   Method
	Settings []Setting
}

// Setting is one state of both ends, and the slots that are sent through it.
type Setting struct {
	// Tx and Rx are read-only: equal states share one slice.
	Tx, Rx driver.Setting
	// Ideal takes the place of Tx and Rx in a digital method's plan.
	Ideal *IdealBeams
	// Weights holds v_d for each slot, one entry per transmit chain, scaled so
	// that ‖V_RF·v_d‖² is the slot's energy.
	Weights [][]complex128
}

// IdealBeams holds the factor of every path of a fully connected network, as
// [driver.Frontend.Responses] would: V_RF, and the conjugate of W_RF. A chain
// in use has the norm that unit shifters would give it in the end's own network.
// The slices are read-only.
type IdealBeams struct{ Tx, Rx []complex128 }

// Slots returns the number of slots in all settings.
func (p *Plan) Slots() int {
	slots := 0
	for _, s := range p.Settings {
		slots += len(s.Weights)
	}
	return slots
}

// Beams is what Q slots really send and hear.
type Beams struct {
	// Precoders is Q×N: row q is slot q's v.
	Precoders *mat.CDense
	// Combiners holds each slot's W, M×Kr. Equal ones may share a pointer.
	Combiners []*mat.CDense
	// Noise holds each slot's noise covariance, Kr×Kr, shared likewise.
	Noise []*mat.CDense
}

// Realise returns the beams that the plan makes through the ends' tables.
func (p *Plan) Realise(tx, rx *driver.Frontend, noise Noise) (*Beams, error) {
	if err := checkEnds(tx, rx, noise); err != nil {
		return nil, err
	}
	slots := p.Slots()
	if slots == 0 {
		return nil, errors.New("the plan has no slots")
	}
	// The first slot with each receive state, by the address of that state.
	firstSlots := map[any]int{}
	slot := 0
	for i, s := range p.Settings {
		if err := s.checkShape(tx, rx); err != nil {
			return nil, fmt.Errorf("setting %d: %w", i+1, err)
		}
		if _, seen := firstSlots[s.rxAddress()]; !seen && len(s.Weights) > 0 {
			firstSlots[s.rxAddress()] = slot
		}
		slot += len(s.Weights)
	}
	if err := checkPlanSize(tx, rx, slots, 16*float64(len(firstSlots))*float64(len(rx.Tables))); err != nil {
		return nil, err
	}

	precoders := cmat.New(slots, tx.Antennas)
	beams := &Beams{Precoders: precoders.CDense(), Combiners: make([]*mat.CDense, slots), Noise: make([]*mat.CDense, slots)}
	slot = 0
	for i, s := range p.Settings {
		for _, weights := range s.Weights {
			first := firstSlots[s.rxAddress()]
			if first == slot {
				w, err := s.combiner(rx)
				if err != nil {
					return nil, fmt.Errorf("setting %d, receive end: %w", i+1, err)
				}
				beams.Combiners[slot], beams.Noise[slot] = w.CDense(), noise.covariance(w).CDense()
			}
			beams.Combiners[slot], beams.Noise[slot] = beams.Combiners[first], beams.Noise[first]
			if err := s.addPrecoder(precoders.Row(slot), tx, weights); err != nil {
				return nil, fmt.Errorf("setting %d, transmit end: %w", i+1, err)
			}
			slot++
		}
	}
	return beams, nil
}

func (s Setting) rxAddress() any {
	if s.Ideal != nil {
		return &s.Ideal.Rx[0]
	}
	return &s.Rx[0]
}

func (s Setting) checkShape(tx, rx *driver.Frontend) error {
	txPaths, rxPaths := len(s.Tx), len(s.Rx)
	if s.Ideal != nil {
		txPaths, rxPaths = len(s.Ideal.Tx), len(s.Ideal.Rx)
	}
	if txPaths != len(tx.Tables) || rxPaths != len(rx.Tables) {
		return fmt.Errorf("it has %d transmit and %d receive paths, and the rig has %d×%d and %d×%d", txPaths, rxPaths, tx.Antennas, tx.Chains, rx.Antennas, rx.Chains)
	}
	for _, weights := range s.Weights {
		if len(weights) != tx.Chains {
			return fmt.Errorf("a slot has %d weights, and the rig has %d transmit chains", len(weights), tx.Chains)
		}
		if !cmat.Wrap(1, len(weights), weights).IsFinite() {
			return errors.New("a slot's weights hold NaN or infinity")
		}
	}
	return nil
}

// combiner returns W_RF.
func (s Setting) combiner(rx *driver.Frontend) (cmat.Matrix, error) {
	if s.Ideal != nil {
		return cmat.Wrap(rx.Antennas, rx.Chains, s.Ideal.Rx).Conj(), nil
	}
	rows := cmat.New(rx.Chains, rx.Antennas)
	var err error
	for chain := range rx.Chains {
		err = cmp.Or(err, addChain(rows.Row(chain), 1, rx, s.Rx, chain))
	}
	return rows.H(), err
}

// addPrecoder adds V_RF·weights to v.
func (s Setting) addPrecoder(v []complex128, tx *driver.Frontend, weights []complex128) error {
	for chain, weight := range weights {
		switch {
		case weight == 0:
		case s.Ideal != nil:
			for antenna := range v {
				v[antenna] += weight * s.Ideal.Tx[tx.Index(antenna, chain)]
			}
		default:
			if err := addChain(v, weight, tx, s.Tx, chain); err != nil {
				return err
			}
		}
	}
	return nil
}

// addChain adds weight times the factors of one chain's paths to dst.
func addChain(dst []complex128, weight complex128, f *driver.Frontend, states driver.Setting, chain int) error {
	first, end := f.Reach(chain)
	for antenna := first; antenna < end; antenna++ {
		index := f.Index(antenna, chain)
		state := states[index]
		if codes := len(f.Tables[index]); !state.Off && int(state.Phase) >= codes {
			return fmt.Errorf("antenna %d, chain %d has code %d, and its shifter has %d codes", antenna+1, chain+1, state.Phase, codes)
		}
		dst[antenna] += weight * f.Response(index, state)
	}
	return nil
}

// useLowestCodes replaces a code by the one below where the table has the same
// response for both. A measured table fills a code that it lacks in that way, and
// what a board does there is not known.
func useLowestCodes(setting driver.Setting, end *driver.Frontend) {
	for index := range setting {
		table, state := end.Tables[index], &setting[index]
		for state.Phase > 0 && table[state.Phase] == table[state.Phase-1] {
			state.Phase--
		}
	}
}

func repeatsCodes(end *driver.Frontend) bool {
	table := end.Tables[0]
	return len(slices.Compact(slices.Clone(table))) < len(table)
}
