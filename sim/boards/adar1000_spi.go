package boards

// adarPort is an ADAR1000's serial interface: a 16-bit header, and then data
// bytes for as long as CSB stays low.
type adarPort struct {
	selected bool
	clocks   int
	header   int
	register int
	shifted  byte
	answer   byte
}

func (c *adarChip) Select(index int, active bool) {
	if c.keys.SelectLine == "" && index == c.keys.Select {
		c.adarPort = adarPort{selected: active}
	}
}

func (c *adarChip) Line(name string, high bool) {
	if name == c.keys.SelectLine {
		c.adarPort = adarPort{selected: !high}
	}
	if name == c.board.keys.Load && high {
		c.load()
	}
}

func (c *adarChip) Clock(in bool) (out, driving bool) {
	if !c.selected {
		return false, false
	}
	c.tick()
	c.clocks++
	if c.clocks <= 16 {
		c.header = c.header<<1 | bit(in)
		c.register = c.header & 0x1FFF
		return false, false
	}
	reading, address := c.header>>15 == 1, c.header>>13&3
	if c.clocks%8 == 1 {
		c.answer = c.memory[c.register]
	}
	// Any chip whose SDO is on drives it during a read, addressed or not.
	out, driving = address == c.keys.Address && c.answer&0x80 != 0, reading && c.memory[0]&0x18 != 0
	c.answer <<= 1
	c.shifted = c.shifted<<1 | byte(bit(in))
	if c.clocks%8 != 0 {
		return out, driving
	}
	switch {
	case reading:
	case address == 0 && c.register>>11 == 1:
		c.write(c.register&0x7FF, c.shifted)
	case address == 0 && c.register == 0:
		// Register 0 of chip 0 reaches every chip, and only this way does a reset.
		if c.shifted&0x81 != 0 {
			c.restart()
		} else {
			c.write(0, c.shifted)
		}
	case address == c.keys.Address:
		c.write(c.register, c.shifted)
	}
	if c.memory[0]&0x24 != 0 {
		c.register = (c.register + 1) & 0x1FFF
	} else {
		c.register = (c.register - 1) & 0x1FFF
	}
	return out, driving
}
