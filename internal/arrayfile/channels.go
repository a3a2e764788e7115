package arrayfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"hbtest/driver"
	"hbtest/internal/ndarray"
)

// Channels holds the snapshots of a channel file.
type Channels struct {
	// M and N count the receive and transmit antennas.
	M, N int
	// Snapshots are M×N, scaled to unit mean gain per antenna pair over the file.
	Snapshots []*mat.CDense
	// Scale is the factor by which the file's amplitudes were multiplied.
	Scale float64
	// Dropped counts the snapshots left out for holding NaN or infinity.
	Dropped int
	// Notes tell the user of a reading that was likely but not certain.
	Notes []string
}

// ReadChannels reads the snapshots of a rig with m receive and n transmit
// antennas. Without a rig both are 0.
func ReadChannels(path string, m, n int, opts Options) (*Channels, error) {
	source, err := load(path, opts, func(shape []int) bool { return couldBeChannels(shape, m, n, opts.Axes) })
	if err != nil {
		return nil, err
	}
	channels, err := source.channels(m, n, opts)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source.name, err)
	}
	for i, note := range channels.Notes {
		channels.Notes[i] = source.name + ": " + note
	}
	return channels, nil
}

func (s source) channels(m, n int, opts Options) (*Channels, error) {
	if err := s.pickPorts(opts.Ports); err != nil {
		return nil, err
	}
	channels, axes := &Channels{}, cmp.Or(opts.Axes, s.axes)
	if axes == "" {
		var err error
		if axes, channels.Notes, err = s.detectAxes(m, n); err != nil {
			return nil, err
		}
	}
	layout, err := resolveAxes(axes, s.Shape, m, n)
	if err != nil {
		return nil, err
	}
	channels.M, channels.N = layout.size(rxAxis), layout.size(txAxis)
	if max(channels.M, channels.N) > driver.MaxAntennas {
		return nil, fmt.Errorf("its array of %s gives %d×%d antennas, and the limit is %d at each end; name the axes, as in --axes rx,tx,snapshot",
			ndarray.Format(s.Shape), channels.M, channels.N, driver.MaxAntennas)
	}
	if s.isReal() && layout.size(partAxis) == 1 {
		channels.Notes = append(channels.Notes, "every number is real, which a measured channel never is; check that the imaginary parts were saved")
	}
	return channels, channels.fill(layout.arrange(s.Data))
}

func (s source) isReal() bool {
	return !slices.ContainsFunc(s.Data, func(v complex128) bool { return math.Abs(imag(v)) > 0 })
}

// fill takes over data, which is (T, M, N).
func (c *Channels) fill(data []complex128) error {
	kept := data[:0]
	for snapshot := range slices.Chunk(data, c.M*c.N) {
		if slices.ContainsFunc(snapshot, notFinite) {
			c.Dropped++
		} else {
			kept = append(kept, snapshot...)
		}
	}
	if len(kept) == 0 {
		return fmt.Errorf("each of its %d snapshots holds NaN, infinity or an empty cell", c.Dropped)
	}
	c.Scale = math.Sqrt(float64(len(kept))) / cmplxs.Norm(kept, 2)
	if !(c.Scale > 0) || math.IsInf(c.Scale, 0) {
		return errors.New("the channel is all zeros, or too large or small to be scaled to unit gain")
	}
	cmplxs.ScaleReal(c.Scale, kept)
	for snapshot := range slices.Chunk(kept, c.M*c.N) {
		c.Snapshots = append(c.Snapshots, mat.NewCDense(c.M, c.N, snapshot))
	}
	return nil
}
