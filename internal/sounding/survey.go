package sounding

import (
	"context"
	"errors"
	"math"
	"math/cmplx"

	"hbtest/internal/cmat"
)

const (
	// maxSkew is how far one pair of channels may arrive from another, in samples.
	maxSkew = 128
	// maxEcho is the longest echo that is looked for, in samples.
	maxEcho = 60
	// surely is the share of one channel's energy that a preamble must explain in
	// a survey. Noise passes it with a chance of 0.5³¹ ≈ 5·10⁻¹⁰ at one offset.
	surely = 0.5
)

// Arrival is what one receive channel heard of one transmit channel.
type Arrival struct {
	// Offset is in samples. On a rig that is not timed, only differences count.
	Offset int
	// Gain is the power received over the power sent; 0 if nothing was heard.
	Gain float64
}

// Survey is a capture in which the transmit channels took turns.
type Survey struct {
	// Pairs is indexed by receive and then transmit channel; nil if no chain heard any.
	Pairs [][]Arrival
	// Loudest is the largest power per sample on a chain, apart from DC.
	Loudest float64
	// Echo is the EchoGuard that the [Levels] would need.
	Echo int
}

// Survey applies the burst's setting and sends a preamble of its own on each
// transmit channel in turn: on the reference's at the given amplitude. It needs
// to know no delay and no level, and hearing nothing is no error.
func (s *Sounder) Survey(ctx context.Context, key Key, burst Burst, reference float64) (Survey, error) {
	f := &s.frame
	f.Levels = s.Levels
	turn := chips*f.ChipLength + maxSkew
	codes, amplitudes := make([]preamble, len(f.waveform)), make([]float64, len(f.waveform))
	scale := 1.0
	_, err := s.deliver(s.attempt(ctx, key, func(attempt int) error {
		s.seed(key, attempt)
		f.reset(len(codes) * turn)
		for channel, row := range f.waveform {
			if amplitudes[channel] = scale * s.peak(); channel == s.Rig.Wiring().Tx.Frontend.Chains {
				amplitudes[channel] = scale * reference
			}
			codes[channel].draw(s.rng)
			f.writePreamble(row[channel*turn:], &codes[channel], complex(amplitudes[channel], 0))
		}
		s.prepareReading(key, s.roomFor(len(codes)*turn)+2*maxSkew, 0)
		err := s.exchange(ctx, burst)
		if errors.Is(err, ErrClipping) {
			scale /= 4
		}
		return err
	}))
	if err != nil {
		return Survey{}, err
	}
	survey := Survey{Loudest: s.loudestWindow()}
	s.detector.load(f, s.reading.Samples, Reader{Offset: s.Reference.Offset, DC: s.Reference.DC})
	s.detector.last -= chips * f.ChipLength
	start, found := s.findTurns(codes, turn)
	if !found {
		return survey, nil
	}
	for rx := range s.reading.Samples {
		row := make([]Arrival, len(codes))
		for tx := range codes {
			expected := start + tx*turn
			offset, energy := s.detector.find(rx, &codes[tx], expected, expected)
			if energy == 0 {
				offset, energy = s.detector.find(rx, &codes[tx], expected-maxSkew, expected+maxSkew)
			}
			if sent := amplitudes[tx] * float64(f.ChipLength); sent > 0 {
				row[tx] = Arrival{offset - tx*turn, energy / chips / (sent * sent)}
			}
		}
		survey.Pairs = append(survey.Pairs, row)
	}
	survey.Echo = s.echo(survey.Pairs, turn, amplitudes[0])
	return survey, nil
}

// roomFor returns a length of capture that holds a waveform wherever it may arrive.
func (s *Sounder) roomFor(length int) int {
	switch {
	case !s.Rig.Timed():
		return 2 * length
	case s.Timing.Delay < 0:
		return length + maxDelay
	}
	return length + roundUp(s.Timing.Delay)
}

// findTurns returns about where the first turn starts, from the chain that holds
// the most energy.
func (s *Sounder) findTurns(codes []preamble, turn int) (start int, found bool) {
	loudest, most := 0, 0.0
	for chain, samples := range s.reading.Samples[:s.chains] {
		if _, variance := Moments(samples); variance > most {
			loudest, most = chain, variance
		}
	}
	length := len(codes) * turn
	for tx := range s.Rig.Wiring().Tx.Frontend.Chains {
		offset, energy := s.detector.find(loudest, &codes[tx], 0, s.detector.last)
		if energy == 0 {
			continue
		}
		if start = offset - tx*turn; !s.Rig.Timed() {
			start = (start+2*length-maxSkew)%length + maxSkew
		}
		return start, true
	}
	return 0, false
}

// find returns the first offset, from about first to last, at which one channel
// holds a preamble, and the energy of its chips; 0 if there is none.
func (d *detector) find(channel int, p *preamble, first, last int) (offset int, energy float64) {
	for guess := max(first, 0); guess <= min(last, d.last); guess += max(1, d.frame.ChipLength/4) {
		explained, total := d.correlate(channel, p, guess)
		if explained <= surely/2*total {
			continue
		}
		// Under noise a long chip's peak is rough, so its whole top is searched.
		offset = guess
		for next, reach := guess+1, max(2, d.frame.ChipLength/2); next <= min(offset+reach, d.last); next++ {
			if e, t := d.correlate(channel, p, next); e > explained {
				offset, explained, total = next, e, t
			}
		}
		for next := guess - 1; next >= max(guess-d.frame.ChipLength, 0); next-- {
			if e, t := d.correlate(channel, p, next); e > explained {
				offset, explained, total = next, e, t
			}
		}
		if total > 0 && explained > surely*total {
			return offset, explained
		}
	}
	return 0, 0
}

// echo returns how long the signal outlasts the preambles and the usual guard.
func (s *Sounder) echo(pairs [][]Arrival, turn int, amplitude float64) (length int) {
	const faint = 1e-3 // of the signal's power
	var tail [maxEcho / guard]float64
	var signal, noise float64
	for rx, row := range pairs[:s.chains] {
		samples := s.reading.Samples[rx]
		for tx, pair := range row[:s.Rig.Wiring().Tx.Frontend.Chains] {
			end := pair.Offset + tx*turn + chips*s.Levels.ChipLength + guard
			if pair.Gain == 0 || end+maxEcho > len(samples) {
				continue
			}
			signal, noise = signal+pair.Gain*amplitude*amplitude, noise+s.NoisePower
			for i := range tail {
				_, variance := Moments(samples[end+i*guard:][:guard])
				tail[i] += variance
			}
		}
	}
	for i, variance := range tail {
		if variance > faint*signal+noiseMargin*noise {
			length = (i + 2) * guard
		}
	}
	return length
}

// Moments returns the mean of some samples, and their power apart from it.
func Moments(samples []complex64) (mean complex128, variance float64) {
	for _, x := range samples {
		mean += complex128(x)
		variance += cmat.Abs2(complex128(x))
	}
	count := float64(len(samples))
	mean = times(1/count, mean)
	return mean, max(variance/count-cmat.Abs2(mean), 0)
}

// Tone is what one receive channel heard of a steady tone.
type Tone struct {
	// Gain is the power received over the power sent, and SNR that of a sample.
	Gain, SNR float64
	// Offset and Wander are as in [Reference].
	Offset, Wander float64
}

// Tone applies the burst's setting and sends a steady tone from one channel to another.
func (s *Sounder) Tone(ctx context.Context, key Key, burst Burst, tx, rx int, amplitude float64) (Tone, error) {
	const (
		length    = 4096
		frequency = 4.0 / PilotPeriod // clear of DC at any offset that a frame survives
	)
	skip := s.roomFor(length) - length + maxSkew
	reading, err := s.deliver(s.attempt(ctx, key, func(int) error {
		s.frame.reset(skip + length)
		for n := range s.frame.waveform[tx] {
			s.frame.waveform[tx][n] = complex64(cmplx.Rect(amplitude, 2*math.Pi*frequency*float64(n%PilotPeriod)))
		}
		s.prepareReading(key, skip+length, 0)
		err := s.exchange(ctx, burst)
		if errors.Is(err, ErrClipping) {
			amplitude /= 4
		}
		return err
	}))
	if err != nil {
		return Tone{}, err
	}
	samples := reading.Samples[rx][skip:]
	mean, variance := Moments(samples)
	// correlation falls with the lag only by phase noise.
	correlation := func(lag int) (sum complex128) {
		for n, x := range samples[lag:] {
			sum += (complex128(x) - mean) * cmplx.Conj(complex128(samples[n])-mean)
		}
		return times(1/float64(length-lag), sum)
	}
	signal := cmplx.Abs(correlation(1))
	if signal == 0 {
		return Tone{}, nil
	}
	tone := Tone{Gain: signal / (amplitude * amplitude), SNR: signal / max(variance-signal, 1e-9*signal)}
	// Each longer lag refines the frequency, within what the last one left open.
	for _, lag := range [...]int{1, 8, 64} {
		c := correlation(lag)
		expected := 2 * math.Pi * (frequency + tone.Offset) * float64(lag)
		tone.Offset += cmplx.Phase(c*cmplx.Rect(1, -expected)) / (2 * math.Pi * float64(lag))
		tone.Wander = max(-2*math.Log(cmplx.Abs(c)/signal)/float64(lag), 0)
	}
	// A slow wander shows only over a longer lag: an IQ image can hide it.
	const long = 512
	if tone.Wander*long < 0.1 {
		tone.Wander = max(-2*math.Log(cmplx.Abs(correlation(long))/signal)/long, tone.Wander)
	}
	return tone, nil
}
