package lmmse

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"hbtest/internal/cmat"
)

const (
	// quickSteps and patientSteps bound the two runs of conjugate gradients.
	quickSteps, patientSteps = 200, 10000
	// maxDense is the largest number of measurements whose covariance is
	// factorised: 256 MB.
	maxDense = 4096
	// maxExactCost is the number of complex multiplications, a second or two,
	// that an exact answer may take where another will do.
	maxExactCost = 1e10
)

// Solver estimates channels from one set of beams. It is safe for concurrent use.
type Solver struct {
	covariance *Covariance
	blocks     []block
	k          int
	// quick needs almost no set-up; thorough is faster afterwards, and copes
	// with beams that quick cannot.
	quick    func() *pooled
	thorough func() (*pooled, error)
	prepared atomic.Bool
}

// New returns the solver for the Q×N precoders, whose rows the groups share out.
// There must be at least one group. It keeps the precoders and the slot lists.
func New(c *Covariance, precoders cmat.Matrix, groups []Group) (*Solver, error) {
	s := &Solver{covariance: c, blocks: make([]block, len(groups)), k: groups[0].Combiner.Cols}
	for i, g := range groups {
		var err error
		if s.blocks[i], err = newBlock(c, precoders, g); err != nil {
			return nil, fmt.Errorf("slot %d: %w", g.Slots[0]+1, err)
		}
	}
	s.quick = sync.OnceValue(func() *pooled { return &pooled{method: iterative{newSensor(c, s.blocks, s.k), quickSteps}.sharing()} })
	s.thorough = sync.OnceValues(s.newThorough)
	return s, nil
}

func (s *Solver) newThorough() (*pooled, error) {
	c := s.covariance
	head, tail := splitBlocks(c, s.blocks)
	if err := decorrelate(c, head); err != nil {
		return nil, err
	}
	if s.suitsDirect(tail) {
		d, err := newDirect(newSensor(c, head, s.k), newSensor(c, tail, s.k))
		return &pooled{method: d}, err
	}
	return s.newIterative(head, tail, patientSteps)
}

// newIterative decorrelates the tail as the head already is, so that the
// diagonal preconditioner is exact within each block.
func (s *Solver) newIterative(head, tail []block, maxSteps int) (*pooled, error) {
	blocks := slices.Concat(head, tail)
	if err := decorrelate(s.covariance, blocks[len(head):]); err != nil {
		return nil, err
	}
	return &pooled{method: iterative{newSensor(s.covariance, blocks, s.k), maxSteps}}, nil
}

func decorrelate(c *Covariance, blocks []block) error {
	errs := make([]error, len(blocks))
	cmat.Each(len(blocks), func(i int) { blocks[i], errs[i] = blocks[i].decorrelated(c) })
	return cmp.Or(errs...)
}

func (s *Solver) suitsDirect(tail []block) bool {
	n := float64(countSlots(tail) * s.k)
	return n <= maxDense && (!s.covariance.IsKronecker() || n*n*n/3+4*n*s.passCost() <= maxExactCost)
}

// passCost is the number of multiplications that applying A takes.
func (s *Solver) passCost() float64 {
	byBlock, bySlot := passCosts(s.covariance.Tx.Rows, s.covariance.Rx.Rows, s.k, countSlots(s.blocks), len(s.blocks))
	return min(byBlock, bySlot)
}

func countSlots(blocks []block) int {
	count := 0
	for _, b := range blocks {
		count += len(b.slots)
	}
	return count
}

// Prepare does the set-up that makes later estimates fast. Nothing else changes
// the path that an estimate takes, and with it the estimate's last bits.
func (s *Solver) Prepare() {
	if _, err := s.thorough(); err == nil {
		s.prepared.Store(true)
	}
}

// Estimate sets the N×M x, which has no gaps between its rows, from the Q×K
// measurements y.
func (s *Solver) Estimate(x, y cmat.Matrix) error {
	if s.covariance.IsKronecker() && !s.prepared.Load() && s.quick().estimate(x, y) == nil {
		return nil
	}
	thorough, err := s.thorough()
	if err != nil {
		return err
	}
	return thorough.estimate(x, y)
}

func (p *pooled) estimate(x, y cmat.Matrix) error {
	return p.with(func(white []complex128, work arena) error {
		p.load(white, y, work)
		if err := p.solve(asRow(x).Data, white, forEstimates, work); err != nil {
			return err
		}
		if power := cmat.Power(asRow(x).Data); !(power <= 1e300) {
			return ErrNotConverged
		}
		return nil
	})
}
