package bus

import (
	"context"
	"errors"
	"slices"
	"time"

	"hbtest/internal/host"
	"hbtest/phaser"
	"hbtest/phaser/internal/guard"
)

// pulseWidth is ten times the longest that any supported chip asks for.
const pulseWidth = time.Microsecond

// session is a link and its lines, from connecting until the first failure.
// It works on copies of the frames, because a call that times out runs on.
type session struct {
	link    Link
	guard   *guard.Guard
	lines   map[string]host.Line
	targets []target

	frames []Frame
	steps  []step
	memory []byte
}

// target holds the lines of one claim; nil where it has none.
type target struct {
	busSelect            int
	selects, latch, load host.Line
}

// step holds the lines that move with one frame.
type step struct{ selects, latch, load host.Line }

func newSession() *session {
	s := &session{lines: map[string]host.Line{}}
	s.guard = guard.New(s.run)
	return s
}

func (s *session) attach(chips host.GPIO, claim phaser.Claim) error {
	var failure error
	output := func(name string, idle int) host.Line {
		if name != "" && s.lines[name] == nil && failure == nil {
			line, err := chips.Output(name, idle)
			if err != nil {
				failure = LineError(name, err)
				return nil
			}
			s.lines[name] = line
		}
		return s.lines[name]
	}
	t := target{claim.Select, output(claim.SelectLine, 1), output(claim.LatchLine, 0), output(claim.LoadLine, 0)}
	if failure == nil {
		s.targets = append(s.targets, t)
	}
	return failure
}

func (s *session) transfer(ctx context.Context, frames []phaser.Frame, bytes int, timeout time.Duration) error {
	s.memory = slices.Grow(s.memory[:0], bytes)[:bytes]
	s.frames, s.steps = s.frames[:0], s.steps[:0]
	free := s.memory
	for _, frame := range frames {
		t := s.targets[frame.To]
		split := copy(free, frame.Write)
		end := split + len(frame.Read)
		s.frames = append(s.frames, Frame{t.busSelect, free[:split], free[split:end]})
		free = free[end:]
		var moves step
		if end > 0 {
			moves.selects, moves.latch = t.selects, t.latch
		}
		if frame.Load {
			moves.load = t.load
		}
		s.steps = append(s.steps, moves)
	}
	if err := s.guard.Do(ctx, timeout); err != nil {
		return err
	}
	for i, frame := range frames {
		copy(frame.Read, s.frames[i].Read)
	}
	return nil
}

// run hands the link the longest runs of frames during which no line moves.
func (s *session) run() error {
	if len(s.frames) == 0 {
		return s.link.Transfer(nil)
	}
	first := 0
	for i, moves := range s.steps {
		if moves.selects != nil {
			if err := s.send(s.frames[first:i]); err != nil {
				return err
			}
			first = i
			if err := moves.selects.SetValue(0); err != nil {
				return CallError(err)
			}
		}
		end := i + 1
		if len(s.frames[i].Write)+len(s.frames[i].Read) == 0 {
			end = i
		} else if moves == (step{}) {
			continue
		}
		err := s.send(s.frames[first:end])
		if moves.selects != nil {
			err = errors.Join(err, CallError(moves.selects.SetValue(1)))
		}
		if err == nil {
			err = errors.Join(pulse(moves.latch), pulse(moves.load))
		}
		if err != nil {
			return err
		}
		first = i + 1
	}
	return s.send(s.frames[first:])
}

func (s *session) send(frames []Frame) error {
	if len(frames) == 0 {
		return nil
	}
	return s.link.Transfer(frames)
}

func pulse(line host.Line) error {
	if line == nil {
		return nil
	}
	if err := line.SetValue(1); err != nil {
		return CallError(err)
	}
	for start := time.Now(); time.Since(start) < pulseWidth; {
		continue
	}
	return CallError(line.SetValue(0))
}

// close ignores errors: nothing is buffered, and the link may be dead already.
func (s *session) close() {
	s.guard.Stop(func() {
		if s.link != nil {
			_ = s.link.Close()
		}
		for _, line := range s.lines {
			_ = line.Close()
		}
	})
}
