package link

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"hbtest/training"
)

var runs = flag.Int("runs", 2, "runs behind each rate of alarms; the figures in the docs have 200")

// alarms returns in how many runs there is one after the first trial, and in how
// many after any of the trials. Each run has its own errors and its own fixed channel.
func alarms(t *testing.T, trials int, changes ...string) (first, ever int) {
	for run := range *runs {
		b := newBench(t, uint64(run), with(changes, "sim.static=true", fmt.Sprint("sim.hardware_seed=", run), "realign_every=1000")...)
		for index := range trials {
			if b.trial(index); !b.verdict().Passed {
				if ever++; index == 0 {
					first++
				}
				break
			}
		}
	}
	t.Logf("%v: of %d runs, %d raise an alarm at once and %d within %d trials", changes, *runs, first, ever, trials)
	return first, ever
}

func TestFiveDegreesAreCaught(t *testing.T) {
	if caught, _ := alarms(t, 10, with(lab1, "sim.element_phase_error=5deg")...); 100*caught < 95**runs {
		t.Errorf("caught in %d of %d runs", caught, *runs)
	}
}

func TestSoundRigsRaiseNoAlarm(t *testing.T) {
	for _, shape := range [][]string{
		lab1, fourByTwo, with(fourByTwo, "training.energy=64"), with(fourByTwo, "measure_levels=true", "sim.adc_bits=12"), subarrays, switches, direct,
		{"tx.bits=1", "rx.bits=1"}, {"tx.chains=1", "rx.chains=1"}, {"training.method=digital"}, {"training.method=dft", "training.estimator=omp"},
		{"training.estimator=ls"}, with(fourByTwo, "training.method=tuned"),
	} {
		t.Run(fmt.Sprint(shape), func(t *testing.T) {
			t.Parallel()
			trials := 100
			if slices.Equal(shape, lab1) {
				trials = 10
			}
			if _, raised := alarms(t, trials, shape...); 100*raised > *runs {
				t.Errorf("%d of %d runs raise an alarm", raised, *runs)
			}
		})
	}
}

// Over many trials, a misfit that does not matter is significant all the same.
func TestTheAlarmFollowsTheCost(t *testing.T) {
	for _, c := range []struct {
		changes []string
		passed  bool
	}{
		{with(lab1, "sim.element_phase_error=1deg"), true},
		{with(lab1, "sim.element_phase_error=5deg", "training.energy=64"), true},
		{with(lab1, "sim.element_phase_error=5deg"), false},
		{with(lab1, "sim.element_phase_error=20deg"), false},
		{with(subarrays, "sim.bit_phase_error=4deg"), false},
		{[]string{"sim.element_phase_error=10deg", "training.method=tuned"}, false},
		{[]string{"sim.element_phase_error=10deg", "training.estimator=ls"}, false},
	} {
		b := newBench(t, 1, c.changes...)
		cost, v := b.nmse(40)-b.predicted, b.verdict()
		if t.Logf("%v: %.2f dB, said to be %.2f", c.changes, cost, *v.Cost); v.Passed != c.passed || math.Abs(*v.Cost-cost) > 0.4+cost/3 {
			t.Errorf("%v: it costs %.2f dB, and the verdict is %.2f dB: %+v", c.changes, cost, *v.Cost, v)
		}
		if !c.passed && !strings.Contains(v.Warning, "run `hbtest calibrate`") {
			t.Errorf("%v: %s", c.changes, v.Warning)
		}
	}
}

func TestChainsThatAreNotFixedRaiseAnAlarm(t *testing.T) {
	for _, shape := range [][]string{nil, switches, {"training.method=digital"}} {
		b := newBench(t, 1, with(shape, "rx.alignment=fixed", "sim.rx.chain_phases=[90deg, 0deg]")...)
		if b.nmse(3); b.verdict().Passed || !strings.Contains(b.verdict().Warning, "choose another alignment") {
			t.Errorf("%v: %+v", shape, b.verdict())
		}
	}
}

// With the true tables for a calibration, twins are rounded differently, and the
// chains come up with other phases than they had.
func TestACalibratedRigPassesWithNewChainPhases(t *testing.T) {
	for _, shape := range [][]string{
		nil, {"tx.bits=3", "rx.bits=3"}, {"tx.bits=2", "rx.bits=2"}, subarrays, {"training.energy=60dB"},
		{"tx={antennas: 2, network: direct}", "rx.bits=2", "sim.leakage=0dB", "training.energy=50dB"},
		{"rx={antennas: 2, network: direct}", "tx.bits=2", "sim.leakage=0dB", "training.energy=50dB"},
	} {
		r := open(t, 1, with(shape, "sim.element_phase_error=20deg", "sim.element_gain_error=1dB", "sim.bit_phase_error=2deg",
			"sim.rx.chain_phases=[90deg, 0deg]", "sim.tx.chain_phases=[0deg, 180deg]")...)
		truth := r.World.Truth()
		b, err := tryBench(t, r, Options{Tx: truth.Tx, Rx: truth.Rx, Calibrated: true})
		must(t, err)
		if cost := b.nmse(100) - b.predicted; cost > 0.7 || !b.verdict().Passed || b.warnings != nil {
			t.Errorf("%v: %.2f dB over the prediction; %+v, %q", shape, cost, b.verdict(), b.warnings)
		}
	}
}

func TestAWrongPriorIsNoAlarmWhereThatCanBeTold(t *testing.T) {
	wrong, err := training.NewPrior(training.Exponential(8, 0.95, -1.5), training.Exponential(8, 0.95, -1.5))
	must(t, err)
	for passed, shape := range map[bool][]string{true: nil, false: subarrays} {
		b, err := tryBench(t, open(t, 1, shape...), Options{Prior: wrong})
		must(t, err)
		cost := b.nmse(20) - b.predicted
		if v := b.verdict(); v.Passed != passed || !strings.Contains(v.Warning, "hbtest learn") || cost < 1 {
			t.Errorf("%v: %.1f dB over the prediction; %+v", shape, cost, v)
		}
	}
}

func TestErrorsThatTheCheckCannotSeeMakeItPartial(t *testing.T) {
	const flaw = "sim.element_phase_error=10deg"
	for _, c := range []struct {
		changes             []string
		calibrated, partial bool
	}{
		{with(subarrays, flaw), false, true},
		{[]string{"tx.chains=1", "sim.tx.gains=[3dB, 0dB, 0dB, 0dB, 0dB, 0dB, 0dB, 0dB]"}, false, true},
		{with(subarrays, flaw), true, false},
		{subarrays, false, false},
	} {
		b, err := tryBench(t, open(t, 1, c.changes...), Options{Calibrated: c.calibrated})
		must(t, err)
		b.nmse(3)
		if v := b.verdict(); !v.Passed || v.Partial != c.partial || strings.Contains(v.Warning, "hbtest calibrate") != c.partial {
			t.Errorf("%v: %+v", c.changes, v)
		}
	}
}

func TestAFirstChannelThatStraysIsNamedAndNoAlarm(t *testing.T) {
	var named int
	for seed := range uint64(12) {
		b := newBench(t, seed, "tx={antennas: 3, chains: 1, bits: 4}", "rx={antennas: 3, chains: 1, bits: 4}", "prior.rho=0.95", "measure_levels=true")
		b.nmse(80)
		// The channels' true mean gain is −60 dB.
		v, off := b.verdict(), -60-b.PathGain
		if !v.Passed || math.Abs(*v.ChannelGain-off) > 1.5 || strings.Contains(v.Warning, "prior") {
			t.Errorf("seed %d: the first channel is %.1f dB under the mean; %+v", seed, off, v)
		}
		if strings.Contains(v.Warning, "state path_gain") {
			named++
		}
	}
	if named == 0 {
		t.Error("no run names a first channel that strays")
	}
}

func TestTheSelfCheckCanBeSwitchedOff(t *testing.T) {
	on, off := newBench(t, 1), newBench(t, 1, "self_check=false")
	if on.nmse(3) != off.nmse(3) || off.verdict() != nil || on.verdict().Slots != math.Ceil(float64(on.plan.Slots())/10) {
		t.Errorf("on: %+v; off: %+v", on.verdict(), off.verdict())
	}
}
