// Package iiod is a client of the text protocol of libiio's daemon.
//
// Requests are queued on a [Conn] and sent together by [Conn.Flush]. The daemon
// serves a connection's requests in order, so a batch costs one round trip. It
// also carries on after refusing one: a request that is safe only if another
// succeeded belongs in a later batch.
package iiod

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"hbtest/driver"
)

const (
	// slowestLink, in bytes per second, extends a deadline for samples in transit.
	slowestLink = 2e6
	// insistence is how many connections [Conn.Insist] tries.
	insistence = 4
)

// Conn is a connection to a daemon. Open buffers belong to it and end with it.
// It closes itself whenever the replies may be out of step with the requests.
type Conn struct {
	address string
	timeout time.Duration
	socket  net.Conn
	reader  *bufio.Reader

	requests []byte
	replies  []reply
	extra    time.Duration // added to the next batch's deadline
}

// New returns a connection that is not yet connected. With an emulator in env
// it leads there, whatever the address.
func New(address string, timeout time.Duration, env driver.Env) (*Conn, error) {
	if env.Emulator != nil {
		address = env.Emulator.Address
	}
	address, err := Address(address)
	if err != nil {
		return nil, driver.BadSetting("address", "%w", err)
	}
	return &Conn{address: address, timeout: timeout}, nil
}

// String names the daemon, for messages.
func (c *Conn) String() string { return "iiod at " + c.address }

// Daemon implements [Host].
func (c *Conn) Daemon() (string, time.Duration) { return c.address, c.timeout }

// Connected reports whether the connection is up, as far as is known.
func (c *Conn) Connected() bool { return c.socket != nil }

// Connect replaces the connection by a new one.
func (c *Conn) Connect(ctx context.Context) error {
	c.Close()
	dialer := net.Dialer{Timeout: c.timeout}
	socket, err := dialer.DialContext(ctx, "tcp", c.address)
	if err != nil {
		return c.linkError(ctx, err)
	}
	c.socket, c.reader = socket, bufio.NewReader(socket)
	return nil
}

// Close hangs up.
func (c *Conn) Close() {
	if c.socket != nil {
		_ = c.socket.Close() // nothing is left to send
		c.socket = nil
	}
}

// Insist runs a step that makes hardware safe, and repeats it on a new
// connection while the link is what fails.
func (c *Conn) Insist(ctx context.Context, step func(context.Context) error) (err error) {
	for range insistence {
		if !c.Connected() {
			if err := c.Connect(ctx); err != nil {
				return err
			}
		}
		if err = step(ctx); err == nil || c.Connected() {
			break
		}
	}
	return err
}

// Flush sends the queued requests and reads their replies. It returns the
// first [Refusal], or the failure of the link.
func (c *Conn) Flush(ctx context.Context) error {
	requests, replies, limit := c.requests, c.replies, c.timeout+c.extra
	c.requests, c.replies, c.extra = requests[:0], replies[:0], 0
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case c.socket == nil:
		return fmt.Errorf("%v: %w", c, driver.ErrDisconnected)
	case len(replies) == 0:
		return nil
	}
	socket := c.socket
	_ = socket.SetDeadline(time.Now().Add(limit)) // a dead socket fails the write too
	if ctx.Done() != nil {
		stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
		defer func() {
			if !stop() {
				c.Close()
			}
		}()
	}
	if _, err := socket.Write(requests); err != nil {
		c.Close()
		return c.linkError(ctx, err)
	}
	var first error
	for i := range replies {
		errno, err := c.receive(&replies[i])
		if err != nil {
			c.Close()
			return errors.Join(first, c.linkError(ctx, err))
		}
		if errno == 0 {
			continue
		}
		if first == nil {
			request := strings.NewReplacer("\r\n", " ", "\x00", "").Replace(string(requests[replies[i].from:replies[i].to]))
			first = &Refusal{Daemon: c.String(), Request: strings.TrimSpace(request), Errno: errno}
		}
		// The daemon reads the payload of these as if it were more requests.
		if kind := replies[i].kind; kind == samplesSent || kind == written && (errno == enodev || errno == enxio) {
			c.Close()
			break
		}
	}
	return first
}

func (c *Conn) linkError(ctx context.Context, err error) error {
	var network net.Error
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, driver.ErrGarbled), errors.Is(err, driver.ErrBusy):
		return fmt.Errorf("%v: %w", c, err)
	case errors.Is(err, os.ErrDeadlineExceeded), errors.As(err, &network) && network.Timeout():
		return fmt.Errorf("%v: %w (%v); check the address, the cable and the power, or raise `timeout`", c, driver.ErrTimeout, c.timeout)
	}
	return fmt.Errorf("%v: %w (%w); check the address, the cable and the power, and that iiod runs there", c, driver.ErrDisconnected, err)
}
