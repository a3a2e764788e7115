package link

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
	"hbtest/training"
)

// budget is what a plan asks of the levels.
type budget struct {
	// energy is that of all slots, and strongest that of one.
	energy, strongest float64
	// weight is the largest on any chain.
	weight float64
	// slots counts them all, and burst those of the longest setting.
	slots, burst int
}

func newBudget(plan *training.Plan, beams *training.Beams) budget {
	b := budget{slots: plan.Slots()}
	precoders := cmat.From(beams.Precoders)
	for slot := range precoders.Rows {
		energy := cmat.Power(precoders.Row(slot))
		b.energy, b.strongest = b.energy+energy, max(b.strongest, energy)
	}
	for _, setting := range plan.Settings {
		b.burst = max(b.burst, len(setting.Weights))
		for _, weights := range setting.Weights {
			for _, w := range weights {
				b.weight = max(b.weight, cmplx.Abs(w))
			}
		}
	}
	return b
}

// tolerable is the share of the signal's power that an error may have and cost
// about 0.2 dB, since noise alone leaves about slots/energy.
func (b budget) tolerable() float64 { return 0.05 * min(0.1, float64(b.slots)/b.energy) }

// need is the least product of the pilot's length and the transmitter's power
// gain at which the plan's largest weight fits under the ceiling's peak.
func (l *Link) need() float64 {
	return units.Decibels(l.NoiseLevel-l.PathGain).Power() * math.Pow(l.budget.weight/l.prober.drive(), 2)
}

// checkReach refuses an energy that the longest frame cannot carry under the ceiling.
func (l *Link) checkReach() error {
	levels := l.prober.levelsFor(l.need(), preambleSNR)
	cycles := 1 + (sounding.MaxFrame-levels.FrameLength(l.budget.burst))/(l.budget.burst*sounding.PilotPeriod)
	attenuation, bound, remedy := l.prober.rig.Attenuations().Min, "under its ceiling", ", or the ceiling's attenuation"
	if least := -units.DB(l.prober.mostPower()); least > attenuation {
		attenuation, bound, remedy = least, "within the range of its ADC", ""
	}
	spare := units.DB(float64(max(cycles, 1)*sounding.PilotPeriod)/l.need()) - attenuation
	l.reachable = units.DB(l.budget.energy/(1-ReferenceShare(l.prober.rig.Config))) + spare
	if spare < 0 {
		return driver.BadSetting("training.energy", "with a path gain of %.1f dB and noise at %.1f dB, this rig reaches about %.1f dB %s, %.1f dB too little; lower the energy%s",
			l.PathGain, l.NoiseLevel, l.reachable, bound, -spare, remedy)
	}
	return nil
}

// fitPilots sets the pilot's length, and with it the amplitudes, for the plan's energy.
func (l *Link) fitPilots() error {
	p := l.prober
	p.Sounder.Peak = p.rig.Wiring().Ceiling.Peak
	if err := l.checkReach(); err != nil {
		return err
	}
	levels := p.Sounder.Levels
	// The back-off is there to be used by an estimate that has moved since.
	const slack = 0.9
	levels.PilotCycles = int(max(math.Ceil(slack*l.need()*units.Decibels(levels.Attenuation).Power()/sounding.PilotPeriod), 1))
	unit := units.Decibels(l.NoiseLevel+levels.Gain).Amplitude() / math.Sqrt(float64(levels.PilotLength()))
	path := units.Decibels(l.PathGain).Amplitude()
	l.correction = Correction{Levels: levels, Scale: path / unit, Gain: 1 / path}

	// The reference's energy is counted as that of a chain with the same amplitude.
	share := ReferenceShare(p.rig.Config)
	energy := l.budget.energy * share / (1 - share) / float64(l.budget.slots*l.options.Tx.AntennasPerChain())
	l.reference = min(math.Sqrt(energy)*l.perWeight(), p.drive())
	return nil
}

// perWeight is the pilot's amplitude for a weight of 1.
func (l *Link) perWeight() float64 {
	levels := l.correction.Levels
	return 1 / (l.correction.Scale * units.Decibels(levels.Gain-levels.Attenuation).Amplitude())
}

// useTrainingLevels turns the sounder from probing to the plan.
func (l *Link) useTrainingLevels() {
	p := l.prober
	p.Sounder.Levels, p.Sounder.Peak = l.correction.Levels, p.rig.Wiring().Ceiling.Peak
	p.setReference(l.reference)
}

// rehearse chooses the attenuation and the gain, and tries the plan's first
// settings: beams that suit the channel can be far louder than random ones.
func (l *Link) rehearse(ctx context.Context) error {
	const settings, highest, blindStep = 16, -9, 10
	p := l.prober
	p.Sounder.Peak = p.rig.Wiring().Ceiling.Peak
	for levels := p.levelsFor(l.need(), preambleSNR); ; {
		if err := p.setLevels(ctx, levels); err != nil {
			return err
		}
		if err := l.fitPilots(); err != nil {
			return err
		}
		l.useTrainingLevels()
		l.schedule.scale(l.perWeight(), nil)
		var peak float64
		var err error
		for i := 0; i < min(settings, len(l.schedule.bursts)) && err == nil; i++ {
			var reading *sounding.Reading
			if reading, err = p.Sounder.Sound(ctx, p.next("levels"), l.schedule.bursts[i]); err == nil {
				peak = max(peak, slices.Max(reading.Peaks[:l.options.Rx.Chains]))
			}
		}
		excess := units.DB(peak*peak) - highest
		if errors.Is(err, sounding.ErrClipping) {
			excess = blindStep
		}
		if excess <= 0 || levels.Gain == p.rig.Gains().Min {
			return err
		}
		levels.Gain = p.rig.Gains().Floor(levels.Gain - excess - 1)
	}
}

// warnOfLevels holds what the set-up has seen against what is stated and wanted.
func (l *Link) warnOfLevels() {
	p := l.prober
	warn := func(format string, args ...any) { l.options.Warn(fmt.Sprintf(format, args...)) }
	levels, peak := l.correction.Levels, p.rig.Wiring().Ceiling.Peak
	// One channel of a small rig strays far from the mean, and further down than up.
	if off := p.PathGain() - l.PathGain; l.pathStated && (off > 12 || off < -20) {
		warn("the path gain is stated as %.1f dB, but the first channel has %.1f dB, so the SNR is not what the prediction assumes; check the cables, or remove path_gain to have it measured", l.PathGain, p.PathGain())
	}
	if l.noiseMisstated() {
		warn("the noise is stated as %.1f dB, but it is %.1f dB at %g dB of gain, so the prediction is off; remove noise, or set measure_levels in simulation, to have it measured", l.NoiseLevel, l.heardNoise(), levels.Gain)
	}
	if snr := units.DB(p.total*peak*peak*float64(levels.ChipLength)/p.noise) - levels.Attenuation; snr < float64(preambleSNR)-6 {
		when, remedy := "at the ceiling ", "shorten the path, or lower the ceiling's attenuation"
		if levels.Attenuation > p.rig.Attenuations().Min {
			when, remedy = "", "more power would overdrive the receiver, whose ADC has too few bits for this range of levels"
		}
		warn("low SNR: %sthe preambles are only %.0f dB above the noise, so weak beams may be mistimed or lost; %s", when, snr, remedy)
	}
	if p.undithered() {
		warn("at %g dB of gain the ADC's steps hide the noise, so weak beams are rounded away and the prediction is too good; lower the energy", levels.Gain)
	}
	const tooRough = 0.003
	if p.view.roughness > tooRough || levels.EchoGuard > 0 {
		warn("the delay spread is too wide for the narrowband model: across the pilot's %v the channel is not flat, and H is its mean over that band; lower sample_rate", p.pilotBand())
	}
	if p.cable > 0 {
		l.useTrainingLevels()
		snr := math.Pow(p.Sounder.Reference.Amplitude*p.referenceGain(), 2) * float64(levels.PilotLength()) / (p.noise * units.Decibels(levels.Gain).Power())
		variance, turned := 1/(2*snr), 1.0
		if l.leakage.Found { // its error turns the leakage too, which is then not removed
			turned += units.Decibels(l.leakage.Level).Power()
		}
		if l.weakReference = variance*turned > 5*l.budget.tolerable(); l.weakReference {
			warn("low SNR on the phase reference: it leaves about %.2g° rms in each slot; take attenuation out of its cable, or raise phase_reference.share", units.Angle(min(math.Sqrt(variance), math.Pi/2)).Degrees())
		}
	}
}

// heardNoise is the noise level that silent captures show, in the unit of NoiseLevel.
func (l *Link) heardNoise() float64 {
	passed := l.Noise.Antenna*l.prober.passed + 1 - l.Noise.Antenna + l.rounding()
	return l.prober.Noise() - units.DB(passed*float64(l.options.Rx.AntennasPerChain()))
}

func (l *Link) noiseMisstated() bool {
	const matters = 1 // dB
	return l.noiseStated && math.Abs(l.heardNoise()-l.NoiseLevel) > matters
}
