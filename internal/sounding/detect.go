package sounding

// matched is the share of a window's energy that a preamble must explain. Noise,
// or another capture's chips, pass it with a chance of 0.65³¹ ≈ 2·10⁻⁶ at one
// offset, and both preambles must pass at the same one.
const matched = 0.35

// detector finds a frame in a capture.
type detector struct {
	frame *frame
	// sums holds each chain's running sum, so that a chip costs one subtraction.
	sums [][]complex128
	// last is the largest offset at which the frame fits in the capture.
	last int
}

func (d *detector) load(f *frame, capture [][]complex64) {
	d.frame, d.last = f, len(capture[0])-f.FrameLength(f.slots)
	d.sums = resized(d.sums, len(capture))
	for chain, samples := range capture {
		sums := resized(d.sums[chain], len(samples)+1)
		var sum complex128
		for n, x := range samples {
			sums[n] = sum
			sum += complex128(x)
		}
		sums[len(samples)], d.sums[chain] = sum, sums
	}
}

// match returns the share of the energy, over all chains and apart from DC, that
// the head or the tail explains if the frame starts at offset.
func (d *detector) match(tail bool, offset int) float64 {
	if offset < 0 || offset > d.last {
		return 0
	}
	p, step := &d.frame.head, d.frame.ChipLength
	if tail {
		p, offset = &d.frame.tail, offset+d.frame.tailStart(d.frame.slots)
	}
	var explained, total float64
	for _, sums := range d.sums {
		sums = sums[offset:][:chips*step+1]
		var correlation complex128
		for chip, symbol := range p {
			x := sums[(chip+1)*step] - sums[chip*step]
			correlation += x * complex(real(symbol), -imag(symbol))
			total += power(x)
		}
		explained += power(correlation) / chips
		total -= power(sums[chips*step]-sums[0]) / chips
	}
	if total <= 0 {
		return 0
	}
	return explained / total
}

// climb returns the peak of a preamble's match that is nearest to offset.
func (d *detector) climb(tail bool, offset int) (peak int, share float64) {
	peak, share = offset, d.match(tail, offset)
	for _, step := range [...]int{1, -1} {
		for next := d.match(tail, peak+step); next > share; next = d.match(tail, peak+step) {
			peak, share = peak+step, next
		}
	}
	return peak, share
}

// tolerance is how far two peaks may differ by noise or a fractional delay.
func (d *detector) tolerance() int { return max(1, d.frame.ChipLength/16) }

// near returns the frame's offset if both preambles peak together near guess.
func (d *detector) near(guess int) (offset int, found bool) {
	head, headShare := d.climb(false, guess)
	if headShare < matched {
		return 0, false
	}
	tail, tailShare := d.climb(true, head)
	return (head + tail) / 2, tailShare >= matched && abs(head-tail) <= d.tolerance()
}

// search returns the frame's offset, wherever it is.
func (d *detector) search() (offset int, found bool) {
	// A quarter of a chip off, a match keeps over half its share.
	step := max(1, d.frame.ChipLength/4)
	for guess := 0; guess <= d.last; guess += step {
		if d.match(false, guess) >= matched/2 {
			if offset, found = d.near(guess); found {
				return offset, true
			}
		}
	}
	return 0, false
}

func abs(n int) int { return max(n, -n) }
