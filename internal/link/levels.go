package link

import (
	"math"
	"math/cmplx"

	"hbtest/driver"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
	"hbtest/training"
)

const (
	pilotBackOff                = 0.7
	headroom     units.Decibels = 30
)

// chooseLevels takes the least power that gives the plan's energy and a clear
// preamble with the shortest frame. Under the ceiling, it lengthens the frame.
func (l *Link) chooseLevels(plan *training.Plan) (sounding.Levels, error) {
	var weight float64
	slots := 0
	for _, setting := range plan.Settings {
		slots = max(slots, len(setting.Weights))
		for _, weights := range setting.Weights {
			for _, w := range weights {
				weight = max(weight, cmplx.Abs(w))
			}
		}
	}
	peak := l.rig.Wiring().Ceiling.Peak
	// Each of these is an SNR per sample and antenna pair, at the ceiling's peak.
	forPilots := math.Pow(weight*sounding.PilotCrest/pilotBackOff, 2) / sounding.PilotPeriod
	forChips := preambleSNR.Power() / float64(l.options.Tx.AntennasPerChain())
	unattenuated := l.PathGain - l.NoiseLevel + units.DB(peak*peak)

	levels := sounding.Levels{Attenuation: l.rig.Attenuations().Floor(unattenuated - units.DB(max(forPilots, forChips/2)))}
	snr := units.Decibels(unattenuated - levels.Attenuation).Power()
	levels.ChipLength = int(min(max(math.Ceil(forChips/snr), 2), maxChipLength))
	cycles := math.Ceil(forPilots / snr)
	levels.PilotCycles = 1
	if most := 1 + (sounding.MaxFrame-levels.FrameLength(slots))/(slots*sounding.PilotPeriod); cycles > float64(most) {
		return levels, driver.BadSetting("training.energy", "this rig reaches at most %.1f dB less under its ceiling; lower the energy, or the ceiling's attenuation", units.DB(cycles/float64(most)))
	}
	levels.PilotCycles = int(cycles)

	paths := l.options.Tx.AntennasPerChain() * l.options.Rx.AntennasPerChain() * 2
	mean := l.NoiseLevel + units.DB(snr*float64(paths))
	levels.Gain = l.rig.Gains().Floor(-float64(headroom) - mean)
	return levels, nil
}
