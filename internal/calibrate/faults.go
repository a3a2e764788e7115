package calibrate

import (
	"fmt"
	"slices"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/internal/shifterfit"
)

// unresponsive is the kind of fault of a board or a chain that follows no code.
const unresponsive = "unresponsive"

// faultsOf words an end's findings. Those that a whole board or chain shares become one.
func faultsOf(end *calib.End, side int, findings []shifterfit.Finding, overTheAir bool) (faults []calib.Fault) {
	f := end.Frontend
	wired, silent, reversed := map[int]driver.Element{}, map[int]bool{}, 0
	for _, element := range end.Elements {
		wired[f.Index(element.Antenna, element.Chain)] = element
	}
	for _, finding := range findings {
		switch finding.Kind {
		case shifterfit.Dead, shifterfit.Stuck, shifterfit.DeadOrStuck:
			silent[finding.Path] = true
		case shifterfit.Reversed:
			reversed++
		}
	}
	faults, covered := silentGroups(end, silent)
	// Tables would hold so many, but would not be worth replacing good ones for.
	tooMany := len(silent) > max(len(end.Elements)/4, 1)
	allReversed := reversed > 0 && reversed == len(end.Elements)
	if allReversed {
		faults = append(faults, calib.Fault{Kind: string(shifterfit.Reversed),
			Detail: fmt.Sprintf("the phase of every shifter runs the other way than the rig file says; the tables allow for it, but mend %s.phase_sign or its table", sideKeys[side])})
	}
	findings = slices.Clone(findings)
	slices.SortStableFunc(findings, func(a, b shifterfit.Finding) int { return a.Path - b.Path })
	for _, finding := range findings {
		if covered[finding.Path] || allReversed && finding.Kind == shifterfit.Reversed {
			continue
		}
		element := wired[finding.Path]
		faults = append(faults, calib.Fault{
			Kind: string(finding.Kind), Antenna: element.Antenna + 1, Chain: element.Chain + 1, Board: element.Board, Channel: element.Channel + 1,
			Detail: detail(finding, wired[finding.Other], overTheAir), Fatal: !finding.Described || tooMany && silent[finding.Path],
		})
	}
	return faults
}

// silentGroups returns a fault for each board, and then each chain, of which no
// element follows its codes, and the paths that those cover.
func silentGroups(end *calib.End, silent map[int]bool) (faults []calib.Fault, covered map[int]bool) {
	covered = map[int]bool{}
	for _, groupOf := range []func(driver.Element) calib.Fault{
		func(e driver.Element) calib.Fault {
			return calib.Fault{Board: e.Board, Detail: "none of its shifters follows its codes, so it ignores writes or passes nothing; check its power, its bus and its latch"}
		},
		func(e driver.Element) calib.Fault {
			return calib.Fault{Chain: e.Chain + 1, Board: e.Board, Detail: "none of the chain's shifters there follows its codes; check the chain's cable, its radio channel and that board"}
		},
	} {
		var groups []calib.Fault
		paths := map[calib.Fault][]int{}
		for _, element := range end.Elements {
			group := groupOf(element)
			if paths[group] == nil {
				groups = append(groups, group)
			}
			paths[group] = append(paths[group], end.Frontend.Index(element.Antenna, element.Chain))
		}
		for _, group := range groups {
			members := paths[group]
			if slices.ContainsFunc(members, func(path int) bool { return !silent[path] || covered[path] }) || group.Chain > 0 && len(members) == 1 {
				continue
			}
			for _, path := range members {
				covered[path] = true
			}
			group.Kind, group.Fatal = unresponsive, true
			faults = append(faults, group)
		}
	}
	return faults, covered
}

func detail(finding shifterfit.Finding, other driver.Element, overTheAir bool) string {
	switch finding.Kind {
	case shifterfit.Dead:
		if overTheAir {
			return "nothing is heard through it; check its cable, its antenna and its supply, or move the arrays in case it lies in a deep fade"
		}
		return "it passes nothing; check its cable, its antenna and its supply"
	case shifterfit.Stuck:
		return "it passes a signal but ignores its codes; check its address, its control lines and the element map"
	case shifterfit.DeadOrStuck:
		return "it does not follow its codes, and what it passes cannot be told from leakage; check its cable, its address and its control lines"
	case shifterfit.Reversed:
		return "its phase runs the other way than the rig file says; check that its control lines are not inverted"
	case shifterfit.StuckBit:
		return fmt.Sprintf("bit %d of its code (0 is the lowest) does not turn the phase; check that control line", finding.Bit)
	}
	if finding.Other < 0 {
		return "its codes reach a shifter of another chain; check the cables and the element map"
	}
	partner := fmt.Sprintf("antenna %d, chain %d (board %s, channel %d)", other.Antenna+1, other.Chain+1, other.Board, other.Channel+1)
	switch {
	case finding.Suspected:
		return "probably with " + partner + ", since their phase errors are just those of a swap; check their cables, or calibrate again with the fixture at another angle: true errors stay the same"
	case finding.EitherChain:
		return "with " + partner + ", unless it is the other chain's two on these antennas; exchange their cables, or their places in the element map"
	}
	return "with " + partner + "; exchange their cables, or their places in the element map"
}
