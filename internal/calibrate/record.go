package calibrate

import (
	"fmt"
	"slices"
	"strings"

	"hbtest/calib"
	"hbtest/internal/shifterfit"
	"hbtest/internal/units"
)

// record puts an end's fit into the calibration, at the levels that are set now.
func (s *session) record(side int) {
	end, result, levels := ends(s.calibration)[side], s.ends[side].result, s.prober.Sounder.Levels
	overTheAir := s.fields[side] == nil
	end.Frontend, end.Origin, end.Unknown = result.Frontend, calib.Fixture, ""
	if overTheAir {
		end.Origin = calib.Air
		if end.Frontend.Antennas > 1 {
			end.Unknown = perAntenna(side)
		}
	}
	end.Faults = faultsOf(end, side, result.Findings, overTheAir)
	decibels := func(power float64) float64 { return max(units.DB(power), -200) }
	end.Fit = &calib.Fit{
		Model: strings.Join(append([]string{"a gain per element"}, result.Terms...), ", "), Settings: s.ends[side].settings, Outliers: result.Outliers,
		Residual: decibels(result.Best.Residual), Noise: decibels(result.Best.Noise), Attenuation: levels.Attenuation, Gain: levels.Gain,
	}
	if slices.ContainsFunc(end.Faults, func(f calib.Fault) bool { return f.Fatal }) {
		return
	}
	if result.Contradicted {
		end.Faults = append(end.Faults, calib.Fault{Kind: "inconsistent", Fatal: true, Detail: fmt.Sprintf(
			"no tables explain all readings over the air (residual %.1f dB), as if elements were swapped or a cable had moved meanwhile; check the element map and the cables", decibels(result.Air.Residual))})
		return
	}
	if result.TooWeak {
		s.warn(tooWeak(side))
	} else if len(result.Faded) > 0 {
		s.warn(fadedAntennas(side, result) + ", so their tables are less exact; move the arrays, or use a fixture")
	}
	if result.OffsetUnsure {
		if end.Unknown == "" && !canVary(s.ends[1-side].Nominal) {
			end.Unknown = "a constant in each " + sideWords[side] + " table, which leakage would hide"
		}
		s.warn(fmt.Sprintf("leakage may hide a constant added to the %s tables; to be sure of them, import the shifters' measured table with --table", sideKeys[side]))
	}
	// The fixture's tables must hold from array to array too.
	if unexplained := result.Air.Residual - 4*result.Air.Noise; !overTheAir && unexplained > max(10*result.Best.Residual, units.Decibels(poorResidual).Power()) {
		s.warn(fmt.Sprintf("the %s tables leave a residual of %.1f dB from array to array, so swapped and stuck elements may go unnoticed; keep the scene still, or bring the arrays closer", sideKeys[side], decibels(result.Air.Residual)))
	}
}

func perAntenna(side int) string { return "a gain and phase per " + sideWords[side] + " antenna" }

func tooWeak(side int) string {
	return "the path is too weak to tell whether a " + sideWords[side] + " element is dead or stuck; bring the antennas closer or lower ceiling.attenuation"
}

func fadedAntennas(side int, result *shifterfit.Result) string {
	list := func(antennas []int) string {
		numbers := make([]string, len(antennas))
		for i, antenna := range antennas {
			numbers[i] = fmt.Sprint(antenna + 1)
		}
		return strings.Join(numbers, ", ")
	}
	text := fmt.Sprintf("these %s antennas are weak or lie in a fade: %s", sideKeys[side], list(result.Faded))
	if result.Undecided != nil {
		text += " (not heard at all, and dead if they stay so once the arrays are moved: " + list(result.Undecided) + ")"
	}
	return text
}

// noteUnheard blames an end's boards for a path on which nothing was heard.
func (s *session) noteUnheard(side int, where string) {
	end := ends(s.calibration)[side]
	fault := calib.Fault{Kind: unresponsive, Fatal: true}
	fault.Detail = "nothing is heard " + where + "; check the cables, the antennas and the ceiling"
	for _, element := range end.Elements {
		fault.Board, fault.Detail = element.Board, "nothing is heard "+where+", so the path is too weak or the board passes nothing; check the cables, the antennas and the ceiling, and that the board has power and takes its writes"
		if !slices.Contains(end.Faults, fault) {
			end.Faults = append(end.Faults, fault)
		}
	}
	if end.Faults == nil {
		end.Faults = []calib.Fault{fault}
	}
}
