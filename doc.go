// Package hbtest runs hybrid-beamforming channel estimation on a rig, real or
// simulated. It is the way in for Go programs and tests; package cmd is the
// command line.
package hbtest
