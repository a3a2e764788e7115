package link

import (
	"context"
	"fmt"
	"time"

	"gonum.org/v1/gonum/mat"

	"hbtest/internal/cmat"
	"hbtest/internal/sounding"
	"hbtest/training"
)

// schedule is a plan as a sounder takes it.
type schedule struct {
	bursts []sounding.Burst
	// weights holds the plan's, and first each setting's first slot.
	weights [][][]complex128
	first   []int
}

func newSchedule(plan *training.Plan) (s schedule) {
	slot := 0
	for _, setting := range plan.Settings {
		burst := sounding.Burst{Tx: setting.Tx, Rx: setting.Rx}
		if setting.Ideal != nil {
			burst.IdealTx, burst.IdealRx = setting.Ideal.Tx, setting.Ideal.Rx
		}
		for _, weights := range setting.Weights {
			burst.Slots = append(burst.Slots, make([]complex128, len(weights)))
		}
		s.bursts, s.weights, s.first = append(s.bursts, burst), append(s.weights, setting.Weights), append(s.first, slot)
		slot += len(setting.Weights)
	}
	return s
}

// scale sets the pilots' amplitudes, so that they undo the transmit chains' gains.
func (s *schedule) scale(perWeight float64, gains []complex128) {
	for i, burst := range s.bursts {
		for slot, amplitudes := range burst.Slots {
			for chain, weight := range s.weights[i][slot] {
				amplitudes[chain] = cmat.Times(perWeight, weight) / gainOf(gains, chain)
			}
		}
	}
}

// Measure runs the schedule once and fills dst, which is Q×Kr, with each slot's
// y. Before that it aligns the chains if that is due, and after it sends the check
// slots and the reference sweep. It leaves the transmitter muted unless it fails.
func (l *Link) Measure(ctx context.Context, dst *mat.CDense, trial int) (err error) {
	p := l.prober
	if l.drift.Interval == 0 {
		l.drift = l.firstDrift(trial)
	}
	clipped := p.Sounder.Retries.Clipped
	correction, drift, aligned, retunes := l.correction, l.drift, l.aligned, l.retunes
	for round := range maxRounds {
		if round > 0 {
			p.Sounder.Retries.Trials++
			// An alignment in a void round is void too.
			l.drift, l.aligned, l.retunes = drift, aligned, retunes
			l.revert(&correction)
		}
		p.key, l.record = sounding.Key{Trial: trial, Round: round}, Record{Round: round}
		if err = p.restAfter(ctx, l.round(ctx, cmat.From(dst))); !void(err) {
			break
		}
	}
	if p.Sounder.Retries.Clipped > clipped {
		l.options.Warn("the receiver clipped, and those captures were taken again; look for another transmitter, or a path that has grown stronger since the start")
	}
	return err
}

// round is one try at a trial. A radio that reconnects may have retuned, which
// voids the round, unless a witness shows that the phases are as they were.
func (l *Link) round(ctx context.Context, dst cmat.Matrix) error {
	p, s := l.prober, l.prober.Sounder
	retuned := s.Retunes != l.retunes
	work := func() error {
		if retuned || l.alignmentDue() {
			if err := l.realign(ctx, retuned); err != nil {
				return err
			}
		}
		return l.sendAll(ctx, dst)
	}
	if !retuned && !l.needsOperator() {
		err := work()
		if err == nil && s.Retunes != l.retunes {
			err = p.receiverError(errRetuned)
		}
		return err
	}
	if retuned {
		if err := l.retime(ctx); err != nil {
			return err
		}
	}
	// A reconnection before the witness is one that it cannot speak for.
	err := p.witnessed(ctx, func() error {
		retuned = s.Retunes != l.retunes
		return work()
	})
	if err == nil {
		l.retunes = s.Retunes
	}
	return err
}

// sendAll sends the training slots, the check slots and the reference sweep.
func (l *Link) sendAll(ctx context.Context, dst cmat.Matrix) error {
	l.useTrainingLevels()
	clock := l.prober.rig.Clock()
	began, beganOnRig := time.Now(), clock.Now()
	heard, silent := -1, true
	for setting := range l.schedule.bursts {
		reading, err := l.send(ctx, dst, &l.schedule, sounding.Training, setting)
		silent = silent && err == nil && reading.Faded
		switch {
		case err != nil:
			return err
		case reading.Clear:
			heard = setting
		case reading.Faded:
			if err := l.confirmFade(ctx, heard); err != nil {
				return err
			}
		}
	}
	const mostSilent = 3 // trials in a row
	if l.silent++; !silent || l.options.Outages {
		l.silent = 0
	} else if l.silent >= mostSilent {
		return l.prober.receiverError(fmt.Errorf("in %d trials in a row, of which the finished ones hold only noise, %w", l.silent, sounding.ErrSilent))
	}
	l.took, l.tookOnRig = time.Since(began), clock.Now().Sub(beganOnRig)
	if c := l.check; c != nil {
		c.trial, c.trained = l.prober.key.Trial, dst
		for i := range c.perTrial {
			if _, err := l.send(ctx, c.readings, &c.schedule, "check", c.chosen(i)); err != nil {
				return err
			}
		}
	}
	if l.sweep != nil {
		return l.sweep.measure(ctx, l.prober, l.correction.Gain)
	}
	return nil
}

// confirmFade tells a beam that is in a null from a rig that has gone silent, by
// whether the last setting that was heard clearly still is. Before any was, it tries
// random ones. Where the channel changes, a whole trial may lie in a fade.
func (l *Link) confirmFade(ctx context.Context, heard int) error {
	const tries = 3
	p := l.prober
	for range tries {
		burst := p.randomBurst()
		if burst.Slots = l.schedule.bursts[0].Slots; heard >= 0 {
			burst = l.schedule.bursts[heard]
		}
		if reading, err := p.Sounder.Sound(ctx, p.next("fade"), burst); err != nil || !reading.Faded {
			return err
		}
	}
	config := p.rig.Config
	if changes := l.options.Outages || len(config.BeforeTrial) > 0 || p.rig.World != nil && !config.Sim.Static; changes && heard < 0 {
		l.options.Warn("low SNR: in some trials no beam rose clearly above the noise")
		return nil
	}
	return p.receiverError(sounding.ErrSilent)
}

// send sends one setting of a schedule, and fills its slots' rows of dst.
func (l *Link) send(ctx context.Context, dst cmat.Matrix, s *schedule, purpose string, setting int) (*sounding.Reading, error) {
	key := l.prober.key
	key.Purpose, key.Setting = purpose, setting
	reading, err := l.prober.Sounder.Sound(ctx, key, s.bursts[setting])
	if err != nil {
		return nil, err
	}
	for slot, amplitudes := range reading.Slots {
		l.correction.finish(dst.Row(s.first[setting]+slot), amplitudes, s.weights[setting][slot])
	}
	return reading, nil
}

// TrainingTime returns how long the last trial's training slots took, in real time
// and by the rig's clock: from the first setting to the last capture.
func (l *Link) TrainingTime() (elapsed, onRig time.Duration) { return l.took, l.tookOnRig }
