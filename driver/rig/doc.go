// Package rig reads rig files and opens the devices that they name.
//
// [Read] or [Parse] gives a [File], [File.Rig] one rig's [Config], and
// [Config.Open] the running [Rig]. Device types come from driver's registry, so a
// program imports the drivers that it needs. A rig that names no devices is
// simulated. The keys are listed in docs/rig-file.md.
package rig
