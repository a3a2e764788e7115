// Package sigmf writes IQ samples as SigMF 1.2.5: NAME.sigmf-data holds them as
// cf32_le with the channels interleaved, and NAME.sigmf-meta describes them.
// Our own fields are in the namespace hbtest.
package sigmf

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"io"
	"iter"
	"math"
	"time"

	"hbtest/internal/atomicfile"
	"hbtest/internal/version"
)

// The endings of a recording's files.
const (
	DataSuffix = ".sigmf-data"
	MetaSuffix = ".sigmf-meta"
	// logSuffix names a [Recorder]'s list of captures, which grows by appending.
	logSuffix = ".captures.jsonl"
)

// sampleBytes is the size of one complex sample of one channel.
const sampleBytes = 8

// Global describes a whole recording.
type Global struct {
	// SampleRate and Frequency, the carrier on the air, are in Hz.
	SampleRate, Frequency float64
	Channels              int
	Description, Rig      string
	Simulated             bool
}

// Fields are our own: their keys get the namespace in the metadata.
type Fields = map[string]any

// Capture describes one run of contiguous samples.
type Capture struct {
	// Start and Count are in samples of the recording, and Sum is the CRC-32 of
	// their bytes. The writer sets them.
	Start int64     `json:"start"`
	Count int       `json:"count"`
	Sum   uint32    `json:"crc32"`
	Time  time.Time `json:"time"`
	// Fields is any value that JSON writes as an object.
	Fields      any          `json:"fields,omitempty"`
	Annotations []Annotation `json:"annotations,omitempty"`
}

// Annotation marks a stretch of a capture. A capture's annotations ascend by Start.
type Annotation struct {
	// Start counts from the capture's first sample.
	Start  int    `json:"start"`
	Count  int    `json:"count"`
	Label  string `json:"label"`
	Fields Fields `json:"fields,omitempty"`
}

// Write saves one capture, with one slice per channel, as a whole recording.
// base is the path without the ending.
func Write(base string, global Global, capture Capture, samples [][]complex64) error {
	capture.Start, capture.Count = 0, len(samples[0])
	if err := atomicfile.Write(base+DataSuffix, interleave(nil, samples)); err != nil {
		return err
	}
	return writeMeta(base, global, func(yield func(Capture, error) bool) { yield(capture, nil) })
}

func interleave(dst []byte, samples [][]complex64) []byte {
	for n := range samples[0] {
		for _, channel := range samples {
			dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(real(channel[n])))
			dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(imag(channel[n])))
		}
	}
	return dst
}

// writeMeta streams the metadata, and so goes through the captures twice.
func writeMeta(base string, global Global, captures iter.Seq2[Capture, error]) error {
	return atomicfile.WriteFunc(base+MetaSuffix, func(file io.Writer) error {
		w := &metaWriter{out: bufio.NewWriter(file)}
		w.open(`{"global": `)
		w.object(global.core(), Fields{"rig": global.Rig, "simulated": global.Simulated})
		w.open(",\n\"captures\": [\n")
		for c, err := range captures {
			if err != nil {
				return err
			}
			w.object(Fields{"core:sample_start": c.Start, "core:frequency": global.Frequency, "core:datetime": c.Time.UTC().Format("2006-01-02T15:04:05.000000Z")}, c.Fields)
		}
		w.open("],\n\"annotations\": [\n")
		for c, err := range captures {
			if err != nil {
				return err
			}
			for _, a := range c.Annotations {
				w.object(Fields{"core:sample_start": c.Start + int64(a.Start), "core:sample_count": a.Count, "core:label": a.Label}, a.Fields)
			}
		}
		w.open("]}\n")
		if w.err != nil {
			return w.err
		}
		return w.out.Flush()
	})
}

func (g Global) core() Fields {
	description := g.Description
	if g.Simulated {
		description = "SIMULATED. " + description
	}
	return Fields{
		"core:datatype": "cf32_le", "core:version": "1.2.5", "core:sample_rate": g.SampleRate, "core:num_channels": g.Channels,
		"core:description": description, "core:recorder": "hbtest " + version.String(),
		"core:extensions": []Fields{{"name": "hbtest", "version": "1.0.0", "optional": true}},
	}
}

// metaWriter writes JSON piece by piece, and keeps the first error.
type metaWriter struct {
	out       *bufio.Writer
	separator string
	err       error
}

func (w *metaWriter) open(text string) {
	w.separator = ""
	_, _ = w.out.WriteString(text) // Flush reports a failure
}

// object writes the core fields with our own added.
func (w *metaWriter) object(core Fields, own any) {
	var fields map[string]json.RawMessage
	text, err := json.Marshal(own)
	if err == nil {
		err = json.Unmarshal(text, &fields)
	}
	for key, value := range fields {
		core["hbtest:"+key] = value
	}
	if err == nil {
		text, err = json.Marshal(core)
	}
	if w.err == nil {
		w.err = err
	}
	w.open(w.separator + string(text))
	w.separator = ",\n"
}
