package soapy

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"hbtest/driver"
	"hbtest/internal/soapyapi"
)

func init() {
	driver.Register(driver.Type{
		Name:    "soapy",
		Summary: "a radio with a SoapySDR module: USRP, LimeSDR, bladeRF, remote",
		New: func() driver.Config {
			return &config{Timed: true, StartMargin: 100 * time.Millisecond, Timeout: 5 * time.Second, SetupTimeout: 2 * time.Minute}
		},
	})
}

type config struct {
	Args         string        `yaml:"args" required:"true" doc:"SoapySDR's device arguments, which must name the driver, as in driver=uhd,serial=31AB001."`
	StreamArgs   string        `yaml:"stream_args" doc:"Arguments for both streams, such as alignPhase=true on a LimeSDR."`
	TxAntenna    string        `yaml:"tx_antenna" doc:"The transmit connector, as the module names it. By default the module chooses."`
	RxAntenna    string        `yaml:"rx_antenna" doc:"The receive connector, as the module names it. By default the module chooses."`
	ClockSource  string        `yaml:"clock_source" doc:"Where the frequency reference comes from, such as external for a shared 10 MHz."`
	TimeSource   string        `yaml:"time_source" doc:"Where the PPS comes from, such as external."`
	TimeFrom     string        `yaml:"time_from" doc:"Name of another soapy device on the same PPS and reference. The two then agree on time."`
	Timed        bool          `yaml:"timed" doc:"Use the radio's timestamps, if it has any. Without them the pilot repeats and captures start anywhere in it."`
	StartMargin  time.Duration `yaml:"start_margin" doc:"How far ahead a burst is scheduled. Every setting waits this long; too little makes bursts late."`
	Timeout      time.Duration `yaml:"timeout" doc:"How long the radio may take to answer, on top of the time that samples take."`
	SetupTimeout time.Duration `yaml:"setup_timeout" doc:"How long opening or tuning may take, which can include loading the FPGA."`
	Library      string        `yaml:"library" doc:"Path of libSoapySDR, if the system does not find it."`
}

// parseArgs splits "key=value, key=value".
func parseArgs(text string) map[string]string {
	args := map[string]string{}
	for pair := range strings.SplitSeq(text, ",") {
		if key, value, _ := strings.Cut(pair, "="); strings.TrimSpace(key) != "" {
			args[strings.TrimSpace(key)] = strings.TrimSpace(value)
		}
	}
	return args
}

func (c *config) Validate() error {
	switch {
	case parseArgs(c.Args)["driver"] == "":
		return driver.BadSetting("args", "%q names no driver, so every module would search for radios, on the network too; start it like driver=uhd", c.Args)
	case c.TimeFrom != "" && c.TimeSource == "":
		return driver.BadSetting("time_source", "time_from needs a shared PPS; name its input, as in external")
	case c.TimeFrom != "" && !c.Timed:
		return driver.BadSetting("time_from", "has no use with timed: false; remove one of them")
	case c.StartMargin <= 0 || c.StartMargin > time.Minute:
		return driver.BadSetting("start_margin", "must be above 0 and at most a minute, like 100ms")
	case c.Timeout <= 0:
		return driver.BadSetting("timeout", "must be above 0, like 5s")
	case c.SetupTimeout <= 0:
		return driver.BadSetting("setup_timeout", "must be above 0, like 2min")
	}
	return nil
}

func (c *config) Needs() map[string]string {
	if c.TimeFrom == "" {
		return nil
	}
	return map[string]string{"time_from": c.TimeFrom}
}

// Resources leaves out the arguments that only configure a radio, when one of
// the others identifies it.
func (c *config) Resources() []string {
	args := parseArgs(c.Args)
	keys := slices.Sorted(maps.Keys(args))
	for _, key := range []string{"serial", "addr"} {
		if args[key] != "" {
			keys = []string{"driver", key}
			break
		}
	}
	for i, key := range keys {
		keys[i] = key + "=" + args[key]
	}
	return []string{"soapy:" + strings.Join(keys, ",")}
}

func (c *config) library(env driver.Env) (soapyapi.Library, error) {
	if env.Emulator != nil {
		standIn, ok := env.Emulator.InProcess.(soapyapi.Library)
		if !ok {
			return nil, errors.New("the emulator is not one of SoapySDR")
		}
		return standIn, nil
	}
	path := c.Library
	if path != "" && !filepath.IsAbs(path) {
		path, _ = filepath.Abs(filepath.Join(env.Dir, path)) // loading reports a bad path
	}
	return load(path)
}

func (c *config) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	r := &radio{config: *c, clock: env.Clock, turn: make(chan struct{}, 1), group: &timeGroup{}}
	if c.TimeFrom != "" {
		leader, ok := env.Devices[c.TimeFrom].(*radio)
		if !ok || leader.config.TimeSource == "" || !leader.timed {
			return nil, driver.BadSetting("time_from", "%q cannot share its time; name a soapy device that has timestamps and a time_source", c.TimeFrom)
		}
		r.group = leader.group
	}
	var err error
	if r.library, err = c.library(env); err != nil {
		return nil, err
	}
	err = r.do(ctx, c.SetupTimeout, func(ctx context.Context) error {
		err := r.connect(ctx)
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			_ = r.disconnect() // err says more
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	r.group.join(r)
	return r, nil
}

var (
	_ driver.Dependent = (*config)(nil)
	_ driver.Exclusive = (*config)(nil)
)
