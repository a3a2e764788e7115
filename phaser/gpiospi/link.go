package gpiospi

import (
	"context"
	"errors"
	"time"

	"hbtest/driver"
	"hbtest/internal/host"
	"hbtest/phaser/internal/bus"
)

type link struct {
	clock, out, in host.Line
	selects, all   []host.Line
	outLevel       int
	halfPeriod     time.Duration
	timer          driver.Clock
	// err is the first failure. No line moves after it.
	err error
}

func dial(c *config, chips host.GPIO, timer driver.Clock) (bus.Link, error) {
	l := &link{timer: timer}
	if c.Speed > 0 {
		l.halfPeriod = time.Duration(0.5e9 / c.Speed)
	}
	keep := func(name string, request func() (host.Line, error)) host.Line {
		if l.err != nil || name == "" {
			return nil
		}
		line, err := request()
		if err != nil {
			l.err = bus.LineError(name, err)
			return nil
		}
		l.all = append(l.all, line)
		return line
	}
	output := func(name string, level int) host.Line {
		return keep(name, func() (host.Line, error) { return chips.Output(name, level) })
	}
	for _, name := range c.Selects {
		l.selects = append(l.selects, output(name, 1))
	}
	l.clock, l.out = output(c.Clock, 0), output(c.DataOut, 0)
	l.in = keep(c.DataIn, func() (host.Line, error) { return chips.Input(c.DataIn) })
	if l.err != nil {
		_ = l.Close()
		return nil, l.err
	}
	return l, nil
}

func (l *link) Traits() bus.Traits {
	traits := bus.Traits{
		Identity:    driver.Identity{Model: "SPI on GPIO"},
		Selects:     len(l.selects),
		MoreSelects: "list further lines under the bus's selects",
		// 24 line writes a byte, at up to 10 µs each on a slow host.
		ByteTime: 240*time.Microsecond + 16*l.halfPeriod,
	}
	if l.in == nil {
		traits.WriteOnly = "the bus has no data_in line; wire one, or turn the board's read_back off"
	}
	return traits
}

func (l *link) Transfer(frames []bus.Frame) error {
	for _, frame := range frames {
		l.set(l.selects[frame.Select], 0)
		for _, value := range frame.Write {
			l.exchange(value, false)
		}
		for i := range frame.Read {
			frame.Read[i] = l.exchange(0, true)
		}
		l.pause()
		l.set(l.selects[frame.Select], 1)
		l.pause()
	}
	return bus.CallError(l.err)
}

// exchange clocks one byte in mode 0: data changes while the clock is low, and
// both sides sample at its rise.
func (l *link) exchange(out byte, read bool) (in byte) {
	for bit := 7; bit >= 0 && l.err == nil; bit-- {
		if level := int(out >> bit & 1); level != l.outLevel {
			l.set(l.out, level)
			l.outLevel = level
		}
		l.pause()
		l.set(l.clock, 1)
		if read && l.err == nil {
			var level int
			level, l.err = l.in.Value()
			in |= byte(level) << bit
		}
		l.pause()
		l.set(l.clock, 0)
	}
	return in
}

func (l *link) set(line host.Line, level int) {
	if l.err == nil {
		l.err = line.SetValue(level)
	}
}

func (l *link) pause() {
	if l.halfPeriod > 0 && l.err == nil {
		l.err = l.timer.Sleep(context.Background(), l.halfPeriod)
	}
}

func (l *link) Close() error {
	var err error
	for _, line := range l.all {
		err = errors.Join(err, line.Close())
	}
	return err
}
