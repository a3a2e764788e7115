package paper

import (
	"slices"

	"hbtest/training"
)

// The places on the axes that the paper's words are taken to mean.
const (
	lowEnergy, highEnergy = -20, 50
	lowRho, highRho       = 0.1, 0.8

	inDB, inRho, inSlots = "%g dB", "|ρ| = %g", "Q = %g"
)

var (
	veryLow      = span{lowEnergy, lowEnergy, inDB}
	medium       = span{0, 30, inDB}
	lowToMedium  = span{lowEnergy, 30, inDB}
	high         = span{highEnergy, highEnergy, inDB}
	anyEnergy    = span{lowEnergy, highEnergy, inDB}
	uncorrelated = span{0, lowRho, inRho}
	correlated   = span{highRho, 1, inRho}
)

// Claim is one statement of the paper's text, in our words, with its verdict.
type Claim struct {
	Figures string `json:"figures"`
	Text    string `json:"claim"`
	// Verdict is "holds" or "does not hold".
	Verdict  string `json:"verdict"`
	Evidence string `json:"evidence"`
}

// The verdicts.
const (
	Holds       = "holds"
	DoesNotHold = "does not hold"
)

func claim(text string, parts ...finding) Claim {
	all := both(parts...)
	if all.holds {
		return Claim{Text: text, Verdict: Holds, Evidence: all.evidence}
	}
	return Claim{Text: text, Verdict: DoesNotHold, Evidence: all.evidence}
}

func (p *Paper) energyClaims(d designs) []Claim {
	s := p.energy
	filled, equal, digital := s.curve(training.Paper), s.curve(training.Equal), s.curve(training.Digital)
	return []Claim{
		claim("At very low energy, water-filling and equal power have almost the same NMSE.", nmse.same(filled, equal, veryLow)),
		claim("At medium energy, water-filling performs better.", nmse.better(filled, equal, medium), se.better(filled, equal, medium)),
		claim("At high energy, both perform the same.", nmse.same(filled, equal, high), se.same(filled, equal, high)),
		claim("At high energy, water-filling gives each direction the same energy.", even(d.spreadHigh, "50 dB")),
		claim("Hybrid beams perform very close to digital ones.", nmse.same(filled, digital, anyEnergy), se.same(filled, digital, anyEnergy)),
		claim("At low to medium energy, water-filling uses fewer slots.", slots.better(filled, equal, lowToMedium)),
	}
}

func (p *Paper) slotClaims(d designs) []Claim {
	filled, equal := p.slots.curve(training.Paper), p.slots.curve(training.Equal)
	early, late := nmse.gain(filled, 4, 16)/12, nmse.gain(filled, 32, 64)/32
	digital := p.slots.curve(training.Digital)
	moderate, strong := nmse.gain(digital, 8, 64), d.fewSlots-d.allSlots
	all := !slices.ContainsFunc(equal.X, func(q float64) bool { return at(equal, q).Slots != int(q) })
	return []Claim{
		claim("With water-filling, the NMSE improves as Q grows.", nmse.improves(filled, inSlots)),
		claim("With equal power, the NMSE improves as Q grows. (The text says this of the figure, and names no scheme.)", nmse.improves(equal, inSlots)),
		claim("With water-filling, the spectral efficiency improves as Q grows.", se.improves(filled, inSlots)),
		claim("The NMSE improves faster at small Q than at large Q.",
			found(early > late, "%.3f dB per slot from Q = 4 to 16, and %.3f from 32 to 64", early, late)),
		claim("Equal power uses all Q slots, and water-filling far fewer (taken as at most three quarters, at Q = 64).",
			found(all && 4*at(filled, 64).Slots <= 3*64, "%d against %d slots at Q = 64, and %d against %d at Q = 32",
				at(filled, 64).Slots, at(equal, 64).Slots, at(filled, 32).Slots, at(equal, 32).Slots)),
		claim("With equal power, the spectral efficiency gains nothing significant beyond about 30 slots.", se.levelsOff(equal, 32)),
		claim("With equal power, more slots at large Q do not significantly affect the spectral efficiency.",
			found(max(se.gain(equal, 32, 64), se.gain(equal, 64, 32)) <= se.tolerance(at(equal, 32)),
				"SE %.2f at Q = 32 and %.2f bit/s/Hz at Q = 64", se.value(at(equal, 32)), se.value(at(equal, 64)))),
		claim("At large Q, water-filling has the better spectral efficiency.", se.better(filled, equal, span{48, 64, inSlots})),
		claim("From Q = 32 on, the gains in NMSE and spectral efficiency are marginal.", nmse.levelsOff(filled, 32), se.levelsOff(filled, 32)),
		claim("Further slots gain even less when |ρ| is close to 1.",
			found(strong < moderate, "going from Q = 8 to 64 gains %.2f dB at |ρ| = 0.99, and %.2f dB at 0.8, with digital beams", strong, moderate)),
	}
}

func (p *Paper) rhoClaims(d designs) []Claim {
	filled, equal := p.rho.curve(training.Paper), p.rho.curve(training.Equal)
	return []Claim{
		claim("The NMSE of both schemes falls as |ρ| grows.", nmse.improves(filled, inRho), nmse.improves(equal, inRho)),
		claim("At relatively low |ρ|, water-filling estimates better than equal power.", nmse.better(filled, equal, span{lowRho, lowRho, inRho})),
		claim("At low |ρ|, water-filling gives each direction the same energy.", even(d.spreadLowRho, "|ρ| = 0.1")),
		claim("At high |ρ|, water-filling favours the strong directions, and estimates better.",
			found(d.spreadHighRho > evenSpread, "%s", even(d.spreadHighRho, "|ρ| = 0.8").evidence), nmse.better(filled, equal, correlated)),
		claim("At very small |ρ|, both schemes have almost the same NMSE and spectral efficiency.", nmse.same(filled, equal, uncorrelated), se.same(filled, equal, uncorrelated)),
		claim("As |ρ| grows, a significant gap in spectral efficiency opens.", se.better(filled, equal, correlated)),
		claim("At very high |ρ|, the spectral efficiency falls although the NMSE improves.",
			found(se.gain(filled, 0.99, 0.9) > se.tolerance(at(filled, 0.9)) && nmse.gain(filled, 0.9, 0.99) > nmseTolerance,
				"from |ρ| = 0.9 to 0.99, SE goes from %.2f to %.2f bit/s/Hz, and NMSE from %.2f to %.2f dB",
				se.value(at(filled, 0.9)), se.value(at(filled, 0.99)), nmse.value(at(filled, 0.9)), nmse.value(at(filled, 0.99)))),
	}
}

func (p *Paper) largeEnergyClaims(d designs) []Claim {
	filled, equal := p.largeEnergy.curve(training.Paper), p.largeEnergy.curve(training.Equal)
	return []Claim{
		claim("At practical energies, water-filling outperforms equal power.", nmse.better(filled, equal, medium), se.better(filled, equal, medium)),
		claim("At low energy, both perform the same.", nmse.same(filled, equal, veryLow), se.same(filled, equal, veryLow)),
		claim("At very high energy, water-filling gives each direction almost the same energy, and both perform the same.",
			even(d.spreadHighLarge, "50 dB"), nmse.same(filled, equal, high), se.same(filled, equal, high)),
	}
}

func (p *Paper) largeRhoClaims() []Claim {
	filled, equal := p.largeRho.curve(training.Paper), p.largeRho.curve(training.Equal)
	strongest := span{0.95, 1, inRho}
	return []Claim{
		claim("At small |ρ|, both schemes perform almost the same.", nmse.same(filled, equal, uncorrelated), se.same(filled, equal, uncorrelated)),
		claim("As |ρ| grows, water-filling comes to estimate better, with fewer slots (taken as from |ρ| = 0.95).",
			nmse.better(filled, equal, strongest), slots.better(filled, equal, strongest)),
	}
}

func (p *Paper) chainClaims() []Claim {
	base, four, two := p.energy.curve(training.Paper), p.fourChains.curve(training.Paper), p.twoStreams.curve(training.Paper)
	return []Claim{
		claim("With 8 chains, the NMSE is the same for 4 streams as for 2.", nmse.same(base, two, anyEnergy)),
		claim("With 8 chains, 4 streams give a better spectral efficiency than 2 (at practical energies).", se.better(base, two, medium)),
		claim("With 4 streams, 8 chains give a better NMSE than 4 (at practical energies).", nmse.better(base, four, medium)),
		claim("With 4 streams, 8 chains give a better spectral efficiency than 4 (at practical energies).", se.better(base, four, medium)),
	}
}

func usageClaims(d designs) []Claim {
	weak, middle, strong := d.used[0], d.used[1], d.used[2]
	last, ordered := len(weak)-1, true
	for i := range weak {
		ordered = ordered && weak[i] >= middle[i] && middle[i] >= strong[i]
	}
	return []Claim{
		claim("At |ρ| = 0.1 and small M, all Q slots are used.", found(weak[0] == 100, "%.0f%% at M = %g", weak[0], usageAntennas[0])),
		claim("As M grows, not all slots are used.", found(weak[last] < 100, "%.0f%% at M = %g and |ρ| = 0.1", weak[last], usageAntennas[last])),
		claim("This is more evident at larger |ρ|.", found(ordered && strong[last] < weak[last],
			"%.0f%%, %.0f%% and %.0f%% at M = %g, for |ρ| = 0.1, 0.5 and 0.8", weak[last], middle[last], strong[last], usageAntennas[last])),
	}
}
