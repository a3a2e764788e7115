package link

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"hbtest/driver"
	"hbtest/internal/cmat"
	"hbtest/internal/random"
)

// randomSetting gives every shifter a random code, and every switch a random antenna.
func randomSetting(f *driver.Frontend, rng *rand.Rand) driver.Setting {
	setting := f.NewSetting()
	if f.Network == driver.Switch {
		for chain, antenna := range rng.Perm(f.Antennas)[:f.Chains] {
			setting[f.Index(chain, chain)].Off = true
			setting[f.Index(antenna, chain)].Off = false
		}
		return setting
	}
	for index := range setting {
		if !setting[index].Off {
			setting[index].Phase = uint16(rng.IntN(f.Codes()))
		}
	}
	return setting
}

// sameBeam steers all chains alike. A switch joins them to the strongest antenna.
func sameBeam(f *driver.Frontend, wanted []complex128) driver.Setting {
	setting := f.NewSetting()
	for chain := range f.Chains {
		f.Steer(setting, chain, wanted)
	}
	return setting
}

// orthogonalSweep returns the fewest settings whose beams span all antennas: DFT
// beams behind a random phase for each antenna, or each antenna in turn.
func orthogonalSweep(f *driver.Frontend, rng *rand.Rand) []driver.Setting {
	screen, wanted := make([]complex128, f.Antennas), make([]complex128, f.Antennas)
	for antenna := range screen {
		screen[antenna] = random.Phasor(rng)
	}
	_, reach := f.Reach(0)
	settings := make([]driver.Setting, (f.Antennas+f.Chains-1)/f.Chains)
	for i := range settings {
		settings[i] = f.NewSetting()
		for chain := range f.Chains {
			beam := i
			if reach == f.Antennas {
				beam = (i*f.Chains + chain) % reach
			}
			for antenna := range wanted {
				wanted[antenna] = screen[antenna] * cmplx.Rect(1, 2*math.Pi*float64(beam*antenna%reach)/float64(reach))
			}
			if f.Network == driver.Switch {
				wanted[beam] *= 2
			}
			f.Steer(settings[i], chain, wanted)
		}
	}
	return settings
}

// cancelling returns pairs of settings, whose responses add up to as little as the
// tables allow on every path, and the power of their mean over that of one setting.
// A switch needs only one setting, with all paths open; a direct end has none.
func cancelling(f *driver.Frontend, pairs int, rng *rand.Rand) (settings []driver.Setting, left float64) {
	if !f.Network.HasShifters() {
		setting := f.NewSetting()
		if f.Network == driver.Direct {
			return []driver.Setting{setting}, 1
		}
		for index := range setting {
			setting[index].Off = true
		}
		return []driver.Setting{setting}, 0
	}
	for range 2 * pairs {
		settings = append(settings, f.NewSetting())
	}
	const tries = 6 // a table that spans less than 360° has codes with no opposite
	var whole float64
	for index, table := range f.Tables {
		var sum complex128
		for pair := 0; table != nil && pair < pairs; pair++ {
			least, best := math.Inf(1), sum
			for try := 0; try < tries && least > 1e-12; try++ {
				code := rng.IntN(len(table))
				opposite := table.Nearest(-sum - table[code])
				if rest := sum + table[code] + table[opposite]; cmat.Abs2(rest) < least {
					least, best = cmat.Abs2(rest), rest
					settings[2*pair][index].Phase, settings[2*pair+1][index].Phase = uint16(code), uint16(opposite)
				}
			}
			sum = best
			whole += cmat.Abs2(table[settings[2*pair][index].Phase]) / float64(pairs)
		}
		left += cmat.Abs2(sum) / float64(4*pairs*pairs)
	}
	return settings, left / whole
}
