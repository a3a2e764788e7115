package ad936x

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"hbtest/driver"
	"hbtest/internal/iiod"
)

// The ADC core's status register. Writing a flag back clears it.
const (
	statusRegister = "0x80000088"
	clearFlags     = statusRegister + " 0x6"
	overflowFlag   = 4
)

// Numbers of kernel buffers.
const (
	shallowQueue = 4
	deepQueue    = 64
)

// queue is what is known of the kernel's queue of receive buffers.
//
// Only the first buffer after an open is used, since it alone is sure to be
// fresh. The others are there for the overflow flag: it also rises, harmlessly,
// once the queue is full, so it means a loss only if it is read before then.
type queue struct {
	asked int  // buffers that the daemon has been told to use
	deep  bool // a shallow queue has filled before the flag could be read
	// blind says that even a deep one does, twice running, so that the flag says
	// nothing on this link.
	blind      bool
	flagKnown  bool
	flagExists bool
	status     string
}

func (r *radio) hasOverflowFlag() bool {
	if q := &r.queue; !q.flagKnown {
		q.flagKnown, q.flagExists = true, r.adc.Has(r.adc.Debug("direct_reg_access"))
	}
	return r.queue.flagExists
}

func (r *radio) Capture(ctx context.Context, dst [][]complex64, gain float64) error {
	if _, err := r.rx.prepare(dst, "gain", gain, r.rate); err != nil {
		return err
	}
	if err := r.ready(ctx); err != nil {
		return err
	}
	if err := r.setGain(ctx, r.rx.onGrid(gain)); err != nil {
		return err
	}
	return r.capture(ctx, dst)
}

// capture sends whatever is queued together with its own first requests.
func (r *radio) capture(ctx context.Context, dst [][]complex64) error {
	q := &r.queue
	for retake := false; ; retake = true {
		flagged, queueFilled, err := r.record(ctx)
		switch {
		case err != nil:
			return err
		case flagged && !queueFilled:
			return fmt.Errorf("%v: %w; lower the sample rate or use fewer channels", r.conn, driver.ErrOverflow)
		case flagged && !retake && !q.blind:
			q.deep = true
			continue
		}
		q.blind = flagged
		r.rx.decode(dst, r.format)
		return nil
	}
}

func (r *radio) setGain(ctx context.Context, gain float64) error {
	if gain == r.rx.level {
		return nil
	}
	r.rx.forgetLevel()
	var settings []iiod.Setting
	for _, channel := range r.rx.Channels {
		settings = append(settings, iiod.Want(r.rxGain(channel), iiod.Text(gain)))
	}
	if err := r.conn.Set(ctx, settings...); err != nil {
		return err
	}
	r.rx.level = gain
	return nil
}

// record fills r.rx.frames from a newly opened buffer, in one round trip.
func (r *radio) record(ctx context.Context) (flagged, queueFilled bool, err error) {
	rx, q := r.rx, &r.queue
	frames := len(rx.frames) / rx.frame
	duration := time.Duration(float64(frames) / r.rate * float64(time.Second))
	depth := r.depth()
	if depth != q.asked {
		if err := r.setDepth(ctx, depth); err != nil {
			return false, false, err
		}
	}
	q.asked, q.status = 0, "0"
	r.conn.Open(r.adc, frames, rx.mask)
	if r.hasOverflowFlag() {
		r.conn.WriteRegister(r.adc, clearFlags)
	}
	r.conn.ReadBuffer(r.adc, rx.mask, rx.frames, duration)
	if r.hasOverflowFlag() {
		r.conn.ReadRegister(r.adc, statusRegister, &q.status)
	}
	r.conn.CloseBuffer(r.adc)

	began := r.clock.Now()
	if err := r.conn.Flush(ctx); err != nil {
		return false, false, err
	}
	// The margin allows for the spread of the round trip.
	queueFilled = r.clock.Now().Sub(began)-r.roundTrip > duration*time.Duration(depth)*3/4
	q.asked = depth
	status := iiod.Number(q.status)
	if math.IsNaN(status) {
		return false, false, fmt.Errorf("%v: %w: the status register reads %q", r.conn, driver.ErrGarbled, q.status)
	}
	return uint32(status)&overflowFlag != 0, queueFilled, nil
}

// depth is the number of kernel buffers for a capture of r.rx.frames.
func (r *radio) depth() int {
	depth := shallowQueue
	if r.queue.deep {
		depth = deepQueue
	}
	return max(2, min(depth, maxBuffer/len(r.rx.frames)))
}

// setDepth waits for the last capture's buffer to go. The daemon answers a close
// before that, and until then versions up to 0.21 refuse a new depth.
func (r *radio) setDepth(ctx context.Context, depth int) error {
	const tries, pause = 20, 10 * time.Millisecond
	r.queue.asked = 0
	for try := 1; ; try++ {
		r.conn.SetBuffers(r.adc, depth)
		if err := r.conn.Flush(ctx); !errors.Is(err, driver.ErrBusy) || try == tries {
			return err
		}
		if err := r.clock.Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// decode fills dst from e.frames.
func (e *end) decode(dst [][]complex64, format iiod.Format) {
	scale := 1 / float32(int(1)<<(format.Bits-1))
	for i, samples := range dst {
		at := e.offsets[i]
		for n := range samples {
			pair := binary.LittleEndian.Uint32(e.frames[at:])
			samples[n] = complex(scale*float32(format.Decode(uint16(pair))), scale*float32(format.Decode(uint16(pair>>16))))
			at += e.frame
		}
	}
}
