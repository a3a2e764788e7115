package drivertest

import (
	"context"
	"errors"
	"slices"
	"testing"

	"hbtest/driver"
)

// fresh opens a device for one test, and halts it afterwards.
func fresh[D driver.Device](t *testing.T, open func(*testing.T) D) D {
	t.Helper()
	device := open(t)
	t.Cleanup(func() {
		if err := device.Halt(context.Background()); err != nil {
			t.Errorf("Halt: %v", err)
		}
	})
	return device
}

// device runs the tests that every device must pass. use does something that
// reaches the hardware.
func device[D driver.Device](t *testing.T, open func(*testing.T) D, use func(context.Context, D) error) {
	t.Run("says what it is", func(t *testing.T) {
		if fresh(t, open).Identity().Model == "" {
			t.Error("Identity has no Model")
		}
	})
	t.Run("stops when the context has ended", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if err := use(ctx, fresh(t, open)); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want an error that wraps context.Canceled", err)
		}
	})
	t.Run("halts twice and then refuses work", func(t *testing.T) {
		d := fresh(t, open)
		must(t, "using it", use(t.Context(), d))
		must(t, "Halt", d.Halt(t.Context()))
		must(t, "the second Halt", d.Halt(t.Context()))
		if use(t.Context(), d) == nil {
			t.Error("it reports success after Halt")
		}
	})
	t.Run("passes its own check", func(t *testing.T) {
		checker, ok := any(fresh(t, open)).(driver.Checker)
		if !ok {
			t.Skip("it is no driver.Checker")
		}
		for _, finding := range checker.Check(t.Context()) {
			if finding.Test == "" || !slices.Contains([]driver.Verdict{driver.Passed, driver.Unverifiable}, finding.Verdict) {
				t.Errorf("Check found %+v", finding)
			}
		}
	})
}

// recoverIfAble recovers a device, or skips the test if it is no Recoverer.
func recoverIfAble(t *testing.T, d driver.Device) {
	t.Helper()
	recoverer, ok := d.(driver.Recoverer)
	if !ok {
		t.Skip("it is no driver.Recoverer")
	}
	must(t, "Recover", recoverer.Recover(t.Context()))
}

func must(t *testing.T, what string, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", what, err)
	}
}
