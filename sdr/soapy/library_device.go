//go:build (linux || darwin) && (amd64 || arm64) && !nosoapy

package soapy

import (
	"errors"
	"slices"
	"sync"
	"time"
	"unsafe"

	"hbtest/driver"
	"hbtest/internal/soapyapi"
)

// cDevice is a SoapySDRDevice.
type cDevice struct {
	lib    *library
	handle uintptr
}

// inUse holds the handles of this program's devices. SoapySDR gives out the same
// one for all arguments that find the same radio first.
var inUse sync.Map

func (l *library) Make(args string) (soapyapi.Device, error) {
	d := &cDevice{lib: l}
	if err := l.call(func() { d.handle = l.make(args) }); err != nil {
		return nil, err
	}
	if d.handle == 0 {
		return nil, errors.New("no such device")
	}
	if _, taken := inUse.LoadOrStore(d.handle, true); taken {
		l.unmake(d.handle) // which only counts down
		return nil, errors.New("it is already open as another device, so give each one's `args` its own serial")
	}
	return d, nil
}

func (d *cDevice) Close() error {
	inUse.Delete(d.handle) // first, since the address may be used again at once
	return d.lib.call(func() { d.lib.unmake(d.handle) })
}

func (d *cDevice) Keys() (driverKey, hardwareKey string) {
	return d.lib.take(d.lib.driverKey(d.handle)), d.lib.take(d.lib.hardwareKey(d.handle))
}

func (d *cDevice) Channels(direction soapyapi.Direction) int {
	var count uintptr
	if d.lib.call(func() { count = d.lib.numChannels(d.handle, int32(direction)) }) != nil {
		return 1 // so that the next call, which can report the failure, is made
	}
	return int(count)
}

func (d *cDevice) Set(quantity soapyapi.Quantity, p soapyapi.Port, value float64) error {
	return d.lib.call(func() { d.lib.families[quantity].set(d.handle, int32(p.Direction), uintptr(p.Channel), value, nil) })
}

func (d *cDevice) Get(quantity soapyapi.Quantity, p soapyapi.Port) (value float64, err error) {
	err = d.lib.call(func() { value = d.lib.families[quantity].get(d.handle, int32(p.Direction), uintptr(p.Channel)) })
	return value, err
}

func (d *cDevice) Ranges(quantity soapyapi.Quantity, p soapyapi.Port) (spans []driver.Range, err error) {
	err = d.lib.call(func() {
		if quantity == soapyapi.Gain {
			spans = append(spans, driver.Range(d.lib.gainRange(d.handle, int32(p.Direction), uintptr(p.Channel))))
			return
		}
		var length uintptr
		if first := d.lib.families[quantity].ranges(d.handle, int32(p.Direction), uintptr(p.Channel), &length); first != nil {
			for _, span := range unsafe.Slice(first, length) {
				spans = append(spans, driver.Range(span))
			}
			d.lib.free(unsafe.Pointer(first))
		}
	})
	return spans, err
}

func (d *cDevice) SetManualGain(channel int) (manual bool, err error) {
	const rx = int32(soapyapi.RX)
	if !d.lib.hasGainMode(d.handle, rx, uintptr(channel)) {
		return true, nil
	}
	if err := d.lib.call(func() { d.lib.setGainMode(d.handle, rx, uintptr(channel), false) }); err != nil {
		return false, err
	}
	err = d.lib.call(func() { manual = !d.lib.gainMode(d.handle, rx, uintptr(channel)) })
	return manual, err
}

func (d *cDevice) Select(selector soapyapi.Selector, p soapyapi.Port, name string) error {
	if selector == soapyapi.Antenna {
		return d.lib.call(func() { d.lib.setAntenna(d.handle, int32(p.Direction), uintptr(p.Channel), name) })
	}
	return d.lib.call(func() { d.lib.selections[selector].set(d.handle, name) })
}

func (d *cDevice) Selected(selector soapyapi.Selector, p soapyapi.Port) string {
	if selector == soapyapi.Antenna {
		return d.lib.take(d.lib.antenna(d.handle, int32(p.Direction), uintptr(p.Channel)))
	}
	return d.lib.take(d.lib.selections[selector].get(d.handle))
}

func (d *cDevice) Choices(selector soapyapi.Selector, p soapyapi.Port) []string {
	return d.lib.takeList(func(length *uintptr) **byte {
		if selector == soapyapi.Antenna {
			return d.lib.listAntennas(d.handle, int32(p.Direction), uintptr(p.Channel), length)
		}
		return d.lib.selections[selector].list(d.handle, length)
	})
}

func (d *cDevice) Sensor(name string) string {
	if !slices.Contains(d.lib.takeList(func(length *uintptr) **byte { return d.lib.listSensors(d.handle, length) }), name) {
		return ""
	}
	return d.lib.take(d.lib.readSensor(d.handle, name))
}

func (d *cDevice) HasTime() bool { return d.lib.hasTime(d.handle, "") }

func (d *cDevice) Time(what string) (value time.Duration, err error) {
	err = d.lib.call(func() { value = time.Duration(d.lib.time(d.handle, what)) })
	return value, err
}

func (d *cDevice) SetTime(value time.Duration, what string) error {
	return d.lib.call(func() { d.lib.setTime(d.handle, int64(value), what) })
}
