package rig

import (
	"fmt"

	"hbtest/driver"
	"hbtest/internal/priorfile"
	"hbtest/training"
)

func (p *Prior) validate() error {
	files := p.Tx != "" || p.Rx != "" || p.Full != "" || p.Mean != ""
	switch {
	case (p.Rho != 0 || p.Theta != 0) && (files || p.Dir != ""), files && p.Dir != "":
		return driver.BadSetting("prior", "give rho and theta, or files, or dir, but only one of the three")
	case files && (p.Tx == "" || p.Rx == ""):
		return driver.BadSetting("prior", "a prior from files needs both tx and rx; add the other")
	}
	return nil
}

// String describes the prior in a few words.
func (p Prior) String() string {
	switch {
	case p.Dir != "":
		return p.Dir
	case p.Tx != "":
		return p.Tx + " and " + p.Rx
	case p.Rho == 0:
		return "white"
	}
	return fmt.Sprintf("rho %g, theta %v", p.Rho, p.Theta)
}

// LoadPrior returns the rig's prior at unit mean gain, and the factor by which
// the amplitude of one from files was scaled to that.
func (c *Config) LoadPrior() (prior *training.Prior, scale float64, err error) {
	p, m, n := c.Prior, c.Rx.Antennas, c.Tx.Antennas
	switch {
	case p.Dir != "":
		prior, scale, err = priorfile.Read(c.Path(p.Dir), m, n)
	case p.Tx != "":
		prior, scale, err = priorfile.Load(priorfile.Paths{Tx: c.Path(p.Tx), Rx: c.Path(p.Rx), Full: c.Path(p.Full), Mean: c.Path(p.Mean)}, m, n)
	default:
		scale = 1
		prior, err = training.NewPrior(training.Exponential(n, p.Rho, float64(p.Theta)), training.Exponential(m, p.Rho, float64(p.Theta)))
	}
	return prior, scale, c.Explain(within("prior", err))
}
