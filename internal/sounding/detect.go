package sounding

import "hbtest/internal/cmat"

// matched is the share of a window's energy that a preamble must explain. Noise,
// or another capture's chips, pass it with a chance of 0.65³¹ ≈ 2·10⁻⁶ at one
// offset, and both preambles must pass at the same one.
const matched = 0.35

// detector finds a frame in a capture.
type detector struct {
	frame *frame
	// sums holds each chain's running sum, so that a chip costs one subtraction.
	sums [][]complex128
	// last is the largest offset at which the frame fits in the capture. A peak
	// there may be the flank of one beyond, and so may one before first.
	first, last int
	// share is the head's match where the frame was last found.
	share float64
}

// load takes in a capture, less each channel's delay and the frequency offset.
// It sets last to the number of samples that all channels then have.
func (d *detector) load(f *frame, capture [][]complex64, reader Reader) {
	d.frame, d.last = f, len(capture[0])-largest(reader.Delays)
	d.sums = resized(d.sums, len(capture))
	for channel, samples := range capture {
		samples = samples[at(reader.Delays, channel):][:d.last]
		sums := resized(d.sums[channel], len(samples)+1)
		d.sums[channel], sums[0], sums = sums, 0, sums[1:]
		var sum complex128
		if reader.Offset == 0 {
			for n, x := range samples {
				sum += complex128(x)
				sums[n] = sum
			}
			continue
		}
		dc, turn, step := reader.unwinding(channel, 0)
		for n, x := range samples {
			sum += (complex128(x) - dc) * turn
			sums[n], turn = sum, turn*step
		}
	}
}

// correlate returns the energy of one channel's chips from offset on, apart from
// DC, and the part of it that a preamble explains.
func (d *detector) correlate(channel int, p *preamble, offset int) (explained, total float64) {
	step := d.frame.ChipLength
	sums := d.sums[channel][offset:][:chips*step+1]
	var correlation complex128
	before := sums[0]
	for chip, symbol := range p {
		after := sums[(chip+1)*step]
		x := after - before
		correlation += x * complex(real(symbol), -imag(symbol))
		total += cmat.Abs2(x)
		before = after
	}
	return cmat.Abs2(correlation) / chips, total - cmat.Abs2(before-sums[0])/chips
}

// match returns the share of the energy, over all chains and apart from DC, that
// the head or the tail explains if the frame starts at offset.
func (d *detector) match(tail bool, offset int) float64 {
	if offset < 0 || offset > d.last {
		return 0
	}
	p := &d.frame.head
	if tail {
		p, offset = &d.frame.tail, offset+d.frame.tailStart(d.frame.slots)
	}
	var explained, total float64
	for chain := range d.sums {
		e, t := d.correlate(chain, p, offset)
		explained, total = explained+e, total+t
	}
	if total <= 0 {
		return 0
	}
	return explained / total
}

// exactly reports whether both preambles match so well at offset that no other
// could do better: one sample off, about 1.5/ChipLength of the share is lost.
func (d *detector) exactly(offset int) bool {
	least := 1 - 0.2/float64(d.frame.ChipLength)
	d.share = d.match(false, offset)
	return d.share > least && d.match(true, offset) > least
}

// climb returns the peak of a preamble's match that is nearest to offset.
func (d *detector) climb(tail bool, offset int) (peak int, share float64) {
	peak, share = offset, d.match(tail, offset)
	// Under noise a long chip's peak is rough, so the climb looks some way ahead.
	reach := max(1, d.frame.ChipLength/16)
	for _, step := range [...]int{1, -1} {
		for next := peak + step; abs(next-peak) <= reach; next += step {
			if match := d.match(tail, next); match > share {
				peak, share = next, match
			}
		}
	}
	return peak, share
}

// tolerance is how far two peaks may differ by noise or a fractional delay.
func (d *detector) tolerance() int { return max(1, d.frame.ChipLength/16) }

// near returns the frame's offset if both preambles peak together near guess.
func (d *detector) near(guess int) (offset int, found bool) {
	head, headShare := d.climb(false, guess)
	if d.share = headShare; headShare < matched {
		return 0, false
	}
	tail, tailShare := d.climb(true, head)
	if tailShare < matched || abs(head-tail) > d.tolerance() {
		return 0, false
	}
	best, margin := 0.0, d.frame.ChipLength/32
	for between := min(head, tail) - margin; between <= max(head, tail)+margin; between++ {
		if share := d.match(false, between) + d.match(true, between); share > best {
			offset, best = between, share
		}
	}
	return offset, d.first <= offset && offset < d.last
}

// search returns the frame's offset, wherever it is. The first channel alone
// nearly always shows where to look, at a fraction of the cost.
func (d *detector) search() (offset int, found bool) {
	if offset, found = d.scan(d.sums[:1]); !found && len(d.sums) > 1 {
		return d.scan(d.sums)
	}
	return offset, found
}

// scan tries, on all channels, each offset at which the given ones hint at the head.
func (d *detector) scan(channels [][]complex128) (offset int, found bool) {
	scout := detector{frame: d.frame, sums: channels, last: d.last}
	// A quarter of a chip off, a match keeps over half its share.
	step := max(1, d.frame.ChipLength/4)
	for guess := 0; guess <= d.last; guess += step {
		if scout.match(false, guess) >= matched/2 {
			if offset, found = d.near(guess); found {
				return offset, true
			}
		}
	}
	return 0, false
}

func abs(n int) int { return max(n, -n) }
