package iiod

import (
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"hbtest/driver"
)

const defaultPort = "30431"

// Address returns host:port for a host with an optional port, as written in a
// rig file. It accepts libiio's prefix "ip:".
func Address(text string) (string, error) {
	text = strings.TrimPrefix(strings.TrimSpace(text), "ip:")
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host, port = strings.Trim(text, "[]"), defaultPort
	}
	number, err := strconv.ParseUint(port, 10, 16)
	bare, _, _ := strings.Cut(host, "%")
	if err != nil || number == 0 || host == "" || strings.ContainsAny(host, " /\t\r\n") ||
		strings.Contains(host, ":") && net.ParseIP(bare) == nil {
		return "", fmt.Errorf("%q is not a network address; write a host with an optional port, like 192.168.2.1 or phaser.local:50901", text)
	}
	return net.JoinHostPort(strings.ToLower(host), strconv.FormatUint(number, 10)), nil
}

// Validate checks a device's keys `address` and `timeout`.
func Validate(address string, timeout time.Duration) error {
	if _, err := Address(address); err != nil {
		return driver.BadSetting("address", "%w", err)
	}
	if timeout <= 0 {
		return driver.BadSetting("timeout", "must be above 0, like 5s")
	}
	return nil
}

// Resources names the daemon at a valid address, for [driver.Exclusive].
func Resources(address string) []string {
	address, _ = Address(address) // Validate has seen it
	return []string{"tcp:" + address}
}

// Host is a device that stands for a daemon which other devices share.
type Host interface {
	// Daemon returns the daemon's address and the deadline of one exchange.
	Daemon() (address string, timeout time.Duration)
}

// Through returns a connection, not yet connected, to the daemon of the device
// that the key `host` names.
func Through(host string, env driver.Env) (*Conn, error) {
	device, ok := env.Devices[host].(Host)
	if !ok {
		return nil, driver.BadSetting("host", "%q is not an iiod host; name a device of type iiod or cn0566", host)
	}
	address, timeout := device.Daemon()
	return New(address, timeout, env)
}
