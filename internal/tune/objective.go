package tune

import (
	"math"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/lmmse"
)

// Burst is a setting, with the digital weights of a slot in each row.
type Burst struct {
	Tx, Rx  driver.Setting
	Weights cmat.Matrix
}

// Model is what the exact error depends on.
type Model struct {
	Tx, Rx *End
	Energy float64
	// A slot's noise is antennaNoise·WᴴW + diag(chainNoise).
	antennaNoise float64
	chainNoise   []float64
	// The covariance of the transposed channel's elements is full, or tx⊗rx.
	tx, rx, full cmat.Matrix
	trace        float64
}

// NewModel returns the model of a rig. chainNoise may be nil.
func NewModel(c *lmmse.Covariance, tx, rx *driver.Frontend, antennaNoise float64, chainNoise []float64, energy float64) *Model {
	// Noise after the combiner raises the ridge by up to this share of a chain's power.
	const chainRidge = 0.2
	m := &Model{
		Tx: NewEnd(tx), Rx: NewEnd(rx), Energy: energy,
		antennaNoise: antennaNoise, chainNoise: make([]float64, rx.Chains),
		tx: c.Tx, rx: c.Rx.Conj(), full: c.Full.Conj(), trace: c.Trace(),
	}
	copy(m.chainNoise, chainNoise)
	power := m.Rx.Power()
	for chain, own := range m.chainNoise {
		// No receiver is free of such noise, so a little is always assumed.
		m.chainNoise[chain] += antennaNoise * m.Rx.ridge[chain]
		m.Rx.ridge[chain] += chainRidge * power * own / (own + antennaNoise*power)
	}
	return m
}

// Sent returns the energy of a burst.
func (m *Model) Sent(b Burst) float64 { return cmat.Mul(b.Weights, m.Tx.Rows(b.Tx)).Power() }

// beams is what a plan sends and hears, or the slope of its error with respect
// to the conjugates of those.
type beams struct {
	precoders cmat.Matrix // a row per slot
	combiners cmat.Matrix // a row of factors per burst and chain
	burstOf   []int       // by slot
}

// cost returns the multiplications of one call of mse, with an allowance for
// the work around them.
func (m *Model) cost(slots, bursts int) float64 {
	n, pairs := float64(slots*m.Rx.Chains), float64(m.Tx.Antennas*m.Rx.Antennas)
	around := 1e5 + 300*float64(bursts)*float64(len(m.Tx.Tables)+len(m.Rx.Tables)+50) + 200*n*n
	if m.full.Rows > 0 {
		return around + n*pairs*(2*pairs+3*n) + n*n*n
	}
	side := func(rows, antennas int) float64 {
		return float64(rows) * float64(antennas) * float64(2*antennas+3*rows)
	}
	return around + 2.4*n*n*n + side(slots, m.Tx.Antennas) + side(bursts*m.Rx.Chains, m.Rx.Antennas)
}

// mse returns the exact error of the LMMSE estimate and its slope, or +Inf.
//
// With A the map from the channel to the measurements, S = A·C·Aᴴ + noise and
// T = A·C²·Aᴴ, the error is tr(C) − tr(S⁻¹·T). It changes by
// tr(Z·dS) − tr(S⁻¹·dT), where Z = S⁻¹·T·S⁻¹.
func (m *Model) mse(b beams) (float64, beams) {
	slope := beams{precoders: cmat.New(b.precoders.Rows, b.precoders.Cols), combiners: cmat.New(b.combiners.Rows, b.combiners.Cols)}
	explain := m.explainKronecker
	if m.full.Rows > 0 {
		explain = m.explainFull
	}
	explained, z := explain(b, slope)
	if z.Rows == 0 || !(m.trace-explained > 1e-10*m.trace) {
		return math.Inf(1), slope
	}
	k := m.Rx.Chains
	for slot, burst := range b.burstOf {
		cmat.MulAdd(slope.combiners.RowRange(burst*k, (burst+1)*k), m.antennaNoise, z.Slice(slot*k, (slot+1)*k, slot*k, (slot+1)*k), cmat.Plain, b.combiners.RowRange(burst*k, (burst+1)*k))
	}
	return m.trace - explained, slope
}

// invertWithNoise adds the noise to s and returns the inverse, or an empty matrix.
func (m *Model) invertWithNoise(s cmat.Matrix, b beams) cmat.Matrix {
	k := m.Rx.Chains
	for slot, burst := range b.burstOf {
		own, rows := s.Slice(slot*k, (slot+1)*k, slot*k, (slot+1)*k), b.combiners.RowRange(burst*k, (burst+1)*k)
		cmat.MulAdd(own, m.antennaNoise, rows, cmat.Plain, rows.H())
		for chain, variance := range m.chainNoise {
			own.Set(chain, chain, own.At(chain, chain)+complex(variance, 0))
		}
	}
	factor, err := cmat.CholeskyInPlace(s)
	if err != nil {
		return cmat.Matrix{}
	}
	root := factor.InverseRoot()
	return product(root.H(), root, true)
}

// side holds, for the beams B of one end with the correlation C, the products
// B·C, B·C·Bᴴ and B·C²·Bᴴ, and the error's slope with respect to the last two.
type side struct{ shaped, s, t, sSlope, tSlope cmat.Matrix }

func newSide(rows, correlation cmat.Matrix) side {
	shaped := product(rows, correlation, false)
	return side{shaped, product(shaped, rows.H(), true), product(shaped, shaped.H(), true), cmat.New(rows.Rows, rows.Rows), cmat.New(rows.Rows, rows.Rows)}
}

func (s side) addSlope(dst, correlation cmat.Matrix) {
	dst.AddScaled(1, product(s.sSlope, s.shaped, false))
	dst.AddScaled(-1, product(product(s.tSlope, s.shaped, false), correlation, false))
}

// explainKronecker returns tr(S⁻¹·T) and Z, and adds all but the noise's part to
// the slope. S and T are elementwise products of a matrix from each end.
func (m *Model) explainKronecker(b, slope beams) (float64, cmat.Matrix) {
	k := m.Rx.Chains
	n := len(b.burstOf) * k
	tx, rx := newSide(b.precoders, m.tx), newSide(b.combiners, m.rx)
	s, t := cmat.New(n, n), cmat.New(n, n)
	for a := range n {
		slot, heard := a/k, b.burstOf[a/k]*k+a%k
		for other, burst := range b.burstOf {
			cmat.Axpy(s.Row(a)[other*k:], tx.s.At(slot, other), rx.s.Row(heard)[burst*k:][:k])
			cmat.Axpy(t.Row(a)[other*k:], tx.t.At(slot, other), rx.t.Row(heard)[burst*k:][:k])
		}
	}
	inverse := m.invertWithNoise(s, b)
	if inverse.Rows == 0 {
		return 0, inverse
	}
	z := product(product(inverse, t, false), inverse, true)
	contract := func(weights, txPart, rxPart, txSlope, rxSlope cmat.Matrix) {
		for a := range n {
			slot, heard := a/k, b.burstOf[a/k]*k+a%k
			for other, burst := range b.burstOf {
				own := weights.Row(a)[other*k:][:k]
				txSlope.Row(slot)[other] += cmat.Dot(rxPart.Row(heard)[burst*k:][:k], own)
				cmat.Axpy(rxSlope.Row(heard)[burst*k:], txPart.At(other, slot), own)
			}
		}
	}
	contract(z, tx.s, rx.s, tx.sSlope, rx.sSlope)
	contract(inverse, tx.t, rx.t, tx.tSlope, rx.tSlope)
	tx.addSlope(slope.precoders, m.tx)
	rx.addSlope(slope.combiners, m.rx)
	return real(cmat.Dot(inverse.Data, t.Data)), z
}

// explainFull is explainKronecker for any covariance.
func (m *Model) explainFull(b, slope beams) (float64, cmat.Matrix) {
	k, antennas := m.Rx.Chains, m.Rx.Antennas
	sensing := cmat.New(len(b.burstOf)*k, m.full.Rows)
	for a := range sensing.Rows {
		for antenna, v := range b.precoders.Row(a / k) {
			cmat.Axpy(sensing.Row(a)[antenna*antennas:], v, b.combiners.Row(b.burstOf[a/k]*k+a%k))
		}
	}
	shaped := product(sensing, m.full, false)
	inverse := m.invertWithNoise(product(shaped, sensing.H(), true), b)
	if inverse.Rows == 0 {
		return 0, inverse
	}
	filter := product(inverse, shaped, false)
	z := product(filter, filter.H(), true)
	bySensing := product(z, shaped, false)
	bySensing.AddScaled(-1, product(filter, m.full, false))
	for a := range sensing.Rows {
		heard := b.burstOf[a/k]*k + a%k
		for antenna, v := range b.precoders.Row(a / k) {
			own := bySensing.Row(a)[antenna*antennas:][:antennas]
			slope.precoders.Row(a / k)[antenna] += cmat.Dot(b.combiners.Row(heard), own)
			cmat.Axpy(slope.combiners.Row(heard), complex(real(v), -imag(v)), own)
		}
	}
	return real(cmat.Dot(shaped.Data, filter.Data)), z
}
