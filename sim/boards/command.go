package boards

import (
	"bufio"
	"bytes"
	"io"
	"strconv"
	"sync"

	"hbtest/driver"
	"hbtest/internal/emulator"
	"hbtest/internal/host"
)

var commandFaults = []emulator.Fault{emulator.Timeout, emulator.Disconnect, emulator.ShortReply, emulator.GarbledReply, emulator.BoardReset}

// program stands in for a lab's command, on pipes within this process.
type program struct {
	port emulator.Port
	keys struct {
		Channels  int `yaml:"channels"`
		Codes     int `yaml:"codes"`
		GainSteps int `yaml:"gain_steps"`
	}

	running sync.WaitGroup
	mu      sync.Mutex
	// pipes holds the program's own ends, of the runs that have not ended.
	pipes map[*io.PipeReader]*io.PipeWriter
}

func startCommand(setup emulator.Setup) (emulator.Emulator, error) {
	p := &program{port: setup.Port, pipes: map[*io.PipeReader]*io.PipeWriter{}}
	if err := setup.Decode(&p.keys); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *program) Endpoint() driver.Endpoint { return driver.Endpoint{InProcess: host.Spawn(p.spawn)} }

func (p *program) Close() error {
	p.mu.Lock()
	for in, out := range p.pipes {
		_, _ = in.Close(), out.Close()
	}
	p.mu.Unlock()
	p.running.Wait()
	return nil
}

func (p *program) spawn() (io.WriteCloser, io.ReadCloser) {
	in, stdin := io.Pipe()
	stdout, out := io.Pipe()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.pipes[in] = out
	p.running.Go(func() {
		p.run(bufio.NewScanner(in), out)
		_, _ = in.Close(), out.Close()
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.pipes, in)
	})
	return stdin, stdout
}

func (p *program) run(lines *bufio.Scanner, out io.Writer) {
	lines.Buffer(nil, 1<<20)
	answer := []byte("ready\n")
	for number := int64(1); ; number++ {
		if _, err := out.Write(answer); err != nil || !lines.Scan() {
			return
		}
		answer = append(strconv.AppendInt(append(answer[:0], "ok "...), number, 10), '\n')
		if !p.apply(lines.Bytes()) {
			answer = append(answer[:0], "error not a line of this board's codes\n"...)
		}
		switch p.port.Fault(commandFaults...) {
		case emulator.Timeout:
			answer = answer[:0]
		case emulator.Disconnect:
			return
		case emulator.ShortReply:
			answer = answer[:len(answer)/2]
		case emulator.GarbledReply:
			answer[0] = '?'
		case emulator.BoardReset:
			for channel := range p.keys.Channels {
				p.port.Shift(channel, 0, p.keys.Codes, 1)
			}
		}
		p.port.Spend(emulator.Traffic{Bytes: len(lines.Bytes()) + 1 + len(answer), RoundTrips: 1})
		if len(answer) == 0 {
			lines.Scan() // Silent until the input ends.
			return
		}
	}
}

// apply takes amplitude to fall evenly with the gain steps.
func (p *program) apply(line []byte) bool {
	channel := 0
	for field := range bytes.FieldsSeq(line) {
		code, amplitude := 0, 0.0
		if string(field) != "off" {
			phase, gain, hasGain := bytes.Cut(field, []byte{':'})
			steps := 0
			var err error
			if code, err = strconv.Atoi(string(phase)); err == nil && hasGain {
				steps, err = strconv.Atoi(string(gain))
			}
			if err != nil || code < 0 || code >= p.keys.Codes || steps < 0 || steps > p.keys.GainSteps {
				return false
			}
			amplitude = 1 - float64(steps)/float64(p.keys.GainSteps+1)
		}
		if channel == p.keys.Channels {
			return false
		}
		p.port.Shift(channel, code, p.keys.Codes, amplitude)
		channel++
	}
	return channel == p.keys.Channels
}
