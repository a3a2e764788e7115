package main

import (
	"math/cmplx"
	"os"
	"path/filepath"
	"testing"

	"hbtest"
	"hbtest/driver"
	"hbtest/driver/drivertest"
)

func TestBoardConforms(t *testing.T) {
	config := &boardConfig{Path: filepath.Join(t.TempDir(), "codes"), Channels: 4}
	drivertest.Board(t, drivertest.BoardTest{
		Open: func(*testing.T) driver.Board { return &board{boardConfig: config} },
		Latched: func() (states []driver.State) {
			codes, _ := os.ReadFile(config.Path)
			for _, code := range codes {
				states = append(states, driver.State{Phase: uint16(code)})
			}
			return states
		},
	})
}

func TestRadioConforms(t *testing.T) {
	var last *radio
	open := func(t *testing.T) *radio {
		device, _ := new(radioConfig).Open(t.Context(), driver.Env{})
		last = device.(*radio)
		return last
	}
	tuning := driver.Tuning{Channels: []int{0}, Frequency: 2.4e9, SampleRate: 4e6}
	drivertest.Transmitter(t, drivertest.TransmitterTest{
		Open: func(t *testing.T) driver.Transmitter { return open(t) }, Tuning: tuning, Attenuation: 30,
		OnAir: func() bool { return last.waveform != nil },
	})
	drivertest.Receiver(t, drivertest.ReceiverTest{Open: func(t *testing.T) driver.Receiver { return open(t) }, Tuning: tuning})
}

func TestOurDriversFindTheChannel(t *testing.T) {
	config, err := hbtest.Load("toy.yaml", "toy")
	if err != nil {
		t.Fatal(err)
	}
	result, err := hbtest.Run(t.Context(), config, hbtest.Options{OnTrial: func(trial hbtest.Trial) error {
		for antenna, want := range toyChannel {
			if got := trial.Estimate.At(antenna, 0); cmplx.Abs(got-want) > 0.08 {
				t.Errorf("antenna %d: got %.3f, want %v", antenna+1, got, want)
			}
		}
		return nil
	}})
	if err != nil || result.Trials != 2 {
		t.Fatal(result, err)
	}
}
