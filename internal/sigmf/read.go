package sigmf

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"iter"
	"math"
	"os"

	"hbtest/internal/journal"
	"hbtest/internal/textfile"
)

// Recorded is a capture that a [Recorder] logged, with its fields read as T.
type Recorded[T any] struct {
	Capture
	Fields T `json:"fields"`
}

// Captures yields what a [Recorder] logged at base.
func Captures[T any](base string) iter.Seq2[journal.Entry[Recorded[T]], error] {
	return journal.Read[Recorded[T]](base + logSuffix)
}

// Samples reads captures out of a recording's data.
type Samples struct {
	*os.File
	size     int64
	channels [][]complex64
	encoded  []byte
}

// OpenSamples opens the data of the recording at base.
func OpenSamples(base string, channels int) (*Samples, error) {
	file, size, err := textfile.Open(base + DataSuffix)
	return &Samples{File: file, size: size, channels: make([][]complex64, channels)}, err
}

func (s *Samples) frameBytes() int64 { return int64(len(s.channels)) * sampleBytes }

func (s *Samples) holds(capture Capture) bool {
	return capture.Start >= 0 && capture.Count >= 0 && int64(capture.Count) <= s.size/s.frameBytes()-capture.Start
}

// Of returns a capture's samples, one slice per channel, until the next call.
func (s *Samples) Of(capture Capture) ([][]complex64, error) {
	frame := s.frameBytes()
	if !s.holds(capture) {
		return nil, fmt.Errorf("%s is cut: it lacks the capture at sample %d; restore it from a copy, or move the recording away to use the measurements", s.Name(), capture.Start)
	}
	s.encoded = append(s.encoded[:0], make([]byte, int64(capture.Count)*frame)...)
	if _, err := s.ReadAt(s.encoded, capture.Start*frame); err != nil {
		return nil, err
	}
	for channel := range s.channels {
		samples := s.channels[channel][:0]
		for at := channel * sampleBytes; at < len(s.encoded); at += int(frame) {
			bits := binary.LittleEndian.Uint64(s.encoded[at:])
			samples = append(samples, complex(math.Float32frombits(uint32(bits)), math.Float32frombits(uint32(bits>>32))))
		}
		s.channels[channel] = samples
	}
	return s.channels, nil
}

// Intact counts a recording's captures up to the first that is cut or damaged.
// With readSamples it also ends at one whose samples were changed, and says so.
func Intact(base string, channels int, readSamples bool) (captures int, changed bool) {
	samples, err := OpenSamples(base, channels)
	if err != nil {
		return 0, false
	}
	defer samples.Close()
	frame, buffer := samples.frameBytes(), make([]byte, 64<<10)
	for entry, err := range journal.Read[Capture](base + logSuffix) {
		capture := entry.Record
		if err != nil || !samples.holds(capture) {
			break
		}
		if readSamples {
			sum := crc32.NewIEEE()
			_, err := io.CopyBuffer(sum, io.NewSectionReader(samples, capture.Start*frame, int64(capture.Count)*frame), buffer)
			if err != nil || sum.Sum32() != capture.Sum {
				return captures, err == nil
			}
		}
		captures++
	}
	return captures, false
}
