package calibrate

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/internal/failure"
)

// phaserErrors are those that the kit's own script found on a real board, with the
// first subarray's 1.44 dB.
var phaserErrors = []string{
	"sim.rx.phases=[0deg, 16.875deg, 87.1875deg, 8.4375deg, 154.6875deg, -174.375deg, 154.6875deg, -112.5deg]",
	"sim.rx.gains=[-0.86dB, -0.52dB, -0.78dB, 1.05dB, 0dB, 0.47dB, 1.82dB, 0.07dB]",
}

func TestTablesAreTrueOnEveryKindOfRig(t *testing.T) {
	const perAntennaBoth = "a gain and phase per transmit antenna, and a gain and phase per receive antenna"
	const common = "one common gain and phase"
	for name, c := range map[string]struct {
		changes []string
		upTo    string
	}{
		"full":            {nil, common},
		"any phase":       {[]string{"sim.element_phase_error=500deg", "sim.rx.phases=[180deg, -180deg, 0deg, 180deg, 90deg, 180deg]"}, common},
		"leakage":         {[]string{"sim.leakage=10dB"}, common},
		"no fixtures":     {[]string{"sim.no_fixtures=true", "sim.leakage=0dB"}, perAntennaBoth},
		"subarrays":       {[]string{"tx.network=subarray", "rx.network=subarray", "sim.random_chain_phases=true", "sim.leakage=0dB"}, common},
		"bare subarrays":  {[]string{"tx.network=subarray", "rx.network=subarray", "sim.no_fixtures=true"}, perAntennaBoth},
		"single chains":   {[]string{"tx.chains=1", "rx.chains=1"}, common},
		"two bits":        {[]string{"tx.bits=2", "rx.bits=2"}, common},
		"one bit":         {[]string{"tx.bits=1", "rx.bits=1", "tx.antennas=6", "prior.rho=0"}, common},
		"switches":        {[]string{"tx={antennas: 3, chains: 1, network: switch}", "rx={antennas: 4, chains: 2, network: switch}", "sim.rx.phases=[0deg, 170deg, 20deg, -90deg]", "sim.leakage=0dB"}, common},
		"direct":          {[]string{"rx={antennas: 3, network: direct, alignment: fixed}", "sim.rx.phases=[0deg, 170deg, 20deg]", "sim.leakage=-10dB"}, common},
		"one antenna":     {[]string{"tx={antennas: 1, network: direct}"}, common},
		"reversed":        {[]string{"sim.tx.reversed_phase=true"}, common},
		"dead and stuck":  {[]string{"sim.rx.dead=[{antenna: 2, chain: 3}]", "sim.rx.stuck=[{antenna: 5, chain: 3}]", "sim.leakage=0dB"}, common},
		"converters":      {[]string{"sim.adc_bits=12", "sim.dac_bits=12", "sim.dc_offset=-40dB", "sim.iq_imbalance=-30dB", "sim.untimed=true"}, common},
		"faulty captures": {[]string{"sim.faults=[{kind: overflow, rate: 2%}, {kind: board-reset, rate: 0.3%}]"}, common},
	} {
		t.Run(name, func(t *testing.T) {
			config := load(t, "small", slices.Concat(flawed, c.changes)...)
			result := run(t, Spec{Config: config})
			wantTrue(t, config, result, 0.3, 0.04)
			if got := result.Calibration.KnownUpTo(); got != c.upTo {
				t.Errorf("H is known up to %q", got)
			}
		})
	}
}

func TestLab1IsWithinAThirdOfADegree(t *testing.T) {
	config := load(t, "lab1", flawed...)
	wantTrue(t, config, run(t, Spec{Config: config}), 0.3, 0.04)
}

func TestPhaserNeedsFewSettings(t *testing.T) {
	config := load(t, "phaser", phaserErrors...)
	for _, limit := range []int{0, 36} {
		result := run(t, Spec{Config: config, Settings: limit})
		wantTrue(t, config, result, 1, 0.1)
		if result.Settings > 90 || limit > 0 && result.Settings > limit {
			t.Errorf("%d settings under a cap of %d", result.Settings, limit)
		}
	}
	_, err := Run(t.Context(), Spec{Config: config, Simulate: true, Settings: 35})
	wantError(t, err, "allow at least 36")
}

func TestChainGainsAreInTheTablesOfAFixedEnd(t *testing.T) {
	config := load(t, "small", "rx.alignment=fixed", "sim.rx.chain_phases=[0deg, 90deg, 180deg]")
	tables := run(t, Spec{Config: config}).Calibration.Rx.Frontend.Tables
	for chain, want := range []complex128{1, 1i, -1} {
		if off := tables[chain][3]/tables[0][3] - want; real(off)*real(off)+imag(off)*imag(off) > 1e-4 {
			t.Errorf("chain %d is off by %v", chain+1, off)
		}
	}
}

func TestFaultsAreNamedAndOnlySomeFail(t *testing.T) {
	for _, c := range []struct {
		rig, change, want string
		fails             bool
	}{
		{"small", "sim.rx.dead=[{antenna: 2, chain: 3}]", "antenna 2, chain 3, board rx-board, channel 14: dead", false},
		{"small", "sim.tx.dead=[{antenna: 1}, {antenna: 2}, {antenna: 3, chain: 2}]", "antenna 1, chain 1, board tx-board, channel 1: dead", true},
		{"small", "sim.tx.stuck=[{antenna: 4, chain: 1}]", "antenna 4, chain 1, board tx-board, channel 4: stuck", false},
		{"small", "sim.rx.swapped=[{antenna: 2, chain: 2}, {antenna: 3, chain: 2}]", "antenna 2, chain 2, board rx-board, channel 8: swapped: with antenna 3, chain 2", true},
		{"small", "sim.tx.swapped=[{antenna: 1, chain: 1}, {antenna: 3, chain: 2}]", "antenna 1, chain 1, board tx-board, channel 1: swapped: with antenna 3, chain 2", true},
		{"small", "sim.rx.reversed_phase=true", "rx.phase_sign", false},
		{"small", "sim.ignores_writes=[rx-board]", "board rx-board: unresponsive", true},
		{"phaser", "sim.rx.stuck=[{antenna: 3}]", "antenna 3, chain 1, board beam, channel 5: stuck", true},
		{"phaser", "sim.ignores_writes=[beam]", "board beam: unresponsive", true},
		{"sband", "sim.ignores_writes=[shifters]", "board shifters: unresponsive", true},
		{"quad", "sim.ignores_writes=[tx-shifters]", "board tx-shifters: unresponsive", true},
	} {
		t.Run(c.rig+" "+c.change, func(t *testing.T) {
			result, err := Run(t.Context(), Spec{Config: load(t, c.rig, append(flawed[:4:4], c.change)...), Simulate: true})
			if result == nil || (failure.Status(err) == failure.StatusCheckFailed) != c.fails || (result.Path == "") != c.fails {
				t.Fatalf("error %v", err)
			}
			faults := slices.Concat(result.Calibration.Tx.Faults, result.Calibration.Rx.Faults)
			if len(faults) == 0 || len(faults) > 3 || !strings.Contains(faults[0].String(), c.want) {
				t.Errorf("faults %q", faults)
			}
			if c.fails {
				wantError(t, err, c.want)
			}
		})
	}
}

// In a line-of-sight channel every antenna has the same signature.
func TestASwapThatCannotBePlacedStillFails(t *testing.T) {
	config := load(t, "small", append(flawed[:4:4], "prior.rho=1", "sim.rx.swapped=[{antenna: 2}, {antenna: 3}]")...)
	_, err := Run(t.Context(), Spec{Config: config})
	wantError(t, err, "rx inconsistent")
}

func TestAFailedCalibrationKeepsTheGoodOne(t *testing.T) {
	config := load(t, "small", flawed...)
	path := run(t, Spec{Config: config}).Path
	good, err := os.ReadFile(path)
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for want, spec := range map[string]Spec{
		"ignores writes":            {Config: with(t, config, "sim.ignores_writes=[tx-board]")},
		"above the limit of -80 dB": {Config: with(t, config, "limits.calibration_residual=-80dB")},
		"canceled": {Config: config, Progress: func(stage string, _, _ int) {
			if stage == "tx with the fixture" {
				cancel()
			}
		}},
	} {
		parent := t.Context()
		if spec.Progress != nil {
			parent = ctx
		}
		_, err := Run(parent, spec)
		wantError(t, err, want)
		if now, _ := os.ReadFile(path); !slices.Equal(now, good) {
			t.Errorf("%s: the file has changed", want)
		}
	}
}

func TestNothingToCalibrate(t *testing.T) {
	_, err := Run(t.Context(), Spec{Config: load(t, "small", "tx={antennas: 1, network: direct}", "rx={antennas: 2, network: direct}", "sim.no_fixtures=true")})
	wantError(t, err, "nothing to calibrate")
}

// routeLog notes the paths that a rig is switched to.
type routeLog struct {
	driver.Stage
	paths []driver.Path
}

func (l *routeLog) Route(ctx context.Context, path driver.Path) error {
	l.paths = append(l.paths, path)
	return l.Stage.Route(ctx, path)
}

func TestEachFixtureIsConnectedOnceAndTheRigEndsMutedOnTheAir(t *testing.T) {
	config := load(t, "small", flawed...)
	for _, interrupt := range []bool{false, true} {
		opened := open(t, config, 1)
		log := &routeLog{Stage: opened.World}
		opened.Rig = driver.NewRig(opened.Wiring(), opened.World.Clock(), log)
		opened.World.AddDevices(opened.Rig)
		must(t, opened.Start(t.Context()))
		c, err := blank(config, true)
		must(t, err)
		ctx, cancel := context.WithCancel(t.Context())
		s := &session{calibration: c, warn: func(string) {}, progress: func(stage string, _, _ int) {
			if interrupt && stage == "tx with the fixture" {
				cancel()
			}
		}}
		s.fields[tx], s.fields[rx], _ = config.Wavefronts()
		must(t, s.plan(0))
		if err := s.run(ctx, opened); errors.Is(err, context.Canceled) != interrupt {
			t.Errorf("error %v", err)
		}
		cancel()
		if want := []driver.Path{driver.KnownSource, driver.KnownReceiver, driver.Air}; !slices.Equal(log.paths, want) || opened.World.Transmitting() {
			t.Errorf("routed %v; transmitting: %t", log.paths, opened.World.Transmitting())
		}
	}
}

func TestDiagnosisNeedsNoFixture(t *testing.T) {
	for seed := range uint64(2) {
		config := load(t, "small", slices.Concat(flawed, []string{fmt.Sprint("sim.hardware_seed=", seed), "sim.no_fixtures=true", "sim.leakage=0dB"})...)
		for _, c := range []struct {
			changes []string
			want    string
		}{
			{nil, ""},
			{[]string{"sim.tx.dead=[{antenna: 2, chain: 2}]", "sim.rx.stuck=[{antenna: 1, chain: 1}]"}, "dead 2.2 stuck 1.1 "},
			{[]string{"sim.rx.swapped=[{antenna: 4, chain: 3}, {antenna: 5, chain: 3}]"}, "swapped 4.3 swapped 5.3 "},
			{[]string{"rx.network=subarray", "sim.rx.dead=[{antenna: 1}]", "sim.rx.stuck=[{antenna: 6}]"}, "dead 1.1 stuck 6.3 "},
		} {
			found, err := Diagnose(t.Context(), open(t, with(t, config, c.changes...), seed), nil)
			must(t, err)
			if got := kinds(slices.Concat(found[tx].Faults, found[rx].Faults)); got != c.want {
				t.Errorf("seed %d: found %q, want %q", seed, got, c.want)
			}
		}
	}
}

func kinds(faults []calib.Fault) (text string) {
	for _, fault := range faults {
		text += fmt.Sprintf("%s %d.%d ", fault.Kind, fault.Antenna, fault.Chain)
	}
	return text
}

func TestAWeakPathIsNoDeadElement(t *testing.T) {
	t.Parallel()
	for _, changes := range [][]string{
		{"tx={antennas: 1, network: direct}", "rx={antennas: 8, chains: 2, bits: 3, network: subarray}", "sim.path_gain=-128dB"},
		{"tx={antennas: 2, network: direct}", "rx={antennas: 3, chains: 1, network: switch}", "sim.path_gain=-129dB"},
	} {
		r, err := Run(t.Context(), Spec{Config: load(t, "small", changes...), Seed: 2, Settings: 40, Limit: new(-25.0)})
		wantError(t, err, "closer")
		if text := fmt.Sprint(r.Calibration.Tx.Faults, r.Calibration.Rx.Faults); strings.Contains(text, "dead") || strings.Contains(text, "unresponsive") {
			t.Errorf("%v: %s", changes, text)
		}
	}
}

// With one direct end, nominal tables take the bits' errors for leakage.
func TestALoopbackIsReadWithoutFalseLeakage(t *testing.T) {
	t.Parallel()
	config := load(t, "small", append(slices.Clone(flawed), "tx={antennas: 4, chains: 2, bits: 3, network: subarray}", "rx={antennas: 2, network: direct}",
		"sim.random_chain_phases=true", "sim.hardware_seed=92")...)
	wantTrue(t, config, run(t, Spec{Config: config, Seed: 1}), 0.3, 0.04)
}

func TestPhaseNoiseAndAnImageAreNoInterference(t *testing.T) {
	t.Parallel()
	config := load(t, "small", "phase_reference.share=5%", "sim={frequency_offset: 2ppm, phase_noise: 10Hz, iq_imbalance: -30dB, leakage: 10dB}")
	wantTrue(t, config, run(t, Spec{Config: config, Seed: 1}), 0.5, 0.1)
}

func TestADirectEndIsMeasuredUnderStrongLeakage(t *testing.T) {
	t.Parallel()
	config := load(t, "small", "tx={antennas: 7, chains: 1, bits: 3}", "rx={antennas: 6, network: direct}", "sim={element_phase_error: 20deg, leakage: 10dB}")
	wantTrue(t, config, run(t, Spec{Config: config, Seed: 1}), 0.15, 0.02)
}

func TestOneBitOppositeADirectEndLeavesAConstantOpen(t *testing.T) {
	t.Parallel()
	r := run(t, Spec{Config: load(t, "small", "tx.bits=1", "rx={antennas: 2, network: direct}")})
	if got := r.Calibration.KnownUpTo(); !strings.Contains(got, "a constant in each transmit table") {
		t.Errorf("H is said to be known up to %s", got)
	}
}
