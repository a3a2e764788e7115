package iiod

import (
	"context"
	"encoding/xml"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Context is a daemon's description of its devices.
type Context struct {
	// Version is the daemon's, as in "0.24.v0.24".
	Version    string      `xml:"-"`
	Attributes []Attribute `xml:"context-attribute"`
	Devices    []*Device   `xml:"device"`
}

// Attribute is an attribute's name. Only a context's own come with a value.
type Attribute struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

// Device is one IIO device. Its ID can change from boot to boot.
type Device struct {
	ID         string      `xml:"id,attr"`
	Name       string      `xml:"name,attr"`
	Label      string      `xml:"label,attr"`
	Channels   []Channel   `xml:"channel"`
	Attributes []Attribute `xml:"attribute"`
	Debugging  []Attribute `xml:"debug-attribute"`

	// Made once, so that a capture need not.
	registers Attr
	buffers   string
}

// Channel is one channel of a device. An input and an output may share an ID.
type Channel struct {
	ID         string       `xml:"id,attr"`
	Type       string       `xml:"type,attr"`
	Scan       *ScanElement `xml:"scan-element"`
	Attributes []Attribute  `xml:"attribute"`
}

// ScanElement is a streaming channel's place and format in a frame.
type ScanElement struct {
	Index  int    `xml:"index,attr"`
	Format string `xml:"format,attr"`
}

// Describe connects, and asks the daemon for its version and context.
func (c *Conn) Describe(ctx context.Context) (*Context, error) {
	if err := c.Connect(ctx); err != nil {
		return nil, err
	}
	var version, text string
	c.line(reply{kind: bareLine, text: &version}, "VERSION", "", noNumber)
	c.line(reply{kind: counted, text: &text}, "PRINT", "", noNumber)
	if err := c.Flush(ctx); err != nil {
		return nil, err
	}
	described, err := ParseContext(text)
	if err != nil {
		return nil, fmt.Errorf("%v: %w", c, err)
	}
	described.Version = version
	return described, nil
}

// ParseContext reads a context's XML.
func ParseContext(text string) (*Context, error) {
	var described Context
	if err := xml.Unmarshal([]byte(text), &described); err != nil {
		return nil, garbled("the list of devices is unreadable (%v)", err)
	}
	for _, device := range described.Devices {
		device.registers, device.buffers = device.Debug("direct_reg_access"), device.ID+" BUFFERS_COUNT"
	}
	return &described, nil
}

// Value returns one of the context's own attributes, or "".
func (c *Context) Value(name string) string {
	for _, attribute := range c.Attributes {
		if attribute.Name == name {
			return attribute.Value
		}
	}
	return ""
}

// Emulated reports whether the daemon declares itself hbtest's emulator.
func (c *Context) Emulated() bool { return c.Value("hbtest_emulator") != "" }

// Find returns the first device that has one of the names as its label or its
// name, or nil. Earlier names win.
func (c *Context) Find(names ...string) *Device {
	for _, name := range names {
		for _, device := range c.Devices {
			if name != "" && (device.Label == name || device.Name == name) {
				return device
			}
		}
	}
	return nil
}

// Names lists the devices, for messages.
func (c *Context) Names() string {
	var names []string
	for _, device := range c.Devices {
		if device.Label != "" {
			names = append(names, device.Label)
		} else if device.Name != "" {
			names = append(names, device.Name)
		}
	}
	if len(names) == 0 {
		return "no devices"
	}
	return strings.Join(names, ", ")
}

// Attr addresses an attribute in a request.
type Attr string

// Attr addresses an attribute of the device itself.
func (d *Device) Attr(name string) Attr { return Attr(d.ID + " " + name) }

// Debug addresses a debug attribute.
func (d *Device) Debug(name string) Attr { return d.Attr("DEBUG " + name) }

// In addresses an attribute of an input channel.
func (d *Device) In(channel, name string) Attr { return d.Attr("INPUT " + channel + " " + name) }

// Out addresses an attribute of an output channel.
func (d *Device) Out(channel, name string) Attr { return d.Attr("OUTPUT " + channel + " " + name) }

// Has reports whether the context lists the attribute for this device.
func (d *Device) Has(attr Attr) bool {
	lists := func(attributes []Attribute, prefix string) bool {
		return slices.ContainsFunc(attributes, func(a Attribute) bool { return d.Attr(prefix+a.Name) == attr })
	}
	return lists(d.Attributes, "") || lists(d.Debugging, "DEBUG ") ||
		slices.ContainsFunc(d.Channels, func(c Channel) bool { return lists(c.Attributes, strings.ToUpper(c.Type)+" "+c.ID+" ") })
}

// Scans returns the streaming channels' elements, in the order of a frame.
func (d *Device) Scans() []ScanElement {
	var scans []ScanElement
	for _, channel := range d.Channels {
		if channel.Scan != nil {
			scans = append(scans, *channel.Scan)
		}
	}
	slices.SortFunc(scans, func(a, b ScanElement) int { return a.Index - b.Index })
	return scans
}

// Mask returns the mask that enables the given places of [Device.Scans].
func (d *Device) Mask(places []int) string {
	words := make([]uint32, (len(d.Channels)+31)/32)
	for _, place := range places {
		words[place/32] |= 1 << (place % 32)
	}
	var mask []byte
	for _, word := range slices.Backward(words) {
		mask = fmt.Appendf(mask, "%08x", word)
	}
	return string(mask)
}

// Format is a signed sample in a little-endian 16-bit word.
type Format struct{ Bits, Shift int }

var signedWord = regexp.MustCompile(`^le:[sS](\d\d?)/16>>(\d\d?)$`)

// ParseFormat reads a scan element's format, such as "le:S12/16>>0".
func ParseFormat(text string) (Format, error) {
	var format Format
	if parts := signedWord.FindStringSubmatch(text); parts != nil {
		format.Bits, _ = strconv.Atoi(parts[1])
		format.Shift, _ = strconv.Atoi(parts[2])
	}
	if format.Bits == 0 || format.Bits+format.Shift > 16 {
		return Format{}, fmt.Errorf("sample format %q is not a signed little-endian 16-bit word", text)
	}
	return format, nil
}

// Decode returns the sample in a word. The spare bits may hold anything.
func (f Format) Decode(word uint16) int16 {
	return int16(word<<uint(16-f.Bits-f.Shift)) >> uint(16-f.Bits)
}
