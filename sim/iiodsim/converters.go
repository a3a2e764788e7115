package iiodsim

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"hbtest/internal/emulator"
)

// source is what feeds the DACs.
type source int

const (
	fromZeros source = iota
	fromTones
	fromBuffer
)

const (
	// fullScale is that of the 12-bit converters.
	fullScale = 2048
	// tonePeriod is the number of samples in which every tone is made to repeat.
	tonePeriod = 1024
	// lostInOverflow is the number of samples that an overflow drops.
	lostInOverflow = 37
	// chipSkew is how many samples late a second chip is until it is synchronized.
	chipSkew = 3
)

func (r *radio) rate() float64 { return r.phys[0].number(sampleRate) }

func (r *radio) running() bool { return r.phys[0].text("ensm_mode") == "fdd" }

// chain returns a radio channel's chip, and its ID there.
func (r *radio) chain(index int) (*device, string) {
	return r.phys[index/r.chains], numbered("voltage", index%r.chains)
}

// inBand reports whether a chip runs, with one LO on and tuned as the first chip's.
func (r *radio) inBand(chip *device, lo string) bool {
	return chip.text("ensm_mode") == "fdd" && !chip.on("OUTPUT "+lo+" powerdown") &&
		chip.text("OUTPUT "+lo+" frequency") == r.phys[0].text("OUTPUT "+lo+" frequency") &&
		chip.text(sampleRate) == r.phys[0].text(sampleRate)
}

func (r *radio) selectSource(selected source) {
	r.source, r.waveform = selected, nil
	r.radiate()
}

// load takes a cyclic buffer's frames. The DAC keeps the top 12 bits of a word.
func (r *radio) load(frames []byte, mask uint32) {
	length := len(frames) / frameSize(mask)
	r.waveform = make([][]complex64, r.chips*r.chains)
	offset := 0
	for lane := range r.dac.streams() {
		if mask>>lane&1 == 0 {
			continue
		}
		if r.waveform[lane/2] == nil {
			r.waveform[lane/2] = make([]complex64, length)
		}
		samples, unit, stride := r.waveform[lane/2], [2]complex64{1, 1i}[lane%2], frameSize(mask)
		for n := range samples {
			value := float32(int16(binary.LittleEndian.Uint16(frames[n*stride+offset:]))>>4) / fullScale
			samples[n] += complex(real(unit)*value, imag(unit)*value)
		}
		offset += 2
	}
	r.loads++
	r.radiate()
}

// radiate tells the model what is on the air, if that has changed.
func (r *radio) radiate() {
	total := r.chips * r.chains
	signal := emulator.Signal{Samples: make([][]complex64, total), Gain: make([]float64, total),
		Frequency: r.phys[0].number(txFrequency), SampleRate: r.rate()}
	summary := ""
	for index := range total {
		chip, id := r.chain(index)
		signal.Gain[index] = chip.number("OUTPUT " + id + " hardwaregain")
		var content any = r.loads
		switch {
		case !r.inBand(chip, "altvoltage1"):
		case chip.on(selfTest):
			signal.Samples[index], content = []complex64{0.5, -0.5, -0.5, 0.5}, selfTest
		case r.source == fromTones:
			signal.Samples[index], content = r.tones(index)
		case r.source == fromBuffer && r.waveform != nil:
			signal.Samples[index] = r.waveform[index]
		}
		if signal.Samples[index] != nil {
			summary += fmt.Sprintln(index, content, signal.Gain[index], signal.Frequency, signal.SampleRate)
		}
	}
	if summary == "" {
		signal.Samples = nil
	}
	if summary != r.onAir {
		r.onAir = summary
		r.port.Play(signal)
	}
}

// tones returns the output of a radio channel's tone generators, or nil if they
// are at zero scale, and their settings.
func (r *radio) tones(index int) (samples []complex64, settings []float64) {
	core := r.cores[index/r.chains]
	for generator := range 4 {
		place := numbered("OUTPUT altvoltage", 4*(index%r.chains)+generator)
		scale := core.number(place + " scale")
		if scale == 0 {
			continue
		}
		if samples == nil {
			samples = make([]complex64, tonePeriod)
		}
		cycles := math.Round(core.number(place+" frequency") / r.rate() * tonePeriod)
		phase := core.number(place+" phase") / 1000 * math.Pi / 180
		settings = append(settings, float64(generator), scale, cycles, phase)
		for n := range samples {
			value := scale * math.Sin(2*math.Pi*cycles*float64(n)/tonePeriod+phase)
			samples[n] += complex(float32(quantize(float32(value)))/fullScale, 0) * [2]complex64{1, 1i}[generator/2]
		}
	}
	return samples, settings
}

func quantize(value float32) int16 {
	return int16(math.RoundToEven(float64(max(-fullScale, min(fullScale-1, value*fullScale)))))
}

// record appends one block of the ADC's frames to dst.
func (r *radio) record(dst []byte, frames int, mask uint32, overflow bool) []byte {
	total, length := r.chips*r.chains, frames
	if overflow {
		length += lostInOverflow
		r.status |= overflowFlag
	}
	if r.heard == nil {
		r.heard = make([][]complex64, total)
	}
	signal := emulator.Signal{Samples: make([][]complex64, total), Gain: make([]float64, total),
		Frequency: r.phys[0].number(rxFrequency), SampleRate: r.rate()}
	for index := range total {
		chip, id := r.chain(index)
		signal.Gain[index] = chip.number("INPUT " + id + " hardwaregain")
		r.heard[index] = slices.Grow(r.heard[index][:0], length)[:length]
		clear(r.heard[index])
		if mask>>(2*index)&3 != 0 && r.inBand(chip, "altvoltage0") {
			signal.Samples[index] = r.heard[index]
		}
	}
	r.port.Record(signal)

	start, stride := len(dst), frameSize(mask)
	dst = slices.Grow(dst, frames*stride)[:start+frames*stride]
	for index, samples := range r.heard {
		if overflow {
			copy(samples[frames/2:], samples[frames/2+lostInOverflow:])
		}
		if index >= r.chains && r.syncProgress < syncWrites && frames > chipSkew {
			copy(samples[chipSkew:], samples)
		}
		for part := range 2 {
			if mask>>(2*index+part)&1 == 0 {
				continue
			}
			for n, sample := range samples[:frames] {
				value := [2]float32{real(sample), imag(sample)}[part]
				binary.LittleEndian.PutUint16(dst[start+n*stride:], uint16(quantize(value)))
			}
			start += 2
		}
	}
	return dst
}
