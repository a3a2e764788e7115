package runfolder

import (
	"fmt"
	"time"

	"hbtest/driver/rig"
	"hbtest/internal/sigmf"
	"hbtest/internal/sounding"
)

// captureFields are a capture's own fields in the recording. Trials, settings and
// slots count from 0, as the arrays' rows do.
type captureFields struct {
	Purpose string `json:"purpose"`
	Trial   int    `json:"trial"`
	Round   int    `json:"round"`
	Setting int    `json:"setting"`
	sounding.Levels
}

// recording is the run's raw IQ. A nil one records nothing.
type recording struct{ *sigmf.Recorder }

func (r *recording) captures() int {
	if r == nil {
		return 0
	}
	return r.Captures()
}

func (r *recording) sync() error {
	if r == nil {
		return nil
	}
	return r.Sync()
}

func (r *recording) close() error {
	if r == nil {
		return nil
	}
	return r.Close()
}

// recordedChannels counts the receive chains, and a phase reference's own.
func recordedChannels(config *rig.Config) int {
	wiring, _ := config.Wiring() // it is checked when a rig is read
	return len(wiring.Rx.Channels)
}

func (f *Folder) record(reading *sounding.Reading) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.recording == nil {
		if err := f.openRecording(); err != nil {
			return f.fail(err)
		}
	}
	capture := sigmf.Capture{Time: time.Now(), Fields: captureFields{reading.Purpose, reading.Trial, reading.Round, reading.Setting, reading.Levels}}
	for slot, start := range reading.Starts {
		capture.Annotations = append(capture.Annotations, sigmf.Annotation{
			Start: start, Count: reading.Levels.PilotLength(), Fields: sigmf.Fields{"purpose": reading.Purpose, "trial": reading.Trial, "setting": reading.Setting, "slot": slot},
			Label: fmt.Sprintf("%s %d.%d", reading.Purpose, reading.Setting, slot),
		})
	}
	if len(reading.Starts) == 0 {
		capture.Annotations = []sigmf.Annotation{{Count: len(reading.Samples[0]), Label: reading.Purpose + ", transmitter muted"}}
	}
	return f.fail(f.recording.Append(capture, reading.Samples))
}

func (f *Folder) openRecording() error {
	keep := 0
	if f.kept != nil {
		keep = f.kept.captures
	}
	recorder, err := sigmf.Record(f.File(recordingBase), sigmf.Global{
		SampleRate: f.finished.SampleRate, Frequency: f.finished.Frequency, Channels: recordedChannels(f.config), Rig: f.finished.Rig, Simulated: f.finished.Simulated,
		Description: "Channel training: one capture per setting of the phase shifters, and one channel per receive chain.",
	}, keep)
	if err == nil {
		f.recording = &recording{recorder}
	}
	return err
}
