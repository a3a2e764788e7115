// Package training designs the beams that sound a channel, and estimates the
// channel from what they measure.
//
// The channel H has M receive and N transmit antennas. A slot sends one pilot
// through a precoder v and a combiner W, and measures y = Wᴴ·H·v + noise, one
// number per receive chain. [Design] turns a [Prior] and a budget into a [Plan]
// of shifter states, [Plan.Realise] gives the [Beams] that those states really
// make, and an [Estimator] uses those beams.
//
// Energy is Σ‖v‖² over all slots, for noise of variance 1 at an antenna and a
// channel of unit mean gain per antenna pair.
//
// One seed gives one result, bit for bit, on any number of cores.
package training
