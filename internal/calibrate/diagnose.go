package calibrate

import (
	"context"
	"fmt"

	"hbtest/calib"
	"hbtest/driver/rig"
)

// Diagnosis is what the air shows of one end.
type Diagnosis struct {
	// Elements is the number that were tested; 0 for a direct end.
	Elements int
	Faults   []calib.Fault
	// Unverified says what the air cannot prove here.
	Unverified []string
}

// Diagnose tests every element of an open rig over the air, with no fixture, and
// saves nothing. It returns the transmit end's diagnosis and then the receive
// end's, and leaves the rig muted. progress may be nil: see [Spec].
func Diagnose(ctx context.Context, opened *rig.Rig, progress func(stage string, done, total int)) (found [2]Diagnosis, err error) {
	c, err := blank(opened.Config, opened.Simulated())
	if err != nil {
		return found, err
	}
	s := &session{calibration: c, progress: progress, warn: func(string) {}, quick: true}
	if err := s.plan(0); err != nil {
		return found, err
	}
	if err := s.run(ctx, opened); err != nil {
		return found, err
	} else if s.unheard != nil {
		return found, s.unheard
	}
	for side, end := range ends(c) {
		result := s.ends[side].result
		if result == nil {
			continue
		}
		d := Diagnosis{Elements: len(end.Elements), Faults: end.Faults}
		if result.TooWeak {
			d.Unverified = append(d.Unverified, tooWeak(side))
		} else if len(result.Faded) > 0 {
			d.Unverified = append(d.Unverified, fadedAntennas(side, result))
		}
		if !result.SeesSwaps {
			d.Unverified = append(d.Unverified, "two swapped elements of one chain would look like another channel; `hbtest calibrate` with a fixture off boresight may show them")
		}
		if end.Faults == nil && end.Fit.Residual > defaultLimit/2 {
			d.Unverified = append(d.Unverified, fmt.Sprintf("the elements explain the readings only to %.0f dB; %s", end.Fit.Residual, remedy(end.Fit, Spec{})))
		}
		found[side] = d
	}
	return found, nil
}
