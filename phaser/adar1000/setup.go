package adar1000

import (
	"context"
	"errors"
	"fmt"
	"time"

	"hbtest/driver"
)

// The scratchpad is tested with both patterns. The second stays as a mark,
// which a restart of the chip wipes.
const (
	testPattern = 0xAD
	mark        = 0xEA
)

const (
	supplyAdvice = "check the board's supplies"
	wiringAdvice = "check the chip's supplies, address straps, level shifters and SDO wire, or lower the bus's speed"
)

// reset is sent to address 0, from where it reaches every chip on the select.
func (d *device) reset(ctx context.Context) error {
	for _, group := range d.groups {
		d.batch.frame(group[0].target, 0, regInterface, softReset)
	}
	if err := d.send(ctx); err != nil {
		return err
	}
	return driver.WallClock{}.Sleep(ctx, time.Millisecond)
}

// setUp assumes nothing of the chips. It leaves them inert, and ready for Apply.
func (d *device) setUp(ctx context.Context) error {
	d.ready, d.undone, d.generation = false, true, d.bus.Generation()
	d.forget()
	// Testing the scratchpad would hide a restart since the last Verify.
	if d.marked && d.lost == nil {
		for _, c := range d.chips {
			c.held[regScratchpad] = register{mark, true}
		}
		d.expectHeld()
		if err := d.send(ctx); isMismatch(err) {
			d.lost = err
		} else if err != nil {
			return err
		}
		d.forget()
	}
	d.marked = false
	for _, c := range d.chips {
		d.testScratchpad(c)
	}
	if err := d.send(ctx); isMismatch(err) {
		return fmt.Errorf("no ADAR1000 answers: %w; %s", err, wiringAdvice)
	} else if err != nil {
		return err
	}
	d.marked = true
	d.park()
	for _, c := range d.chips {
		d.batch.write(c, regLDOControl, 0x02)
		d.batch.write(c, regLDOTrim, 0x55)
		d.batch.set(c, d.dir.amplifierCurrent, orNominal(d.config.AmplifierCurrent, d.dir.amplifierNominal))
		d.batch.set(c, d.dir.modulatorCurrent, orNominal(d.config.ModulatorCurrent, d.dir.modulatorNominal))
	}
	d.expectHeld()
	if err := d.send(ctx); err != nil {
		return stateLost(err, wiringAdvice)
	}
	if err := d.store(ctx); err != nil {
		return err
	}
	d.ready = true
	return nil
}

// forget drops what is believed of the chips. It also turns off every SDO on
// their selects: one that a broken transfer left on would spoil all reads.
func (d *device) forget() {
	for _, group := range d.groups {
		d.batch.frame(group[0].target, 0, regInterface, 0)
	}
	for _, c := range d.chips {
		clear(c.held[:])
	}
}

func (d *device) testScratchpad(c *chip) {
	for _, pattern := range []byte{testPattern, mark} {
		d.batch.set(c, regScratchpad, pattern)
		if d.config.ReadBack {
			d.expectScratchpad(c, pattern)
		}
	}
}

func (d *device) expectScratchpad(c *chip, pattern byte) {
	d.batch.setInterface(c, outputOn)
	d.batch.expect(c, regScratchpad, pattern)
	d.batch.setInterface(c, 0)
}

// park turns the paths off, and then the amplifiers. The DACs get their codes
// before the registers that connect them.
func (d *device) park() {
	for _, c := range d.chips {
		d.batch.set(c, transmit.enable, 0)
		d.batch.set(c, receive.enable, 0)
		d.batch.set(c, regSwitch, d.config.Switch.bits())
		if pa := d.config.PA; pa != nil {
			for channel := range channelsPerChip {
				d.batch.set(c, regPAOn+channel, dacCode(*pa.PinchOff))
				d.batch.set(c, regPAOff+channel, dacCode(*pa.PinchOff))
			}
		}
		if lna := d.config.LNABias; lna != nil {
			d.batch.set(c, regLNAOn, dacCode(*lna))
			d.batch.set(c, regLNAOff, dacCode(*lna))
		}
		d.batch.set(c, regMemory, fromRegisters)
		// Bit 5 stays 0, which keeps the DACs on.
		d.batch.set(c, regDACControl, flag(d.config.Switch.Negative, 0x80)|flag(d.config.PA != nil, 0x40)|flag(d.config.LNABias != nil, 0x10))
		d.loadBias(c)
	}
}

// activate selects the direction, and takes the amplifiers to their working point.
func (d *device) activate(c *chip) {
	if d.batch.set(c, regSwitch, d.config.Switch.bits()|d.dir.active) && d.config.PA != nil && d.dir == transmit {
		for channel := range channelsPerChip {
			d.batch.set(c, regPAOn+channel, dacCode(*d.config.PA.Working))
		}
		d.loadBias(c)
	}
}

// loadBias follows a write to the gate DACs with a load, in case they are staged
// like the gains. It is harmless if they are not.
func (d *device) loadBias(c *chip) {
	if d.config.PA != nil {
		d.batch.write(c, regLoad, transmit.load)
	}
}

func (s switchConfig) bits() byte {
	return flag(s.Polarity, 0x80) | flag(s.Driver, 0x10) | flag(s.PolarizationDriver, 0x08) | flag(s.Polarization, 0x01)
}

func flag(on bool, bit byte) byte {
	if on {
		return bit
	}
	return 0
}

func orNominal(code *int, nominal byte) byte {
	if code != nil {
		return byte(*code)
	}
	return nominal
}

func isMismatch(err error) bool {
	_, is := errors.AsType[*mismatch](err)
	return is
}

// stateLost classes a wrong read, and passes any other error.
func stateLost(err error, advice string) error {
	if isMismatch(err) {
		return fmt.Errorf("%w: %w; %s", driver.ErrStateLost, err, advice)
	}
	return err
}
