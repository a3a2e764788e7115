package buses

import (
	"cmp"
	"encoding/binary"
	"io/fs"
	"slices"
	"syscall"
	"time"
	"unsafe"

	"hbtest/driver"
	"hbtest/internal/emulator"
	"hbtest/internal/host"
)

// A controller can time out, be unbound, or stop short. It has no framing to garble.
var spidevFaults = []emulator.Fault{emulator.Timeout, emulator.Disconnect, emulator.ShortReply}

// spiTransfer mirrors struct spi_ioc_transfer of <linux/spi/spidev.h>.
type spiTransfer struct {
	tx, rx                uint64
	length, hertz         uint32
	_                     uint16
	bitsPerWord, csChange uint8
	_                     [4]uint8
}

const (
	transferSize = int(unsafe.Sizeof(spiTransfer{}))
	// dmaAlignment is that of arm64, the strictest.
	dmaAlignment = 128
)

// spidevBus answers the ioctls of the kernel's spidev driver.
type spidevBus struct {
	carrier
	keys struct {
		Device      string   `yaml:"device"`
		MoreDevices []string `yaml:"more_devices"`
		Buffer      int      `yaml:"buffer"`
	}
	transfers []spiTransfer
	data      []byte
}

func startSpidev(setup emulator.Setup) (emulator.Emulator, error) {
	b := &spidevBus{carrier: carrier{port: setup.Port}}
	if err := setup.Decode(&b.keys); err != nil {
		return nil, err
	}
	return b, nil
}

func (b *spidevBus) Endpoint() driver.Endpoint {
	return driver.Endpoint{InProcess: host.Kernel{GPIO: &b.wire, OpenSPI: b.open}}
}

func (b *spidevBus) Close() error { return nil }

func (b *spidevBus) open(path string) (host.SPI, error) {
	index := slices.Index(append([]string{b.keys.Device}, b.keys.MoreDevices...), path)
	if index < 0 {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	// The last program to use a node may have left it in any mode.
	return &spidevNode{bus: b, index: index, mode: 3, bits: 16, hertz: 500000}, nil
}

type spidevNode struct {
	bus        *spidevBus
	index      int
	mode, bits uint8
	hertz      uint32
	selected   bool
	gone       error
}

func (n *spidevNode) Close() error {
	n.bus.wire.Lock()
	defer n.bus.wire.Unlock()
	n.gone = syscall.EBADF
	return nil
}

// Ioctl takes the request apart as the kernel's _IOC macros do.
func (n *spidevNode) Ioctl(request uint32, arg, memory []byte) (int, error) {
	n.bus.wire.Lock()
	defer n.bus.wire.Unlock()
	const write = 1
	direction, size, magic, number := request>>30, int(request>>16&0x3FFF), byte(request>>8), byte(request)
	switch {
	case n.gone != nil:
		return 0, n.gone
	case direction != write || magic != 'k':
		return 0, syscall.ENOTTY
	case size > len(arg):
		return 0, syscall.EFAULT
	case number == 0 && size%transferSize == 0:
		return n.message(arg[:size], memory)
	case number == 1 && size == 1:
		n.mode = arg[0]
	case number == 3 && size == 1:
		n.bits = arg[0]
	case number == 4 && size == 4 && binary.NativeEndian.Uint32(arg) > 0:
		n.hertz = binary.NativeEndian.Uint32(arg)
	default:
		return 0, syscall.EINVAL
	}
	return 0, nil
}

func (n *spidevNode) message(records, memory []byte) (int, error) {
	b := n.bus
	count := len(records) / transferSize
	b.transfers = slices.Grow(b.transfers[:0], count)[:count]
	copy(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(b.transfers))), len(records)), records)
	if err := n.admit(memory); err != nil {
		return 0, err
	}
	transfers := b.transfers
	switch b.port.Fault(spidevFaults...) {
	case emulator.Timeout:
		return 0, syscall.ETIMEDOUT
	case emulator.Disconnect:
		n.gone = syscall.ESHUTDOWN
		return 0, n.gone
	case emulator.ShortReply:
		transfers = transfers[:count/2]
	}
	traffic := emulator.Traffic{Began: time.Now()}
	for i, t := range transfers {
		b.data = slices.Grow(b.data[:0], int(t.length))[:t.length]
		clear(b.data)
		copy(b.data, resolve(memory, t.tx, t.length))
		if !n.selected {
			b.wire.Select(n.index, true)
		}
		b.wire.Exchange(b.data)
		copy(resolve(memory, t.rx, t.length), b.data)
		// cs_change releases the select, except after the last transfer, where it holds it.
		if n.selected = (t.csChange != 0) == (i == count-1); !n.selected {
			b.wire.Select(n.index, false)
		}
		traffic.Bytes += len(b.data)
		traffic.Wire += wireTime(len(b.data), cmp.Or(t.hertz, n.hertz))
	}
	b.port.Spend(traffic)
	return traffic.Bytes, nil
}

// admit refuses what the kernel would, and any mode in which no chip here works.
func (n *spidevNode) admit(memory []byte) error {
	var sent, received int
	for _, t := range n.bus.transfers {
		if n.mode != 0 || cmp.Or(t.bitsPerWord, n.bits) != 8 {
			return syscall.EINVAL
		}
		for _, side := range []struct {
			address uint64
			total   *int
		}{{t.tx, &sent}, {t.rx, &received}} {
			if side.address == 0 {
				continue
			}
			if resolve(memory, side.address, t.length) == nil {
				return syscall.EFAULT
			}
			*side.total += (int(t.length) + dmaAlignment - 1) &^ (dmaAlignment - 1)
		}
	}
	if max(sent, received) > cmp.Or(n.bus.keys.Buffer, 4096) {
		return syscall.EMSGSIZE
	}
	return nil
}

// resolve returns the caller's memory at an address, or nil if it has none there.
func resolve(memory []byte, address uint64, length uint32) []byte {
	offset := address - uint64(uintptr(unsafe.Pointer(unsafe.SliceData(memory))))
	if offset > uint64(len(memory)) || uint64(length) > uint64(len(memory))-offset {
		return nil
	}
	return memory[offset:][:length]
}
