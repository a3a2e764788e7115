package adar1000

import (
	"context"
	"fmt"

	"hbtest/driver"
	"hbtest/phaser/internal/board"
)

// expectHeld reads back every register whose value is known.
func (d *device) expectHeld() {
	for _, c := range d.chips {
		d.expectHeldBy(c)
	}
}

func (d *device) expectHeldBy(c *chip) {
	if !d.config.ReadBack {
		return
	}
	d.batch.setInterface(c, outputOn)
	for reg, held := range c.held {
		// The index's fetch bit need not read back.
		if held.known && reg != d.dir.index {
			d.batch.expect(c, reg, held.value)
		}
	}
	d.batch.setInterface(c, 0)
}

// readable is a board whose SDO is wired. No other may be a [driver.Verifier],
// since a rig then leaves it to Verify to find a restart.
type readable struct{ *device }

// Verify also reports, once, a restart that was found while recovering: the
// captures before it are as doubtful as any.
func (d readable) Verify(ctx context.Context) error {
	if err := d.prepare(ctx); err != nil {
		return err
	}
	err := d.lost
	if err == nil && d.applied && d.undone {
		return fmt.Errorf("%w: it was set up again after a failure on its bus", driver.ErrStateLost)
	}
	if err == nil {
		d.expectHeld()
		err = d.send(ctx)
	}
	if isMismatch(err) {
		d.lost, d.marked, d.ready = nil, false, false
	}
	return stateLost(err, supplyAdvice)
}

// Check tests each chip's scratchpad, and reads its registers back.
func (d *device) Check(ctx context.Context) []driver.Finding {
	if !d.config.ReadBack {
		return []driver.Finding{board.Unverifiable("read_back is off")}
	}
	if err := d.prepare(ctx); err != nil {
		return []driver.Finding{{Test: "set-up", Verdict: driver.Failed, Detail: err.Error()}}
	}
	var findings []driver.Finding
	for _, c := range d.chips {
		d.expectHeldBy(c)
		d.testScratchpad(c)
		finding := driver.Finding{Test: fmt.Sprintf("read-back of chip %d", c.number), Verdict: driver.Passed,
			Detail: "the scratchpad and the settings read back"}
		if err := d.send(ctx); err != nil {
			finding.Verdict, finding.Detail = driver.Failed, stateLost(err, wiringAdvice).Error()
		}
		findings = append(findings, finding)
	}
	return findings
}
