package boardtest

import (
	"slices"
	"sync"

	"hbtest/driver"
	"hbtest/internal/emulator"
)

// Shift is what a channel does to the signal.
type Shift struct {
	Code, Codes int
	Amplitude   float64
}

// Port is an [emulator.Port] that remembers what it is told.
type Port struct {
	emulator.Port // Boards use none of the radios' methods.

	mu      sync.Mutex
	shifts  map[int]Shift
	traffic emulator.Traffic
	due     emulator.Fault
	onSpend func(emulator.Traffic)
}

// Shift implements [emulator.Port].
func (p *Port) Shift(channel, code, codes int, amplitude float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.shifts[channel] = Shift{code, codes, amplitude}
}

// Channel returns a channel's last shift.
func (p *Port) Channel(channel int) Shift {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.shifts[channel]
}

// Inject makes a fault due once.
func (p *Port) Inject(fault emulator.Fault) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.due = fault
}

// Fault implements [emulator.Port].
func (p *Port) Fault(kinds ...emulator.Fault) (due emulator.Fault) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if slices.Contains(kinds, p.due) {
		due, p.due = p.due, ""
	}
	return due
}

// OnSpend has wait called with each exchange, as for a slow link.
func (p *Port) OnSpend(wait func(emulator.Traffic)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.onSpend = wait
}

// Spend implements [emulator.Port].
func (p *Port) Spend(traffic emulator.Traffic) {
	p.mu.Lock()
	p.traffic.Bytes += traffic.Bytes
	p.traffic.RoundTrips += traffic.RoundTrips
	p.traffic.Wire += traffic.Wire
	wait := p.onSpend
	p.mu.Unlock()
	if wait != nil {
		wait(traffic)
	}
}

// Spent returns the traffic since the last call.
func (p *Port) Spent() (traffic emulator.Traffic) {
	p.mu.Lock()
	defer p.mu.Unlock()
	traffic, p.traffic = p.traffic, traffic
	return traffic
}

// Clock implements [emulator.Port].
func (p *Port) Clock() driver.Clock { return driver.WallClock{} }
