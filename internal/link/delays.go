package link

import (
	"context"
	"errors"
	"slices"

	"hbtest/driver"
	"hbtest/internal/sounding"
	"hbtest/internal/units"
)

// surveys is how many surveys vote on each delay, so that one that has lost
// samples or met interference is outvoted.
const surveys = 5

// ends returns how many chains of each end the path connects, from the first on.
func (p *Prober) ends() (tx, rx int) {
	switch p.path {
	case driver.KnownSource, driver.RxLoopback:
		return 1, p.options.Rx.Chains
	case driver.KnownReceiver, driver.TxLoopback:
		return p.options.Tx.Chains, 1
	}
	return p.options.Tx.Chains, p.options.Rx.Chains
}

// meanGain returns the mean gain from chain to chain that a survey shows.
func (p *Prober) meanGain(survey sounding.Survey) float64 {
	if survey.Pairs == nil {
		return 0
	}
	tx, rx := p.ends()
	var sum float64
	for _, row := range survey.Pairs[:rx] {
		for _, pair := range row[:tx] {
			sum += pair.Gain
		}
	}
	levels := p.Sounder.Levels
	return sum / float64(tx*rx) / units.Decibels(levels.Gain-levels.Attenuation).Power()
}

// survey measures the delays, the echoes' length and the total gain.
func (p *Prober) survey(ctx context.Context) error {
	s := p.Sounder
	s.Timing = sounding.Timing{Delay: -1}
	var heard []sounding.Survey
	var last sounding.Survey
	var total float64
	for tries := 0; tries < 2*surveys && len(heard) < surveys; tries++ {
		var err error
		if last, err = s.Survey(ctx, p.next("delays"), p.randomBurst(), p.loudReference(s.Peak)); err != nil {
			return err
		}
		s.Timing.Delay = -1
		if gain := p.meanGain(last); gain > 0 {
			heard, total = append(heard, last), total+gain
			if p.rig.Timed() { // the next capture can be short
				_, _, strongest := p.strongest(last)
				s.Timing.Delay = max(strongest.Offset, 0)
			}
		}
	}
	if len(heard) == 0 {
		return p.unheard(ctx, last)
	}
	p.total = total / float64(len(heard))
	s.Levels.EchoGuard = median(heard, func(s sounding.Survey) float64 { return float64(s.Echo) }).Echo
	if err := p.fitDelays(heard); err != nil || s.Levels.ChipLength <= sounding.SharpChip {
		return err
	}
	return p.refineDelays(ctx)
}

// strongest returns the pair of chains that a survey heard best.
func (p *Prober) strongest(survey sounding.Survey) (tx, rx int, best sounding.Arrival) {
	for k, row := range survey.Pairs[:p.options.Rx.Chains] {
		for j, pair := range row[:p.options.Tx.Chains] {
			if pair.Gain > best.Gain {
				tx, rx, best = j, k, pair
			}
		}
	}
	return tx, rx, best
}

// fitDelays splits the arrivals into a delay for each channel and a common one.
func (p *Prober) fitDelays(heard []sounding.Survey) error {
	kt, kr := p.options.Tx.Chains, p.options.Rx.Chains
	firstTx, firstRx, _ := p.strongest(heard[0])
	tx := skews(heard, kt, kr, firstTx, func(s sounding.Survey, own, other int) sounding.Arrival { return s.Pairs[other][own] })
	rx := skews(heard, kr, kt, firstRx, func(s sounding.Survey, own, other int) sounding.Arrival { return s.Pairs[own][other] })

	var common, reference []int
	for _, survey := range heard {
		j, k, best := p.strongest(survey)
		start := best.Offset - tx[j] - rx[k]
		common = append(common, start)
		if p.cable > 0 && survey.Pairs[kr][kt].Gain > 0 {
			reference = append(reference, survey.Pairs[kr][kt].Offset-start)
		}
	}
	if p.cable > 0 {
		if reference == nil {
			return p.receiverError(errors.New("the phase reference arrives more than 128 samples from the chains, or not at all; check its cable"))
		}
		tx, rx = append(tx, 0), append(rx, middle(reference))
	}
	p.setTiming(middle(common), tx, rx)
	return nil
}

// setTiming takes the delay between two channels as start + tx + rx. Every transmit
// channel is held back to the latest, and the frame starts with the earliest receive channel.
func (p *Prober) setTiming(start int, tx, rx []int) {
	timing := sounding.Timing{Delay: -1}
	if p.rig.Timed() {
		timing.Delay = max(start+slices.Max(tx)+slices.Min(rx), 0)
	}
	timing.Tx, timing.Rx = fromEarliest(tx), fromEarliest(rx)
	p.Sounder.Timing = timing
}

// skews returns how much later each chain of one end is than its anchor chain. In
// each survey it asks the other end's chain that has the clearest view of both.
func skews(heard []sounding.Survey, chains, others, anchor int, pair func(s sounding.Survey, own, other int) sounding.Arrival) []int {
	delays := make([]int, chains)
	for chain := range delays {
		var votes []int
		for _, survey := range heard {
			vote, clearest := 0, 0.0
			for other := range others {
				a, b := pair(survey, chain, other), pair(survey, anchor, other)
				if weaker := min(a.Gain, b.Gain); weaker > clearest {
					vote, clearest = a.Offset-b.Offset, weaker
				}
			}
			if clearest > 0 {
				votes = append(votes, vote)
			}
		}
		// Votes that lie on both sides of 0 show no more than noise.
		if votes != nil && (slices.Min(votes) > 0 || slices.Max(votes) < 0 || agree(votes)) {
			delays[chain] = middle(votes)
		}
	}
	return delays
}

// agree reports whether all votes but one lie within a sample of their median.
func agree(votes []int) bool {
	median := middle(votes)
	return len(slices.DeleteFunc(slices.Clone(votes), func(vote int) bool { return median-1 <= vote && vote <= median+1 })) <= 1
}

func middle(values []int) int { return median(values, func(v int) float64 { return float64(v) }) }

// fromEarliest returns the delays less the least, or nil if they are all the same.
func fromEarliest(delays []int) []int {
	earliest := slices.Min(delays)
	if earliest == slices.Max(delays) {
		return nil
	}
	for i := range delays {
		delays[i] -= earliest
	}
	return delays
}
