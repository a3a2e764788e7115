package training

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/cmat"
)

// Link is the data transmission that follows the training, in the paper's model.
type Link struct {
	// Streams is the number of data streams. 0 is 4, or as many as the ends allow.
	Streams int
	// Power is the data power over the noise at an antenna, linear. The streams
	// share it equally.
	Power float64
	// Speed in m/s, Carrier in Hz and Bandwidth in Hz set [Link.DataShare].
	Speed, Carrier, Bandwidth float64
	// Tx and Rx form hybrid data beams, rounded to their tables. An end that is
	// nil has fully digital ones.
	Tx, Rx *driver.Frontend
}

// DefaultLink returns a link at 10 dB with digital data beams, and the paper's
// 50 km/h, 2 GHz and 1.5 MHz.
func DefaultLink() Link { return Link{Power: 10, Speed: 50 / 3.6, Carrier: 2e9, Bandwidth: 1.5e6} }

// Check returns an error unless the link suits a channel of m receive and n
// transmit antennas.
func (l Link) Check(m, n int) error {
	switch {
	case !(l.Power > 0 && l.Power <= MaxEnergy):
		return fmt.Errorf("a data power of %g is out of range; use more than 0 and at most %g (120 dB)", l.Power, MaxEnergy)
	case !(l.Speed >= 0 && l.Speed < lightSpeed):
		return fmt.Errorf("a speed of %g m/s is out of range; use 0 or more, below that of light", l.Speed)
	case !(l.Carrier > 0 && l.Bandwidth > 0) || math.IsInf(l.Carrier+l.Bandwidth, 0):
		return fmt.Errorf("a carrier of %g Hz and a bandwidth of %g Hz must both be finite and above 0", l.Carrier, l.Bandwidth)
	case l.Tx != nil && l.Tx.Antennas != n || l.Rx != nil && l.Rx.Antennas != m:
		return fmt.Errorf("the link's ends do not have the channel's %d transmit and %d receive antennas", n, m)
	case l.Streams < 0 || l.Streams > l.maxStreams(m, n):
		return fmt.Errorf("%d streams are out of range; the smaller end carries 1 to %d", l.Streams, l.maxStreams(m, n))
	}
	return nil
}

func (l Link) maxStreams(m, n int) int {
	if l.Tx != nil {
		n = l.Tx.Chains
	}
	if l.Rx != nil {
		m = l.Rx.Chains
	}
	return min(m, n)
}

const lightSpeed = 299792458 // m/s

// CoherenceTime returns √(9/16π) over the Doppler shift, in seconds. It is
// infinite at a speed of 0.
func (l Link) CoherenceTime() float64 {
	return math.Sqrt(9/(16*math.Pi)) * lightSpeed / (l.Speed * l.Carrier)
}

// DataShare returns η, the share of the coherence time that is left for data if
// each training slot takes one symbol. Real boards take far longer.
func (l Link) DataShare(slots int) float64 {
	return max(1-float64(slots)/(l.CoherenceTime()*l.Bandwidth), 0)
}

// SpectralEfficiency returns the rate in bit/s/Hz through the channel, with data
// beams that are designed from an estimate that took the given number of slots.
// The estimate's error counts as interference. With the channel as its own
// estimate and 0 slots, this is the bound of perfect knowledge.
func (l Link) SpectralEfficiency(estimate, channel *mat.CDense, slots int) (float64, error) {
	if channel == nil {
		return 0, errors.New("there is no channel to score the estimate on")
	}
	m, n := channel.Dims()
	if err := errors.Join(checkValues(channel, m, n), checkValues(estimate, m, n)); err != nil {
		return 0, fmt.Errorf("the channel or its estimate: %w", err)
	}
	if err := l.Check(m, n); err != nil {
		return 0, err
	}
	streams := l.Streams
	if streams == 0 {
		streams = min(4, l.maxStreams(m, n))
	}
	known := cmat.From(estimate)
	combiner, precoder, err := dataBeams(known, streams, l.Tx, l.Rx)
	if err != nil || precoder.Cols == 0 {
		return 0, err
	}
	precoder.Scale(complex(math.Sqrt(l.Power/float64(precoder.Cols)), 0))
	signal := cmat.Mul(cmat.HMul(combiner, known), precoder)
	leak := cmat.Mul(cmat.HMul(combiner, cmat.From(channel)), precoder)
	leak.AddScaled(-1, signal)

	unwanted := cmat.MulH(leak, leak)
	unwanted.AddDiagonal(1)
	received := cmat.MulH(signal, signal)
	received.AddScaled(1, unwanted)
	with, err := cmat.CholeskyInPlace(received)
	without, err2 := cmat.CholeskyInPlace(unwanted)
	if err != nil || err2 != nil {
		return 0, errors.New("the channel is too strong to score; scale it to unit mean gain")
	}
	return l.DataShare(slots) * (with.LogDet() - without.LogDet()) / math.Ln2, nil
}
