package buses

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"
	"time"

	"hbtest/internal/emulator"
)

const (
	serprogACK = 0x06
	serprogNAK = 0x15
	// serprogBuffer is the longest SPI operation, as on pico-serprog.
	serprogBuffer  = 4096
	serprogSelects = 4
)

// serprogArguments holds the bytes that follow each command that is offered:
// those of pico-serprog, and the choice of select that newer firmware has.
var serprogArguments = map[byte]int{
	0x00: 0, 0x01: 0, 0x02: 0, 0x03: 0, 0x04: 0, 0x05: 0,
	0x10: 0, 0x12: 1, 0x13: 6, 0x14: 4, 0x15: 1, 0x16: 1,
}

var serprogFaults = []emulator.Fault{emulator.Timeout, emulator.Disconnect, emulator.ShortReply, emulator.GarbledReply}

// firmware is the adapter's side of one connection.
type firmware struct {
	*carrier
	in          *bufio.Reader
	hertz       uint32
	selected    int
	arguments   [6]byte
	data, reply []byte

	// A batch is the commands that arrive together, and are answered together.
	traffic emulator.Traffic
	fault   emulator.Fault
	asked   bool
}

// serveSerprog returns when the link fails, or should be cut.
func (c *carrier) serveSerprog(link io.ReadWriter) {
	f := &firmware{carrier: c, in: bufio.NewReaderSize(link, 2*serprogBuffer), hertz: 1e6}
	for f.command() == nil && f.fault != emulator.Disconnect {
		if f.in.Buffered() > 0 {
			continue
		}
		switch f.fault {
		case emulator.Timeout:
			f.reply = f.reply[:0]
		case emulator.ShortReply:
			f.reply = f.reply[:len(f.reply)/2]
		case emulator.GarbledReply:
			f.reply[0] ^= 0xA5
		}
		f.traffic.Bytes += len(f.reply)
		f.traffic.RoundTrips = 1
		f.port.Spend(f.traffic)
		if _, err := link.Write(f.reply); err != nil {
			return
		}
		f.reply, f.traffic, f.fault, f.asked = f.reply[:0], emulator.Traffic{}, "", false
	}
}

func (f *firmware) command() error {
	command, err := f.in.ReadByte()
	if err != nil {
		return err
	}
	if f.traffic.Began.IsZero() {
		f.traffic.Began = time.Now()
	}
	arguments := f.arguments[:serprogArguments[command]]
	if _, err := io.ReadFull(f.in, arguments); err != nil {
		return err
	}
	f.traffic.Bytes += 1 + len(arguments)
	switch {
	case command == 0x00, command == 0x15, command == 0x12 && arguments[0]&0x08 != 0:
		f.acknowledge()
	case command == 0x01:
		f.acknowledge(1, 0)
	case command == 0x02:
		var offered [32]byte
		for command := range serprogArguments {
			offered[command/8] |= 1 << (command % 8)
		}
		f.acknowledge(offered[:]...)
	case command == 0x03:
		f.acknowledge([]byte("hbtest emulator\x00")...)
	case command == 0x04:
		f.acknowledge(0xFF, 0xFF)
	case command == 0x05:
		f.acknowledge(0x08)
	case command == 0x10:
		f.reply = append(f.reply, serprogNAK, serprogACK)
	case command == 0x13:
		return f.operate(uint24(arguments), uint24(arguments[3:]))
	case command == 0x14 && binary.LittleEndian.Uint32(arguments) > 0:
		f.hertz = binary.LittleEndian.Uint32(arguments)
		f.acknowledge(arguments...)
	case command == 0x16 && arguments[0] < serprogSelects:
		f.selected = int(arguments[0])
		f.acknowledge()
	default:
		f.reply = append(f.reply, serprogNAK)
	}
	return nil
}

func (f *firmware) acknowledge(data ...byte) { f.reply = append(append(f.reply, serprogACK), data...) }

func uint24(b []byte) int { return int(b[0]) | int(b[1])<<8 | int(b[2])<<16 }

// operate is one pulse of the select. A batch's first one may draw a fault.
func (f *firmware) operate(writes, reads int) error {
	if writes > serprogBuffer || reads > serprogBuffer {
		f.reply = append(f.reply, serprogNAK)
		return nil
	}
	f.data = slices.Grow(f.data[:0], writes+reads)[:writes+reads]
	clear(f.data)
	if _, err := io.ReadFull(f.in, f.data[:writes]); err != nil {
		return err
	}
	if !f.asked {
		f.fault, f.asked = f.port.Fault(serprogFaults...), true
	}
	if f.fault == emulator.Timeout || f.fault == emulator.Disconnect {
		return nil
	}
	f.wire.Lock()
	f.wire.Select(f.selected, true)
	f.wire.Exchange(f.data)
	f.wire.Select(f.selected, false)
	f.wire.Unlock()
	f.traffic.Bytes += writes
	f.traffic.Wire += wireTime(len(f.data), f.hertz)
	f.acknowledge(f.data[writes:]...)
	return nil
}
