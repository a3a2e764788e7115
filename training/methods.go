package training

import (
	"context"
	"fmt"
)

// Method names a way to design training beams.
type Method string

// The methods.
const (
	// Paper is the design of Mirzaei et al., rounded to the shifters' states.
	Paper Method = "paper"
	// Equal is Paper with equal energy on the strongest blocks, by default on all.
	Equal Method = "equal"
	// Digital is Paper with no analog constraint. Only a simulator can run it.
	Digital Method = "digital"
	// DigitalEqual is Equal with no analog constraint.
	DigitalEqual Method = "digital-equal"
	// MOAltMin is Paper with the combiner from manifold optimisation.
	MOAltMin Method = "mo-altmin"
	// DFT sweeps both ends through evenly spaced beams, with equal energy. Under
	// a cap it keeps the pairs that the prior makes strongest.
	DFT Method = "dft"
	// Tuned searches the shifters' own tables for the least error, and sends
	// several slots through one setting. It never predicts more error than Paper.
	// With no cap on the settings, it uses the fewest that cost under 0.1 dB.
	Tuned Method = "tuned"
)

// methods lists the designs. Each is handed a problem that has been checked.
var methods = []struct {
	name   Method
	design func(context.Context, Problem) (*Plan, error)
}{
	{Paper, recipe{eigenbeams, waterFilled, hybrid(peAltMin)}.design},
	{Equal, recipe{eigenbeams, equalShares, hybrid(peAltMin)}.design},
	{Digital, recipe{eigenbeams, waterFilled, digital}.design},
	{DigitalEqual, recipe{eigenbeams, equalShares, digital}.design},
	{MOAltMin, recipe{eigenbeams, waterFilled, hybrid(moAltMin)}.design},
	{DFT, recipe{sweepBeams, equalShares, beamformer{transmit: precoders(false), receive: combiners(ownPhases)}}.design},
	{Tuned, designTuned},
}

// Methods lists the methods.
func Methods() []Method {
	names := make([]Method, len(methods))
	for i, m := range methods {
		names[i] = m.name
	}
	return names
}

// IsDigital reports whether the method's beams ignore the analog networks.
func (m Method) IsDigital() bool { return m == Digital || m == DigitalEqual }

// Design plans the training. The plan keeps to the problem's energy and caps.
func Design(ctx context.Context, method Method, p Problem) (*Plan, error) {
	for _, m := range methods {
		if m.name != method {
			continue
		}
		if err := p.check(); err != nil {
			return nil, err
		}
		plan, err := m.design(ctx, p)
		if err != nil {
			return nil, err
		}
		plan.Method = method
		if repeatsCodes(p.Tx) || repeatsCodes(p.Rx) {
			for _, setting := range plan.Settings {
				useLowestCodes(setting.Tx, p.Tx)
				useLowestCodes(setting.Rx, p.Rx)
			}
		}
		return plan, nil
	}
	return nil, fmt.Errorf("%q is not a method; use one of %v", method, Methods())
}
