package link

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/failure"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

func TestAnIdealRigGetsNoCorrection(t *testing.T) {
	air, loopbacks := []string{"tx.alignment=over-the-air", "rx.alignment=over-the-air"}, []string{"tx.alignment=loopback", "rx.alignment=loopback"}
	for _, shape := range [][]string{
		nil, with(lab1, air...), with(subarrays, loopbacks...), with(switches, air...), with(direct, loopbacks...),
		with(air, "tx.bits=1", "rx.bits=1"), with(air, "sim.noise_after_combiner=90%"),
	} {
		b := newBench(t, 1, shape...)
		b.nmse(7)
		if c := b.correction; c.Leakage != nil || c.TxChains != nil || c.RxChains != nil || b.TxChains != nil || b.warnings != nil || b.PathGain != -60 || b.Retries().Captures > 8 {
			t.Errorf("%v: %+v, with the warnings %q", shape, c, b.warnings)
		}
	}
}

// Each flaw is held against the same rig without it, on the same channels.
func TestFlawsThatAreCorrectedCostLittle(t *testing.T) {
	phases, leaky := "sim.random_chain_phases=true", "sim.leakage=10dB"
	delays := []string{"sim.tx.chain_delays=[9, 0]", "sim.rx.chain_delays=[0, 30]"}
	for name, c := range map[string]struct {
		rig, flaws []string
		most       float64
	}{
		"leakage":               {nil, []string{leaky}, 0.3},
		"leakage, switches":     {switches, []string{leaky}, 0.3},
		"leakage, one antenna":  {[]string{"tx={antennas: 1, network: direct}"}, []string{leaky}, 0.5},
		"phases, over the air":  {nil, []string{phases}, 0.3},
		"phases, switches":      {switches, []string{phases}, 0.3},
		"phases, loopbacks":     {subarrays, []string{phases, leaky}, 0.3},
		"phases, known source":  {with(subarrays, "tx.alignment=known-source", "rx.alignment=known-source"), []string{phases, leaky}, 0.3},
		"phases, direct":        {direct, []string{phases}, 0.5},
		"phases, digital":       {[]string{"training.method=digital"}, []string{phases, leaky}, 0.3},
		"delays":                {nil, with(delays, phases), 0.3},
		"delays, untimed":       {nil, with(delays, "sim.untimed=true"), 0.3},
		"drift":                 {nil, []string{"sim.drift=0.5deg", leaky}, 0.5},
		"retunes":               {nil, []string{"sim.retunes=true", leaky, "sim.faults=[{kind: disconnect, device: radio, rate: 0.3%}]"}, 0.3},
		"faults in the set-up":  {nil, []string{phases, leaky, "realign_every=3", "sim.faults=[{kind: board-reset, rate: 0.3%}, {kind: timeout, rate: 1%}, {kind: interference, rate: 3%}, {kind: stale-samples, rate: 3%}, {kind: dropped-samples, rate: 3%}]"}, 0.3},
		"converters":            {nil, []string{"sim.adc_bits=12", "sim.dac_bits=12", "sim.dc_offset=-40dB", "sim.iq_imbalance=-30dB"}, 0.3},
		"8-bit ADC":             {nil, []string{"sim.adc_bits=8"}, 0.5},
		"weak path":             {nil, []string{"sim.path_gain=-100dB"}, 0.3},
		"free-running":          {[]string{"training.energy=64"}, freeRunning, 1},
		"free-running, 40 dB":   {nil, with(freeRunning, phases, "sim.leakage=0dB", "sim.untimed=true"), 1},
		"free-running, long":    {[]string{"sim.path_gain=-95dB"}, freeRunning, 1},
		"mixers, the high side": {nil, []string{"tx.mixer={side: high, if: 1 GHz}", "rx.mixer={side: high, if: 1 GHz}", phases}, 0.3},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const trials = 60
			clean, flawed := newBench(t, 1, c.rig...), newBench(t, 1, with(c.rig, c.flaws...)...)
			cost := flawed.nmse(trials) - clean.nmse(trials)
			if cost > c.most || !flawed.verdict().Passed || flawed.warnings != nil {
				t.Errorf("it costs %.2f dB, with the verdict %+v and the warnings %q", cost, flawed.verdict(), flawed.warnings)
			}
			if name == "retunes" && flawed.Retries().Trials == 0 {
				t.Error("the radio never reconnected")
			}
		})
	}
}

func TestDelaysAreExactOnAWeakPath(t *testing.T) {
	for seed := range uint64(4) {
		r := open(t, seed, "sim.path_gain=-128dB", "sim.tx.chain_delays=[0, 3]", "sim.rx.chain_delays=[7, 0]")
		p, err := Probe(t.Context(), r, ProbeOptions{Incoherent: true})
		must(t, err)
		// The simulator's path takes 23 samples.
		if got := p.Sounder.Timing; got.Delay != 23+3 || !slices.Equal(got.Tx, []int{0, 3}) || !slices.Equal(got.Rx, []int{7, 0}) {
			t.Errorf("seed %d: %+v", seed, got)
		}
	}
}

func TestLeakageAsksMoreOfThePhaseReference(t *testing.T) {
	weak := with(freeRunning, "training.energy=20dB", "sim.reference_gain=22dB")
	if clean, leaky := newBench(t, 1, weak...), newBench(t, 1, with(weak, "sim.leakage=20dB")...); clean.warned("phase reference") || !leaky.warned("phase reference") {
		t.Errorf("without leakage: %q; with it: %q", clean.warnings, leaky.warnings)
	}
}

// The last block of five antennas leaves a chain that nearly repeats another's beam.
func TestTheConvertersRoundingIsInTheNoise(t *testing.T) {
	for _, changes := range [][]string{{"sim.adc_bits=8"}, {"sim.adc_bits=12", "training.energy=70dB"}, {"sim.adc_bits=12", "training.energy=70dB", "measure_levels=true"}} {
		b := newBench(t, 1, with(changes, "tx.antennas=6", "rx={antennas: 5, chains: 3, bits: 4}", "sim.static=true")...)
		if cost := b.nmse(30) - b.predicted; cost > 1 || !b.verdict().Passed || b.warnings != nil {
			t.Errorf("%v: %.2f dB over the prediction; %+v, %q", changes, cost, b.verdict(), b.warnings)
		}
	}
}

// One sample off would take 5% from a reading, whose noise is 1.
func TestUntimedCapturesRepeatOnAWeakPath(t *testing.T) {
	r := open(t, 1, "sim.path_gain=-122dB", "sim.untimed=true")
	p, err := Probe(t.Context(), r, ProbeOptions{Incoherent: true})
	must(t, err)
	var sizes []float64
	for range 20 {
		rows, err := p.Transfer(t.Context(), "test", p.options.Tx.NewSetting(), p.options.Rx.NewSetting())
		must(t, err)
		sizes = append(sizes, cmplx.Abs(rows[0][0]))
	}
	if slices.Max(sizes)-slices.Min(sizes) > 4 {
		t.Errorf("the readings are %.1f", sizes)
	}
}

func TestLeakageIsReportedAtItsLevel(t *testing.T) {
	b := newBench(t, 1, with(lab1, "sim.leakage=10dB")...)
	gain := units.DB(cmat.From(b.rig.World.Truth().Channel).Power() / (32 * 16))
	if got := b.Report().Leakage; !got.Found || math.Abs(got.Level+gain-10) > 0.2 {
		t.Errorf("%+v, over a channel of %.1f dB", got, gain)
	}
	if b = newBench(t, 1, direct...); !strings.Contains(b.Report().KnownUpTo, "leakage") {
		t.Errorf("between direct ends: %s", b.Report().KnownUpTo)
	}
}

func TestLevelsAreMeasured(t *testing.T) {
	for _, after := range []float64{0, 0.5, 1} {
		b := newBench(t, 1, "measure_levels=true", "sim.static=true", "sim.path_gain=-77dB", "sim.noise=-103dB", "sim.leakage=0dB",
			"sim.random_chain_phases=true", "sim.rx.chain_delays=[0, 5]", "sim.noise_after_combiner="+units.Fraction(after).String())
		gain := -77 + units.DB(cmat.From(b.rig.World.Truth().Channel).Power()/64)
		if math.Abs(b.PathGain-gain) > 0.2 || math.Abs(b.NoiseLevel+103) > 0.2 || math.Abs(b.Noise.Antenna-(1-after)) > 0.06 || math.Abs(b.Noise.Chains[1]/8-after) > 0.06 {
			t.Errorf("path gain %.2f dB (want %.2f), noise %.2f dB, %+v with %g after the combiner", b.PathGain, gain, b.NoiseLevel, b.Noise, after)
		}
		if nmse := b.nmse(30); math.Abs(nmse-b.predicted) > 0.5 || !b.verdict().Passed {
			t.Errorf("NMSE %.2f dB, predicted %.2f; %+v", nmse, b.predicted, b.verdict())
		}
	}
}

func TestRigsThatCannotWorkAreRefused(t *testing.T) {
	for _, c := range []struct {
		changes []string
		status  int
		text    string
	}{
		{[]string{"free_running=false", "sim.frequency_offset=2ppm"}, failure.StatusBadInput, "add phase_reference"},
		{[]string{"sim.frequency_offset=50ppm"}, failure.StatusBadInput, "100 kHz off its frequency"},
		{[]string{"sim.frequency_offset=50ppm", "measure_levels=true"}, failure.StatusBadInput, "100 kHz off its frequency"},
		{with(freeRunning, "sim.reference_gain=-150dB"), failure.StatusDevice, "cable channel 3 of radio"},
		{[]string{"training.energy=80dB", "sim.path_gain=-110dB"}, failure.StatusBadInput, "this rig reaches about"},
		{[]string{"sim.adc_bits=4"}, failure.StatusDevice, "about 4 bits"},
		{[]string{"sim.adc_bits=8", "sim.noise=-133dB", "measure_levels=true"}, failure.StatusDevice, "put an amplifier before it"},
		{[]string{"sim.adc_bits=8", "training.energy=90dB"}, failure.StatusBadInput, "within the range of its ADC"},
		{[]string{"sim.ignores_writes=[tx-board, rx-board]"}, failure.StatusDevice, "tx-board or rx-board"},
		{[]string{"path_gain=-60dB", "sim.path_gain=-140dB"}, failure.StatusDevice, "nothing rises above the noise"},
	} {
		_, err := tryBench(t, open(t, 1, c.changes...), Options{})
		if err == nil || failure.Status(err) != c.status || !strings.Contains(err.Error(), c.text) {
			t.Errorf("%v: got %v, want status %d and %q", c.changes, err, c.status, c.text)
		}
	}
}

func TestTheReachableEnergyIsReachable(t *testing.T) {
	wire := []string{"tx={antennas: 1, network: direct}", "rx={antennas: 1, network: direct}", "sim.path_gain=-100dB", "sim.static=true"}
	reachable := newBench(t, 1, wire...).Report().ReachableEnergy
	// The ceiling's peak of 0.5 allows a pilot of 0.28, 10 dB above the noise at full scale.
	if want := units.DB(0.28 * 0.28 * 10 * sounding.MaxFrame); math.Abs(reachable-want) > 0.2 {
		t.Errorf("%.1f dB are said to be reachable, want %.1f", reachable, want)
	}
	for margin, works := range map[float64]bool{-0.2: true, 0.2: false} {
		r := open(t, 1, with(wire, "training.energy="+units.Decibels(reachable+margin).String())...)
		if _, err := tryBench(t, r, Options{}); (err == nil) != works {
			t.Errorf("%+.1f dB from the most: %v", margin, err)
		}
	}
}

func TestWarningsNameTheCause(t *testing.T) {
	for text, changes := range map[string][][]string{
		"delay spread":                   {{"sim.echo={delay: 750ns, level: -6dB}"}, {"sim.echo={delay: 5us, level: -10dB}"}},
		"clipped":                        {{"sim.faults=[{kind: clipping, trial: 1}]"}},
		"low SNR: at the ceiling":        {{"sim.path_gain=-128dB", "training.energy=1"}},
		"low SNR on the phase reference": {with(freeRunning, "sim.reference_gain=0dB", "training.energy=64")},
		"the noise is stated":            {{"noise=-110dB", "sim.noise=-105dB"}},
		"the path gain is stated":        {{"path_gain=-60dB", "sim.path_gain=-40dB"}},
	} {
		for _, changes := range changes {
			b := newBench(t, 1, changes...)
			if b.trial(0); !b.warned(text) {
				t.Errorf("%v: the warnings are %q", changes, b.warnings)
			}
		}
	}
	if b := newBench(t, 1, "sim.delay=1.125us", "sim.untimed=true"); b.warnings != nil {
		t.Errorf("half a sample of delay: %q", b.warnings)
	}
}

func TestASourceOffBoresightLooksTheSameWithTheLOOnEitherSide(t *testing.T) {
	for _, side := range []string{"low", "high"} {
		config := open(t, 1, "tx={antennas: 1, network: direct}", "rx.network=subarray", "rx.alignment=known-source", "prior={rho: 0}",
			"rx.mixer={side: "+side+", if: 1 GHz}", "sim.random_chain_phases=true").Config
		step, source := cmplx.Rect(1, math.Pi*math.Sin(20*math.Pi/180)), mat.NewCDense(8, 1, nil)
		for antenna := range 8 {
			source.Set(antenna, 0, cmplx.Pow(step, complex(float64(antenna), 0)))
		}
		r, err := config.Open(t.Context(), rig.Options{Snapshots: []*mat.CDense{source}})
		must(t, err)
		defer func() { _ = r.Halt(t.Context()) }()
		b, err := tryBench(t, r, Options{})
		must(t, err)
		b.trial(0)
		for antenna := range 7 {
			if got := b.estimate.At(antenna+1, 0) / b.estimate.At(antenna, 0); cmplx.Abs(got-step) > 0.15 {
				t.Errorf("%s side: antenna %d over the one before is %.2f, want %.2f", side, antenna+2, got, step)
			}
		}
	}
}

func TestAnEndThatNothingAlignsIsNamed(t *testing.T) {
	b := newBench(t, 1, "rx.network=subarray", "sim.no_fixtures=true")
	if got := b.Report().KnownUpTo; !strings.Contains(got, "one phase per receive chain") || strings.Contains(got, "transmit") {
		t.Error(got)
	}
}

var everyFlaw = with(freeRunning, "sim.random_chain_phases=true", "sim.drift=0.3deg", "sim.leakage=0dB", "sim.rx.chain_delays=[3, 0]", "measure_levels=true")

func throughJSON[T any](t *testing.T, value T) (back T) {
	text, err := json.Marshal(value)
	must(t, err)
	must(t, json.Unmarshal(text, &back))
	return back
}

func TestAResumedRunIsTheUninterruptedOne(t *testing.T) {
	changes := with(everyFlaw, "sim.faults=[{kind: disconnect, rate: 0.5%}]")
	whole := newBench(t, 1, changes...)
	var records []Record
	var measurements [][]complex128
	for index := range 12 {
		records, measurements = append(records, whole.trial(index)), append(measurements, slices.Clone(whole.y.RawCMatrix().Data))
	}
	for _, done := range []int{1, 2, 5, 9} {
		b := newBench(t, 1, changes...)
		for _, record := range records[:done] {
			must(t, b.Restore(throughJSON(t, record), true))
		}
		for index := done; index < len(records); index++ {
			if b.trial(index); !slices.Equal(b.y.RawCMatrix().Data, measurements[index]) {
				t.Fatalf("resumed after %d trials, trial %d differs", done, index+1)
			}
		}
		if b.check.sums != whole.check.sums || b.drift != whole.drift {
			t.Errorf("resumed after %d trials: %+v, want %+v", done, b.check.sums, whole.check.sums)
		}
	}
}

func TestAStoredCorrectionReproducesTheMeasurements(t *testing.T) {
	b := newBench(t, 1, with(everyFlaw, "training.method=tuned")...)
	var kept []sounding.Reading
	b.observe = func(r *sounding.Reading) {
		if r.Purpose == sounding.Training {
			kept = append(kept, sounding.Reading{Key: r.Key, Starts: slices.Clone(r.Starts), Samples: [][]complex64{slices.Clone(r.Samples[0]), slices.Clone(r.Samples[1]), slices.Clone(r.Samples[2])}})
		}
	}
	var correction *Correction
	for index := range 4 {
		kept = nil
		if record := throughJSON(t, b.trial(index)); record.Correction != nil {
			correction = record.Correction
		}
		slot, y := 0, make([]complex128, 2)
		for _, reading := range kept {
			for i, weights := range b.plan.Settings[reading.Setting].Weights {
				if must(t, correction.Slot(y, weights, reading.Samples, reading.Starts[i])); !slices.Equal(y, cmat.From(b.y).Row(slot)) {
					t.Fatalf("trial %d, slot %d: %v, want %v", index+1, slot+1, y, cmat.From(b.y).Row(slot))
				}
				slot++
			}
		}
		wantError(t, correction.Slot(y, y, kept[0].Samples, len(kept[0].Samples[0])-8), "outside the capture")
	}
}

func TestThePhaseReferenceKeepsToItsShare(t *testing.T) {
	b := newBench(t, 1, with(freeRunning, "training.energy=64")...)
	b.useTrainingLevels()
	weight := b.prober.Sounder.Reference.Amplitude / b.perWeight()
	if energy := weight * weight * 8 * float64(b.plan.Slots()); math.Abs(energy/(0.05*64)-1) > 1e-6 || math.Abs(b.Report().FrequencyOffset-4000) > 200 {
		t.Errorf("it has an energy of %g; %+v", energy, b.Report())
	}
}

func TestTheReferenceSweepIsFarBetterThanTheEstimate(t *testing.T) {
	for _, shape := range [][]string{nil, subarrays, switches, direct, {"tx.bits=1", "rx.bits=1"}, {"tx.antennas=7", "sim.leakage=0dB", "sim.random_chain_phases=true"}} {
		b := newBench(t, 1, with(shape, "reference_sweep=true")...)
		b.trial(0)
		h := b.truth()
		if got := units.DB(math.Pow(cmat.Distance(cmat.From(b.Reference()), h), 2) / h.Power()); got > b.predicted-10 || got < *b.Report().SweepNMSE-5 {
			t.Errorf("%v: its NMSE is %.1f dB and is said to be %.1f, where the run's is %.1f", shape, got, *b.Report().SweepNMSE, b.predicted)
		}
	}
}

func TestNullsAreReadButAPulledCableIsNot(t *testing.T) {
	config := open(t, 1, "tx={antennas: 1, network: direct}", "rx={antennas: 4, chains: 1, bits: 6}", "prior={rho: 0}", "training.method=dft", "sim.static=true").Config
	r, err := config.Open(t.Context(), rig.Options{Snapshots: []*mat.CDense{mat.NewCDense(4, 1, []complex128{1, 1i, -1, -1i})}})
	must(t, err)
	defer func() { _ = r.Halt(t.Context()) }()
	b, err := tryBench(t, r, Options{})
	if must(t, err); b.nmse(10) > b.predicted+2 {
		t.Errorf("three beams of four in a null: %.1f dB", b.nmse(10))
	}

	b = newBench(t, 1)
	b.observe = func(reading *sounding.Reading) {
		if reading.Setting == len(b.plan.Settings)-2 {
			b.rig.World.Truth().Channel.Zero()
		}
	}
	wantError(t, b.Measure(t.Context(), b.y, 0), "nothing rises above the noise")

	// Between trials of a channel that changes, only silence that lasts is no fade.
	b = newBench(t, 1, "realign_every=1000")
	b.trial(0)
	b.rig.World.Truth().Channel.Zero()
	must(t, b.Measure(t.Context(), b.y, 1))
	must(t, b.Measure(t.Context(), b.y, 2))
	wantError(t, b.Measure(t.Context(), b.y, 3), "3 trials in a row")
}

func TestMeasureDoesNotAllocateForEachSetting(t *testing.T) {
	b := newBench(t, 1, with(lab1, "realign_every=1000")...)
	b.trial(0)
	if allocations := testing.AllocsPerRun(5, func() { must(t, b.Measure(t.Context(), b.y, 0)) }); allocations > 0 {
		t.Errorf("%g allocations for %d settings", allocations, len(b.plan.Settings))
	}
}

func BenchmarkMeasure(t *testing.B) {
	for _, method := range []string{"paper", "tuned"} {
		b := newBench(t, 1, with(lab1, "training.energy=64", "realign_every=1000", "training.method="+method)...)
		t.Run(method, func(t *testing.B) {
			for t.Loop() {
				must(t, b.Measure(t.Context(), b.y, 0))
			}
		})
	}
}
