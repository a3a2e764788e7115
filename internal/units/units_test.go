package units

import (
	"encoding"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestQuantitiesReadAsPeopleWriteThem(t *testing.T) {
	for _, c := range []struct {
		text string
		into encoding.TextUnmarshaler
		want float64
	}{
		{"2.4 GHz", new(Frequency), 2.4e9}, {"2.4e9", new(Frequency), 2.4e9}, {"28GHz", new(Frequency), 28e9},
		{"8.2\u00a0ghz", new(Frequency), 8.2e9}, {"30.72 MS/s", new(Frequency), 30.72e6},
		{"30deg", new(Angle), math.Pi / 6}, {"30°", new(Angle), math.Pi / 6}, {"0.7rad", new(Angle), 0.7}, {"0", new(Angle), 0},
		{"−10 dB", new(Decibels), -10}, {"64", new(Energy), 64}, {"20dB", new(Energy), 100}, {"-10dB", new(Energy), 0.1},
		{"14mm", new(Length), 0.014}, {"36km/h", new(Speed), 10}, {"-1100mV", new(Voltage), -1.1},
		{"2ppm", new(Fraction), 2e-6}, {"10%", new(Fraction), 0.1}, {"5e-6", new(Fraction), 5e-6},
	} {
		if err := c.into.UnmarshalText([]byte(c.text)); err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if got := reflect.ValueOf(c.into).Elem().Float(); math.Abs(got-c.want) > 1e-15*math.Abs(c.want) {
			t.Errorf("%q = %v, want %v", c.text, got, c.want)
		}
	}
}

func TestDoubtfulQuantitiesAreRefused(t *testing.T) {
	for _, c := range []struct {
		text string
		into encoding.TextUnmarshaler
		hint string
	}{
		{"20", new(Angle), "needs a unit"}, {"1", new(Decibels), "needs a unit"}, {"2,4 GHz", new(Frequency), "decimal point"},
		{"NaN", new(Energy), "not an energy"}, {".inf", new(Frequency), "not a frequency"}, {"1e999", new(Frequency), "not a frequency"},
		{"40¡ã", new(Angle), "UTF-8"}, {"0", new(Energy), "out of range"}, {"-3", new(Energy), "out of range"}, {"3dB", new(Frequency), "2.4 GHz"}, {"", new(Length), "14mm"},
	} {
		if err := c.into.UnmarshalText([]byte(c.text)); err == nil || !strings.Contains(err.Error(), c.hint) {
			t.Errorf("%q: got %v, want an error with %q", c.text, err, c.hint)
		}
	}
}

func TestStringsLoseNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		x := math.Pow(10, 10*rng.Float64())
		for _, value := range []fmt.Stringer{Frequency(x), Angle(x), Decibels(-x), Energy(x), Length(x), Speed(x), Voltage(x), Fraction(1 / x)} {
			back := reflect.New(reflect.TypeOf(value))
			if err := back.Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(value.String())); err != nil || back.Elem().Interface() != value {
				t.Fatalf("%T %s reads back as %v, %v", value, value, back.Elem(), err)
			}
		}
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{"20us": 20 * time.Microsecond, "20 µs": 20 * time.Microsecond, "1h30m": 90 * time.Minute, "7d": 168 * time.Hour, "0": 0} {
		if got, err := ParseDuration(text); err != nil || got != want {
			t.Errorf("%q = %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"5", "-1s", "1e9d"} {
		if _, err := ParseDuration(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
