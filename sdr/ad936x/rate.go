package ad936x

import (
	"context"
	"strconv"
	"time"

	"hbtest/internal/iiod"
)

// setRate gives the chips and the streams r.rate, without any filter that
// another program left. Unless forced, it leaves a correct rate alone.
func (r *radio) setRate(ctx context.Context, force bool) error {
	filters := make([]string, len(r.chips))
	for i, chip := range r.chips {
		r.conn.Read(chip.In("out", "voltage_filter_fir_en"), &filters[i])
	}
	if err := r.conn.Flush(ctx); err != nil {
		return err
	}
	var rates []iiod.Setting
	for i, chip := range r.chips {
		rate := chip.In("voltage0", "sampling_frequency")
		if filters[i] != "0" {
			r.conn.Write(rate, firlessRate)
			r.conn.Write(chip.In("out", "voltage_filter_fir_en"), "0")
			force = true
		}
		rates = append(rates, hertz(rate, r.rate, rateRounding))
	}
	if force {
		for _, rate := range rates {
			r.conn.Write(rate.Attr, rate.Value)
		}
	}
	changed, err := r.conn.Ensure(ctx, rates...)
	if err != nil {
		return err
	}
	if err := r.bypassDividers(ctx); err != nil {
		return err
	}
	if len(r.chips) > 1 && (force || changed) {
		return r.synchronize(ctx)
	}
	return nil
}

// bypassDividers undoes the division by 8 that a Pluto's FPGA offers. The FPGA
// takes only the chip's exact rate.
func (r *radio) bypassDividers(ctx context.Context) error {
	adc, dac := r.adc.In("voltage0", "sampling_frequency"), r.dac.Out("voltage0", "sampling_frequency")
	if !r.adc.Has(adc+"_available") || !r.dac.Has(dac+"_available") {
		return nil
	}
	var rate string
	r.conn.Read(r.chips[0].In("voltage0", "sampling_frequency"), &rate)
	if err := r.conn.Flush(ctx); err != nil {
		return err
	}
	_, err := r.conn.Ensure(ctx, hertz(adc, iiod.Number(rate), rateRounding), hertz(dac, iiod.Number(rate), rateRounding))
	return err
}

// synchronize aligns the sample timing of an FMCOMMS5's two chips. Their RF
// phases stay unrelated.
func (r *radio) synchronize(ctx context.Context) error {
	const steps = 6
	a, b := r.chips[0], r.chips[1]
	var rxDelays, txDelays string
	r.conn.ReadRegister(a, "0x6", &rxDelays)
	r.conn.ReadRegister(a, "0x7", &txDelays)
	if err := r.conn.Flush(ctx); err != nil {
		return err
	}
	r.conn.WriteRegister(b, "0x6 "+rxDelays)
	r.conn.WriteRegister(b, "0x7 "+txDelays)
	r.conn.Write(a.Attr("ensm_mode"), "alert")
	r.conn.Write(b.Attr("ensm_mode"), "alert")
	for step := range steps {
		for _, chip := range []*iiod.Device{b, a} {
			attr := chip.Attr("multichip_sync")
			if !chip.Has(attr) {
				attr = chip.Debug("multichip_sync")
			}
			r.conn.Write(attr, strconv.Itoa(step))
		}
		if err := r.conn.Flush(ctx); err != nil {
			return err
		}
		if err := r.clock.Sleep(ctx, time.Millisecond); err != nil {
			return err
		}
	}
	return r.conn.Set(ctx, iiod.Want(a.Attr("ensm_mode"), "fdd"), iiod.Want(b.Attr("ensm_mode"), "fdd"))
}
