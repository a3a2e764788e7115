package iiod

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"

	"hbtest/driver"
)

// maxText bounds a reply that is not samples. A large context is under 1 MB.
const maxText = 8 << 20

// Linux's error numbers, which the daemon sends to clients on any system.
const (
	enxio     = 6
	ebadf     = 9
	ebusy     = 16
	enodev    = 19
	etimedout = 110
)

// InvalidValue is the [Refusal] of a value that the kernel's driver does not take.
const InvalidValue = 22

var errnoTexts = map[int]string{
	1: "not permitted", 2: "no such attribute", 5: "input/output error", enxio: "no such channel or buffer",
	ebadf: "the buffer is not open", 12: "out of memory", 13: "permission denied",
	ebusy: "in use by another program; close that one", enodev: "no such device", InvalidValue: "invalid value",
	38: "not implemented", 95: "not supported", etimedout: "the hardware did not answer in time",
}

// Refusal is the daemon's error number for one request.
type Refusal struct {
	Daemon, Request string
	Errno           int
}

func (r *Refusal) Error() string {
	text := fmt.Sprintf("%s refused %q with error %d", r.Daemon, r.Request, r.Errno)
	if meaning, known := errnoTexts[r.Errno]; known {
		text += ": " + meaning
	}
	return text
}

// Unwrap returns the HAL's error of the same meaning, if there is one.
func (r *Refusal) Unwrap() error {
	switch r.Errno {
	case ebusy:
		return driver.ErrBusy
	case etimedout:
		return driver.ErrTimeout
	case ebadf:
		return driver.ErrDisconnected
	}
	return nil
}

func garbled(format string, args ...any) error {
	return fmt.Errorf("%w: %s; check that this is iiod's port", driver.ErrGarbled, fmt.Sprintf(format, args...))
}

// readLine returns a line without its end. It is valid until the next read.
func (c *Conn) readLine() ([]byte, error) {
	line, err := c.reader.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		err = garbled("a line without an end")
	}
	return bytes.TrimSuffix(line, []byte("\n")), err
}

func (c *Conn) readNumber() (int, error) {
	line, err := c.readLine()
	if err != nil {
		return 0, err
	}
	number, err := strconv.Atoi(string(line))
	if err != nil {
		return 0, garbled("%.20q is not a number", line)
	}
	return number, nil
}

// receive reads one reply. It returns the daemon's error number, or 0.
func (c *Conn) receive(expected *reply) (errno int, err error) {
	if expected.kind == bareLine {
		line, err := c.readLine()
		*expected.text = string(bytes.TrimSpace(line))
		return 0, err
	}
	number, err := c.readNumber()
	if err != nil || number < 0 {
		return -number, err
	}
	switch expected.kind {
	case counted:
		return 0, c.receiveText(number, expected.text)
	case samplesRead:
		return c.receiveSamples(number, expected)
	case samplesSent:
		if number, err = c.readNumber(); err != nil || number < 0 {
			return -number, err
		}
		if number != expected.size {
			return 0, garbled("%d of %d bytes were taken", number, expected.size)
		}
	}
	return 0, nil
}

func (c *Conn) receiveText(count int, dst *string) error {
	if count > maxText {
		return garbled("a value of %d bytes", count)
	}
	text := make([]byte, count+1)
	if _, err := io.ReadFull(c.reader, text); err != nil {
		return err
	}
	if text[count] != '\n' {
		return garbled("a value is longer than its count")
	}
	*dst = string(bytes.Trim(text, "\x00 \r\n"))
	return nil
}

func (c *Conn) receiveSamples(count int, expected *reply) (errno int, err error) {
	rest := expected.samples
	for first := true; ; first = false {
		if count == 0 || count > len(rest) {
			return 0, garbled("a chunk of %d bytes where %d were due", count, len(rest))
		}
		if first {
			if err := c.receiveMask(expected.mask); err != nil {
				return 0, err
			}
		}
		if _, err := io.ReadFull(c.reader, rest[:count]); err != nil {
			return 0, err
		}
		if rest = rest[count:]; len(rest) == 0 {
			return 0, nil
		}
		if count, err = c.readNumber(); err != nil || count < 0 {
			return -count, err
		}
	}
}

func (c *Conn) receiveMask(want string) error {
	mask, err := c.readLine()
	if err != nil || string(mask) == want {
		return err
	}
	if len(mask) != len(want) || len(bytes.Trim(mask, "0123456789abcdef")) > 0 {
		return garbled("%.20q is not a channel mask", mask)
	}
	return fmt.Errorf("the receiver is %w, which has channels %s open where we asked for %s; close that one", driver.ErrBusy, mask, want)
}
