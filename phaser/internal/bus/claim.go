package bus

import (
	"cmp"
	"fmt"
	"slices"

	"hbtest/driver"
	"hbtest/internal/units"
	"hbtest/phaser"
)

// Attach implements [phaser.Bus].
func (b *Bus) Attach(claim phaser.Claim) (phaser.Target, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.usable(); err != nil {
		return 0, err
	}
	if err := b.traits.suits(claim); err != nil {
		return 0, driver.BadSetting("bus", "%s: %w", b.options.Where, err)
	}
	for _, other := range append(slices.Clip(b.claims), claim) {
		if err := clash(claim, other); err != nil {
			return 0, driver.BadSetting("bus", "%s: %w", b.options.Where, err)
		}
	}
	if err := b.session.attach(b.gpio, claim); err != nil {
		return 0, err
	}
	b.claims = append(b.claims, claim)
	return phaser.Target(len(b.claims) - 1), nil
}

func (t Traits) suits(claim phaser.Claim) error {
	switch {
	case claim.Select < 0 || claim.Select >= t.Selects:
		return fmt.Errorf("select %d is %w: the last one is %d; %s", claim.Select, driver.ErrUnsupported, t.Selects-1, t.MoreSelects)
	case claim.MaxSpeed > 0 && t.Speed > claim.MaxSpeed:
		return fmt.Errorf("a clock of %v is %w by the %s; set the bus's speed to %v or less",
			units.Frequency(t.Speed), driver.ErrUnsupported, claim.Protocol, units.Frequency(claim.MaxSpeed))
	}
	return t.carries(claim.LongestFrame, claim.Reads)
}

func (t Traits) carries(bytes int, reads bool) error {
	switch {
	case reads && t.WriteOnly != "":
		return fmt.Errorf("reading is %w: %s", driver.ErrUnsupported, t.WriteOnly)
	case t.LongestFrame > 0 && bytes > t.LongestFrame:
		return fmt.Errorf("a frame of %d bytes is %w: the bus carries %d at most; split the board in two", bytes, driver.ErrUnsupported, t.LongestFrame)
	}
	return nil
}

// gate returns the GPIO line that chips obey in place of the bus's select.
func gate(claim phaser.Claim) string { return cmp.Or(claim.SelectLine, claim.LatchLine) }

// hears reports whether a's chips act on b's frames.
func hears(a, b phaser.Claim) bool {
	return gate(a) == "" && a.Select == b.Select || gate(a) != "" && gate(a) == gate(b)
}

func clash(a, b phaser.Claim) error {
	if line := cmp.Or(usedAs(a.LoadLine, gate(b)), usedAs(b.LoadLine, gate(a))); line != "" {
		return fmt.Errorf("line %s is both a load line and a select or latch (see %s); use two lines", line, b.Board)
	}
	if !hears(a, b) && !hears(b, a) || a.Board == b.Board && gate(a) == gate(b) {
		return nil
	}
	if a.Protocol != b.Protocol || gate(a) != gate(b) || len(a.Addresses) == 0 || len(b.Addresses) == 0 {
		return fmt.Errorf("chips of %s and %s would take each other's frames on %s; give them different selects, or each a GPIO line of its own",
			a.Board, b.Board, cmp.Or(usedAs(gate(a), gate(b)), fmt.Sprintf("select %d", a.Select)))
	}
	for _, address := range a.Addresses {
		if slices.Contains(b.Addresses, address) {
			return fmt.Errorf("%s and %s both reach address %d on one select; change an address or a select", a.Board, b.Board, address)
		}
	}
	return nil
}

// usedAs returns the line if both names are the same.
func usedAs(line, other string) string {
	if line == other {
		return line
	}
	return ""
}
