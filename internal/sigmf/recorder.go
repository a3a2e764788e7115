package sigmf

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
	"os"

	"hbtest/internal/journal"
	"hbtest/internal/textfile"
)

// Recorder writes a recording capture by capture, in flat memory. SigMF's
// metadata cannot grow by appending, so the captures go to a log of their own.
// The metadata is written from it on closing, and whenever the recording has
// doubled; after a crash it is valid, and covers at least half the captures.
type Recorder struct {
	base      string
	global    Global
	data, log *journal.Writer
	encoded   []byte
	samples   int64
	// captures counts those recorded, and described those in the metadata.
	captures, described int
}

// Record starts a recording at base, or continues one after its first keep captures.
func Record(base string, global Global, keep int) (r *Recorder, err error) {
	r = &Recorder{base: base, global: global}
	var logged int64
	if keep > 0 {
		for entry, err := range journal.Read[Capture](base + logSuffix) {
			if err != nil {
				return nil, err
			}
			logged, r.samples = entry.End, entry.Record.Start+int64(entry.Record.Count)
			if r.captures++; r.captures == keep {
				break
			}
		}
	}
	if r.captures < keep {
		return nil, fmt.Errorf("%s is cut: it lists %d captures, and listed %d", base+logSuffix, r.captures, keep)
	}
	if r.log, err = journal.Open(base+logSuffix, logged); err != nil {
		return nil, err
	}
	// The metadata must stop naming samples before they are cut away.
	if err = r.describe(); err == nil {
		r.data, err = journal.Open(base+DataSuffix, r.samples*int64(global.Channels)*sampleBytes)
	}
	if err != nil {
		return nil, errors.Join(err, r.log.Close())
	}
	return r, nil
}

// Captures returns the number of captures so far.
func (r *Recorder) Captures() int { return r.captures }

// Append adds a capture, with one slice per channel.
func (r *Recorder) Append(capture Capture, samples [][]complex64) error {
	capture.Start, capture.Count = r.samples, len(samples[0])
	r.encoded = interleave(r.encoded[:0], samples)
	if _, err := r.data.Write(r.encoded); err != nil {
		return err
	}
	r.samples += int64(capture.Count)
	r.captures++
	return r.log.Append(capture)
}

// Sync makes the captures so far durable.
func (r *Recorder) Sync() error {
	if err := errors.Join(r.data.Sync(), r.log.Sync()); err != nil || r.captures <= 2*r.described {
		return err
	}
	return r.describe()
}

// Close completes the recording.
func (r *Recorder) Close() error {
	if err := errors.Join(r.data.Close(), r.log.Close()); err != nil {
		return err
	}
	return r.describe()
}

func (r *Recorder) describe() error {
	r.described = r.captures
	return writeMeta(r.base, r.global, func(yield func(Capture, error) bool) {
		for entry, err := range journal.Read[Capture](r.base + logSuffix) {
			if !yield(entry.Record, err) {
				return
			}
		}
	})
}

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

// Of returns a capture's samples, one slice per channel, until the next call.
func (s *Samples) Of(capture Capture) ([][]complex64, error) {
	frame := int64(len(s.channels)) * sampleBytes
	if capture.Start < 0 || capture.Count < 0 || int64(capture.Count) > s.size/frame-capture.Start {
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
