package link

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
	"hbtest/internal/units"
)

const (
	// alignSettings is the least number of captures that align one end.
	alignSettings = 12
	// deadChain is the amplitude, of the chains' rms, under which one counts as dead.
	deadChain = 0.1
)

// side is one end as the alignment sees it.
type side struct {
	name     string
	transmit bool
	frontend *driver.Frontend
	// by is the way in which it is aligned; "" if there is none.
	by    rig.Alignment
	gains *[]complex128
}

func (p *Prober) sides() [2]side {
	c := p.rig.Config
	return [2]side{
		{"transmit", true, p.options.Tx, c.AlignmentOf(&c.Tx), &p.txGains},
		{"receive", false, p.options.Rx, c.AlignmentOf(&c.Rx), &p.rxGains},
	}
}

// path returns the path on which the end is aligned, or "" if it is not.
func (s side) path() driver.Path {
	switch {
	case s.by == rig.AlignOverTheAir:
		return driver.Air
	case s.by == rig.AlignLoopback && s.transmit:
		return driver.TxLoopback
	case s.by == rig.AlignLoopback:
		return driver.RxLoopback
	case s.by == rig.AlignKnownSource && s.transmit:
		return driver.KnownReceiver
	case s.by == rig.AlignKnownSource:
		return driver.KnownSource
	}
	return ""
}

// AlignLoopbacks aligns each end whose alignment is `loopback`, and returns to the
// routed path; later readings are corrected. A calibration starts with it, since a
// run takes the tables of such an end to be those of aligned chains. Remove the
// leakage first. On any other rig it does nothing.
func (p *Prober) AlignLoopbacks(ctx context.Context) error {
	return p.align(ctx, func(s side) bool { return s.by == rig.AlignLoopback })
}

// align measures the chains' gains at the chosen ends, those that need no fixture
// first. It comes back to the path and the levels that it found.
func (p *Prober) align(ctx context.Context, chosen func(side) bool) error {
	s, home := p.Sounder, p.path
	for _, e := range p.sides() {
		if chosen(e) && e.path() == home {
			if err := p.alignEnd(ctx, e); err != nil {
				return err
			}
		}
	}
	levels, peak, timing, reference, noisePower := s.Levels, s.Peak, s.Timing, s.Reference, s.NoisePower
	noise, total, wanted, cable, view := p.noise, p.total, p.wanted, p.cable, p.view
	for _, e := range p.sides() {
		if !chosen(e) || e.path() == home || e.path() == "" {
			continue
		}
		if err := p.connect(ctx, e.path()); err != nil {
			return err
		}
		if err := p.findPower(ctx); err != nil {
			return err
		}
		if err := p.alignEnd(ctx, e); err != nil {
			return err
		}
	}
	s.Levels, s.Peak, s.Timing, s.Reference, s.NoisePower = levels, peak, timing, reference, noisePower
	p.noise, p.total, p.wanted, p.cable, p.view = noise, total, wanted, cable, view
	return p.connect(ctx, home)
}

// alignEnd measures one end's gains on the routed path, and keeps them unless the
// chains are alike as far as it can tell.
func (p *Prober) alignEnd(ctx context.Context, e side) error {
	settings, model, err := p.alignmentBeams(e)
	if err != nil {
		return err
	}
	// The other end keeps one setting. Each of its chains gives a column of readings.
	tx, rx := p.view.tx, p.view.rx
	if tx == nil {
		tx, rx = p.options.Tx.NewSetting(), p.options.Rx.NewSetting()
	}
	txChains, rxChains := p.ends()
	chains, columns := rxChains, txChains
	if e.transmit {
		chains, columns = txChains, rxChains
	}
	readings := cmat.New(len(settings)*chains, columns)
	for i, setting := range settings {
		if e.transmit {
			tx = setting
		} else {
			rx = setting
		}
		gains, err := p.rawTransfer(ctx, "alignment", p.burst(tx, rx))
		if err != nil {
			return err
		}
		if p.leakage != nil {
			gains.AddScaled(-1, cmat.Wrap(gains.Rows, gains.Cols, p.leakage))
		}
		if gains = gains.Slice(0, rxChains, 0, txChains); e.transmit {
			gains = gains.T()
		}
		readings.RowRange(i*chains, (i+1)*chains).Copy(gains)
	}
	fit, err := fitGains(readings, model, chains)
	if err != nil {
		return p.receiverError(fmt.Errorf("the %s chains cannot be aligned: %w", e.name, err))
	}
	if fit.spread > units.Angle(5*math.Pi/180) {
		p.options.Warn(fmt.Sprintf("the %s chains are aligned only to about %.0f°; run `hbtest check`, and then `hbtest calibrate`", e.name, fit.spread.Degrees()))
	}
	if fit.distinct || *e.gains != nil {
		*e.gains = fit.gains
	}
	return nil
}

// alignmentBeams returns the settings that align an end, and a model of what its
// chains would give if they were alike: a matrix with a row per setting and chain,
// in whose span those readings lie.
func (p *Prober) alignmentBeams(e side) ([]driver.Setting, cmat.Matrix, error) {
	f, count := e.frontend, alignSettings
	front, rxFront, err := p.rig.Config.Wavefronts()
	if !e.transmit {
		front = rxFront
	}
	unknowns := 1
	if e.by == rig.AlignOverTheAir {
		unknowns = f.Antennas
		// Chains with tables of their own cannot form the same beam, so the
		// field at every antenna has to be solved for.
		if !sharedTables(f) {
			count = max(count, 2*f.Antennas/f.Chains+1)
		}
	}
	rng := random.Stream(0, "alignment")
	settings, model := make([]driver.Setting, count), cmat.New(count*f.Chains, unknowns)
	wanted := make([]complex128, f.Antennas)
	for i := range settings {
		turn := random.Phasor(rng)
		for antenna := range wanted {
			if wanted[antenna] = random.Normal(rng); e.by == rig.AlignKnownSource {
				wanted[antenna] = turn * cmplx.Conj(front[antenna])
			}
		}
		settings[i] = sameBeam(f, wanted)
		for index, response := range f.Responses(nil, settings[i]) {
			antenna, row := index/f.Chains, model.Row(i*f.Chains+index%f.Chains)
			switch e.by {
			case rig.AlignOverTheAir:
				row[antenna] = response
			case rig.AlignKnownSource:
				row[0] += response * front[antenna]
			default:
				row[0] = 1
			}
		}
	}
	return settings, model, err
}

// sharedTables reports whether all chains have the same table at each antenna.
func sharedTables(f *driver.Frontend) bool {
	for index, table := range f.Tables {
		if !slices.Equal(table, f.Tables[index-index%f.Chains]) {
			return false
		}
	}
	return true
}

// gainFit is the chains' gains, with a mean power of 1 and the first one's phase 0.
type gainFit struct {
	gains []complex128
	// distinct says that they differ by more than the readings' scatter explains.
	distinct bool
	// spread is their standard error.
	spread units.Angle
}

// fitGains finds the factors u, one per chain, that bring each column of readings
// nearest to the model's span. That misfit is a quadratic form in u, so the best u
// is an eigenvector, and the gains are its inverses.
func fitGains(readings, model cmat.Matrix, chains int) (fit gainFit, err error) {
	span := cmat.Orthonormal(model)
	sizes := make([]float64, chains)
	for row := range readings.Rows {
		sizes[row%chains] += cmat.Power(readings.Row(row))
	}
	whole := readings.Power()
	for chain, size := range sizes {
		if !(size > deadChain*deadChain*whole/float64(chains)) {
			return fit, fmt.Errorf("chain %d passes next to nothing; run `hbtest check`", chain+1)
		}
		sizes[chain] = math.Sqrt(size)
	}
	form, parts := cmat.Identity(chains), cmat.New(readings.Rows, chains)
	for column := range readings.Cols {
		for row := range readings.Rows {
			parts.Set(row, row%chains, cmat.Times(1/sizes[row%chains], readings.At(row, column)))
		}
		form.AddScaled(-1, cmat.Gram(cmat.HMul(span, parts)))
	}
	values, vectors, err := cmat.Eigen(form)
	if err != nil {
		return fit, err
	}
	alike := make([]complex128, chains)
	for chain, u := range vectors.Col(chains - 1) {
		fit.gains = append(fit.gains, complex(sizes[chain], 0)/u)
		alike[chain] = complex(sizes[chain]/math.Sqrt(whole), 0)
	}
	cmat.Scale(cmplx.Conj(cmat.Unit(fit.gains[0]))*complex(math.Sqrt(float64(chains)/cmat.Power(fit.gains)), 0), fit.gains)
	for chain, gain := range fit.gains {
		if !(cmplx.Abs(gain) > deadChain) {
			return fit, fmt.Errorf("chain %d does not follow its settings as the others do; run `hbtest check`", chain+1)
		}
	}

	// An F test, whose bound noise passes less than once in 10⁴ times.
	const bound, negligible = 15, 1e-6
	best, freedom := max(values[chains-1], 0), float64((readings.Rows-span.Cols)*readings.Cols-chains+1)
	gained := real(cmat.Dot(alike, cmat.MulVec(form, cmat.Plain, alike))) - best
	fit.distinct = gained > negligible && gained/float64(chains-1) > bound*best/freedom
	fit.spread = units.Angle(math.Sqrt(best / freedom * float64(chains) / max(values[chains-2]-best, 1e-12) / 2))
	return fit, nil
}
