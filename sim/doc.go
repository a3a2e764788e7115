// Package sim is one physical model of a rig, at the level of IQ samples: the
// channel, the shifters and their errors, noise before and after the combiner,
// the converters, delay and settling.
//
// [World.AddDevices] puts the model directly behind the HAL. The sub-packages
// put the same model behind each device's wire protocol. Rigs are usually opened
// through package rig, which fills [Config] from the rig file's `sim` section.
//
// Every random draw is keyed by the seed, the trial, the setting and the attempt,
// so that one seed gives one result.
package sim
