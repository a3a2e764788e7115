package lmmse

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"hbtest/internal/cmat"
)

// direct estimates in two steps. The head's measurements are uncorrelated, so
// each only needs a weight. What the head leaves unexplained of the tail's has
// a dense covariance S, which is factorised.
type direct struct {
	head, tail *sensor
	inverse    cmat.PackedInverse // of S
}

// batch is the number of the tail's measurements that one job handles.
const batch = 16

// splitBlocks puts the largest block in the head, with all that are
// uncorrelated with it and each other. A full prior leaves the head empty.
func splitBlocks(c *Covariance, blocks []block) (head, tail []block) {
	if !c.IsKronecker() {
		return nil, blocks
	}
	blocks = slices.Clone(blocks)
	slices.SortStableFunc(blocks, func(a, b block) int { return cmp.Compare(len(b.slots), len(a.slots)) })
	for _, b := range blocks {
		if slices.ContainsFunc(head, func(other block) bool { return !b.uncorrelatedWith(other, c) }) {
			tail = append(tail, b)
		} else {
			head = append(head, b)
		}
	}
	return head, tail
}

func newDirect(head, tail *sensor) (*direct, error) {
	d := &direct{head: head, tail: tail}
	n := tail.size()
	conjugate := cmat.Identity(n) // row j becomes column j of S
	d.eachBatch(context.Background(), func(j int, z []complex128) { z[j] = 1 }, func(first int, xs cmat.Matrix, work arena) {
		for i := range xs.Rows {
			tail.measure(conjugate.Row(first+i), 1, xs.Row(i), work)
		}
	})
	factor, err := cmat.CholeskyInPlace(conjugate)
	if err != nil {
		return nil, ErrNotConverged
	}
	d.inverse = factor.PackedConjugateInverse()
	return d, nil
}

// eachBatch calls use with the channels that the tail's size of vectors stand
// for, of which set writes the j-th into zeros.
func (d *direct) eachBatch(ctx context.Context, set func(j int, z []complex128), use func(first int, xs cmat.Matrix, work arena)) {
	n, pairs := d.tail.size(), d.tail.n*d.tail.m
	memories := sync.Pool{New: func() any { return new(make(arena, batch*(pairs+n)+d.workSize())) }}
	cmat.Each((n+batch-1)/batch, func(job int) {
		if ctx.Err() != nil {
			return
		}
		memory := memories.Get().(*arena)
		defer memories.Put(memory)
		work, first, count := *memory, job*batch, min(batch, n-job*batch)
		xs, zs := cmat.Wrap(count, pairs, work.take(count*pairs)), cmat.Wrap(count, n, work.take(count*n))
		for i := range count {
			set(first+i, zs.Row(i))
		}
		d.tail.spread(xs, zs, work)
		for i := range count {
			rest := work
			d.update(xs.Row(i), rest.take(d.head.size()), rest)
		}
		use(first, xs, work)
	})
}

// update adds to x the head's estimate of what x leaves of y, and overwrites y.
func (d *direct) update(x, y, scratch []complex128) {
	if len(y) > 0 {
		d.head.measure(y, -1, x, scratch)
		d.head.weigh(y, y)
		d.head.gather(x, y, scratch)
	}
}

func (d *direct) size() int { return d.head.size() + d.tail.size() }

func (d *direct) workSize() int { return d.size() + max(d.head.scratchSize(), d.tail.scratchSize()) }

func (d *direct) load(dst []complex128, y cmat.Matrix, work arena) {
	d.head.load(dst, y, work)
	d.tail.load(dst[d.head.size():], y, work)
}

func (d *direct) sense(y, x []complex128, work arena) {
	d.head.measure(y, 1, x, work)
	d.tail.measure(y[d.head.size():], 1, x, work)
}

func (d *direct) solve(x, y []complex128, _ accuracy, work arena) error {
	headY, tailY := y[:d.head.size()], y[d.head.size():]
	headZ, tailZ := work.take(len(headY)), work.take(len(tailY))
	clear(x)
	d.head.weigh(headZ, headY)
	d.head.gather(x, headZ, work)
	if len(tailY) == 0 {
		return nil
	}
	d.tail.measure(tailY, -1, x, work)
	d.inverse.MulAdd(tailZ, tailY)
	clear(x)
	d.tail.spread(row(x), row(tailZ), work)
	d.update(x, headY, work)
	return nil
}

// explained returns the mean power of the estimate.
func (d *direct) explained(ctx context.Context) (float64, error) {
	powers := make([]float64, (d.tail.size()+batch-1)/batch)
	d.eachBatch(ctx, func(j int, z []complex128) { copy(z, d.inverse.Row(j)) }, func(first int, xs cmat.Matrix, _ arena) { powers[first/batch] = xs.Power() })
	return d.head.explained() + sum(powers), ctx.Err()
}

func sum(values []float64) float64 {
	var total float64
	for _, v := range values {
		total += v
	}
	return total
}
