package link

import (
	"context"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

const small = `
rigs:
  small:
    tx: {antennas: 8, chains: 2, bits: 6}
    rx: {antennas: 8, chains: 2, bits: 6}
    prior: {rho: 0.8, theta: 0.7rad}
    training: {energy: 40dB, method: paper}
`

// lab1 turns the small rig into the paper's.
var lab1 = []string{"tx.antennas=32", "tx.chains=8", "rx.antennas=16", "rx.chains=8"}

var freeRunning = []string{"free_running=true", "phase_reference={share: 5%}", "sim.frequency_offset=2ppm", "sim.phase_noise=100Hz"}

func open(t testing.TB, seed uint64, changes ...string) *rig.Rig {
	t.Helper()
	file, err := rig.Parse("test.yaml", ".", small)
	must(t, err)
	config, err := file.Rig("small")
	must(t, err)
	config, err = config.With(changes...)
	must(t, err)
	r, err := config.Open(context.Background(), rig.Options{Seed: seed, Opening: "test"})
	must(t, err)
	t.Cleanup(func() { must(t, r.Halt(context.Background())) })
	must(t, r.BeginTrial(context.Background(), 0))
	return r
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A reading is the true gain times the prober's scale, with noise of variance 1.
func TestProberReadsTheTruthInUnitsOfItsNoise(t *testing.T) {
	for name, changes := range map[string][]string{
		"ideal":        nil,
		"converters":   {"sim.adc_bits=12", "sim.dac_bits=12", "sim.dc_offset=-40dB", "sim.iq_imbalance=-30dB"},
		"weak":         {"sim.path_gain=-100dB", "ceiling.attenuation=10dB"},
		"strong":       {"sim.path_gain=-20dB"},
		"delays":       {"sim.tx.chain_delays=[40, 3]", "sim.rx.chain_delays=[0, 64]"},
		"untimed":      {"sim.untimed=true", "sim.tx.chain_delays=[0, 7]", "sim.rx.chain_delays=[21, 0]"},
		"leakage":      {"sim.leakage=10dB"},
		"free-running": {"free_running=true", "phase_reference={share: 5%}", "sim.frequency_offset=30ppm", "sim.dc_offset=-40dB", "sim.untimed=true"},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, r := t.Context(), open(t, 1, changes...)
			p, err := Probe(ctx, r, ProbeOptions{SNR: 30})
			must(t, err)
			leakage, err := p.RemoveLeakage(ctx)
			must(t, err)
			if leakage.Found != (name == "leakage") {
				t.Errorf("leakage: %+v", leakage)
			}
			snr, err := p.SetSNR(ctx, 30)
			if must(t, err); snr < 30 {
				t.Errorf("the SNR is %.1f dB", snr)
			}
			truth, rng := r.World.Truth(), random.Stream(1, "test")
			scale := complex(units.Decibels(p.Scale()+truth.PathGain).Amplitude(), 0)
			var noise, signal float64
			const settings = 100
			for range settings {
				tx, rx := randomSetting(truth.Tx, rng), randomSetting(truth.Rx, rng)
				readings, err := p.Transfer(ctx, "test", tx, rx)
				must(t, err)
				want := cmat.Mul(cmat.Wrap(8, 2, truth.Rx.Responses(nil, rx)).T(), cmat.Mul(cmat.From(truth.Channel), cmat.Wrap(8, 2, truth.Tx.Responses(nil, tx))))
				for j, row := range readings {
					for k, reading := range row {
						noise += cmat.Abs2(reading-scale*want.At(k, j)) / (4 * settings)
						signal += cmat.Abs2(reading) / (4 * settings)
					}
				}
			}
			if noise < 0.8 || noise > 1.5 || math.Abs(units.DB(signal)-snr) > 4 {
				t.Errorf("the error has a variance of %.2f, and the signal %.1f dB where %.1f were reported", noise, units.DB(signal), snr)
			}
		})
	}
}

func TestProberStartsLowAndKeepsUnderTheCeiling(t *testing.T) {
	r := open(t, 1, "sim.path_gain=-170dB", "ceiling.attenuation=20dB")
	var attenuations []float64
	_, err := Probe(t.Context(), r, ProbeOptions{Observe: func(reading *sounding.Reading) error {
		if reading.Purpose != "noise" {
			attenuations = append(attenuations, reading.Levels.Attenuation)
		}
		return nil
	}})
	wantError(t, err, "nothing rises above the noise")
	if first, last := attenuations[0], attenuations[len(attenuations)-1]; first != r.Attenuations().Max || last != 20 {
		t.Errorf("the attenuations were %v", attenuations)
	}
}

func TestLoopbacksAlignAProber(t *testing.T) {
	ctx := t.Context()
	r := open(t, 1, "tx.network=subarray", "rx.network=subarray", "sim.random_chain_phases=true", "sim.leakage=10dB")
	p, err := Probe(ctx, r, ProbeOptions{})
	must(t, err)
	_, err = p.RemoveLeakage(ctx)
	must(t, err)
	gains, err := p.AlignLoopbacks(ctx)
	must(t, err)
	truth := r.World.Truth()
	for _, end := range [][2][]complex128{{gains[0], truth.TxChains}, {gains[1], truth.RxChains}} {
		if got, want := end[0][1]/end[0][0], end[1][1]/end[1][0]; cmplx.Abs(got-want) > 0.03 {
			t.Errorf("chain 2 over chain 1 is %.3f, want %.3f", got, want)
		}
	}
	for _, path := range []driver.Path{driver.KnownSource, driver.KnownReceiver} {
		if must(t, p.Route(ctx, path)); p.SNR() < 30 {
			t.Errorf("%s: the SNR is %.1f dB", path, p.SNR())
		}
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("the error is %v, and should hold %q", err, text)
	}
}
