package soapy

import (
	"fmt"
	"strings"

	"hbtest/driver"
	"hbtest/internal/soapyapi"
)

// lime offers only the transmit gains of a LimeSDR's pad. Its module lists 12 dB
// more on each side, from an amplifier whose steps and limits vary with the chip.
type lime struct{ soapyapi.Device }

func (l lime) Ranges(quantity soapyapi.Quantity, port soapyapi.Port) ([]driver.Range, error) {
	if quantity == soapyapi.Gain && port.Direction == soapyapi.TX {
		return []driver.Range{{Max: 52, Step: 2}}, nil
	}
	return l.Device.Ranges(quantity, port)
}

// withTimestamps completes a bladeRF's stream arguments. Otherwise its module hands
// out old samples under the time that was asked for, which no check here could see.
func (r *radio) withTimestamps(given string) (string, error) {
	if !r.timed || !r.bladeRF {
		return given, nil
	}
	switch mode, set := parseArgs(given)["meta"]; {
	case !set:
		return strings.TrimPrefix(given+",meta=meta", ","), nil
	case mode != "meta":
		return "", fmt.Errorf("%w: meta=%s can leave a bladeRF without timestamps; remove it from `stream_args`, or use `timed: false`", driver.ErrUnsupported, mode)
	}
	return given, nil
}

// keepTo12Bits is for a module that would turn 1 into 2048, and so wrap it around.
func keepTo12Bits(samples []complex64) {
	const most = 2047.0 / 2048
	for n, sample := range samples {
		samples[n] = complex(min(real(sample), most), min(imag(sample), most))
	}
}
