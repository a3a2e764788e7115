package iiodsim

import (
	"slices"
	"strconv"
	"strings"

	"hbtest/internal/emulator"
)

// errno is minus a Linux error number, as the daemon sends it.
type errno int

const (
	ok        errno = 0
	enoent    errno = -2
	enxio     errno = -6
	ebadf     errno = -9
	enomem    errno = -12
	eacces    errno = -13
	ebusy     errno = -16
	enodev    errno = -19
	einval    errno = -22
	etimedout errno = -110
)

// store checks a written value, and returns it as it will read back.
type store func(text string) (string, errno)

// attribute is one sysfs file. Several channels may share it.
type attribute struct {
	value, powerUp string
	store          store         // nil if read-only
	show           func() string // replaces value, if set
}

type channel struct {
	id, name string
	output   bool
	format   string // of a streaming channel; these come first, in scan order
}

// place is how requests address the channel.
func (c channel) place() string {
	if c.output {
		return "OUTPUT " + c.id
	}
	return "INPUT " + c.id
}

// device is one IIO device. The daemon's lock guards it.
type device struct {
	id, name, label string
	port            emulator.Port
	channels        []channel
	// attributes are keyed as in requests: "ensm_mode", "DEBUG loopback" or
	// "INPUT voltage0 hardwaregain".
	attributes  map[string]*attribute
	changed     func() // called after each write
	reset       func() // acts out a loss of power; nil where that is not emulated
	hostsDaemon bool   // the daemon goes down with the device

	radio         *radio // of a device that streams
	kernelBuffers int
}

func newDevice(name string, port emulator.Port) *device {
	return &device{name: name, port: port, attributes: map[string]*attribute{}, changed: func() {}, kernelBuffers: 4}
}

// add gives the device an attribute under each of the keys.
func (d *device) add(powerUp string, store store, keys ...string) *attribute {
	a := &attribute{value: powerUp, powerUp: powerUp, store: store}
	for _, key := range keys {
		d.attributes[key] = a
	}
	return a
}

// addChannel adds a channel, and returns the prefix of its attributes' keys.
func (d *device) addChannel(c channel) string {
	d.channels = append(d.channels, c)
	return c.place() + " "
}

// addRegisters adds the debug attribute through which registers are reached.
func (d *device) addRegisters(read func(address uint64) uint64, write func(address, value uint64)) {
	var selected uint64
	d.add("", func(text string) (string, errno) {
		var numbers []uint64
		for _, word := range strings.Fields(text) {
			number, err := strconv.ParseUint(word, 0, 32)
			if err != nil {
				return "", einval
			}
			numbers = append(numbers, number)
		}
		if len(numbers) == 0 || len(numbers) > 2 {
			return "", einval
		}
		if selected = numbers[0]; len(numbers) == 2 {
			write(selected, numbers[1])
		}
		return "", ok
	}, "DEBUG direct_reg_access").show = func() string { return "0x" + strings.ToUpper(strconv.FormatUint(read(selected), 16)) }
}

func (d *device) powerUp() {
	for _, a := range d.attributes {
		a.value = a.powerUp
	}
	d.kernelBuffers = 4
}

func (d *device) text(key string) string {
	a := d.attributes[key]
	if a.show != nil {
		return a.show()
	}
	return a.value
}

func (d *device) number(key string) float64 {
	number, _ := strconv.ParseFloat(strings.TrimSuffix(d.text(key), " dB"), 64) // its store has checked it
	return number
}

func (d *device) on(key string) bool { return d.text(key) == "1" }

// streams returns the number of streaming channels.
func (d *device) streams() int {
	count := 0
	for count < len(d.channels) && d.channels[count].format != "" {
		count++
	}
	return count
}

func oneOf(words ...string) store {
	return func(text string) (string, errno) {
		if !slices.Contains(words, text) {
			return "", einval
		}
		return text, ok
	}
}

var flag = oneOf("0", "1")

func integer(least, most int64) store {
	return func(text string) (string, errno) {
		number, err := strconv.ParseInt(text, 10, 64)
		if err != nil || number < least || number > most {
			return "", einval
		}
		return strconv.FormatInt(number, 10), ok
	}
}

// decimal reads a number as the kernel does: no exponent, and "dB" is allowed.
func decimal(text string, least, most float64) (float64, errno) {
	text = strings.TrimSpace(strings.TrimSuffix(text, "dB"))
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || strings.Trim(text, "+-.0123456789") != "" || number < least || number > most {
		return 0, einval
	}
	return number, ok
}

func micro(number float64) string { return strconv.FormatFloat(number+0, 'f', 6, 64) }

func numbered(prefix string, n int) string { return prefix + strconv.Itoa(n) }
