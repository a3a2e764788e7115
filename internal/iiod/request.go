package iiod

import (
	"strconv"
	"time"
)

// replyKind is the shape of a reply.
type replyKind int

const (
	status      replyKind = iota // a number
	written                      // the number of bytes taken
	counted                      // a count, that many bytes, a newline
	bareLine                     // a line of text
	samplesRead                  // chunks of samples, with a mask in the first
	samplesSent                  // a number before the samples and a count after
)

// reply is what a queued request expects.
type reply struct {
	kind     replyKind
	from, to int // the request's text in Conn.requests
	size     int
	text     *string
	samples  []byte
	mask     string
}

// line queues the words, and then the number if it is not negative.
func (c *Conn) line(expected reply, verb, subject string, number int, rest ...string) {
	expected.from = len(c.requests)
	c.requests = append(c.requests, verb...)
	if subject != "" {
		c.requests = append(append(c.requests, ' '), subject...)
	}
	if number >= 0 {
		c.requests = strconv.AppendInt(append(c.requests, ' '), int64(number), 10)
	}
	for _, word := range rest {
		c.requests = append(append(c.requests, ' '), word...)
	}
	c.requests = append(c.requests, "\r\n"...)
	expected.to = len(c.requests)
	c.replies = append(c.replies, expected)
}

const noNumber = -1

// Read queues the reading of an attribute into dst, without padding.
func (c *Conn) Read(attr Attr, dst *string) {
	c.line(reply{kind: counted, text: dst}, "READ", string(attr), noNumber)
}

// Write queues the writing of an attribute.
func (c *Conn) Write(attr Attr, value string) {
	c.line(reply{kind: written}, "WRITE", string(attr), len(value)+1)
	c.requests = append(append(c.requests, value...), 0)
	c.replies[len(c.replies)-1].to = len(c.requests)
}

// ReadRegister queues the reading of a register, for [Number] to parse.
func (c *Conn) ReadRegister(device *Device, address string, dst *string) {
	c.Write(device.registers, address)
	c.Read(device.registers, dst)
}

// WriteRegister queues a store, given as address and value: "0x80000088 0x6".
func (c *Conn) WriteRegister(device *Device, store string) { c.Write(device.registers, store) }

// SetBuffers queues the choice of how many kernel buffers the next Open gets.
func (c *Conn) SetBuffers(device *Device, count int) {
	c.line(reply{}, "SET", device.buffers, count)
}

// Open queues the opening of a buffer of so many frames. See [Device.Mask].
func (c *Conn) Open(device *Device, frames int, mask string) {
	c.line(reply{}, "OPEN", device.ID, frames, mask)
}

// OpenCyclic is Open for an output buffer that repeats until it is closed.
func (c *Conn) OpenCyclic(device *Device, frames int, mask string) {
	c.line(reply{}, "OPEN", device.ID, frames, mask, "CYCLIC")
}

// CloseBuffer queues the closing of the device's buffer.
func (c *Conn) CloseBuffer(device *Device) { c.line(reply{}, "CLOSE", device.ID, noNumber) }

// ReadBuffer queues the filling of dst, which holds whole buffers that take
// the given time to record. Frames under any other mask are an error.
func (c *Conn) ReadBuffer(device *Device, mask string, dst []byte, recording time.Duration) {
	// The daemon gives up on its hardware after a second, unless told otherwise.
	if recording > time.Second/2 {
		c.line(reply{}, "TIMEOUT", "", int((recording + c.timeout).Milliseconds()))
	}
	c.line(reply{kind: samplesRead, samples: dst, mask: mask}, "READBUF", device.ID, len(dst))
	c.extra += recording + transit(len(dst))
}

// WriteBuffer queues samples for an open buffer. They follow the request
// without a wait, so a refusal closes the connection.
func (c *Conn) WriteBuffer(device *Device, samples []byte) {
	c.line(reply{kind: samplesSent, size: len(samples)}, "WRITEBUF", device.ID, len(samples))
	c.requests = append(c.requests, samples...)
	c.extra += transit(len(samples))
}

func transit(bytes int) time.Duration {
	return time.Duration(float64(bytes) / slowestLink * float64(time.Second))
}
