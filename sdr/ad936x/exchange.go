package ad936x

import (
	"bytes"
	"context"
	"errors"

	"hbtest/driver"
)

// Exchange sends a new waveform in the same round trip as its capture. The daemon
// takes the capture's requests only once the waveform is with the DAC. A change of
// level needs answers of its own first.
func (r *radio) Exchange(ctx context.Context, dst, waveform [][]complex64, attenuation, gain float64) error {
	if _, err := r.rx.prepare(dst, "gain", gain, r.rate); err != nil {
		return err
	}
	count, err := r.stage(ctx, waveform, attenuation)
	if err != nil {
		return err
	}
	steady := r.bufferUp && r.tx.onGrid(attenuation) == r.tx.level && r.rx.onGrid(gain) == r.rx.level && r.depth() == r.queue.asked
	if !steady || bytes.Equal(r.tx.frames, r.playing) {
		if err := r.send(ctx, count, attenuation); err != nil {
			return err
		}
		return r.Capture(ctx, dst, gain)
	}
	r.queueReplacement(count)
	r.playing, r.tx.frames = r.tx.frames, r.playing
	if err = r.capture(ctx, dst); err != nil && !errors.Is(err, driver.ErrOverflow) {
		r.conn.Close() // as in send
	}
	return err
}
