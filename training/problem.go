package training

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// MaxEnergy is the largest training energy, 120 dB. Past it, the noise would
// drown in rounding error.
const MaxEnergy = 1e12

// maxPlanBytes bounds a plan's states, and apart from them its beams.
const maxPlanBytes = 256 << 20

// Noise describes the receiver. A slot's noise has the covariance
// Antenna·WᴴW + diag(Chains). The zero Noise has an Antenna of 1.
type Noise struct {
	// Antenna is the variance that arises before the combiner, at each antenna.
	Antenna float64
	// Chains is the variance that arises after it, for each chain; nil for none.
	Chains []float64
}

func (n Noise) antenna() float64 {
	if n.Antenna == 0 && len(n.Chains) == 0 {
		return 1
	}
	return n.Antenna
}

func (n Noise) check(chains int) error {
	if len(n.Chains) != 0 && len(n.Chains) != chains {
		return fmt.Errorf("the noise is given for %d chains, and the receiver has %d", len(n.Chains), chains)
	}
	for _, v := range append([]float64{n.Antenna}, n.Chains...) {
		if !(v >= 0) || math.IsInf(v, 0) {
			return fmt.Errorf("a noise variance is %g; it must be finite and not negative", v)
		}
	}
	if chain := slices.Index(n.Chains, 0); chain >= 0 && n.Antenna == 0 {
		return fmt.Errorf("receive chain %d has no noise at all; give it or the antennas a level above 0", chain+1)
	}
	return nil
}

// covariance returns the noise covariance of a slot with the combiner w.
func (n Noise) covariance(w cmat.Matrix) cmat.Matrix {
	c := cmat.Gram(w)
	c.Scale(complex(n.antenna(), 0))
	for chain, v := range n.Chains {
		c.Set(chain, chain, c.At(chain, chain)+complex(v, 0))
	}
	return c
}

// referred returns the whole noise as a variance at an antenna, for combiner
// columns of the given squared norm.
func (n Noise) referred(columnPower float64) float64 {
	variance := n.antenna()
	for _, v := range n.Chains {
		variance += v / columnPower / float64(len(n.Chains))
	}
	return variance
}

// Problem is what a design starts from.
type Problem struct {
	Prior  *Prior
	Tx, Rx *driver.Frontend
	Noise  Noise
	// Energy is the budget for Σ‖v‖² over all slots, linear, up to [MaxEnergy].
	Energy float64
	// Slots and Settings are caps; 0 is none. Methods that spend a setting on
	// each slot keep to the smaller.
	Slots, Settings int
	// Estimator is the estimator that will be used; "" is [LMMSE].
	Estimator EstimatorKind
	Seed      uint64
}

func (p Problem) check() error {
	if p.Prior == nil {
		return errors.New("the problem has no prior")
	}
	if err := checkEnds(p.Tx, p.Rx, p.Noise); err != nil {
		return err
	}
	switch m, n := p.Prior.Dims(); {
	case m != p.Rx.Antennas || n != p.Tx.Antennas:
		return fmt.Errorf("the prior is for %d transmit and %d receive antennas, and the rig has %d and %d", n, m, p.Tx.Antennas, p.Rx.Antennas)
	case !(p.Energy > 0 && p.Energy <= MaxEnergy):
		return fmt.Errorf("an energy of %g is out of range; use more than 0 and at most %g (120 dB)", p.Energy, MaxEnergy)
	case p.Slots < 0 || p.Settings < 0:
		return fmt.Errorf("the caps of %d slots and %d settings must not be negative; 0 is no cap", p.Slots, p.Settings)
	}
	if err := checkTables(p.Tx); err != nil {
		return fmt.Errorf("the transmit end: %w", err)
	}
	if err := checkTables(p.Rx); err != nil {
		return fmt.Errorf("the receive end: %w", err)
	}
	return p.Estimator.check()
}

func checkEnds(tx, rx *driver.Frontend, noise Noise) error {
	for _, f := range []*driver.Frontend{tx, rx} {
		if f == nil {
			return errors.New("the frontend of an end is missing")
		}
		if err := f.Validate(); err != nil {
			return err
		}
		if len(f.Tables) != f.Antennas*f.Chains {
			return fmt.Errorf("a frontend of %v has %d tables, and needs %d", f.Array, len(f.Tables), f.Antennas*f.Chains)
		}
	}
	return noise.check(rx.Chains)
}

func checkTables(f *driver.Frontend) error {
	var last driver.Table
	alive := false
	for chain := range f.Chains {
		first, end := f.Reach(chain)
		for antenna := first; antenna < end; antenna++ {
			table := f.Tables[f.Index(antenna, chain)]
			if sameSlice(table, last) {
				continue
			}
			power := cmat.Power(table)
			if len(table) == 0 || !(power < 1e100) {
				return fmt.Errorf("the table of antenna %d, chain %d is empty or not finite", antenna+1, chain+1)
			}
			last, alive = table, alive || power > 0
		}
	}
	if !alive {
		return errors.New("every path is dead: all tables hold only zeros")
	}
	return nil
}

// sameSlice reports whether two slices are one, and not empty.
func sameSlice[T any](a, b []T) bool { return len(a) == len(b) && len(a) > 0 && &a[0] == &b[0] }

// checkPlanSize refuses a plan, before it is built, whose slots or whose bytes
// of distinct states are past the limit.
func checkPlanSize(tx, rx *driver.Frontend, slots int, stateBytes float64) error {
	bytes := max(16*float64(slots)*float64(tx.Antennas+tx.Chains+rx.Chains), stateBytes)
	if bytes > maxPlanBytes {
		return fmt.Errorf("a plan of %d slots for this rig needs %.0f MB, and the limit is %d MB; cap the slots at about %d",
			slots, bytes/(1<<20), maxPlanBytes>>20, int(float64(slots)*maxPlanBytes/bytes))
	}
	return nil
}
