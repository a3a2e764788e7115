package calibrate

import (
	"fmt"

	"hbtest/driver"
	"hbtest/internal/shifterfit"
)

// Limits on an end that is measured.
const (
	maxReach   = 256
	maxPaths   = 4096
	maxEntries = 1 << 20
)

// quickView bounds a view of a diagnosis, unless the elements need more to be judged.
const quickView = 100

// share is what one end is given of the settings at first.
type share struct {
	// views over the air have airLength settings each; fixtureLength is 0 without one.
	views, airLength, fixtureLength int
	// least is the shortest view that will do.
	least int
}

func (s share) settings() int { return s.views*s.airLength + s.fixtureLength }

func canVary(f *driver.Frontend) bool { return f.Network != driver.Direct }

// wantedShares returns each end's share if there is no cap.
func wantedShares(frontends [2]*driver.Frontend, fixtures [2]bool, quick bool) (shares [2]share, err error) {
	for side, f := range frontends {
		other := frontends[1-side]
		_, reach := f.Reach(0)
		switch paths := reach * f.Chains; {
		case !canVary(f):
			if fixtures[side] && f.Antennas > 1 {
				shares[side] = share{fixtureLength: 1, least: 1}
			}
			continue
		case reach > maxReach || paths > maxPaths || paths*f.Codes() > maxEntries:
			return shares, fmt.Errorf("%s (%v) is too large to measure: the limits are %d antennas per chain, %d elements and %d codes in all; import its tables with --table and --no-measure",
				sideKeys[side], f.Array, maxReach, maxPaths, maxEntries)
		}
		s := share{views: 1, least: shifterfit.LeastReadings(f.Array)}
		if canVary(other) {
			s.views = shifterfit.AirViews(f, other.Chains)
		}
		ample := max(shifterfit.AmpleReadings(f), 2*s.least)
		s.airLength = max(s.least, ample/s.views)
		if quick {
			s.airLength = max(s.least, min(s.airLength, quickView))
		}
		if fixtures[side] {
			s.airLength, s.fixtureLength = s.least, ample
			// The air is then for faults and for leakage, which one port in one view cannot show.
			if other.Antennas == 1 && !canVary(other) {
				s.views = 0
			}
		}
		shares[side] = s
	}
	return shares, nil
}

// capped shortens the shares to at most limit settings in all. It returns the
// least number that would do if that is more.
func capped(shares [2]share, limit int) (_ [2]share, needed int) {
	shortest := shares
	for side := range shortest {
		s := &shortest[side]
		s.airLength, s.fixtureLength = s.least, min(s.fixtureLength, s.least)
	}
	total := func(s [2]share) int { return s[tx].settings() + s[rx].settings() }
	if total(shortest) > limit {
		// The views that tell faults from leakage go first.
		for side := range shares {
			if s := &shares[side]; s.fixtureLength > 0 {
				s.views = 0
			} else {
				s.views, s.airLength = min(s.views, 1), s.views*s.airLength
			}
			shortest[side].views = shares[side].views
		}
	}
	if total(shortest) > limit {
		return shares, total(shortest)
	}
	if total(shares) <= limit {
		return shares, 0
	}
	spare, wanted := limit-total(shortest), total(shares)-total(shortest)
	for side, short := range shortest {
		s := &shares[side]
		s.airLength = short.airLength + (s.airLength-short.airLength)*spare/wanted
		s.fixtureLength = short.fixtureLength + (s.fixtureLength-short.fixtureLength)*spare/wanted
	}
	return shares, 0
}
