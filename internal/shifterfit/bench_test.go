package shifterfit

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// bench makes surveys of a known end, straight from the package's equation.
type bench struct {
	nominal, truth *driver.Frontend
	// obeys holds, for each path, the path whose codes it takes.
	obeys          []int
	ports, views   int
	fixture        bool
	noise, leakage float64
	// rounds multiplies the number of readings.
	rounds int
	rng    *rand.Rand
}

// newBench has 20° and 1 dB of error per element, 2° and 0.2 dB per bit, 40 dB of
// SNR per element, and leakage 10 dB above a chain's signal.
func newBench(seed uint64, antennas, chains, bits int, network driver.Network) *bench {
	array := driver.Array{Antennas: antennas, Chains: chains, Network: network}
	b := &bench{
		nominal: driver.NewFrontend(array, driver.IdealTable(bits)), ports: 2, fixture: true, rounds: 1,
		noise: 1e-4, leakage: math.Sqrt(10 * float64(array.AntennasPerChain())), rng: random.Stream(seed, "bench"),
	}
	b.views = AirViews(b.nominal, b.ports)
	b.setTruth(b.nominal.Tables[0])
	for index := range b.nominal.Tables {
		b.obeys = append(b.obeys, index)
	}
	return b
}

func (b *bench) setTruth(table driver.Table) {
	draw := func(db, degrees float64) complex128 {
		return cmplx.Rect(math.Pow(10, db*b.rng.NormFloat64()/20), degrees*math.Pi/180*b.rng.NormFloat64())
	}
	b.truth = driver.NewFrontend(b.nominal.Array, table)
	for index, shared := range b.truth.Tables {
		own := slices.Clone(shared)
		cmat.Scale(draw(1, 20), own)
		for bit := range codeBits(len(table)) {
			factor := draw(0.2, 2)
			for code := range own {
				if code>>bit&1 == 1 {
					own[code] *= factor
				}
			}
		}
		b.truth.Tables[index] = own
	}
}

func (b *bench) survey() Survey {
	array := b.nominal.Array
	survey := Survey{Nominal: b.nominal}
	draw := func(n int, next func(*rand.Rand) complex128) (values []complex128) {
		for range n {
			values = append(values, next(b.rng))
		}
		return values
	}
	read := func(view *View, field, leakage []complex128, count int) {
		for i := range max(count, LeastReadings(array)) {
			reading := Reading{Setting: RandomSetting(b.nominal, i, b.rng)}
			for chain := range array.Chains {
				for port := range view.Ports {
					y := cmat.Times(b.leakage, leakage[chain*view.Ports+port]) + cmat.Times(math.Sqrt(b.noise), random.Normal(b.rng))
					for antenna := range array.Antennas {
						index := array.Index(antenna, chain)
						y += field[port*array.Antennas+antenna] * b.truth.Response(index, reading.Setting[b.obeys[index]])
					}
					reading.Values = append(reading.Values, y)
				}
			}
			view.Readings = append(view.Readings, reading)
		}
		survey.Views = append(survey.Views, view)
	}
	count := b.rounds * AmpleReadings(b.nominal)
	if b.fixture {
		field := draw(array.Antennas, random.Phasor)
		read(&View{Field: field, Ports: 1, Noise: b.noise}, field, draw(array.Chains, random.Phasor), count)
		count = 0
	}
	leakage := draw(array.Chains*b.ports, random.Phasor)
	for range b.views {
		read(&View{Ports: b.ports, Noise: b.noise}, draw(array.Antennas*b.ports, random.Normal), leakage, count/b.views)
	}
	return survey
}

func (b *bench) fit(t testing.TB) *Result {
	t.Helper()
	result, err := Fit(context.Background(), b.survey())
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// wrongness returns the tables' rms error relative to their size, after the best
// common factor: one for the end with a fixture, and otherwise one per antenna.
func (b *bench) wrongness(found *driver.Frontend) float64 {
	group := len(found.Tables)
	if !b.fixture {
		group = found.Chains
	}
	var sum, groups float64
	for first := 0; first < len(found.Tables); first += group {
		sum += unlikeness(slices.Concat(found.Tables[first:first+group]...), slices.Concat(b.truth.Tables[first:first+group]...))
		groups++
	}
	return math.Sqrt(math.Abs(sum) / groups)
}

func BenchmarkFit(b *testing.B) {
	bench := newBench(1, 32, 8, 6, driver.Full)
	bench.ports, bench.views = 8, 3
	for b.Loop() {
		bench.fit(b)
	}
}
