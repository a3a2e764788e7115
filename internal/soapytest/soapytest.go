// Package soapytest builds a SoapySDR module for tests: a timed two-channel
// radio whose transmitter reaches its receiver through a known channel.
//
// With attenuation a and gain g, in dB, receive channel m hears
//
//	10^(g/20) · (10^((PathGain−a)/20) · Σ_n Channel[m][n]·x_n[t−Delay] + noise)
//
// clipped to ±1, where the noise has the power Noise. Attenuation and gain both
// run from 0 to 60 dB. Its time passes only as samples are read.
package soapytest

import (
	_ "embed"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"hbtest/internal/testenv"
)

// The module's arguments and constants. Adding ",fault=X" to Args makes it
// misbehave: overflow, gap, late, stale, untimed, deaf or unlocked. With
// ",fault=hang,until=FILE" a stream does not start until that file exists.
const (
	Args     = "driver=hbtest_loopback"
	Delay    = 5   // samples
	PathGain = -20 // dB
	Noise    = -80 // dB of full scale, before the gain
)

// Channel is indexed by receive and then transmit channel. Its mean gain is 1.0006.
var Channel = [2][2]complex128{{1.2, 0.48 + 0.64i}, {-0.6i, -1 + 0.75i}}

//go:embed testdata/loopback.cpp
var source string

// Module builds the module and sets the environment so that SoapySDR loads it
// and no other. It returns those variables too, for a child process. A process
// loads modules once, so call it before any soapy device opens.
func Module(t testing.TB) []string {
	t.Helper()
	if runtime.GOOS == "windows" || runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		t.Skip("SoapySDR cannot be loaded on this platform")
	}
	compiler, modules := testenv.Program(t, "g++"), t.TempDir()
	build := exec.CommandContext(t.Context(), compiler, "-std=c++14", "-shared", "-fPIC",
		"-o", filepath.Join(modules, "libloopback.so"), "-x", "c++", "-", "-lSoapySDR")
	build.Stdin = strings.NewReader(source)
	if output, err := build.CombinedOutput(); err != nil && strings.Contains(string(output), "SoapySDR/Device.hpp") && strings.Contains(string(output), "fatal error") {
		testenv.Missing(t, "needs SoapySDR's headers (libsoapysdr-dev)")
	} else if err != nil {
		t.Fatalf("building the SoapySDR module: %v\n%s", err, output)
	}
	variables := []string{"SOAPY_SDR_PLUGIN_PATH=" + modules, "SOAPY_SDR_ROOT=" + t.TempDir()}
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	return variables
}
