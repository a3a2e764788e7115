package sounding

import (
	"errors"
	"math"

	"hbtest/internal/cmat"
)

// What can be wrong with a capture that the radio delivered without complaint.
var (
	ErrClipping     = errors.New("the receiver clips; add attenuation before it, or lower the energy")
	ErrNoFrame      = errors.New("the burst is not in the capture, or not whole; look for stale or dropped samples, a wrong frequency, another transmitter, or an ADC with too few bits")
	ErrSilent       = errors.New("nothing rises above the noise; check the cables, the boards' power and the frequency, or lower the ceiling's attenuation")
	ErrInterference = errors.New("something other than the pilot is in the capture; look for another transmitter, or an overdriven amplifier")
)

const (
	// clipped is the I or Q at which a sample counts as clipped.
	clipped = 0.995
	// noiseMargin is the factor by which noise alone exceeds its mean power over
	// a slot with a chance under 10⁻⁹.
	noiseMargin = 3
	// A slot's residual may be cleanDistortion of its power, for the converters'
	// steps. Up to steadyDistortion passes if a retake shows it again, since
	// interference would not repeat itself.
	cleanDistortion  = 1e-3
	steadyDistortion = 3e-2
)

// inspection is what earlier attempts at the same burst have shown.
type inspection struct {
	silent             int
	excess, distortion float64
}

// inspect finds the frame, reads its slots, and says why the capture is no good.
func (s *Sounder) inspect(seen *inspection, attempt int) error {
	offset, found := s.locate()
	if !found {
		if s.NoisePower == 0 || s.loudestWindow() > noiseMargin*s.NoisePower {
			return ErrNoFrame
		}
		// A beam that is deaf to the far stronger preambles, whatever their
		// phases, gives only noise at any timing, and that is its true reading.
		const silencesForFade = 3
		if seen.silent++; seen.silent < silencesForFade && attempt < maxAttempts-1 {
			return ErrSilent
		}
		offset, s.reading.Faded = max(s.Timing.Delay, 0), true
	}
	if found && !s.Rig.Timed() && s.Levels.ChipLength > SharpChip {
		offset = s.sharpen(offset)
	}
	const clearly = 0.9
	s.reading.Clear = found && s.detector.share > clearly
	excess, distortion := s.readSlots(offset)
	// Phase noise leaves a sixth of this, on average, and not the same twice.
	wander := 2 * s.Reference.Wander * float64(s.Levels.PilotLength())
	again := excess < 1.5*seen.excess && seen.excess < 1.5*excess || math.Abs(distortion-seen.distortion) < min(wander, seen.distortion)
	steady := again && distortion < steadyDistortion
	seen.excess, seen.distortion = excess, distortion
	if s.NoisePower > 0 && distortion > cleanDistortion+wander && !steady {
		return ErrInterference
	}
	return nil
}

func (s *Sounder) measurePeaks() (err error) {
	for channel, samples := range s.reading.Samples {
		// Moduli compare as their bits do, and NaN lies above them all.
		const modulus = 1<<31 - 1
		var bits uint32
		for _, x := range samples {
			bits = max(bits, math.Float32bits(real(x))&modulus, math.Float32bits(imag(x))&modulus)
		}
		peak := float64(math.Float32frombits(bits))
		s.reading.Peaks[channel] = peak
		if math.IsNaN(peak) || peak >= clipped {
			err = ErrClipping
		}
	}
	return err
}

// locate returns the frame's offset. A timed rig keeps the one first found, so
// that a fractional delay scales every capture alike.
func (s *Sounder) locate() (offset int, found bool) {
	d, delay := &s.detector, s.Timing.Delay
	d.load(&s.frame, s.reading.Samples[:s.chains], s.Reader())
	d.last -= s.frame.FrameLength(s.frame.slots)
	if d.first = 0; !s.Rig.Timed() {
		d.first = 1
	}
	if delay >= 0 {
		if d.exactly(delay) {
			return delay, true
		}
		if offset, found = d.near(delay); found && abs(offset-delay) <= d.tolerance() {
			return delay, true
		}
	}
	if offset, found = d.search(); found && s.Rig.Timed() && delay < 0 {
		s.Timing.Delay = offset
	}
	return offset, found
}

// readSlots demodulates every slot. It returns the largest residual beyond the
// noise, and the largest ratio of such an excess to its slot's power.
func (s *Sounder) readSlots(offset int) (excess, distortion float64) {
	reader := s.Reader()
	for slot, amplitudes := range s.reading.Slots {
		s.reading.Starts[slot] = offset + s.Levels.pilotStart(slot)
		signal, residual := reader.Read(amplitudes, s.reading.Samples, s.reading.Starts[slot])
		if beyond := residual - noiseMargin*s.NoisePower; beyond > 0 {
			excess, distortion = max(excess, beyond), max(distortion, beyond/signal)
		}
	}
	return excess, distortion
}

// loudestWindow returns the largest power, apart from DC, in any chain over any
// stretch of a preamble's length.
func (s *Sounder) loudestWindow() (loudest float64) {
	length := chips * s.Levels.ChipLength
	for _, samples := range s.reading.Samples[:s.chains] {
		for start := 0; start+length <= len(samples); start += length / 2 {
			var sum complex128
			var energy float64
			for _, x := range samples[start:][:length] {
				sum += complex128(x)
				energy += cmat.Abs2(complex128(x))
			}
			loudest = max(loudest, (energy-cmat.Abs2(sum)/float64(length))/float64(length))
		}
	}
	return loudest
}
