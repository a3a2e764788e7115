//go:build (linux || darwin) && (amd64 || arm64) && !nosoapy

package soapy

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"

	"hbtest/internal/soapyapi"
)

const abi = "0.8"

// cRange is SoapySDRRange.
type cRange struct{ Min, Max, Step float64 }

// kwargs is SoapySDRKwargs, which only C looks into.
type kwargs struct{ Size, Keys, Values uintptr }

// family is the functions of one [soapyapi.Quantity].
type family struct {
	set    func(device uintptr, direction int32, channel uintptr, value float64, args *kwargs) int32 // only setFrequency reads args
	get    func(device uintptr, direction int32, channel uintptr) float64
	ranges func(device uintptr, direction int32, channel uintptr, length *uintptr) *cRange
}

// selection is the functions of a [soapyapi.Selector] that has no port.
type selection struct {
	set  func(device uintptr, name string) int32
	get  func(device uintptr) *byte
	list func(device uintptr, length *uintptr) **byte
}

// library is libSoapySDR. A *byte result is a string that the caller frees.
type library struct {
	families   map[soapyapi.Quantity]*family
	selections map[soapyapi.Selector]*selection

	free         func(unsafe.Pointer)
	clearStrings func(list ***byte, length uintptr)
	parseKwargs  func(string) kwargs
	clearKwargs  func(*kwargs)
	lastStatus   func() int32
	lastError    func() string

	make                   func(args string) uintptr
	unmake                 func(device uintptr) int32
	driverKey, hardwareKey func(device uintptr) *byte
	numChannels            func(device uintptr, direction int32) uintptr
	gainRange              func(device uintptr, direction int32, channel uintptr) cRange
	hasGainMode, gainMode  func(device uintptr, direction int32, channel uintptr) bool
	setGainMode            func(device uintptr, direction int32, channel uintptr, automatic bool) int32
	setAntenna             func(device uintptr, direction int32, channel uintptr, name string) int32
	antenna                func(device uintptr, direction int32, channel uintptr) *byte
	listAntennas           func(device uintptr, direction int32, channel uintptr, length *uintptr) **byte
	listSensors            func(device uintptr, length *uintptr) **byte
	readSensor             func(device uintptr, name string) *byte
	hasTime                func(device uintptr, what string) bool
	time                   func(device uintptr, what string) int64
	setTime                func(device uintptr, ns int64, what string) int32

	setupStream func(device uintptr, direction int32, format string, channels *uintptr, count uintptr, args *kwargs) uintptr
	closeStream func(device, stream uintptr) int32
	activate    func(device, stream uintptr, flags int32, ns int64, count uintptr) int32
	deactivate  func(device, stream uintptr, flags int32, ns int64) int32
	read        func(device, stream uintptr, buffers **complex64, count uintptr, flags *int32, ns *int64, timeoutUs int64) int32
	write       func(device, stream uintptr, buffers **complex64, count uintptr, flags *int32, ns, timeoutUs int64) int32
	status      func(device, stream uintptr, channels *uintptr, flags *int32, ns *int64, timeoutUs int64) int32
}

// open returns the library at path, or else the system's. It is never unloaded,
// since modules keep threads of their own.
func open(path string) (handle uintptr, err error) {
	candidates := []string{"libSoapySDR.so." + abi}
	if name := "libSoapySDR." + abi + ".dylib"; runtime.GOOS == "darwin" {
		candidates = []string{name, "/opt/homebrew/lib/" + name, "/usr/local/lib/" + name, "/opt/local/lib/" + name}
	}
	if path != "" {
		candidates = []string{path}
	}
	for _, candidate := range candidates {
		if handle, err = purego.Dlopen(candidate, purego.RTLD_NOW|purego.RTLD_GLOBAL); err == nil {
			return handle, nil
		}
	}
	return 0, fmt.Errorf("cannot load SoapySDR: %w; install version %s (on Debian, libsoapysdr%[2]s and the radio's soapysdr%[2]s-module-…), or give its path as `library`", err, abi)
}

func load(path string) (soapyapi.Library, error) {
	handle, err := open(path)
	if err != nil {
		return nil, err
	}
	var missing []string
	bind := func(function any, name string) {
		if !strings.HasPrefix(name, "SoapySDR") {
			name = "SoapySDRDevice_" + name
		}
		if address, err := purego.Dlsym(handle, name); err == nil {
			purego.RegisterFunc(function, address)
		} else {
			missing = append(missing, name)
		}
	}
	l := &library{families: map[soapyapi.Quantity]*family{}, selections: map[soapyapi.Selector]*selection{}}
	var version func() string
	for name, function := range map[string]any{
		"SoapySDR_getABIVersion": &version, "SoapySDR_free": &l.free, "SoapySDRStrings_clear": &l.clearStrings,
		"SoapySDRKwargs_fromString": &l.parseKwargs, "SoapySDRKwargs_clear": &l.clearKwargs,
		"lastStatus": &l.lastStatus, "lastError": &l.lastError, "makeStrArgs": &l.make, "unmake": &l.unmake,
		"getDriverKey": &l.driverKey, "getHardwareKey": &l.hardwareKey, "getNumChannels": &l.numChannels,
		"getGainRange": &l.gainRange, "hasGainMode": &l.hasGainMode, "getGainMode": &l.gainMode, "setGainMode": &l.setGainMode,
		"setAntenna": &l.setAntenna, "getAntenna": &l.antenna, "listAntennas": &l.listAntennas,
		"listSensors": &l.listSensors, "readSensor": &l.readSensor,
		"hasHardwareTime": &l.hasTime, "getHardwareTime": &l.time, "setHardwareTime": &l.setTime,
		"setupStream": &l.setupStream, "closeStream": &l.closeStream, "activateStream": &l.activate, "deactivateStream": &l.deactivate,
		"readStream": &l.read, "writeStream": &l.write, "readStreamStatus": &l.status,
	} {
		bind(function, name)
	}
	for _, quantity := range []soapyapi.Quantity{soapyapi.Frequency, soapyapi.SampleRate, soapyapi.Bandwidth, soapyapi.Gain} {
		f, name := new(family), string(quantity)
		bind(&f.set, "set"+name)
		bind(&f.get, "get"+name)
		if l.families[quantity] = f; quantity != soapyapi.Gain {
			bind(&f.ranges, "get"+name+"Range")
		}
	}
	for _, selector := range []soapyapi.Selector{soapyapi.ClockSource, soapyapi.TimeSource} {
		s, name := new(selection), string(selector)
		bind(&s.set, "set"+name)
		bind(&s.get, "get"+name)
		bind(&s.list, "list"+name+"s")
		l.selections[selector] = s
	}
	switch {
	case version == nil:
		return nil, fmt.Errorf("%s is not SoapySDR; correct `library`", path)
	case version() != abi && !strings.HasPrefix(version(), abi+"-"):
		return nil, fmt.Errorf("SoapySDR has version %s; install version %s", version(), abi)
	case len(missing) > 0:
		return nil, fmt.Errorf("SoapySDR lacks %s; install version %s.1 or later", missing[0], abi)
	}
	return l, nil
}

// call runs one function of a device, and returns the exception that it caught.
// The library keeps that per thread.
func (l *library) call(function func()) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if function(); l.lastStatus() != 0 {
		return errors.New(l.lastError())
	}
	return nil
}

func goString(text *byte) string {
	var bytes []byte
	for ; text != nil && *text != 0; text = (*byte)(unsafe.Add(unsafe.Pointer(text), 1)) {
		bytes = append(bytes, *text)
	}
	return string(bytes)
}

// take copies and frees a string.
func (l *library) take(text *byte) string {
	defer l.free(unsafe.Pointer(text))
	return goString(text)
}

// takeList copies and frees the strings that list returns.
func (l *library) takeList(list func(length *uintptr) **byte) (texts []string) {
	var length uintptr
	first := list(&length)
	if first == nil {
		return nil
	}
	for _, text := range unsafe.Slice(first, length) {
		texts = append(texts, goString(text))
	}
	l.clearStrings(&first, length)
	return texts
}
