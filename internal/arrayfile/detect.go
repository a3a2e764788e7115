package arrayfile

import (
	"fmt"
	"slices"
	"strings"

	"hbtest/internal/ndarray"
)

// Layouts, in the form of [Options.Axes].
const (
	documented   = "snapshot,rx,tx"
	snapshotLast = "rx,tx,snapshot"
	single       = "rx,tx"
	stacked      = "snapshot*rx,tx"
)

// usualLayouts are taken without asking when just one fits the rig.
var usualLayouts = map[int][]string{
	0: {"snapshot"},
	1: {"rx", "tx", "snapshot"},
	2: {single, "snapshot,rx", "snapshot,tx", "rx,snapshot", "tx,snapshot"},
	3: {documented, snapshotLast, "rx,snapshot,tx"},
	4: {"snapshot,snapshot,rx,tx", "rx,tx,snapshot,snapshot"},
}

// otherLayouts are only suggested: a file that fits one may as well be another rig's.
var otherLayouts = map[int][]string{
	1: {"rx*tx", "tx*rx"},
	2: {"tx,rx", "snapshot,rx*tx", "snapshot,tx*rx", "rx*tx,snapshot", "tx*rx,snapshot", stacked, "rx,snapshot*tx",
		"snapshot*rx,tx*reim", "snapshot*rx,reim*tx", "snapshot,rx*tx*reim", "snapshot,tx*rx*reim"},
	3: {"snapshot,tx,rx", "tx,rx,snapshot", "rx,tx,reim"},
	4: {"snapshot,rx,tx,reim", "reim,snapshot,rx,tx", "snapshot,reim,rx,tx", "rx,tx,snapshot,reim", "rx,tx,reim,snapshot",
		"snapshot,rx,tx,snapshot", "snapshot,snapshot,tx,rx", "tx,rx,snapshot,snapshot"},
}

func fitting(layouts map[int][]string, shape []int, m, n int) []string {
	return slices.DeleteFunc(slices.Clone(layouts[len(shape)]), func(axes string) bool {
		_, err := resolveAxes(axes, shape, m, n)
		return err != nil
	})
}

// couldBeChannels tells a file's channel from its other variables.
func couldBeChannels(shape []int, m, n int, axes string) bool {
	switch {
	case axes != "":
		_, err := resolveAxes(axes, shape, m, n)
		return err == nil && len(squeeze(shape)) > 0
	case m == 0:
		return len(squeeze(shape)) >= 2
	}
	return len(fitting(usualLayouts, shape, m, n)) > 0
}

// detectAxes finds the layout of an array from the rig's shape.
func (s source) detectAxes(m, n int) (axes string, notes []string, err error) {
	shape, f := s.Shape, s.format
	if s.traces != nil {
		axes, err = s.traceAxes(m, n)
		return axes, nil, err
	}
	if m == 0 {
		return detectWithoutRig(shape, f)
	}
	size := ndarray.Format(shape)
	fits := fitting(usualLayouts, shape, m, n)
	others := fitting(otherLayouts, shape, m, n)
	if !s.isReal() {
		others = slices.DeleteFunc(others, hasParts)
	} else if parts := slices.IndexFunc(others, hasParts); parts >= 0 && len(fits) > 0 && len(shape) > 2 && fits[0] != documented {
		fits = append(fits, others[parts])
	}
	switch {
	// Axes of size 1 can make several layouts mean the same.
	case len(fits) == 1, len(fits) > 1 && (fits[0] == single || len(squeeze(shape)) < 2 || sameReading(fits, shape)):
		return fits[0], nil, nil
	case len(fits) > 1 && fits[0] == documented && f.isNumPy():
		return documented, assumedDocumented(size), nil
	case len(fits) > 1:
		return "", nil, fmt.Errorf("its array of %s fits the rig's %d×%d in more than one way; choose %s", size, m, n, options(fits))
	}
	// Text has no third axis, so matrices one under another are its usual form.
	if f == formatCSV && slices.Contains(others, stacked) {
		return stacked, []string{fmt.Sprintf("read its %d rows as %d snapshots of %d×%d, one under another", shape[0], shape[0]/m, m, n)}, nil
	}
	mismatch := fmt.Sprintf("it holds an array of %s, but the rig's channel is %d×%d (receive × transmit antennas), or T×%[2]d×%[3]d for T snapshots", size, m, n)
	if len(others) == 0 {
		return "", nil, fmt.Errorf("%s; use a rig of the file's size, or name the axes with --axes", mismatch)
	}
	return "", nil, fmt.Errorf("%s; if it is this rig's, say how it is laid out: %s", mismatch, options(others))
}

// traceAxes is the layout of a table whose rows are snapshots, if only one is possible.
func (s source) traceAxes(m, n int) (string, error) {
	switch columns := s.Shape[1]; {
	case columns == 1 && m == 0, columns == m && n == 1:
		return "snapshot,rx", nil
	case columns == n && m == 1:
		return "snapshot,tx", nil
	}
	rig := ""
	if m > 0 {
		rig = fmt.Sprintf(", and the rig's channel is %d×%d", m, n)
	}
	return "", fmt.Errorf(`it holds %d snapshots of %d values (%s) that name no antenna pairs%s; head them like h11, h12, or pick one with --variable, `+
		`or give their order, as in --axes "snapshot,rx=%d*tx"`, s.Shape[0], s.Shape[1], strings.Join(s.traces, ", "), rig, max(m, 2))
}

func hasParts(axes string) bool { return strings.Contains(axes, "reim") }

func (f format) isNumPy() bool { return f == formatNPY || f == formatNPZ }

func assumedDocumented(size string) []string {
	return []string{fmt.Sprintf("read %s as (%s); if the snapshots are on the last axis, add --axes %s", size, documented, snapshotLast)}
}

// sameReading reports whether the layouts differ only in axes of size 1.
func sameReading(layouts []string, shape []int) bool {
	var readings []layout
	for _, axes := range layouts {
		l, _ := resolveAxes(axes, shape, 0, 0)
		l = slices.DeleteFunc(l, func(a axis) bool { return a.size == 1 })
		readings = append(readings, l)
	}
	return len(slices.CompactFunc(readings, slices.Equal)) == 1
}

func detectWithoutRig(shape []int, f format) (axes string, notes []string, err error) {
	size := ndarray.Format(shape)
	switch {
	case len(shape) == 2:
		return single, []string{fmt.Sprintf(`read %s as one snapshot; if it holds several, name a rig with --rig, or the layout, as in --axes "snapshot*rx=4,tx"`, size)}, nil
	case len(shape) != 3:
		return "", nil, fmt.Errorf("it holds an array of %s, not M×N or T×M×N; name its axes with --axes, from snapshot (which may repeat), rx, tx and reim", size)
	case shape[0] > shape[2], f.isNumPy() && shape[2] <= 2*max(shape[0], shape[1]):
		return documented, nil, nil
	case f.isNumPy():
		return documented, assumedDocumented(size), nil
	}
	return "", nil, fmt.Errorf("its array of %s may have the snapshots first or last; name a rig with --rig, or choose %s", size, options([]string{documented, snapshotLast}))
}

// options words a choice of layouts, quoted for a shell where they need it.
func options(layouts []string) string {
	flags := make([]string, len(layouts))
	for i, axes := range layouts {
		if strings.Contains(axes, "*") {
			axes = `"` + axes + `"`
		}
		flags[i] = "--axes " + axes
	}
	return strings.Join(flags, " or ")
}
