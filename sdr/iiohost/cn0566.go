package iiohost

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"hbtest/driver"
	"hbtest/internal/iiod"
)

func init() {
	driver.Register(driver.Type{
		Name:    "cn0566",
		Summary: "the Raspberry Pi and control lines of a CN0566 Phaser kit; the host of its beamformers and synthesizer",
		New:     func() driver.Config { return &kitConfig{Timeout: defaultTimeout} },
	})
}

type kitConfig struct {
	Address    string        `yaml:"address" required:"true" doc:"The kit's host name or IP address, with :port if iiod is not on 30431."`
	Timeout    time.Duration `yaml:"timeout" doc:"How long the kit, and each device on it, may take to answer."`
	TxSwitch   int           `yaml:"tx_switch" min:"0" max:"1" doc:"Level of TX_SW, which picks one of the two transmit ports. Try the other if nothing comes out."`
	ExternalLO bool          `yaml:"external_lo" doc:"Take the LO from the kit's LO input instead of its own synthesizer."`
}

func (c *kitConfig) Validate() error {
	if c.TxSwitch != 0 && c.TxSwitch != 1 {
		return driver.BadSetting("tx_switch", "%d is not a level; use 0 or 1", c.TxSwitch)
	}
	return iiod.Validate(c.Address, c.Timeout)
}

func (c *kitConfig) Resources() []string { return iiod.Resources(c.Address) }

func (c *kitConfig) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	h, err := (&hostConfig{Address: c.Address, Timeout: c.Timeout}).connect(ctx, env)
	if err != nil {
		return nil, err
	}
	k := &kit{host: h, levels: map[string]bool{
		ownLO: !c.ExternalLO, transmitLO: true, "TX_SW": c.TxSwitch == 1,
		"DIV_MR": false, "DIV_S0": false, "DIV_S1": false, "DIV_S2": false, "RX_LOAD": false, "TR": false, "BURST": false,
	}}
	if err := k.start(ctx); err != nil {
		return nil, errors.Join(err, k.Halt(context.WithoutCancel(ctx)))
	}
	return k, nil
}

// The labels of the lines that route the LO.
const (
	ownLO      = "VCTRL_1" // high: the kit's synthesizer drives the mixers
	transmitLO = "VCTRL_2" // high: the transmit mixer gets the LO
)

// kit is a host whose output lines are held at their start values.
type kit struct {
	*host
	levels map[string]bool
	lines  map[string]iiod.Attr // by label; nil until found, and once halted
}

func (k *kit) Identity() driver.Identity {
	identity := k.host.Identity()
	identity.Model = "CN0566"
	return identity
}

// start finds the lines by their labels and sets them.
func (k *kit) start(ctx context.Context) error {
	gpio := k.described.Find("one-bit-adc-dac")
	if gpio == nil {
		return fmt.Errorf("%v is not a CN0566, since it has no one-bit-adc-dac but %s; check the address and the kit's device-tree overlay", k.conn, k.described.Names())
	}
	labels := make([]string, len(gpio.Channels))
	for i, channel := range gpio.Channels {
		if channel.Type == "output" {
			k.conn.Read(gpio.Out(channel.ID, "label"), &labels[i])
		}
	}
	if err := k.conn.Flush(ctx); err != nil {
		return err
	}
	lines := map[string]iiod.Attr{}
	for _, label := range slices.Sorted(maps.Keys(k.levels)) {
		if i := slices.Index(labels, label); i >= 0 {
			lines[label] = gpio.Out(gpio.Channels[i].ID, "raw")
		} else if label != "BURST" { // early overlays lack it
			return fmt.Errorf("%v is not a CN0566, since it has no line %s; check the address and the kit's device-tree overlay", k.conn, label)
		}
	}
	k.lines = lines
	return k.conn.Set(ctx, k.settings()...)
}

// settings are in the order of the labels, which routes the LO last.
func (k *kit) settings() []iiod.Setting {
	var settings []iiod.Setting
	for _, label := range slices.Sorted(maps.Keys(k.lines)) {
		settings = append(settings, iiod.Want(k.lines[label], iiod.Flag(k.levels[label])))
	}
	return settings
}

func (k *kit) Verify(ctx context.Context) error { return k.conn.Verify(ctx, k.settings()...) }

func (k *kit) Recover(ctx context.Context) error {
	described, err := k.conn.Describe(ctx)
	if err != nil {
		return err
	}
	k.described = described
	return k.start(ctx)
}

func (k *kit) Check(ctx context.Context) []driver.Finding {
	return []driver.Finding{iiod.Finding("control lines", "read back", k.Verify(ctx))}
}

// Halt takes the LO from the mixers, as at power-up.
func (k *kit) Halt(ctx context.Context) error {
	defer k.conn.Close()
	if k.lines == nil {
		return nil
	}
	err := k.conn.Insist(ctx, func(ctx context.Context) error {
		return k.conn.Set(ctx, iiod.Want(k.lines[transmitLO], "0"), iiod.Want(k.lines[ownLO], "0"))
	})
	if err != nil {
		return fmt.Errorf("the transmit mixer may still have its LO: %w", err)
	}
	k.lines = nil
	return nil
}

var (
	_ driver.Exclusive = (*kitConfig)(nil)
	_ driver.Recoverer = (*kit)(nil)
	_ driver.Verifier  = (*kit)(nil)
	_ driver.Checker   = (*kit)(nil)
)
