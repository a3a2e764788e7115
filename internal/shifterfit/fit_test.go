package shifterfit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// accurate is 0.3°, in radians.
const accurate = 0.3 * math.Pi / 180

func TestEveryNetworkIsRecoveredWithErrorsOfAnySize(t *testing.T) {
	for _, shape := range []struct {
		antennas, chains, bits int
		network                driver.Network
	}{{8, 3, 6, driver.Full}, {4, 1, 3, driver.Full}, {1, 1, 4, driver.Full}, {4, 2, 1, driver.Full}, {4, 2, 2, driver.Full}, {8, 2, 7, driver.Subarray}, {5, 2, 0, driver.Switch}, {4, 1, 0, driver.Switch}} {
		for _, fixture := range []bool{true, false} {
			t.Run(fmt.Sprint(shape, fixture), func(t *testing.T) {
				for seed := range uint64(3) {
					b := newBench(seed, shape.antennas, shape.chains, shape.bits, shape.network)
					b.fixture, b.noise = fixture, 1e-5
					for _, table := range b.truth.Tables {
						cmat.Scale(random.Phasor(b.rng), table)
					}
					result := b.fit(t)
					if wrong := b.wrongness(result.Frontend); !(wrong < accurate) || result.Findings != nil {
						t.Errorf("seed %d: error %.4f with %v, findings %+v", seed, wrong, result.Terms, result.Findings)
					}
					if q := result.Best; q.Residual > 4*q.Noise || q.Residual < q.Noise/4 {
						t.Errorf("seed %d: the residual is not the noise's: %+v", seed, q)
					}
				}
			})
		}
	}
}

func TestPairsOfBitsAreFittedOnlyWhereTheyHelp(t *testing.T) {
	b := newBench(1, 8, 2, 5, driver.Subarray)
	b.rounds = 4
	if terms := b.fit(t).Terms; !slices.Equal(terms, []string{"bits"}) {
		t.Errorf("terms %v for errors per bit", terms)
	}
	for _, table := range b.truth.Tables {
		turn := cmplx.Rect(1, 0.1*b.rng.NormFloat64())
		for code := range table {
			if code&0b10100 == 0b10100 {
				table[code] *= turn
			}
		}
	}
	if result := b.fit(t); !slices.Contains(result.Terms, "pairs of bits") || b.wrongness(result.Frontend) > accurate {
		t.Errorf("terms %v leave %.4f", result.Terms, b.wrongness(result.Frontend))
	}
}

func TestAFewSpoiledReadingsAreLeftOutAndManyShow(t *testing.T) {
	for spoiled, forgiven := range map[int]bool{2: true, 20: false} {
		b := newBench(1, 8, 2, 6, driver.Subarray)
		b.views, b.rounds = 0, 2
		survey := b.survey()
		for i := range spoiled {
			survey.Views[0].Readings[4+7*i%100].Values[0]++
		}
		result, err := Fit(context.Background(), survey)
		if err != nil {
			t.Fatal(err)
		}
		if exact := b.wrongness(result.Frontend) < accurate; exact != forgiven || (result.Best.Residual < 1e-4) != forgiven || result.Outliers > 3 {
			t.Errorf("%d spoiled: %d outliers, %+v, error %.4f", spoiled, result.Outliers, result.Best, b.wrongness(result.Frontend))
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	dead := func(b *bench, path int) { clear(b.truth.Tables[path]) }
	stuck := func(b *bench, path int) {
		b.truth.Tables[path] = slices.Repeat(b.truth.Tables[path][:1], b.truth.Codes())
	}
	swap := func(b *bench, p, q int) { b.obeys[p], b.obeys[q] = q, p }
	// Paths are antenna·chains + chain.
	for _, c := range []struct {
		name    string
		network driver.Network
		spoil   func(*bench)
		want    []string
	}{
		{"dead", driver.Full, func(b *bench) { dead(b, 7) }, []string{"dead 7"}},
		{"dead and stuck in a chain", driver.Full, func(b *bench) { dead(b, 7); stuck(b, 10) }, []string{"dead 7", "stuck 10"}},
		{"swapped in a chain", driver.Full, func(b *bench) { swap(b, 4, 7) }, []string{"swapped 4", "swapped 7"}},
		{"swapped across chains", driver.Full, func(b *bench) { swap(b, 4, 8) }, []string{"swapped 4", "swapped 8"}},
		{"reversed", driver.Full, func(b *bench) { b.truth.Tables[5] = conjugate(b.truth.Tables[5]) }, []string{"reversed 5"}},
		{"top bit", driver.Full, func(b *bench) { b.truth.Tables[5] = withoutBit(b.truth.Tables[5], 4) }, []string{"stuck bit 5"}},
		{"90° bit", driver.Full, func(b *bench) { b.truth.Tables[5] = withoutBit(b.truth.Tables[5], 3) }, []string{"stuck bit 5"}},
		{"dead in a subarray", driver.Subarray, func(b *bench) { dead(b, 3) }, []string{"dead 3"}},
		{"stuck in a subarray", driver.Subarray, func(b *bench) { stuck(b, 3) }, []string{"stuck 3"}},
		{"swapped across subarrays", driver.Subarray, func(b *bench) { swap(b, 3, 17) }, []string{"swapped 17", "swapped 3"}},
		{"nothing varies the field", driver.Subarray, func(b *bench) { b.views = 1; stuck(b, 3) }, []string{"dead or stuck 3"}},
	} {
		for _, fixture := range []bool{true, false} {
			t.Run(fmt.Sprint(c.name, " ", fixture), func(t *testing.T) {
				for seed := range uint64(2) {
					b := newBench(seed, 6, 3, 5, c.network)
					b.fixture = fixture
					c.spoil(b)
					result, described := b.fit(t), true
					var got []string
					for _, finding := range result.Findings {
						got, described = append(got, fmt.Sprint(finding.Kind, " ", finding.Path)), described && finding.Described
					}
					if slices.Sort(got); !slices.Equal(got, c.want) {
						t.Errorf("seed %d: found %q, want %q", seed, got, c.want)
					}
					if wrong := b.wrongness(result.Frontend); described && (fixture || c.network == driver.Full) && !(wrong < accurate) {
						t.Errorf("seed %d: the tables are said to allow for it, but are %.4f off", seed, wrong)
					}
				}
			})
		}
	}
}

func TestASwapInASubarrayIsSuspectedFromTheWavefront(t *testing.T) {
	b := newBench(2, 8, 1, 6, driver.Subarray)
	b.truth, b.obeys[2], b.obeys[3] = b.nominal, 3, 2
	want := []Finding{{Kind: Swapped, Path: 2, Other: 3, Suspected: true}, {Kind: Swapped, Path: 3, Other: 2, Suspected: true}}
	if result := b.fit(t); !slices.Equal(result.Findings, want) || result.SeesSwaps {
		t.Errorf("findings %+v, sees swaps: %t", result.Findings, result.SeesSwaps)
	}
}

func TestAnEndThatIgnoresItsCodesHasNoSoundElement(t *testing.T) {
	b := newBench(1, 4, 2, 6, driver.Full)
	b.setTruth(slices.Repeat(driver.Table{1}, 64))
	for index, table := range b.truth.Tables {
		b.truth.Tables[index] = slices.Repeat(table[:1], 64)
	}
	if result := b.fit(t); len(result.Findings) != 8 || result.Findings[0].Described {
		t.Errorf("findings %+v", result.Findings)
	}
}

func TestFitStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := Fit(ctx, newBench(1, 4, 2, 6, driver.Full).survey()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
