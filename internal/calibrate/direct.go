package calibrate

import (
	"context"
	"fmt"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/shifterfit"
	"hbtest/internal/units"
)

// measureDirect finds the gains of an end that has nothing to set. No code changes
// them, so only the other end's survey of the air can tell them from leakage.
func (s *session) measureDirect(ctx context.Context, side int, view *shifterfit.View) error {
	if err := s.extend(ctx, side, []*shifterfit.View{view}, 1); err != nil {
		return err
	}
	end, gains := ends(s.calibration)[side], view.Readings[0].Values
	noise := view.Noise
	end.Origin, end.Unknown = calib.Fixture, "any leakage, which the gains of the "+sideWords[side]+" chains include"
	if other := s.ends[1-side].result; other != nil && other.Leakage != nil {
		leakage := other.Leakage[:len(gains)] // that of the other end's first chain
		cmat.Axpy(gains, -1, leakage)
		end.Unknown = ""
		// The levels were set by the leakage, so what lies under it takes more readings.
		const maxRepeats = 100
		ratio := cmat.Power(leakage) / cmat.Power(gains)
		for count := 2.0; count <= min(ratio, maxRepeats); count++ {
			var settings [2]driver.Setting
			settings[side], settings[1-side] = view.Readings[0].Setting, s.ends[1-side].Nominal.NewSetting()
			again, err := s.read(ctx, side, settings, true)
			if err != nil {
				return err
			}
			cmat.Axpy(again, -1, leakage)
			cmat.Axpy(again, -1, gains)
			cmat.Axpy(gains, complex(1/count, 0), again)
			noise = view.Noise / count
		}
		if err := s.prober.Rest(ctx); err != nil {
			return err
		}
		if level := units.DB(ratio); level > poorResidual {
			s.warn(fmt.Sprintf("the %s gains rest on the leakage (%.0f dB) being the same with the fixture as over the air; bring the fixture closer", sideKeys[side], level))
		}
	} else {
		s.warn("this rig cannot tell leakage from the " + sideKeys[side] + " gains, so any leakage spoils them; `hbtest capture --tone` with the antennas terminated shows whether there is some")
	}
	f := &driver.Frontend{Array: end.Frontend.Array, Tables: make([]driver.Table, len(end.Frontend.Tables))}
	const clear = 100 // times the noise
	typical := cmat.Power(gains) / float64(len(gains))
	if typical < clear*noise {
		end.Faults = append(end.Faults, calib.Fault{Kind: "too weak", Fatal: true,
			Detail: "the path to the fixture is too weak to measure the chains' gains; bring it closer or lower ceiling.attenuation"})
		return nil
	}
	for chain, gain := range gains {
		f.Tables[f.Index(chain, chain)] = driver.Table{gain / view.Field[chain]}
		if cmat.Abs2(gain) < max(0.01*typical, clear/10*noise) {
			end.Faults = append(end.Faults, calib.Fault{Kind: string(shifterfit.Dead), Antenna: chain + 1, Chain: chain + 1, Fatal: true,
				Detail: "too little is heard through it; check its cable, its antenna and its radio channel"})
		}
	}
	shifterfit.Normalise(f)
	end.Frontend = f
	return nil
}
