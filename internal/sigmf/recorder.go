package sigmf

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"

	"hbtest/internal/journal"
)

// Recorder writes a recording capture by capture, in flat memory. SigMF's
// metadata cannot grow by appending, so the captures go to a log of their own.
// The metadata is written from it on closing, and whenever the recording has
// doubled; after a crash it is valid, and covers the earlier captures.
type Recorder struct {
	base      string
	global    Global
	data, log *journal.Writer
	encoded   []byte
	samples   int64
	// captures counts those recorded, and described those in the metadata.
	captures, described int
	// describing is closed once the metadata is written, which cancel cuts short.
	describing chan struct{}
	cancel     context.CancelFunc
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
	r.described = r.captures
	if err = r.describe(context.Background(), r.captures); err == nil {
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
	capture.Sum = crc32.ChecksumIEEE(r.encoded)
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
	// A night's metadata takes minutes, and the run must stay able to mute its rig.
	if r.describing != nil {
		select {
		case <-r.describing:
		default:
			return nil
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	done, captures := make(chan struct{}), r.captures
	r.describing, r.cancel, r.described = done, cancel, captures
	go func() {
		defer close(done)
		defer cancel()
		_ = r.describe(ctx, captures) // the earlier metadata stays, and Close tries again
	}()
	return nil
}

// Close completes the recording.
func (r *Recorder) Close() error {
	if r.describing != nil {
		r.cancel()
		<-r.describing
	}
	if err := errors.Join(r.data.Close(), r.log.Close()); err != nil {
		return err
	}
	return r.describe(context.Background(), r.captures)
}

// describe writes the metadata of the first captures.
func (r *Recorder) describe(ctx context.Context, captures int) error {
	return writeMeta(r.base, r.global, func(yield func(Capture, error) bool) {
		left := captures
		for entry, err := range journal.Read[Capture](r.base + logSuffix) {
			if left--; left < 0 || !yield(entry.Record, errors.Join(err, ctx.Err())) {
				return
			}
		}
	})
}
