package driver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
)

// fake is a board and a radio that logs what is asked of it.
type fake struct {
	name   string
	log    *[]string
	broken error
	panics bool
	sent   complex64
}

func (f *fake) note(format string, args ...any) error {
	*f.log = append(*f.log, f.name+" "+fmt.Sprintf(format, args...))
	return f.broken
}

func (f *fake) Identity() Identity { return Identity{} }
func (f *fake) Info() BoardInfo    { return BoardInfo{Channels: 3, Codes: 8} }
func (f *fake) Halt(ctx context.Context) error {
	if f.panics {
		panic("boom")
	}
	return errors.Join(ctx.Err(), f.note("halt"))
}

func (f *fake) Apply(_ context.Context, states []State) error {
	return f.note("apply %d %d %d", states[0].Phase, states[1].Phase, states[2].Phase)
}

func (f *fake) TuneTransmitter(_ context.Context, t Tuning) (Range, error) {
	return Range{0, 90, 0.25}, f.note("tune %g", t.Frequency)
}
func (f *fake) TuneReceiver(context.Context, Tuning) (Range, error) { return Range{}, nil }
func (f *fake) Mute(context.Context) error                          { return f.note("mute") }
func (f *fake) Transmit(_ context.Context, waveform [][]complex64, _ float64) error {
	f.sent = waveform[0][0]
	return f.note("transmit")
}

func (f *fake) Capture(_ context.Context, dst [][]complex64, _ float64) error {
	dst[0][0] = 1i
	return nil
}

// fakeRig has two 2-bit shifters on channels 3 and 1 of a 3-bit board.
func fakeRig(t *testing.T, mixer *Mixer) (rig *Rig, board, radio *fake, log *[]string) {
	log = new([]string)
	board, radio = &fake{name: "board", log: log}, &fake{name: "radio", log: log}
	rig = NewRig(Wiring{
		Tx: End{Frontend: NewFrontend(Array{2, 1, Full}, IdealTable(2)), Radio: "radio", Channels: []int{0}, Mixer: mixer,
			Elements: []Element{{Antenna: 0, Board: "board", Channel: 2, Step: 2}, {Antenna: 1, Board: "board", Channel: 0, Step: 2}}},
		Rx:        End{Frontend: NewFrontend(Array{1, 1, Direct}, nil), Radio: "radio", Channels: []int{0}, Mixer: mixer},
		Frequency: 10e9, SampleRate: 1e6, Ceiling: Ceiling{Attenuation: 20.1, Peak: 0.5},
	}, WallClock{}, nil)
	rig.Add("radio", radio)
	rig.Add("board", board)
	if err := rig.Start(t.Context()); err != nil {
		t.Fatal(err)
	}
	return rig, board, radio, log
}

func TestApplyFollowsTheElementMapAndSkipsRepeats(t *testing.T) {
	rig, board, _, log := fakeRig(t, nil)
	*log = nil
	apply := func(a, b uint16) error { return rig.Apply(t.Context(), Setting{{Phase: a}, {Phase: b}}, Setting{{}}) }
	if err := errors.Join(apply(1, 3), apply(1, 3)); err != nil {
		t.Fatal(err)
	}
	board.broken = ErrTimeout
	var device *DeviceError
	if err := apply(2, 2); !errors.As(err, &device) || device.Device != "board" || !Transient(err) {
		t.Errorf("got %v, want the board's timeout", err)
	}
	board.broken = nil
	if err := apply(2, 2); err != nil {
		t.Fatal(err)
	}
	if err := apply(4, 0); !errors.Is(err, ErrUnsupported) {
		t.Errorf("a code beyond the end's bits gave %v", err)
	}
	if want := []string{"board apply 6 0 2", "board apply 4 0 4", "board apply 4 0 4"}; !slices.Equal(*log, want) {
		t.Errorf("got %q, want %q", *log, want)
	}
}

func TestNothingPassesTheCeiling(t *testing.T) {
	rig, _, _, log := fakeRig(t, nil)
	*log = nil
	if got := rig.Attenuations().Min; got != 20.25 {
		t.Errorf("the least attenuation is %v, want the next step above the ceiling, 20.25", got)
	}
	for sample, attenuation := range map[complex64]float64{0.1: 20, 0.2: math.NaN(), 0.4 + 0.4i: 30, complex(float32(math.NaN()), 0): 30} {
		if err := rig.Exchange(t.Context(), [][]complex64{{0}}, [][]complex64{{sample}}, attenuation, 0); err == nil {
			t.Errorf("%v at %v dB was sent", sample, attenuation)
		}
	}
	if len(*log) > 0 || rig.Transmitting() {
		t.Errorf("the radio was used: %q", *log)
	}
}

func TestOnlyAHighSideLOIsUndone(t *testing.T) {
	for lo, want := range map[float64]complex64{12e9: -1i, 8e9: 1i} {
		rig, _, radio, log := fakeRig(t, &Mixer{LO: lo})
		waveform, capture := [][]complex64{{0.5i}}, [][]complex64{{0}}
		if err := rig.Exchange(t.Context(), capture, waveform, 30, 0); err != nil {
			t.Fatal(err)
		}
		if (*log)[0] != "radio tune 2e+09" || radio.sent != want/2 || capture[0][0] != want || waveform[0][0] != 0.5i {
			t.Errorf("LO %g: %q, sent %v, heard %v, waveform %v", lo, (*log)[0], radio.sent, capture[0][0], waveform[0][0])
		}
	}
}

func TestHaltMutesFirstAndSurvivesAnything(t *testing.T) {
	for _, panics := range []bool{false, true} {
		rig, board, _, log := fakeRig(t, nil)
		ctx, cancel := context.WithCancel(t.Context())
		if err := rig.Transmit(ctx, [][]complex64{{0.1}}, 30); err != nil {
			t.Fatal(err)
		}
		cancel()
		*log, board.panics = nil, panics
		want := []string{"radio mute", "board halt", "radio halt"}
		if panics {
			want = slices.Delete(want, 1, 2)
		}
		if err := rig.Halt(ctx); (err != nil) != panics || !slices.Equal(*log, want) {
			t.Errorf("got %q and %v, want %q", *log, err, want)
		}
	}
}

func TestHaltSaysWhenItCouldNotMute(t *testing.T) {
	rig, _, radio, _ := fakeRig(t, nil)
	if err := rig.Transmit(t.Context(), [][]complex64{{0.1}}, 30); err != nil {
		t.Fatal(err)
	}
	radio.broken = ErrDisconnected
	if err := rig.Halt(t.Context()); !errors.Is(err, ErrNotMuted) {
		t.Errorf("got %v", err)
	}
}
