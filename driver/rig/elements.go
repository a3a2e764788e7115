package rig

import (
	"fmt"

	"hbtest/driver"
)

// BoardMap ties one board's channels to antennas and chains. Without Antennas it
// takes the end's next paths: chain by chain, and antenna by antenna in a chain.
type BoardMap struct {
	Device   string `yaml:"device" required:"true" doc:"The board."`
	Channels []int  `yaml:"channels" min:"1" doc:"The board's channels that are used, from 1. By default 1, 2, …"`
	Antennas []int  `yaml:"antennas" min:"1" doc:"The antenna on each of those channels, from 1."`
	Chains   []int  `yaml:"chains" min:"1" doc:"The chain on each, or one for all. A subarray end needs none."`
}

// path is an antenna and a chain, from 0.
type path struct{ antenna, chain int }

func (p path) String() string { return fmt.Sprintf("antenna %d, chain %d", p.antenna+1, p.chain+1) }

// paths lists what an end's boards must serve, chain by chain.
func paths(array driver.Array) []path {
	if array.Network == driver.Direct {
		return nil
	}
	var all []path
	for chain := range array.Chains {
		first, end := array.Reach(chain)
		for antenna := first; antenna < end; antenna++ {
			all = append(all, path{antenna, chain})
		}
	}
	return all
}

// elements returns an end's element map, in which every path has one channel.
func (c *Config) elements(e *End, name string, frontend *driver.Frontend) ([]driver.Element, error) {
	wanted := paths(frontend.Array)
	var elements []driver.Element
	if c.Simulated() && e.Boards == nil {
		for channel, p := range wanted {
			elements = append(elements, driver.Element{Antenna: p.antenna, Chain: p.chain, Board: name + "-board", Channel: channel, Step: 1})
		}
		return elements, nil
	}
	if len(wanted) == 0 && len(e.Boards) > 0 {
		return nil, driver.BadSetting("boards", "a direct network has nothing to set; remove boards")
	}
	served := map[path]bool{}
	for i, board := range e.Boards {
		mapped, err := c.mapBoard(board, e, name, frontend, wanted[min(len(elements), len(wanted)):])
		if err != nil {
			return nil, within(fmt.Sprintf("boards.%d", i), err)
		}
		for _, element := range mapped {
			p := path{element.Antenna, element.Chain}
			if served[p] {
				return nil, driver.BadSetting(fmt.Sprintf("boards.%d.antennas", i), "%v is mapped twice; give each path one channel", p)
			}
			served[p] = true
		}
		elements = append(elements, mapped...)
	}
	for _, p := range wanted {
		if !served[p] {
			return nil, driver.BadSetting("boards", "the boards serve %d of the end's %d paths, and not %v; map a channel to each", len(served), len(wanted), p)
		}
	}
	return elements, nil
}

// mapBoard returns one board's elements. next holds the paths not yet served.
func (c *Config) mapBoard(board BoardMap, e *End, name string, frontend *driver.Frontend, next []path) ([]driver.Element, error) {
	found, err := c.device("device", board.Device)
	if err != nil {
		return nil, err
	}
	config, ok := found.config.(driver.BoardConfig)
	if !ok {
		return nil, driver.BadSetting("device", "%s (%s) is not a board; name a device with phase shifters or switches", board.Device, found.kind)
	}
	info := config.Info()
	if info.End != "" && info.End != name {
		return nil, driver.BadSetting("device", "%s is set up for %s, and passes nothing the other way; change its direction, or name another board", board.Device, info.End)
	}
	step, err := codeStep(board.Device, info, e, frontend)
	if err != nil {
		return nil, err
	}
	served, err := board.paths(frontend.Array, info, next)
	if err != nil {
		return nil, err
	}
	elements := make([]driver.Element, len(served))
	for i, p := range served {
		channel := i
		if board.Channels != nil {
			channel = board.Channels[i] - 1
		}
		if channel >= info.Channels {
			return nil, driver.BadSetting("channels", "%s has no channel %d; use 1 to %d", board.Device, channel+1, info.Channels)
		}
		elements[i] = driver.Element{Antenna: p.antenna, Chain: p.chain, Board: board.Device, Channel: channel, Step: step}
	}
	return elements, nil
}

// paths returns the path on each of the board's channels that is used.
func (b BoardMap) paths(array driver.Array, info driver.BoardInfo, next []path) ([]path, error) {
	if b.Antennas == nil {
		count := len(b.Channels)
		orDefault(&count, min(info.Channels, len(next)))
		switch {
		case b.Chains != nil:
			return nil, driver.BadSetting("chains", "chains go with antennas; list those too")
		case count > len(next) || count == 0:
			return nil, driver.BadSetting("channels", "the end has only %d paths left for this board; remove channels or the board", len(next))
		}
		return next[:count], nil
	}
	switch {
	case b.Channels != nil && len(b.Channels) != len(b.Antennas):
		return nil, driver.BadSetting("channels", "there are %d for %d antennas; give one each", len(b.Channels), len(b.Antennas))
	case b.Chains == nil && array.Chains > 1 && array.Network != driver.Subarray:
		return nil, driver.BadSetting("chains", "this key is missing; give the chain of each channel, or one for all")
	case len(b.Chains) > 1 && len(b.Chains) != len(b.Antennas):
		return nil, driver.BadSetting("chains", "there are %d for %d antennas; give one each, or one for all", len(b.Chains), len(b.Antennas))
	}
	served := make([]path, len(b.Antennas))
	for i, antenna := range b.Antennas {
		p := path{antenna: antenna - 1}
		if len(b.Chains) > 0 {
			p.chain = b.Chains[i%len(b.Chains)] - 1
		} else if array.Network == driver.Subarray {
			p.chain = p.antenna / array.AntennasPerChain()
		}
		if p.chain >= array.Chains || !array.Connected(p.antenna, p.chain) {
			return nil, driver.BadSetting(fmt.Sprintf("antennas.%d", i), "the end (%v) has no %v; count from 1", array, p)
		}
		served[i] = p
	}
	return served, nil
}

// codeStep returns the number of a board's codes per code of the end.
func codeStep(name string, info driver.BoardInfo, e *End, frontend *driver.Frontend) (int, error) {
	codes := frontend.Codes()
	switch {
	case e.Network == driver.Switch && !info.CanSwitchOff:
		return 0, driver.BadSetting("device", "%s cannot switch a path off, as a switch network needs; use another board or network", name)
	case e.Network == driver.Switch, e.Table != "" && codes <= info.Codes:
		return 1, nil
	case info.Codes < codes || info.Codes%codes != 0:
		return 0, driver.BadSetting("device", "%s has %d phase codes, but the end asks for %d; lower its bits, or give it the board's table", name, info.Codes, codes)
	}
	return info.Codes / codes, nil
}

// checkChannelsOnce refuses a board's channel that serves two paths.
func checkChannelsOnce(wiring driver.Wiring) error {
	type channel struct {
		board string
		index int
	}
	used := map[channel]bool{}
	for side, end := range []driver.End{wiring.Tx, wiring.Rx} {
		for _, element := range end.Elements {
			at := channel{element.Board, element.Channel}
			if used[at] {
				return driver.BadSetting([]string{"tx", "rx"}[side]+".boards", "channel %d of %s is mapped twice; list the channels that each entry uses", at.index+1, at.board)
			}
			used[at] = true
		}
	}
	return nil
}
