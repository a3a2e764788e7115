package check

import (
	"context"
	"fmt"
	"strings"

	"hbtest/driver"
	"hbtest/internal/calibrate"
)

// elements reports each end's faults, and what the air cannot show of it.
func (a *air) elements(ctx context.Context) (bool, error) {
	ends, err := calibrate.Diagnose(ctx, a.rig, a.progress)
	if err != nil {
		return false, err
	}
	for i, end := range ends {
		side := [...]string{"tx", "rx"}[i]
		test := side + " " + elementsTest
		for _, fault := range end.Faults {
			// The test is named after the place and the kind, so that CI can tell them apart.
			name := strings.TrimSuffix(fault.String(), ": "+fault.Detail)
			a.Findings = append(a.Findings, Finding{OverTheAir, driver.Finding{Test: fmt.Sprint(side, " ", name), Verdict: driver.Failed, Detail: fault.Detail}, side, &fault})
		}
		switch {
		case end.Faults != nil || end.Elements == 0:
		case end.Unverified == nil:
			a.add(OverTheAir, test, driver.Passed, "all %d pass a signal and follow their own codes", end.Elements)
		default:
			a.add(OverTheAir, test, driver.Passed, "no fault is found among the %d, as far as the air can show", end.Elements)
		}
		for _, doubt := range end.Unverified {
			a.add(OverTheAir, test+", in part", driver.Unverifiable, "%s", doubt)
		}
	}
	return true, nil
}
