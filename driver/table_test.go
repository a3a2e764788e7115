package driver

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

func TestIdealTableAdvancesThePhase(t *testing.T) {
	for code, want := range []complex128{1, 1i, -1, -1i} {
		if got := IdealTable(2)[code]; cmplx.Abs(got-want) > 1e-15 {
			t.Errorf("code %d is %v, want %v", code, got, want)
		}
	}
}

func TestSteerReadsTheTableAndNotTheCode(t *testing.T) {
	// A lossy shifter that steps backwards and spans only 200°.
	var table Table
	for _, degrees := range []float64{0, 100, 50, 200} {
		table = append(table, cmplx.Rect(0.1, degrees*math.Pi/180))
	}
	f := NewFrontend(Array{4, 1, Full}, table)
	setting := f.NewSetting()
	var wanted []complex128
	for _, degrees := range []float64{60, 95, 270, 300} {
		wanted = append(wanted, cmplx.Rect(5, degrees*math.Pi/180))
	}
	f.Steer(setting, 0, wanted)
	if want := (Setting{{Phase: 2}, {Phase: 1}, {Phase: 3}, {Phase: 0}}); !slices.Equal(setting, want) {
		t.Errorf("got %v, want %v", setting, want)
	}
}

func TestEachNetworkHasItsPaths(t *testing.T) {
	wanted := []complex128{1, 1, 1, 2}
	for array, want := range map[Array][]complex128{
		{4, 2, Full}:     {1, 1, 1, 1, 1, 1, 1, 1},
		{4, 2, Subarray}: {1, 0, 1, 0, 0, 1, 0, 1},
		{4, 2, Switch}:   {1, 0, 0, 0, 0, 0, 0, 1},
		{2, 2, Direct}:   {1, 0, 0, 1},
	} {
		f := NewFrontend(array, IdealTable(3))
		setting := f.NewSetting()
		f.Steer(setting, 1, wanted[:array.Antennas])
		if got := f.Responses(nil, setting); !slices.Equal(got, want) {
			t.Errorf("%v: got %v, want %v", array, got, want)
		}
	}
}

func TestImpossibleArraysNameTheirKey(t *testing.T) {
	for array, key := range map[Array]string{
		{4, 5, Full}: "chains", {0, 1, Full}: "antennas", {1025, 1, Full}: "antennas",
		{6, 4, Subarray}: "chains", {4, 2, Direct}: "chains", {4, 2, "mesh"}: "network",
	} {
		var setting *SettingError
		if err := array.Validate(); !errors.As(err, &setting) || setting.Key != key {
			t.Errorf("%v: got %v, want an error about %s", array, err, key)
		}
	}
}
