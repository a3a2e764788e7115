package iiodsim

import (
	"bufio"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"hbtest/internal/emulator"
)

// session is one client's connection.
//
// Replies are held until the client's requests run out. What lies between two
// such points is one exchange: it costs one round trip and can meet one fault.
type session struct {
	daemon  *daemon
	socket  net.Conn
	reader  *bufio.Reader
	buffers map[*device]*buffer
	over    bool // guarded by the daemon's lock
	payload []byte

	// The exchange under way.
	port     emulator.Port
	began    time.Time // zero between exchanges
	fault    emulator.Fault
	received int
	replies  []byte
}

func newSession(d *daemon, socket net.Conn) *session {
	return &session{daemon: d, socket: socket, reader: bufio.NewReaderSize(socket, 64<<10), buffers: map[*device]*buffer{}, port: d.port}
}

// serve holds the daemon's lock, except while it waits.
func (s *session) serve() {
	s.daemon.mu.Lock()
	defer s.daemon.mu.Unlock()
	for !s.over {
		var line []byte
		arrived, _ := s.reader.Peek(s.reader.Buffered())
		s.await(slices.Contains(arrived, '\n'), func() (err error) {
			line, err = s.reader.ReadSlice('\n')
			return err
		})
		s.received += len(line)
		if words := strings.Fields(string(line)); len(words) > 0 && !s.over {
			s.begin(words)
			if !s.over {
				s.execute(words)
			}
		}
	}
	delete(s.daemon.sessions, s)
}

// await runs a read. Unless its bytes are coming, the client must be waiting for
// the replies so far.
func (s *session) await(coming bool, read func() error) {
	if !coming && len(s.replies) > 0 {
		s.finishExchange()
	}
	s.unlocked(read)
}

// unlocked runs something that may wait, and hangs up if that fails.
func (s *session) unlocked(wait func() error) {
	s.daemon.mu.Unlock()
	err := wait()
	s.daemon.mu.Lock()
	if err != nil {
		s.hangUp()
	}
}

// readPayload returns the bytes that follow a request, or nil if the client left.
func (s *session) readPayload(size int) []byte {
	s.payload = slices.Grow(s.payload[:0], size+1)[:size]
	s.await(s.reader.Buffered() > 0 || size == 0, func() error {
		_, err := io.ReadFull(s.reader, s.payload)
		return err
	})
	if s.received += size; s.over {
		return nil
	}
	return s.payload
}

// begin draws the fault of an exchange, at its first request.
func (s *session) begin(words []string) {
	if !s.began.IsZero() {
		return
	}
	s.began = time.Now()
	kinds := []emulator.Fault{emulator.Timeout, emulator.Disconnect, emulator.ShortReply, emulator.GarbledReply}
	var target *device
	if len(words) > 1 {
		target = s.daemon.find(words[1])
	}
	if target != nil {
		if s.port = target.port; target.reset != nil {
			kinds = append(kinds, emulator.BoardReset)
		}
	}
	switch s.fault = s.port.Fault(kinds...); s.fault {
	case emulator.Timeout:
		s.fallSilent()
	case emulator.Disconnect:
		s.hangUp()
	case emulator.BoardReset:
		if target.hostsDaemon {
			s.daemon.dropSessions()
		}
		target.reset()
	}
}

func (s *session) finishExchange() {
	s.pause()
	replies, traffic := s.replies, emulator.Traffic{Bytes: s.received + len(s.replies), RoundTrips: 1, Began: s.began}
	fault := s.fault
	s.replies, s.received, s.began, s.fault = replies[:0], 0, time.Time{}, ""
	switch fault {
	case emulator.ShortReply:
		replies = replies[:len(replies)/2]
	case emulator.GarbledReply:
		replies = append([]byte("\xfe#\n"), replies...)
	}
	s.unlocked(func() error {
		s.port.Spend(traffic)
		_, err := s.socket.Write(replies)
		return err
	})
	if fault == emulator.ShortReply {
		s.fallSilent()
	}
}

// fallSilent ignores the client until it hangs up.
func (s *session) fallSilent() {
	s.unlocked(func() error {
		_, err := io.Copy(io.Discard, s.reader)
		return err
	})
	s.hangUp()
}

func (s *session) hangUp() {
	for dev := range s.buffers {
		s.closeBuffer(dev)
	}
	s.over = true
	_ = s.socket.Close() // fails only the second time
}

func (s *session) answer(number errno) {
	s.replies = append(strconv.AppendInt(s.replies, int64(number), 10), '\n')
}

func (s *session) answerText(text string) {
	s.answer(errno(len(text)))
	s.replies = append(append(s.replies, text...), '\n')
}
