package sim

import (
	"slices"
	"sync/atomic"
	"time"

	"hbtest/driver"
	"hbtest/internal/emulator"
)

// port is one device's view of the world.
type port struct {
	world *World
	name  string
	// channels maps a board's channel to its path; nil where none is wired.
	channels []wiredChannel
	deaf     bool

	lo                        float64 // Hz, of a synthesizer
	bytes, roundTrips, faults int
	// captured is the length of the captures since the last traffic, in ns.
	captured atomic.Int64
}

type wiredChannel struct {
	end     *end
	element *driver.Element
}

func init() {
	emulator.PortOf = func(world driver.Stage, device string) emulator.Port { return world.(*World).port(device) }
}

func (w *World) port(device string) *port {
	w.mu.Lock()
	defer w.mu.Unlock()
	if p := w.ports[device]; p != nil {
		return p
	}
	p := &port{world: w, name: device, deaf: slices.Contains(w.config.IgnoresWrites, device)}
	for _, e := range []*end{w.tx, w.rx} {
		for i := range e.wiring.Elements {
			if element := &e.wiring.Elements[i]; element.Board == device {
				for len(p.channels) <= element.Channel {
					p.channels = append(p.channels, wiredChannel{})
				}
				p.channels[element.Channel] = wiredChannel{e, element}
			}
		}
	}
	w.ports[device] = p
	return p
}

func (p *port) Shift(channel, code, _ int, amplitude float64) {
	w := p.world
	w.mu.Lock()
	defer w.mu.Unlock()
	if p.deaf || channel >= len(p.channels) || p.channels[channel].end == nil {
		return
	}
	wired := p.channels[channel]
	wired.end.beginLatch(w.clock.Now(), w.config.Settling)
	wired.end.shift(wired.element, code, amplitude)
}

func (p *port) Oscillate(hertz float64) {
	p.world.mu.Lock()
	defer p.world.mu.Unlock()
	p.lo = hertz
}

func (p *port) Play(signal emulator.Signal) {
	w := p.world
	w.mu.Lock()
	defer w.mu.Unlock()
	if p.name == w.tx.wiring.Radio {
		w.play(signal)
	}
}

func (p *port) Record(signal emulator.Signal) {
	w := p.world
	length := 0
	for _, samples := range signal.Samples {
		clear(samples)
		length = max(length, len(samples))
	}
	if length == 0 || signal.SampleRate <= 0 {
		return
	}
	started := w.clock.Now()
	w.mu.Lock()
	if p.name == w.rx.wiring.Radio {
		w.record(p, signal, length, started)
	}
	w.mu.Unlock()
	// Working the samples out stands in for part of the time that they take.
	lasts := time.Duration(float64(length) / signal.SampleRate * float64(time.Second))
	p.captured.Add(int64(lasts))
	w.clock.finish(lasts, w.clock.Now().Sub(started))
}

func (p *port) Fault(kinds ...emulator.Fault) emulator.Fault {
	if len(p.world.config.Faults) == 0 {
		return ""
	}
	p.world.mu.Lock()
	defer p.world.mu.Unlock()
	for _, kind := range kinds {
		if p.world.strikes(p, kind) {
			return kind
		}
	}
	return ""
}

func (p *port) Spend(traffic emulator.Traffic) {
	w := p.world
	w.mu.Lock()
	p.bytes += traffic.Bytes
	p.roundTrips += traffic.RoundTrips
	w.mu.Unlock()
	wait := traffic.Wire + time.Duration(traffic.RoundTrips)*w.config.RoundTrips[p.name]
	worked := -time.Duration(p.captured.Swap(0))
	if !traffic.Began.IsZero() {
		worked += time.Since(traffic.Began)
	}
	w.clock.finish(wait, worked)
}

func (p *port) Clock() driver.Clock { return p.world.clock }
