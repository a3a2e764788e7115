package iiodsim

import (
	"fmt"
	"math/bits"
	"strconv"
	"time"

	"hbtest/internal/emulator"
)

const (
	maxKernelBuffers = 64
	maxBlock         = 16 << 20 // bytes
	// busyWait is how long an OPEN waits for the last owner's hang-up to arrive.
	busyWait = 300 * time.Millisecond
)

// buffer is a session's hold on a streaming device.
type buffer struct {
	frames int
	mask   uint32
	cyclic bool
	dead   bool // after an error, until it is closed
	pushed bool

	opened    time.Time
	delivered int
	// queue holds the kernel's filled blocks, oldest first. They are recorded
	// only once the client could tell them from fresh ones.
	queue [][]byte
}

func frameSize(mask uint32) int { return 2 * bits.OnesCount32(mask) }

// sharedMask returns the channels that any client has open on the device.
func (d *daemon) sharedMask(dev *device) (mask uint32) {
	for s := range d.sessions {
		if b := s.buffers[dev]; b != nil {
			mask |= b.mask
		}
	}
	return mask
}

func (s *session) openBuffer(dev *device, frames int, maskText string, cyclic bool) errno {
	parsed, err := strconv.ParseUint(maskText, 16, 32)
	mask := uint32(parsed) & (1<<dev.streams() - 1)
	switch {
	case err != nil || len(maskText) != 8 || mask == 0 || frames <= 0:
		return einval
	case frames > maxBlock/frameSize(mask):
		return enomem
	case frames*frameSize(mask)%8 != 0:
		return einval
	case s.buffers[dev] != nil:
		return ebusy
	}
	for began := time.Now(); dev == dev.radio.dac && s.daemon.sharedMask(dev) != 0; {
		s.unlocked(func() error { time.Sleep(time.Millisecond); return nil })
		if s.over || time.Since(began) > busyWait {
			return ebusy
		}
	}
	s.buffers[dev] = &buffer{frames: frames, mask: mask, cyclic: cyclic, opened: dev.port.Clock().Now()}
	if dev == dev.radio.dac {
		s.fillQueues()
		dev.radio.selectSource(fromBuffer)
	} else {
		dev.radio.status |= overflowFlag // the converter ran before the DMA did
	}
	return ok
}

func (s *session) closeBuffer(dev *device) errno {
	if s.buffers[dev] == nil {
		return enxio
	}
	delete(s.buffers, dev)
	if dev == dev.radio.dac {
		dev.radio.selectSource(fromTones)
	}
	return ok
}

// fillQueues lets the hardware fill every free kernel buffer.
func (s *session) fillQueues() {
	for dev, b := range s.buffers {
		for dev == dev.radio.adc && dev.radio.running() && len(b.queue) < dev.kernelBuffers {
			b.queue = append(b.queue, dev.radio.record(nil, b.frames, s.daemon.sharedMask(dev), false))
		}
	}
}

// pause is the wait for the client's next request. The converter runs on: it
// fills the queue and then, given time, overflows.
func (s *session) pause() {
	s.fillQueues()
	for dev, b := range s.buffers {
		room := float64((dev.kernelBuffers+b.delivered)*b.frames) / dev.radio.rate()
		if dev == dev.radio.adc && dev.port.Clock().Now().Sub(b.opened).Seconds() >= room {
			dev.radio.status |= overflowFlag
		}
	}
}

func (s *session) readBuffer(dev *device, size int) {
	b := s.buffers[dev]
	if b == nil || b.dead || dev != dev.radio.adc {
		s.answer(ebadf)
		return
	}
	mask := s.daemon.sharedMask(dev)
	frame := frameSize(mask)
	if size > maxKernelBuffers*maxBlock/4 {
		s.answer(enomem)
		return
	}
	for first := true; first || size > 0; first = false {
		if size < frame {
			s.answer(0)
			return
		}
		if len(b.queue) > 0 && len(b.queue[0]) != b.frames*frame {
			b.queue = nil // another client changed the mask, which makes a new buffer
		}
		if len(b.queue) == 0 && !dev.radio.running() {
			b.dead = true
			s.answer(etimedout)
			return
		}
		chunk := min(b.frames, size/frame) * frame
		s.answer(errno(chunk))
		if first {
			s.replies = fmt.Appendf(s.replies, "%08x\n", mask)
		}
		end := len(s.replies) + chunk
		if len(b.queue) > 0 {
			s.replies, b.queue = append(s.replies, b.queue[0]...), b.queue[1:]
		} else {
			s.replies = dev.radio.record(s.replies, b.frames, mask, dev.port.Fault(emulator.Overflow) != "")
		}
		s.replies = s.replies[:end] // the rest of the block is thrown away
		size -= chunk
		if b.delivered++; dev.kernelBuffers == 1 {
			dev.radio.status |= overflowFlag // no block was waiting behind this one
		}
	}
}

func (s *session) writeBuffer(dev *device, size int) {
	b := s.buffers[dev]
	switch {
	case b == nil || dev != dev.radio.dac:
		s.answer(ebadf)
		return
	case size > maxBlock:
		s.answer(enomem)
		return
	}
	s.answer(ok)
	frames := s.readPayload(size)
	switch {
	case frames == nil:
		return
	case b.cyclic && b.pushed:
		s.answer(ebusy)
		return
	case b.cyclic && size >= b.frames*frameSize(b.mask):
		// Only a full cyclic buffer stays on the air. Others are over before a capture can begin.
		b.pushed = true
		s.fillQueues()
		dev.radio.load(frames[:b.frames*frameSize(b.mask)], b.mask)
	}
	s.answer(errno(size))
}
