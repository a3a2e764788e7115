package iiodsim

import (
	"slices"
	"strconv"
	"strings"
)

// maxValue is the most that a sysfs file takes, in bytes.
const maxValue = 4096

// execute answers one request.
func (s *session) execute(words []string) {
	verb, args := strings.ToUpper(words[0]), words[1:]
	switch {
	case verb == "VERSION" && len(args) == 0:
		s.replies = append(s.replies, "0.24.v0.24  \n"...)
	case verb == "PRINT" && len(args) == 0:
		s.answerText(s.daemon.describe())
	case verb == "EXIT":
		s.finishExchange()
		s.hangUp()
	case verb == "TIMEOUT" && len(args) == 1 && count(args[0]) >= 0:
		s.answer(ok)
	case len(args) == 0 || !slices.Contains([]string{"READ", "WRITE", "SET", "OPEN", "CLOSE", "READBUF", "WRITEBUF", "GETTRIG"}, verb):
		s.answer(einval)
	case s.daemon.find(args[0]) == nil:
		s.answer(enodev) // a WRITE's payload stays unread, and spoils the next request
	default:
		s.executeOn(s.daemon.find(args[0]), verb, args[1:])
	}
}

func (s *session) executeOn(dev *device, verb string, args []string) {
	last := -1
	if len(args) > 0 {
		last = count(args[len(args)-1])
	}
	switch {
	case verb == "READ" && len(args) > 0:
		s.read(dev, args)
	case verb == "WRITE" && len(args) > 1 && last >= 0 && last <= maxValue:
		s.write(dev, args[:len(args)-1], last)
	case verb == "SET" && len(args) == 2 && args[0] == "BUFFERS_COUNT" && last > 0:
		if s.buffers[dev] == nil { // ignored while open, yet acknowledged
			dev.kernelBuffers = min(last, maxKernelBuffers)
		}
		s.answer(ok)
	case verb == "OPEN" && (len(args) == 2 || len(args) == 3 && args[2] == "CYCLIC"):
		s.answer(s.openBuffer(dev, count(args[0]), args[1], len(args) == 3))
	case verb == "CLOSE" && len(args) == 0:
		s.answer(s.closeBuffer(dev))
	case verb == "READBUF" && len(args) == 1 && last >= 0:
		s.readBuffer(dev, last)
	case verb == "WRITEBUF" && len(args) == 1 && last >= 0:
		s.writeBuffer(dev, last)
	case verb == "GETTRIG" && len(args) == 0:
		s.answer(enoent)
	default:
		s.answer(einval)
	}
}

// count parses a size. It is negative for anything else.
func count(word string) int {
	number, err := strconv.ParseInt(word, 10, 32)
	if err != nil {
		return -1
	}
	return int(number)
}

// key returns the key of the attribute that the words address.
func (d *device) key(words []string) (string, errno) {
	key := strings.Join(words, " ")
	if len(words) == 3 {
		index := slices.IndexFunc(d.channels, func(c channel) bool {
			return (c.id == words[1] || c.name == words[1]) && strings.HasPrefix(c.place(), words[0]+" ")
		})
		if index < 0 {
			return "", enxio
		}
		key = d.channels[index].place() + " " + words[2]
	}
	if d.attributes[key] == nil {
		return "", enoent
	}
	return key, ok
}

func (s *session) read(dev *device, words []string) {
	key, status := dev.key(words)
	if status != ok {
		s.answer(status)
		return
	}
	s.answerText(dev.text(key) + "\x00")
}

func (s *session) write(dev *device, words []string, size int) {
	key, status := dev.key(words)
	if status == enxio {
		s.answer(status)
		return
	}
	payload := s.readPayload(size)
	if payload == nil {
		return
	}
	if status == ok {
		if key != "DEBUG direct_reg_access" {
			s.fillQueues() // what was recorded before the change stays as it was
		}
		status = dev.write(key, strings.Trim(string(payload), "\x00 \n"))
	}
	if status == ok {
		status = errno(size)
	}
	s.answer(status)
}

func (d *device) write(key, text string) errno {
	a := d.attributes[key]
	if a.store == nil {
		return eacces
	}
	value, status := a.store(text)
	if status == ok {
		a.value = value
		d.changed()
	}
	return status
}
