package ad936x

import (
	"fmt"
	"math"
	"slices"

	"hbtest/driver"
	"hbtest/internal/iiod"
	"hbtest/internal/tuning"
	"hbtest/internal/units"
)

const (
	// bytesPerSample holds I and Q.
	bytesPerSample = 4
	// maxBuffer is the kernel's largest block, in bytes.
	maxBuffer = 16 << 20
)

// end is the state of one tuned direction.
type end struct {
	driver.Tuning
	levels driver.Range // attenuations or gains on offer
	level  float64      // the one in force; NaN if unknown

	mask    string
	frame   int   // bytes per frame
	offsets []int // of each tuned channel in a frame
	frames  []byte
}

// newEnd lays out the frames of a stream device.
func newEnd(wanted driver.Tuning, stream *iiod.Device) *end {
	e := &end{Tuning: wanted, level: math.NaN()}
	e.Channels = slices.Clone(wanted.Channels)
	enabled := slices.Sorted(slices.Values(e.Channels))
	if len(enabled) == 3 { // older FPGA images pack only powers of two
		enabled = []int{0, 1, 2, 3}
	}
	var places []int
	for _, channel := range enabled {
		places = append(places, 2*channel, 2*channel+1)
	}
	e.mask, e.frame = stream.Mask(places), bytesPerSample*len(enabled)
	for _, channel := range e.Channels {
		e.offsets = append(e.offsets, bytesPerSample*slices.Index(enabled, channel))
	}
	return e
}

func (e *end) forgetLevel() { e.level = math.NaN() }

// prepare checks a call's arguments against the tuning, and sizes e.frames for
// them, rounded up to the 8 bytes that buffers align to. It returns the number
// of samples per channel.
func (e *end) prepare(samples [][]complex64, what string, level, rate float64) (int, error) {
	if e == nil {
		return 0, tuning.ErrUntuned
	}
	if e.SampleRate != rate {
		return 0, fmt.Errorf("%w: the two ends of an AD936x share one sample rate, but ask for %v and %v; make them equal",
			driver.ErrUnsupported, units.Frequency(e.SampleRate), units.Frequency(rate))
	}
	count, err := tuning.Length(samples, len(e.Channels))
	if err != nil {
		return 0, err
	}
	if count > maxBuffer/e.frame {
		return 0, fmt.Errorf("%w: %d samples exceed the radio's buffer; use at most %d", driver.ErrUnsupported, count, maxBuffer/e.frame)
	}
	if err := tuning.CheckLevel(what, level, e.levels); err != nil {
		return 0, err
	}
	size := (count + count%2) * e.frame
	e.frames = slices.Grow(e.frames[:0], size)[:size]
	return count, nil
}

// onGrid removes the rounding error of a level that prepare has accepted.
func (e *end) onGrid(level float64) float64 {
	if e.levels.Step == 0 {
		return level
	}
	return e.levels.Min + e.levels.Step*math.Round((level-e.levels.Min)/e.levels.Step)
}
