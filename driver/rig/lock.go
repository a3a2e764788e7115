package rig

import (
	"context"
	"maps"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/internal/devicelock"
)

// lock takes every device's hardware before any is touched. All rigs take theirs
// in one order, so that two that wait cannot block each other.
func (r *Rig) lock(ctx context.Context, options Options) error {
	users := map[string]string{}
	for _, d := range slices.Backward(r.Config.devices) {
		if exclusive, ok := d.config.(driver.Exclusive); ok {
			for _, resource := range exclusive.Resources() {
				users[resource] = d.name
			}
		}
	}
	deadline := time.Now().Add(r.Config.Wait)
	for _, resource := range slices.Sorted(maps.Keys(users)) {
		release, err := devicelock.Acquire(ctx, resource, "rig "+r.Config.Name, deadline, func(holder string) {
			if options.Notify != nil {
				options.Notify("waiting for device " + users[resource] + ", which is held by " + holder)
			}
		})
		if err != nil {
			return &driver.DeviceError{Device: users[resource], Err: err}
		}
		r.releases = append(r.releases, release)
	}
	return nil
}
