package ad936x

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math"

	"hbtest/driver"
	"hbtest/internal/iiod"
	"hbtest/internal/tuning"
)

// mutedGain is the transmitter's least gain, in dB.
const mutedGain = "-89.75"

func (r *radio) Mute(ctx context.Context) error {
	if r.halted {
		return nil
	}
	return r.insist(ctx, r.mute)
}

// mute attenuates first, because closing the buffer hands the DAC back to the
// tone generators. Their zero scale keeps that silent if the connection drops.
func (r *radio) mute(ctx context.Context) error {
	var settings []iiod.Setting
	for channel := range r.channels {
		settings = append(settings, iiod.Want(r.txGain(channel), mutedGain))
	}
	for _, core := range r.cores {
		for _, tone := range tones(core) {
			settings = append(settings, iiod.Want(core.Out(tone, "scale"), "0"))
		}
	}
	for _, setting := range settings {
		r.conn.Write(setting.Attr, setting.Value)
	}
	if r.bufferUp {
		r.conn.CloseBuffer(r.dac)
	}
	for _, core := range r.cores {
		if ids := tones(core); len(ids) > 0 {
			r.conn.Write(core.Out(ids[0], "raw"), "0") // one switches the whole core
		}
	}
	if r.tx != nil {
		r.tx.forgetLevel()
	}
	r.bufferUp = false
	err := r.conn.Verify(ctx, settings...)
	if err != nil && ctx.Err() != nil {
		r.conn.Close() // the batch may not have been sent; this frees the buffer
	}
	return err
}

func (r *radio) Transmit(ctx context.Context, waveform [][]complex64, attenuation float64) error {
	count, err := r.stage(ctx, waveform, attenuation)
	if err != nil {
		return err
	}
	return r.send(ctx, count, attenuation)
}

// stage checks a waveform and encodes it in r.tx.frames. It returns its length.
func (r *radio) stage(ctx context.Context, waveform [][]complex64, attenuation float64) (int, error) {
	count, err := r.tx.prepare(waveform, "attenuation", attenuation, r.rate)
	if err != nil {
		return 0, err
	}
	if count%8 != 0 {
		return 0, fmt.Errorf("%w: a waveform of %d samples; use a multiple of 8", driver.ErrUnsupported, count)
	}
	if err := tuning.CheckPeak(waveform); err != nil {
		return 0, err
	}
	if err := r.ready(ctx); err != nil {
		return 0, err
	}
	r.tx.encode(waveform)
	return count, nil
}

func (r *radio) send(ctx context.Context, count int, attenuation float64) error {
	err := r.play(ctx, count, r.tx.onGrid(attenuation))
	if err != nil {
		// Whether the buffer is open is now unknown. Hanging up frees it.
		r.conn.Close()
	}
	return err
}

// play puts r.tx.frames on the air. Neither the old waveform nor the new one is
// ever sent with less attenuation than its own.
func (r *radio) play(ctx context.Context, count int, attenuation float64) error {
	tx := r.tx
	if r.bufferUp && attenuation > tx.level {
		if err := r.attenuate(ctx, attenuation); err != nil {
			return err
		}
	}
	switch {
	case !r.bufferUp:
		// Another program may hold the buffer: hear the answer before sending samples.
		r.conn.OpenCyclic(r.dac, count, tx.mask)
		if err := r.conn.Flush(ctx); err != nil {
			return err
		}
		r.conn.WriteBuffer(r.dac, tx.frames)
	case !bytes.Equal(tx.frames, r.playing):
		r.queueReplacement(count)
	case r.rx == nil:
		// The waveform lasts as long as the connection, and no capture will test that.
		return r.attenuate(ctx, attenuation)
	}
	if err := r.conn.Flush(ctx); err != nil {
		return err
	}
	r.bufferUp, r.playing, tx.frames = true, tx.frames, r.playing
	if attenuation != tx.level {
		return r.attenuate(ctx, attenuation)
	}
	return nil
}

// queueReplacement queues r.tx.frames in place of the waveform that is on the air.
func (r *radio) queueReplacement(count int) {
	r.conn.CloseBuffer(r.dac)
	r.conn.OpenCyclic(r.dac, count, r.tx.mask)
	r.conn.WriteBuffer(r.dac, r.tx.frames)
}

// attenuate writes the attenuation if it is new, and reads it back.
func (r *radio) attenuate(ctx context.Context, attenuation float64) error {
	var settings []iiod.Setting
	for _, channel := range r.tx.Channels {
		settings = append(settings, iiod.Want(r.txGain(channel), iiod.Text(-attenuation)))
	}
	if attenuation == r.tx.level {
		return r.conn.Verify(ctx, settings...)
	}
	r.tx.level = attenuation
	return r.conn.Set(ctx, settings...)
}

// encode fills e.frames.
func (e *end) encode(waveform [][]complex64) {
	clear(e.frames)
	for i, samples := range waveform {
		at := e.offsets[i]
		for _, sample := range samples {
			binary.LittleEndian.PutUint32(e.frames[at:], uint32(dacWord(real(sample)))|uint32(dacWord(imag(sample)))<<16)
			at += e.frame
		}
	}
}

// dacWord rounds to the DAC's 12 bits, which it takes from the top of the word.
func dacWord(value float32) uint16 {
	return uint16(min(int32(math.RoundToEven(float64(value)*2048))<<4, math.MaxInt16))
}
