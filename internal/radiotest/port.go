package radiotest

import (
	"slices"
	"sync"

	"hbtest/driver"
	"hbtest/internal/emulator"
)

// Port is one device's [emulator.Port] on an [Air].
type Port struct {
	*Air
	guard   sync.Mutex
	states  map[int][2]float64
	due     []emulator.Fault
	traffic emulator.Traffic
}

// Shift implements [emulator.Port].
func (p *Port) Shift(channel, code, _ int, amplitude float64) {
	p.guard.Lock()
	defer p.guard.Unlock()
	p.states[channel] = [2]float64{float64(code), amplitude}
}

// Shifted returns a channel's phase code and amplitude.
func (p *Port) Shifted(channel int) (code int, amplitude float64) {
	p.guard.Lock()
	defer p.guard.Unlock()
	return int(p.states[channel][0]), p.states[channel][1]
}

// Inject makes the faults due, one after the other.
func (p *Port) Inject(faults ...emulator.Fault) {
	p.guard.Lock()
	defer p.guard.Unlock()
	p.due = faults
}

// Fault implements [emulator.Port].
func (p *Port) Fault(kinds ...emulator.Fault) (fault emulator.Fault) {
	p.guard.Lock()
	defer p.guard.Unlock()
	if len(p.due) > 0 && slices.Contains(kinds, p.due[0]) {
		fault, p.due = p.due[0], p.due[1:]
	}
	return fault
}

// Spend implements [emulator.Port].
func (p *Port) Spend(traffic emulator.Traffic) {
	p.guard.Lock()
	defer p.guard.Unlock()
	p.traffic = emulator.Traffic{Bytes: p.traffic.Bytes + traffic.Bytes, RoundTrips: p.traffic.RoundTrips + traffic.RoundTrips}
}

// Spent returns the traffic since the last call.
func (p *Port) Spent() emulator.Traffic {
	p.guard.Lock()
	defer p.guard.Unlock()
	spent := p.traffic
	p.traffic = emulator.Traffic{}
	return spent
}

// Clock implements [emulator.Port].
func (p *Port) Clock() driver.Clock { return p.Air }
