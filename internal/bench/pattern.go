package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/geometry"
	"hbtest/internal/link"
	"hbtest/internal/units"
)

const (
	maxAngles = 3601
	// defaultSource is off boresight, where a mirrored pattern shows.
	defaultSource units.Angle = 20 * math.Pi / 180
	// patternSNR leaves room for nulls.
	patternSNR units.Decibels = 40
)

// PatternSpec asks for a sweep of one end's steering angle.
type PatternSpec struct {
	// Side is by default the receive end, if that can steer.
	Side           Side
	From, To, Step units.Angle
	// Beams holds the state of the end that is not swept.
	Beams Beams
	// Fixture sweeps against the known source or receiver, not the other array.
	Fixture bool
	// Source is where the simulator puts the other array, by default at the fixture's angle.
	Source *units.Angle
	// Progress, if set, is told of each angle that is done.
	Progress func(done, total int)
}

// Pattern is the power over the steering angle. Gains are in dB, from full scale
// at no attenuation to full scale at 0 dB of receive gain.
type Pattern struct {
	Header
	Side Side        `json:"end"`
	Path driver.Path `json:"path"`
	// Source is where the fixture or the simulated array stands; nil if unknown.
	Source *float64 `json:"source_deg"`
	// Peak is nil if no beam stands out, and Width if it runs off the sweep. Both
	// are of the chains' mean power, which needs no alignment.
	Peak  *float64 `json:"peak_deg"`
	Width *float64 `json:"beamwidth_deg"`
	Noise float64  `json:"noise_db"`

	Angles []float64 `json:"angles_deg"`
	// Chains holds a curve per chain of the swept end, to or from the other end's first.
	Chains [][]float64 `json:"chains_db"`
	// Sum adds subarrays' signals as they come. It is the whole array's pattern
	// only if Aligned.
	Sum     []float64 `json:"sum_db,omitempty"`
	Aligned bool      `json:"aligned"`
	Files   []string  `json:"files"`
}

// Pattern sweeps the steering angle and measures the power.
func (t Target) Pattern(ctx context.Context, spec PatternSpec) (*Pattern, error) {
	wiring, err := t.Config.Wiring()
	if err != nil {
		return nil, err
	}
	p, err := newPattern(wiring, spec)
	if err != nil {
		return nil, err
	}
	if err := p.place(&t, wiring, spec); err != nil {
		return nil, err
	}
	if err := t.use(ctx, func(s *session) error { return p.sweep(ctx, t, s, spec) }); err != nil {
		return nil, err
	}
	p.findPeak()
	return p, nil
}

// newPattern checks the request. It touches no hardware.
func newPattern(wiring driver.Wiring, spec PatternSpec) (*Pattern, error) {
	p := &Pattern{Side: cmp.Or(spec.Side, Rx), Path: driver.Air}
	if spec.Side == "" && !wiring.Rx.Frontend.Network.HasShifters() {
		p.Side = Tx
	}
	fixed, known := map[Side]string{Tx: spec.Beams.Tx, Rx: spec.Beams.Rx}[p.Side]
	if !known {
		return nil, fmt.Errorf("--end: %q is not an end; use tx or rx", p.Side)
	} else if fixed != "" {
		return nil, fmt.Errorf("--%s: that end is being swept; set the other one, or change --end", p.Side)
	}
	array := p.Side.of(&wiring).Frontend.Array
	if err := cmp.Or(checkSteering(array, spec.From), checkSteering(array, spec.To)); err != nil {
		return nil, fmt.Errorf("cannot sweep %s: %w", p.Side, err)
	}
	count := math.Floor(float64((spec.To-spec.From)/spec.Step)+1e-9) + 1
	if !(spec.Step > 0 && count >= 3 && count <= maxAngles) {
		return nil, fmt.Errorf("a sweep rises from --from to --to by --step, through 3 to %d angles; change one of them", maxAngles)
	}
	for i := range int(count) {
		p.Angles = append(p.Angles, degrees(spec.From+units.Angle(i)*spec.Step))
	}
	_, _, err := spec.Beams.settings(wiring)
	return p, err
}

func degrees(angle units.Angle) float64 { return math.Round(angle.Degrees()*1e6) / 1e6 }

// place chooses the path. In simulation it puts the other array in line of sight,
// facing the swept one, since a channel drawn from the prior has no one angle.
func (p *Pattern) place(t *Target, wiring driver.Wiring, spec PatternSpec) error {
	fixture := map[Side]*rig.Fixture{Tx: t.Config.Tx.Fixture, Rx: t.Config.Rx.Fixture}[p.Side]
	simulated, source := t.Options.Simulate || t.Config.Simulated(), defaultSource
	if fixture != nil {
		source = fixture.Angle
	}
	switch {
	case spec.Source != nil && (!simulated || spec.Fixture):
		return errors.New("--source places the other array in simulation; add --sim, and leave --fixture out")
	case spec.Source != nil:
		if source = *spec.Source; math.Abs(source.Degrees()) > 90 {
			return fmt.Errorf("--source: %v is out of range; use -90deg to 90deg", source)
		}
	case spec.Fixture && fixture == nil:
		return fmt.Errorf("--fixture: the rig's %s has none; add fixture: {angle: 20deg, distance: 2m} to it", p.Side)
	case spec.Fixture:
		p.Path = map[Side]driver.Path{Tx: driver.KnownReceiver, Rx: driver.KnownSource}[p.Side]
	case !simulated:
		return nil
	}
	p.Source = new(degrees(source))
	angles := map[Side]float64{p.Side: float64(source)}
	departing := geometry.Wavefront(wiring.Tx.Positions, wiring.Frequency, angles[Tx], farField)
	arriving := geometry.Wavefront(wiring.Rx.Positions, wiring.Frequency, angles[Rx], farField)
	h := mat.NewCDense(len(arriving), len(departing), nil)
	for m, a := range arriving {
		for n, d := range departing {
			h.Set(m, n, a*d)
		}
	}
	t.Options.Snapshots = []*mat.CDense{h}
	return nil
}

func (p *Pattern) sweep(ctx context.Context, t Target, s *session, spec PatternSpec) error {
	if err := s.calibrate(t); err != nil {
		return err
	}
	tx, rx, err := spec.Beams.settings(s.believed)
	if err == nil {
		err = s.CheckSetting(tx, rx)
	}
	if err != nil {
		return err
	}
	prober, err := p.probe(ctx, t, s)
	if err != nil {
		return err
	}
	end, keys := p.Side.of(&s.believed), map[Side]*rig.End{Tx: &t.Config.Tx, Rx: &t.Config.Rx}[p.Side]
	p.Header, p.Chains = s.header, make([][]float64, end.Frontend.Chains)
	p.Aligned = link.AlignmentOf(t.Config, keys) == rig.AlignFixed
	for i, angle := range p.Angles {
		beam := steer(*end, s.believed.Frequency, units.Angle(angle*math.Pi/180))
		readings, err := p.read(ctx, prober, beam, tx, rx, s.believed.Tx.Frontend.Chains)
		if err != nil {
			return err
		}
		noise := units.Decibels(-prober.Scale()).Power()
		var sum complex128
		for chain, reading := range readings {
			p.Chains[chain], sum = append(p.Chains[chain], level(noise*cmat.Abs2(reading))), sum+reading
		}
		if p.Noise = level(noise); end.Frontend.Network == driver.Subarray && len(readings) > 1 {
			p.Sum = append(p.Sum, level(noise*cmat.Abs2(sum)))
		}
		if spec.Progress != nil {
			spec.Progress(i+1, len(p.Angles))
		}
	}
	return prober.Rest(ctx)
}

// probe finds the levels, and takes out the leakage, which would fill the nulls.
func (p *Pattern) probe(ctx context.Context, t Target, s *session) (*link.Prober, error) {
	options := link.ProbeOptions{Path: p.Path, SNR: patternSNR, Tx: s.believed.Tx.Frontend, Rx: s.believed.Rx.Frontend, Warn: t.Warn}
	prober, err := link.Probe(ctx, s.Rig, options)
	if unlocked := new(driver.SettingError); errors.As(err, &unlocked) && unlocked.Key == "free_running" {
		t.Warn("the radios are not locked, so any leakage stays in the pattern; see `hbtest check`")
		options.Incoherent = true
		return link.Probe(ctx, s.Rig, options)
	}
	if err == nil {
		_, err = prober.RemoveLeakage(ctx)
	}
	return prober, err
}

// read returns a reading for each chain of the swept end.
func (p *Pattern) read(ctx context.Context, prober *link.Prober, beam, tx, rx driver.Setting, txChains int) (readings []complex128, err error) {
	if p.Side == Rx {
		first := make([]complex128, txChains)
		first[0] = 1
		rows, err := prober.Read(ctx, "pattern", tx, beam, [][]complex128{first})
		if err != nil {
			return nil, err
		}
		return rows[0], nil
	}
	rows, err := prober.Transfer(ctx, "pattern", beam, rx)
	for _, row := range rows {
		readings = append(readings, row[0])
	}
	return readings, err
}
