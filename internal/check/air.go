package check

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/link"
	"hbtest/internal/random"
	"hbtest/internal/shifterfit"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

// The tests over the air. Each needs those before it.
const (
	signalTest   = "signal"
	phaseTest    = "phase stability"
	leakageTest  = "leakage"
	levelsTest   = "levels"
	elementsTest = "elements"
)

var airTests = []string{signalTest, phaseTest, leakageTest, levelsTest, elementsTest}

const (
	// wantedSNR lets a lone path in a deep fade still be heard. Below leastSNR
	// nothing is, and below clearSNR what is silent may only have faded.
	wantedSNR, clearSNR, leastSNR = 40, 33, 6
	// mostJitter, in degrees rms, keeps the NMSE above −21 dB.
	mostJitter = 5
)

// air is the state of the tests that transmit.
type air struct {
	*Report
	rig      *rig.Rig
	prober   *link.Prober
	rng      *rand.Rand
	progress func(stage string, done, total int)
}

func (a *air) test(ctx context.Context) error {
	a.rng = random.Stream(0, "check")
	for i, step := range []func(context.Context) (goOn bool, err error){a.signal, a.phase, a.leakage, a.levels, a.elements} {
		goOn, err := step(ctx)
		if isAboutTheAir(err) {
			a.add(OverTheAir, airTests[i], driver.Failed, "%v%s", withoutName(err), a.suspects(err))
		} else if err != nil {
			return err
		}
		if !goOn || err != nil {
			a.skip(airTests[i+1:], "mend what is reported above first")
			break
		}
	}
	return a.rig.Mute(ctx)
}

// isAboutTheAir tells a failed test from a failed device.
func isAboutTheAir(err error) bool {
	if setting := new(driver.SettingError); errors.As(err, &setting) {
		return setting.Key == "free_running"
	}
	return slices.ContainsFunc([]error{sounding.ErrSilent, sounding.ErrNoFrame, sounding.ErrClipping, sounding.ErrInterference},
		func(about error) bool { return errors.Is(err, about) })
}

// suspects names the boards that silence may be due to, since they cannot answer.
func (a *air) suspects(err error) string {
	var names []string
	for _, d := range a.rig.Devices() {
		unverified := func(f Finding) bool { return f.Subject == d.Name && f.Verdict == driver.Unverifiable }
		if _, isBoard := d.Device.(driver.Board); isBoard && slices.ContainsFunc(a.Findings, unverified) {
			names = append(names, d.Name)
		}
	}
	if names == nil || !errors.Is(err, sounding.ErrSilent) {
		return ""
	}
	return "; the bus cannot show that these boards have power: " + strings.Join(names, ", ")
}

func (a *air) signal(ctx context.Context) (_ bool, err error) {
	if a.prober, err = link.Probe(ctx, a.rig, link.ProbeOptions{SNR: wantedSNR, Incoherent: true}); err != nil {
		return false, err
	}
	levels := a.prober.Sounder.Levels
	a.add(OverTheAir, signalTest, driver.Passed, "the receiver hears the transmitter, at %g dB of attenuation and %g dB of gain", levels.Attenuation, levels.Gain)
	return true, nil
}

// transfer returns the readings from each chain to each, in one list.
func (a *air) transfer(ctx context.Context, settings [2]driver.Setting) ([]complex128, error) {
	rows, err := a.prober.Transfer(ctx, "check", settings[0], settings[1])
	return slices.Concat(rows...), err
}

func (a *air) randomSettings() [2]driver.Setting {
	wiring := a.rig.Wiring()
	return [2]driver.Setting{shifterfit.RandomSetting(wiring.Tx.Frontend, a.rng.IntN(wiring.Tx.Frontend.Antennas), a.rng), shifterfit.RandomSetting(wiring.Rx.Frontend, a.rng.IntN(wiring.Rx.Frontend.Antennas), a.rng)}
}

// phase returns to one strong setting time after time, with another between, as
// a run changes beams and pilots between its captures.
func (a *air) phase(ctx context.Context) (bool, error) {
	const candidates, repeats = 6, 16
	var best [2]driver.Setting
	var first []complex128
	for range candidates {
		settings := a.randomSettings()
		readings, err := a.transfer(ctx, settings)
		if err != nil {
			return false, err
		}
		if cmat.Power(readings) >= cmat.Power(first) {
			best, first = settings, readings
		}
	}
	turns, mean := make([]complex128, repeats), 0i
	for i := range turns {
		if _, err := a.transfer(ctx, a.randomSettings()); err != nil {
			return false, err
		}
		readings, err := a.transfer(ctx, best)
		if err != nil {
			return false, err
		}
		turns[i] = cmat.Unit(cmat.Dot(first, readings))
		mean += turns[i]
	}
	var variance float64
	for _, turn := range turns {
		variance += math.Pow(cmplx.Phase(turn*cmplx.Conj(mean)), 2) / (repeats - 1)
	}
	// At worst the receive chains share their noise.
	noise := units.Angle(math.Sqrt(float64(a.rig.Wiring().Rx.Frontend.Chains) / (2 * cmat.Power(first)))).Degrees()
	jitter := units.Angle(math.Sqrt(variance)).Degrees()
	switch {
	case jitter > max(mostJitter, 3*noise):
		a.Jitter = &jitter
		a.add(OverTheAir, phaseTest, driver.Failed, "the phase moves by %.0f° rms between captures, and more than %d° spoils an estimate; "+
			"give the radios a shared LO or reference, or add a phase_reference, and keep the bench still", jitter, mostJitter)
		return false, nil
	case jitter > mostJitter || 2*noise > mostJitter:
		a.add(OverTheAir, phaseTest, driver.Unverifiable, "noise alone moves the phase by up to %.0f° rms; bring the arrays closer, or lower the ceiling's attenuation", noise)
	default:
		a.Jitter = &jitter
		a.add(OverTheAir, phaseTest, driver.Passed, "%.2f° rms over %d captures", jitter, repeats)
	}
	return true, nil
}

func (a *air) leakage(ctx context.Context) (bool, error) {
	leakage, err := a.prober.RemoveLeakage(ctx)
	if err != nil {
		return false, err
	}
	switch a.Leakage = &leakage; {
	case !leakage.Measurable:
		a.Leakage = nil
		a.add(OverTheAir, leakageTest, driver.Unverifiable, "no setting of this rig cancels the path; terminate the antennas, and compare the levels of `hbtest capture --tone`")
	case !leakage.Found:
		a.add(OverTheAir, leakageTest, driver.Passed, "none above %+.0f dB, relative to the path", leakage.Level)
	case a.prober.SNR() < leastSNR:
		a.Leakage = nil
		a.add(OverTheAir, leakageTest, driver.Failed, "all that is heard stays the same whatever the codes, so it is leakage, or the boards ignore their writes; "+
			"check the antennas' cables, and the power, bus and latch of %s", strings.Join(a.boards(), ", "))
		return false, nil
	default:
		a.add(OverTheAir, leakageTest, driver.Passed, "%+.1f dB, relative to the path; a run measures and removes it", leakage.Level)
	}
	return true, nil
}

func (a *air) boards() (names []string) {
	for _, element := range slices.Concat(a.rig.Wiring().Tx.Elements, a.rig.Wiring().Rx.Elements) {
		if !slices.Contains(names, element.Board) {
			names = append(names, element.Board)
		}
	}
	return names
}

// levels reports the path's and the noise's, and looks for a chain that is silent.
func (a *air) levels(ctx context.Context) (bool, error) {
	const settings = 16
	wiring := a.rig.Wiring()
	kt, kr := wiring.Tx.Frontend.Chains, wiring.Rx.Frontend.Chains
	tx, rx := make([]float64, kt), make([]float64, kr)
	for range settings {
		readings, err := a.transfer(ctx, a.randomSettings())
		if err != nil {
			return false, err
		}
		for i, reading := range readings {
			tx[i/kr] += cmat.Abs2(reading) / float64(settings*kr)
			rx[i%kr] += cmat.Abs2(reading) / float64(settings*kt)
		}
	}
	noise := a.prober.Noise() - units.DB(float64(wiring.Rx.Frontend.AntennasPerChain()))
	a.PathGain, a.Noise = new(a.prober.PathGain()), &noise
	summary := fmt.Sprintf("path gain about %.0f dB, noise %.0f dB; a reading has an SNR of %.0f dB", *a.PathGain, noise, a.prober.SNR())
	if a.prober.SNR() < clearSNR {
		a.add(OverTheAir, levelsTest, driver.Unverifiable, "%s, too little to tell a fault from a fade; bring the arrays closer, or lower the ceiling's attenuation", summary)
		return false, nil
	}
	if txSound, rxSound := a.chainsHeard("tx", wiring.Tx, tx), a.chainsHeard("rx", wiring.Rx, rx); txSound && rxSound {
		a.add(OverTheAir, levelsTest, driver.Passed, "%s; every chain is heard", summary)
	}
	return true, a.prober.Rest(ctx)
}

// chainsHeard reports each chain whose mean power is that of the noise, 1.
func (a *air) chainsHeard(side string, end driver.End, powers []float64) bool {
	const silent = 3
	for chain, power := range powers {
		if power < silent {
			a.add(OverTheAir, fmt.Sprintf("%s chain %d", side, chain+1), driver.Failed,
				"nothing is heard on it; check the cable at channel %d of %s, and what follows it", end.Channels[chain]+1, end.Radio)
		}
	}
	return slices.Min(powers) >= silent
}
