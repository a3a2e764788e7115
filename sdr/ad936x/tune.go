package ad936x

import (
	"context"
	"fmt"
	"math"

	"hbtest/driver"
	"hbtest/internal/iiod"
	"hbtest/internal/tuning"
)

// The synthesizers' channels on a chip.
const (
	rxLO = "altvoltage0"
	txLO = "altvoltage1"
)

// linkProbes is how many round trips are timed, of which the shortest counts.
const linkProbes = 5

// Limits and roundings, in Hz.
const (
	// Lower rates need a decimating FIR filter, which this driver turns off.
	minRate = 2083334
	// firlessRate is valid with any FIR filter and with none.
	firlessRate    = "3000000"
	maxPluto2R2T   = 30.72e6
	maxTxBandwidth = 40e6
	maxRxBandwidth = 56e6
	loRounding     = 10
	rateRounding   = 4

	// An AD9363 publishes the wider filters too. Only its highest frequency gives it away.
	maxAD9363Frequency = 3.8e9
	maxAD9363Bandwidth = 20e6
)

func (r *radio) TuneTransmitter(ctx context.Context, wanted driver.Tuning) (driver.Range, error) {
	if err := r.tune(ctx, &r.tx, wanted, txLO, r.dac); err != nil {
		return driver.Range{}, err
	}
	r.tx.levels = driver.Range{Max: 89.75, Step: 0.25} // the same in every band
	return r.tx.levels, nil
}

func (r *radio) TuneReceiver(ctx context.Context, wanted driver.Tuning) (driver.Range, error) {
	if err := r.tune(ctx, &r.rx, wanted, rxLO, r.adc); err != nil {
		return driver.Range{}, err
	}
	// The gain table depends on the band. Asking for it also times the link.
	r.roundTrip, r.queue = math.MaxInt64, queue{}
	for range linkProbes {
		began := r.clock.Now()
		gains, err := r.conn.ReadRange(ctx, r.rxGain(0))
		if err != nil {
			r.rx = nil
			return driver.Range{}, err
		}
		r.roundTrip, r.rx.levels = min(r.roundTrip, r.clock.Now().Sub(began)), gains
	}
	return r.rx.levels, nil
}

// tune sets *slot to the newly tuned end, or to nil if the board fails halfway.
func (r *radio) tune(ctx context.Context, slot **end, wanted driver.Tuning, lo string, stream *iiod.Device) error {
	if err := r.checkTuning(ctx, wanted, lo); err != nil {
		return err
	}
	if lo == txLO || wanted.SampleRate != r.rate {
		if err := r.mute(ctx); err != nil {
			return err
		}
	}
	before, rateBefore := *slot, r.rate
	*slot, r.rate = newEnd(wanted, stream), wanted.SampleRate
	err := r.setRate(ctx, rateBefore != r.rate)
	// A frequency that someone else left may lie within rounding of ours, so
	// write it regardless: the two ends must round alike.
	if err == nil && (before == nil || before.Frequency != wanted.Frequency) {
		err = r.conn.Set(ctx, r.oscillator(lo, wanted.Frequency)...)
	}
	if err == nil {
		err = r.restore(ctx)
	}
	if err != nil {
		*slot, r.rate = nil, 0
	}
	return err
}

func (r *radio) checkTuning(ctx context.Context, wanted driver.Tuning, lo string) error {
	wayOut := "use fewer chains, or another radio"
	if r.channels == 1 {
		wayOut = secondChannelHint
	}
	if err := tuning.CheckChannels(wanted.Channels, r.channels, wayOut); err != nil {
		return err
	}
	frequencies, err := r.conn.ReadRange(ctx, r.chips[0].Out(lo, "frequency"))
	if err != nil {
		return err
	}
	if err := tuning.CheckHertz("frequency", wanted.Frequency, frequencies); err != nil {
		return fmt.Errorf("%w, or put a mixer before the radio", err)
	}
	if r.widest = maxRxBandwidth; frequencies.Max <= maxAD9363Frequency {
		r.widest = maxAD9363Bandwidth
	}
	rates := driver.Range{Min: minRate, Max: 61.44e6}
	if r.config.Model == "pluto-2r2t" {
		rates.Max = maxPluto2R2T
	}
	return tuning.CheckHertz("sample rate", wanted.SampleRate, rates)
}

func hertz(attr iiod.Attr, value, rounding float64) iiod.Setting {
	return iiod.Setting{Attr: attr, Value: iiod.Text(math.Round(value)), Tolerance: rounding}
}

// oscillator returns the settings that run one LO of every chip.
func (r *radio) oscillator(lo string, frequency float64) []iiod.Setting {
	var settings []iiod.Setting
	for _, chip := range r.chips {
		if attr := chip.Out(lo, "powerdown"); chip.Has(attr) {
			settings = append(settings, iiod.Want(attr, "0"))
		}
		settings = append(settings, hertz(chip.Out(lo, "frequency"), frequency, loRounding))
	}
	return settings
}

// wanted returns the settings of the tuned ends, apart from rate and level.
func (r *radio) wanted() []iiod.Setting {
	var settings []iiod.Setting
	for _, chip := range r.chips {
		settings = append(settings, iiod.Want(chip.Attr("ensm_mode"), "fdd"))
		// A loopback left on would pass for a perfect channel.
		if attr := chip.Debug("loopback"); chip.Has(attr) {
			settings = append(settings, iiod.Want(attr, "0"))
		}
		if r.tx != nil {
			settings = append(settings,
				iiod.Want(chip.Out("voltage0", "rf_port_select"), r.config.TxPort),
				hertz(chip.Out("voltage0", "rf_bandwidth"), min(r.rate, r.widest, maxTxBandwidth), 0))
		}
		if r.rx != nil {
			settings = append(settings,
				iiod.Want(chip.In("voltage0", "rf_port_select"), r.config.RxPort),
				hertz(chip.In("voltage0", "rf_bandwidth"), min(r.rate, r.widest), 0),
				iiod.Want(chip.In("voltage0", "quadrature_tracking_en"), iiod.Flag(r.config.QuadratureTracking)),
				iiod.Want(chip.In("voltage0", "rf_dc_offset_tracking_en"), iiod.Flag(r.config.DCTracking)),
				iiod.Want(chip.In("voltage0", "bb_dc_offset_tracking_en"), iiod.Flag(r.config.DCTracking)))
		}
	}
	if r.tx != nil {
		settings = append(settings, r.oscillator(txLO, r.tx.Frequency)...)
	}
	if r.rx != nil {
		settings = append(settings, r.oscillator(rxLO, r.rx.Frequency)...)
		for _, channel := range r.rx.Channels {
			chip, id := r.control(channel)
			settings = append(settings, iiod.Want(chip.In(id, "gain_control_mode"), "manual"))
		}
	}
	return settings
}

// restore writes whatever differs from the wanted settings.
func (r *radio) restore(ctx context.Context) error {
	_, err := r.conn.Ensure(ctx, r.wanted()...)
	return err
}
