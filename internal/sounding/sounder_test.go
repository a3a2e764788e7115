package sounding_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/sounding"
)

// wireSounder opens a direct 2×2 rig whose channel is [0.3 0.1i; −0.2 0.4] times
// gain, with noise 80 dB under full scale.
func wireSounder(t *testing.T, gain complex128, sim string) (*sounding.Sounder, sounding.Burst) {
	t.Helper()
	file, err := rig.Parse("wire", ".", "rigs: {wire: {tx: &e {antennas: 2, network: direct}, rx: *e, sim: {path_gain: 0dB, noise: -80dB, "+sim+"}}}")
	if err != nil {
		t.Fatal(err)
	}
	config, err := file.Rig("")
	if err != nil {
		t.Fatal(err)
	}
	channel := mat.NewCDense(2, 2, []complex128{0.3 * gain, 0.1i * gain, -0.2 * gain, 0.4 * gain})
	r, err := config.Open(t.Context(), rig.Options{Snapshots: []*mat.CDense{channel}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Halt(t.Context()) })
	sounder := sounding.New(r.Rig, sounding.Levels{PilotCycles: 1, ChipLength: 2})
	sounder.NoisePower = 1e-8
	setting := config.Tx.Array().NewSetting()
	return sounder, sounding.Burst{Tx: setting, Rx: setting, Slots: [][]complex128{{0.1, 0}, {0.1i, 0.2}}}
}

// wireError returns the largest relative error of a reading of wireSounder's burst.
func wireError(reading *sounding.Reading) (worst float64) {
	for slot, want := range [][]complex128{{0.03, -0.02}, {0.05i, 0.08 - 0.02i}} {
		for chain := range want {
			worst = math.Max(worst, cmplx.Abs(reading.Slots[slot][chain]/want[chain]-1))
		}
	}
	return worst
}

func TestSlotsAreFoundAtAnyDelay(t *testing.T) {
	for sim, tolerance := range map[string]float64{
		"delay: 0s": 0.004, "delay: 400us": 0.004, "untimed: true": 0.004,
		"delay: 1.125us": 0.016, "untimed: true, delay: 1.125us": 0.016, // half a sample off
		"dc_offset: -20dB, iq_imbalance: -20dB": 0.004,
	} {
		sounder, burst := wireSounder(t, 1, sim)
		for setting := range 50 {
			reading, err := sounder.Sound(t.Context(), sounding.Key{Purpose: sounding.Training, Setting: setting}, burst)
			if err != nil {
				t.Fatalf("%s: %v", sim, err)
			}
			if got := wireError(reading); got > tolerance {
				t.Fatalf("%s: setting %d is off by %.4f", sim, setting, got)
			}
		}
		if sounder.Retries.Captures > 0 {
			t.Errorf("%s: %d sound captures were retaken", sim, sounder.Retries.Captures)
		}
	}
}

func TestNoSpoiledCaptureIsBelieved(t *testing.T) {
	for _, kind := range []string{"dropped-samples", "overflow", "stale-samples", "clipping", "interference", "timeout", "disconnect"} {
		for _, untimed := range []bool{false, true} {
			sounder, burst := wireSounder(t, 1, fmt.Sprintf("untimed: %t, faults: [{kind: %s, rate: 10%%}]", untimed, kind))
			// Every other burst is negated, so that a stale capture would read wrong.
			negated := sounding.Burst{Tx: burst.Tx, Rx: burst.Rx, Slots: [][]complex128{{-0.1, 0}, {-0.1i, -0.2}}}
			for setting := range 300 {
				reading, err := sounder.Sound(t.Context(), sounding.Key{Purpose: sounding.Training, Setting: setting}, []sounding.Burst{burst, negated}[setting%2])
				if err != nil {
					t.Fatalf("%s: %v", kind, err)
				}
				if got := wireError(reading); math.Abs(got-2*float64(setting%2)) > 0.005 {
					t.Fatalf("%s, untimed %t: setting %d is off by %.4f", kind, untimed, setting, got)
				}
			}
			if sounder.Retries.Captures == 0 {
				t.Errorf("%s, untimed %t: nothing was retaken", kind, untimed)
			}
		}
	}
}

func TestALastingFaultIsTheDevicesFailure(t *testing.T) {
	for kind, want := range map[string]error{"timeout": driver.ErrTimeout, "clipping": sounding.ErrClipping, "stale-samples": sounding.ErrNoFrame} {
		sounder, burst := wireSounder(t, 1, "delay: 0s, faults: [{kind: "+kind+", trial: 1, setting: 2, times: 1000}]")
		_, err := sounder.Sound(t.Context(), sounding.Key{Purpose: sounding.Training}, burst)
		if err != nil {
			t.Fatal(err)
		}
		_, err = sounder.Sound(t.Context(), sounding.Key{Purpose: sounding.Training, Setting: 1}, burst)
		var device *driver.DeviceError
		if !errors.Is(err, want) || !errors.As(err, &device) {
			t.Errorf("%s: got %v, want a device's %v", kind, err, want)
		}
	}
}

func TestADeafBeamReadsAsNoise(t *testing.T) {
	sounder, burst := wireSounder(t, 0, "untimed: true")
	reading, err := sounder.Sound(t.Context(), sounding.Key{Purpose: sounding.Training}, burst)
	if err != nil || !reading.Faded || cmplx.Abs(reading.Slots[1][1]) > 1e-4 {
		t.Errorf("got %+v, %v", reading, err)
	}
}
