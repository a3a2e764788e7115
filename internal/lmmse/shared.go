package lmmse

import (
	"math"
	"math/cmplx"

	"hbtest/internal/cmat"
)

// shared iterates faster where the blocks send multiples of the same few beams, as
// the paper's design does. With the measurements laid out by beam and by combined
// chain, A·C·Aᴴ is then one small matrix on each side.
type shared struct {
	iterative
	// uses says, for each row of the blocks, what it sends.
	uses []use
	// tx correlates the beams, and rx the columns of all combiners.
	tx, rx cmat.Matrix
}

// use is a multiple of a beam.
type use struct {
	beam  int
	scale complex128
}

// sharing returns the faster form of an iteration, or itself if there is none.
func (it iterative) sharing() method {
	if it.full.Rows > 0 || len(it.blocks) < 2 {
		return it
	}
	beams, rows, uses := distinctBeams(it.blocks)
	byBlock, bySlot := passCosts(it.n, it.m, it.k, it.rows(), len(it.blocks))
	count, chains := float64(len(beams)), float64(it.combiners.Cols)
	// A step takes two passes otherwise, and the set-up must be repaid too.
	if count*chains*(count+chains) > 1.25*min(byBlock, bySlot) {
		return it
	}
	adjoint := cmat.New(it.n, len(beams))
	for i, beam := range beams {
		for antenna, v := range beam {
			adjoint.Set(antenna, i, cmplx.Conj(v))
		}
	}
	return shared{it, uses, cmat.Mul(pickRows(it.left, rows, nil), adjoint), cmat.Mul(it.right, it.combiners)}
}

// distinctBeams returns the precoders that are no multiple of an earlier one, with
// their rows, and what each row sends. A multiple that it misses only costs time.
func distinctBeams(blocks []block) (beams [][]complex128, rows []int, uses []use) {
	probe := make([]complex128, blocks[0].precoders.Cols)
	for i := range probe {
		probe[i] = cmplx.Rect(math.Sqrt(float64(i+1)), float64(i*i))
	}
	byOverlap := map[float32]int{}
	for _, b := range blocks {
		for i := range b.precoders.Rows {
			precoder := b.precoders.Row(i)
			overlap := float32(cmat.Abs2(cmat.Dot(probe, precoder)) / cmat.Power(precoder))
			if beam, seen := byOverlap[overlap]; seen {
				if scale, ok := multiple(precoder, beams[beam]); ok {
					uses = append(uses, use{beam, scale})
					continue
				}
			}
			byOverlap[overlap] = len(beams)
			beams, rows, uses = append(beams, precoder), append(rows, len(uses)), append(uses, use{len(beams), 1})
		}
	}
	return beams, rows, uses
}

// multiple returns the scale by which x is the beam, to within rounding.
func multiple(x, beam []complex128) (scale complex128, ok bool) {
	scale = cmat.Times(1/cmat.Power(beam), cmat.Dot(beam, x))
	var missed float64
	for i, v := range x {
		missed += cmat.Abs2(v - scale*beam[i])
	}
	return scale, missed <= rounding*rounding*cmat.Power(x)
}

func (s shared) workSize() int { return s.iterative.workSize() + s.size() + 2*s.tx.Rows*s.rx.Rows }

func (s shared) solve(x, residual []complex128, goal accuracy, work arena) error {
	z := work.take(s.size())
	table := cmat.Wrap(s.tx.Rows, s.rx.Rows, work.take(s.tx.Rows*s.rx.Rows))
	half := cmat.Wrap(s.tx.Rows, s.rx.Rows, work.take(s.tx.Rows*s.rx.Rows))
	err := s.iterate(residual, goal, work.take(3*s.size()), func(image, direction []complex128) {
		table.Zero()
		s.eachRow(table, direction, func(cell, values []complex128, scale complex128) { cmat.Axpy(cell, cmplx.Conj(scale), values) })
		cmat.MulTo(half, s.tx, cmat.Plain, table)
		cmat.MulTo(table, half, cmat.Plain, s.rx)
		s.eachRow(table, image, func(cell, values []complex128, scale complex128) { cmat.Axpy(values, scale, cell) })
	}, func(length complex128, direction []complex128) { cmat.Axpy(z, length, direction) })
	clear(x)
	s.gather(x, z, work)
	return err
}

// eachRow visits each row's K measurements in y, with their place in the table.
func (s shared) eachRow(table cmat.Matrix, y []complex128, visit func(cell, values []complex128, scale complex128)) {
	for i := range s.blocks {
		for row := s.starts[i]; row < s.starts[i+1]; row++ {
			visit(table.Row(s.uses[row].beam)[i*s.k:][:s.k], y[row*s.k:][:s.k], s.uses[row].scale)
		}
	}
}
