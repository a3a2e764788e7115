package ad936x

import (
	"context"
	"time"

	"hbtest/driver"
	"hbtest/internal/failure"
	"hbtest/internal/iiod"
)

func init() {
	driver.Register(driver.Type{
		Name:    "ad936x",
		Summary: "an ADALM-Pluto or FMCOMMS2/3/5 radio, through iiod",
		New: func() driver.Config {
			return &config{Timeout: 5 * time.Second, RxPort: "A_BALANCED", TxPort: "A", QuadratureTracking: true, DCTracking: true}
		},
	})
}

type config struct {
	Address            string        `yaml:"address" required:"true" doc:"The board's host name or IP address, with :port if iiod is not on 30431."`
	Model              string        `yaml:"model" required:"true" oneof:"pluto,pluto-2r2t,fmcomms2,fmcomms3,fmcomms5" doc:"The board. It is checked against what answers."`
	Timeout            time.Duration `yaml:"timeout" doc:"How long the board may take to answer, on top of the time that samples take."`
	RxPort             string        `yaml:"rx_port" oneof:"A_BALANCED,B_BALANCED,C_BALANCED" doc:"The chip's receive input."`
	TxPort             string        `yaml:"tx_port" oneof:"A,B" doc:"The chip's transmit output."`
	QuadratureTracking bool          `yaml:"quadrature_tracking" doc:"Whether the receiver keeps correcting its I/Q imbalance. That can move its phase."`
	DCTracking         bool          `yaml:"dc_tracking" doc:"Whether the receiver keeps removing its DC offset."`
}

// modelChannels is each model's number of channels, each way.
var modelChannels = map[string]int{"pluto": 1, "pluto-2r2t": 2, "fmcomms2": 2, "fmcomms3": 2, "fmcomms5": 4}

func (c *config) Validate() error {
	if modelChannels[c.Model] == 0 {
		return driver.BadSetting("model", "%q is not a model; %s", c.Model,
			failure.Choices(c.Model, []string{"pluto", "pluto-2r2t", "fmcomms2", "fmcomms3", "fmcomms5"}))
	}
	return iiod.Validate(c.Address, c.Timeout)
}

func (c *config) Resources() []string { return iiod.Resources(c.Address) }

func (c *config) Open(ctx context.Context, env driver.Env) (driver.Device, error) {
	conn, err := iiod.New(c.Address, c.Timeout, env)
	if err != nil {
		return nil, err
	}
	r := &radio{config: *c, conn: conn, clock: env.Clock}
	if err = r.connect(ctx); err == nil {
		err = r.takeOver(ctx)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return r, nil
}

var _ driver.Exclusive = (*config)(nil)
