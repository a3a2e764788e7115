//go:build (linux || darwin) && (amd64 || arm64) && !nosoapy

package soapy

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"hbtest/internal/soapyapi"
)

// cStream is a SoapySDRStream.
type cStream struct {
	lib            *library
	device, handle uintptr
	buffers        []*complex64
	pinner         runtime.Pinner
}

func (d *cDevice) Stream(direction soapyapi.Direction, channels []int, args string) (soapyapi.Stream, error) {
	s := &cStream{lib: d.lib, device: d.handle, buffers: make([]*complex64, len(channels))}
	numbers := make([]uintptr, len(channels))
	for i, channel := range channels {
		numbers[i] = uintptr(channel)
	}
	parsed := d.lib.parseKwargs(args)
	defer d.lib.clearKwargs(&parsed)
	err := d.lib.call(func() {
		s.handle = d.lib.setupStream(d.handle, int32(direction), "CF32", &numbers[0], uintptr(len(numbers)), &parsed)
	})
	if err == nil && s.handle == 0 {
		err = errors.New("the module has no streams")
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// result runs a function that returns a count, or a [soapyapi.Code].
func (s *cStream) result(function func() int32) (int, error) {
	var count int32
	exception := s.lib.call(func() { count = function() })
	switch {
	case exception != nil:
		return 0, fmt.Errorf("%w: %w", soapyapi.StreamError, exception)
	case count < 0:
		return 0, soapyapi.Code(count)
	}
	return int(count), nil
}

func (s *cStream) status(function func() int32) error {
	_, err := s.result(function)
	return err
}

func (s *cStream) Activate(flags soapyapi.Flags, start time.Duration, count int) error {
	return s.status(func() int32 { return s.lib.activate(s.device, s.handle, int32(flags), int64(start), uintptr(count)) })
}

func (s *cStream) Deactivate() error {
	return s.status(func() int32 { return s.lib.deactivate(s.device, s.handle, 0, 0) })
}

func (s *cStream) Close() error {
	return s.status(func() int32 { return s.lib.closeStream(s.device, s.handle) })
}

// pin returns the array of pointers that C takes, which is valid until Unpin.
func (s *cStream) pin(samples [][]complex64) **complex64 {
	for i := range samples {
		s.buffers[i] = &samples[i][0]
		s.pinner.Pin(s.buffers[i])
	}
	return &s.buffers[0]
}

func (s *cStream) Read(dst [][]complex64, timeout time.Duration) (int, soapyapi.Flags, time.Duration, error) {
	defer s.pinner.Unpin()
	var flags int32
	var stamp int64
	count, err := s.result(func() int32 {
		return s.lib.read(s.device, s.handle, s.pin(dst), uintptr(len(dst[0])), &flags, &stamp, timeout.Microseconds())
	})
	return count, soapyapi.Flags(flags), time.Duration(stamp), err
}

func (s *cStream) Write(src [][]complex64, flags soapyapi.Flags, start, timeout time.Duration) (int, error) {
	defer s.pinner.Unpin()
	return s.result(func() int32 {
		return s.lib.write(s.device, s.handle, s.pin(src), uintptr(len(src[0])), new(int32(flags)), int64(start), timeout.Microseconds())
	})
}

func (s *cStream) Status(timeout time.Duration) error {
	return s.status(func() int32 {
		return s.lib.status(s.device, s.handle, new(uintptr), new(int32), new(int64), timeout.Microseconds())
	})
}
