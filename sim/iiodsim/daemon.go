package iiodsim

import (
	"fmt"
	"html"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"

	"hbtest/driver"
	"hbtest/internal/emulator"
)

// daemon is one emulated iiod.
type daemon struct {
	listener net.Listener
	port     emulator.Port // for requests that name no device
	serving  sync.WaitGroup

	mu       sync.Mutex
	facts    map[string]string // the context's own attributes
	devices  []*device
	sessions map[*session]bool
	closed   bool
}

func listen(port emulator.Port, facts map[string]string, devices ...*device) (*daemon, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("cannot start the iiod emulator: %w", err)
	}
	facts["hbtest_emulator"] = "1" // so that a run against it is marked as simulated
	d := &daemon{listener: listener, port: port, facts: facts, sessions: map[*session]bool{}}
	d.attach(devices...)
	d.serving.Go(d.accept)
	return d, nil
}

// attach adds devices. The caller holds the lock, if the daemon is serving.
func (d *daemon) attach(devices ...*device) {
	for _, added := range devices {
		added.id = numbered("iio:device", len(d.devices))
		d.devices = append(d.devices, added)
	}
}

func (d *daemon) accept() {
	for {
		socket, err := d.listener.Accept()
		if err != nil {
			return
		}
		s := newSession(d, socket)
		d.mu.Lock()
		if d.sessions[s] = true; d.closed {
			s.hangUp()
		}
		d.mu.Unlock()
		d.serving.Go(s.serve)
	}
}

func (d *daemon) Endpoint() driver.Endpoint {
	return driver.Endpoint{Protocol: "iiod", Address: d.listener.Addr().String()}
}

func (d *daemon) Close() error {
	_ = d.listener.Close() // fails only the second time
	d.mu.Lock()
	d.closed = true
	d.dropSessions()
	d.mu.Unlock()
	d.serving.Wait()
	return nil
}

// dropSessions ends every connection and frees its buffers.
func (d *daemon) dropSessions() {
	for s := range d.sessions {
		s.hangUp()
	}
}

func (d *daemon) find(name string) *device {
	for _, candidate := range d.devices {
		if candidate.id == name || candidate.name == name || candidate.label == name {
			return candidate
		}
	}
	return nil
}

// doctype lets libiio validate the context without a warning.
func doctype() string {
	var b strings.Builder
	for _, element := range [][3]string{
		{"context", "(context-attribute|device)*", "name description"},
		{"context-attribute", "EMPTY", "name value"},
		{"device", "(channel|attribute|buffer-attribute|debug-attribute)*", "id name label"},
		{"channel", "(scan-element?,attribute*)", "id name type"},
		{"scan-element", "EMPTY", "index format"},
		{"attribute", "EMPTY", "name"},
		{"buffer-attribute", "EMPTY", "name"},
		{"debug-attribute", "EMPTY", "name"},
	} {
		fmt.Fprintf(&b, "<!ELEMENT %s %s>", element[0], element[1])
		for _, name := range strings.Fields(element[2]) {
			fmt.Fprintf(&b, "<!ATTLIST %s %s CDATA #IMPLIED>", element[0], name)
		}
	}
	return "<!DOCTYPE context [" + b.String() + "]>"
}

// describe returns the context's XML.
func (d *daemon) describe() string {
	var b strings.Builder
	b.WriteString(`<?xml version="1.0" encoding="utf-8"?>` + doctype() + `<context name="local" description="hbtest emulator (simulated)">`)
	for _, name := range slices.Sorted(maps.Keys(d.facts)) {
		fmt.Fprintf(&b, `<context-attribute name="%s" value="%s"/>`, name, html.EscapeString(d.facts[name]))
	}
	for _, dev := range d.devices {
		keys := slices.Sorted(maps.Keys(dev.attributes))
		list := func(element, prefix string) {
			for _, key := range keys {
				if name, found := strings.CutPrefix(key, prefix); found && !strings.Contains(name, " ") {
					fmt.Fprintf(&b, `<%s name="%s"/>`, element, name)
				}
			}
		}
		fmt.Fprintf(&b, `<device id="%s"%s%s>`, dev.id, optional("name", dev.name), optional("label", dev.label))
		for index, c := range dev.channels {
			direction, _, _ := strings.Cut(strings.ToLower(c.place()), " ")
			fmt.Fprintf(&b, `<channel id="%s"%s type="%s">`, c.id, optional("name", c.name), direction)
			if c.format != "" {
				fmt.Fprintf(&b, `<scan-element index="%d" format="%s"/>`, index, html.EscapeString(c.format))
			}
			list("attribute", c.place()+" ")
			b.WriteString("</channel>")
		}
		list("attribute", "")
		list("buffer-attribute", "BUFFER ")
		list("debug-attribute", "DEBUG ")
		b.WriteString("</device>")
	}
	return b.String() + "</context>"
}

func optional(name, value string) string {
	if value == "" {
		return ""
	}
	return " " + name + `="` + html.EscapeString(value) + `"`
}
