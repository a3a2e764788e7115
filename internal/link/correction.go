package link

import (
	"fmt"
	"slices"

	"hbtest/internal/cmat"
	"hbtest/internal/sounding"
)

// Correction is all that lies between a capture and its measurements:
//
//	y = Gain·(Scale·amplitudes − Leakage·(weights/TxChains)) / RxChains
//
// It needs no rig, and JSON holds it exactly.
type Correction struct {
	Levels sounding.Levels `json:"levels"`
	Timing sounding.Timing `json:"timing"`
	// Reader gives a slot's amplitudes.
	Reader sounding.Reader `json:"reader"`
	// Scale turns an amplitude into a gain times the weights, and Gain is the
	// inverse of the path's amplitude gain.
	Scale float64 `json:"scale"`
	Gain  float64 `json:"gain"`
	// Leakage is Kr×Kt, row by row. Each list is empty where there is nothing to correct.
	Leakage  sounding.Vector `json:"leakage,omitempty"`
	TxChains sounding.Vector `json:"tx_chains,omitempty"`
	RxChains sounding.Vector `json:"rx_chains,omitempty"`
	// TxHeard and RxHeard hold a reading per setting and chain of an alignment that
	// passed the shifters, for [Correction.Refit].
	TxHeard sounding.Vector `json:"tx_alignment_readings,omitempty"`
	RxHeard sounding.Vector `json:"rx_alignment_readings,omitempty"`
}

// Slot sets dst, one entry per receive chain, to the y of a slot that was sent with
// the plan's weights. The capture and start are a [sounding.Reading]'s Samples and
// one of its Starts.
func (c *Correction) Slot(dst, weights []complex128, capture [][]complex64, start int) error {
	channels := len(dst)
	if c.Reader.Referenced {
		channels++
	}
	if len(capture) != channels {
		return fmt.Errorf("the capture has %d channels, and the correction is for %d", len(capture), channels)
	}
	if err := c.fits(len(weights), len(dst)); err != nil {
		return err
	}
	if err := c.Reader.Check(capture, start); err != nil {
		return err
	}
	c.Reader.Read(dst, capture, start)
	c.finish(dst, dst, weights)
	return nil
}

// fits returns an error unless a stored correction suits that many chains.
func (c *Correction) fits(tx, rx int) error {
	has := func(list []complex128, length int) bool { return list == nil || len(list) == length }
	sound := func(delays []int) bool {
		return !slices.ContainsFunc(delays, func(delay int) bool { return delay < 0 || delay > sounding.MaxFrame })
	}
	if !has(c.Leakage, tx*rx) || !has(c.TxChains, tx) || !has(c.RxChains, rx) || !sound(c.Timing.Tx) || !sound(c.Timing.Rx) {
		return fmt.Errorf("the correction is not one for %d transmit and %d receive chains", tx, rx)
	}
	return nil
}

// finish is the part of [Correction.Slot] that follows the reader, which a
// sounder has run already.
func (c *Correction) finish(dst, amplitudes, weights []complex128) {
	correct(dst, amplitudes, weights, complex(c.Scale, 0), c.Leakage, c.TxChains, c.RxChains)
	cmat.Scale(complex(c.Gain, 0), dst)
}

// correct scales a slot's amplitudes, and takes out the leakage and the chains' gains.
func correct(dst, amplitudes, weights []complex128, scale complex128, leakage, txGains, rxGains []complex128) {
	for k := range dst {
		dst[k] = amplitudes[k] * scale
	}
	for j, weight := range weights {
		if leakage == nil || weight == 0 {
			continue
		}
		sent := weight / gainOf(txGains, j)
		for k := range dst {
			dst[k] -= leakage[k*len(weights)+j] * sent
		}
	}
	for k, gain := range rxGains {
		dst[k] /= gain
	}
}

func gainOf(gains []complex128, chain int) complex128 {
	if gains == nil {
		return 1
	}
	return gains[chain]
}
