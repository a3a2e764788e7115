package spidev

import (
	"encoding/binary"
	"errors"
	"fmt"
	"syscall"
	"time"
	"unsafe"

	"hbtest/driver"
	"hbtest/internal/host"
	"hbtest/phaser/internal/bus"
)

// Requests of <linux/spi/spidev.h>, as on x86 and ARM.
const (
	writeMode        = 0x40016B01
	writeBitsPerWord = 0x40016B03
	writeSpeed       = 0x40046B04
	message          = 0x40006B00 // plus the records' size << 16
)

const (
	recordSize = 32
	maxRecords = 32
	// alignment is the most to which a kernel rounds each transfer up before it
	// counts it against its buffer.
	alignment = 128
)

type link struct {
	config  *config
	nodes   []host.SPI
	records []byte
	// memory holds the bytes to send and then those received. It is on the heap,
	// where addresses are stable.
	memory []byte
}

func dial(c *config, open func(string) (host.SPI, error)) (bus.Link, error) {
	l := &link{config: c, records: make([]byte, maxRecords*recordSize), memory: make([]byte, 2*c.Buffer)}
	for _, path := range c.nodes() {
		node, err := open(path)
		if err != nil {
			_ = l.Close()
			return nil, bus.OpenError(err, "spi", "enable SPI (dtparam=spi=on on a Raspberry Pi), and see that no kernel driver owns this select")
		}
		l.nodes = append(l.nodes, node)
		if err := configure(node, uint32(c.Speed)); err != nil {
			_ = l.Close()
			return nil, fmt.Errorf("setting mode 0, 8 bits and %v: %w; is %s a spidev node?", c.Speed, err, path)
		}
	}
	return l, nil
}

// configure also clears the mode's flag for least significant bit first.
func configure(node host.SPI, hertz uint32) error {
	if _, err := node.Ioctl(writeMode, []byte{0}, nil); err != nil {
		return err
	}
	if _, err := node.Ioctl(writeBitsPerWord, []byte{8}, nil); err != nil {
		return err
	}
	_, err := node.Ioctl(writeSpeed, binary.NativeEndian.AppendUint32(nil, hertz), nil)
	return err
}

func (l *link) Traits() bus.Traits {
	return bus.Traits{
		Identity:     driver.Identity{Model: "Linux spidev"},
		Selects:      len(l.nodes),
		MoreSelects:  "list further nodes under the bus's more_devices",
		LongestFrame: l.config.Buffer / alignment * alignment,
		Speed:        float64(l.config.Speed),
		// A controller may halve the clock to suit its divider.
		ByteTime:  time.Duration(16e9 / l.config.Speed),
		FrameTime: 50 * time.Microsecond,
	}
}

// Transfer splits the frames into messages that fit the kernel's buffer.
func (l *link) Transfer(frames []bus.Frame) error {
	for len(frames) > 0 {
		count, used := 0, 0
		for _, frame := range frames[:min(len(frames), maxRecords)] {
			used += (len(frame.Write) + len(frame.Read) + alignment - 1) / alignment * alignment
			if frame.Select != frames[0].Select || used > l.config.Buffer {
				break
			}
			count++
		}
		if err := l.send(frames[:count]); err != nil {
			return err
		}
		frames = frames[count:]
	}
	return nil
}

func (l *link) send(frames []bus.Frame) error {
	sent, received := l.memory[:l.config.Buffer], l.memory[l.config.Buffer:]
	records := l.records[:len(frames)*recordSize]
	clear(records)
	total := 0
	for i, frame := range frames {
		size := len(frame.Write) + len(frame.Read)
		clear(sent[total : total+size])
		copy(sent[total:], frame.Write)
		record := records[i*recordSize:]
		binary.NativeEndian.PutUint64(record, address(sent[total:]))
		if len(frame.Read) > 0 {
			binary.NativeEndian.PutUint64(record[8:], address(received[total:]))
		}
		binary.NativeEndian.PutUint32(record[16:], uint32(size))
		binary.NativeEndian.PutUint32(record[20:], uint32(l.config.Speed))
		record[26] = 8
		// cs_change ends the frame, but on the last record it would hold the select.
		if i < len(frames)-1 {
			record[27] = 1
		}
		total += size
	}
	done, err := l.nodes[frames[0].Select].Ioctl(message+uint32(len(records))<<16, records, l.memory)
	switch {
	case errors.Is(err, syscall.EMSGSIZE):
		return fmt.Errorf("%w; set the bus's buffer to the value in /sys/module/spidev/parameters/bufsiz", err)
	case err != nil:
		return bus.CallError(err)
	case done != total:
		return fmt.Errorf("%w: the controller moved %d of %d bytes", driver.ErrGarbled, done, total)
	}
	for _, frame := range frames {
		received = received[len(frame.Write):]
		received = received[copy(frame.Read, received):]
	}
	return nil
}

func address(memory []byte) uint64 { return uint64(uintptr(unsafe.Pointer(&memory[0]))) }

func (l *link) Close() error {
	var err error
	for _, node := range l.nodes {
		err = errors.Join(err, node.Close())
	}
	return err
}
