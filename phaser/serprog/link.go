package serprog

import (
	"fmt"
	"slices"

	"hbtest/driver"
	"hbtest/phaser/internal/bus"
)

// headerSize is an SPI command's code and its two lengths.
const headerSize = 7

type link struct {
	stream
	config *config
	traits bus.Traits
	// batchBytes is how much the adapter can take before it has to answer.
	batchBytes     int
	selected       int
	request, reply []byte
}

func (l *link) Traits() bus.Traits { return l.traits }

// Transfer sends as many frames in one write as the adapter can buffer, so that
// they cost one round trip. A sync command ends each batch: adapters acknowledge
// a frame before they release the select, and its answer proves the framing.
func (l *link) Transfer(frames []bus.Frame) error {
	for {
		count, replySize := l.encode(frames)
		l.reply = slices.Grow(l.reply[:0], replySize)[:replySize]
		if err := write(l.stream, l.request); err != nil {
			return err
		}
		if err := read(l.stream, l.reply); err != nil {
			return err
		}
		if err := l.decode(frames[:count]); err != nil {
			return err
		}
		if frames = frames[count:]; len(frames) == 0 {
			return nil
		}
	}
}

// encode builds a batch. A change of select starts a new one and goes alone,
// because frames behind a refused change would reach the wrong chips.
func (l *link) encode(frames []bus.Frame) (count, replySize int) {
	l.request = l.request[:0]
	if len(frames) > 0 && frames[0].Select != l.selected {
		l.selected = frames[0].Select
		l.request = append(l.request, cmdSelect, byte(l.selected))
		return 0, 1
	}
	for _, frame := range frames {
		w, r := len(frame.Write), len(frame.Read)
		if count > 0 && (frame.Select != l.selected || len(l.request)+headerSize+w >= l.batchBytes || replySize+r >= maxBytes) {
			break
		}
		l.request = append(l.request, cmdSPI, byte(w), byte(w>>8), byte(w>>16), byte(r), byte(r>>8), byte(r>>16))
		l.request = append(l.request, frame.Write...)
		count, replySize = count+1, replySize+1+r
	}
	l.request = append(l.request, cmdSync)
	return count, replySize + 2
}

func (l *link) decode(frames []bus.Frame) error {
	rest := l.reply
	if l.request[0] == cmdSelect {
		switch rest[0] {
		case ack:
			return nil
		case nak:
			return fmt.Errorf("select %d is %w by the adapter; use a lower one, or a GPIO line", l.selected, driver.ErrUnsupported)
		}
		return l.garbled()
	}
	for _, frame := range frames {
		if rest[0] != ack {
			return l.garbled()
		}
		rest = rest[1+copy(frame.Read, rest[1:]):]
	}
	if rest[0] != nak || rest[1] != ack {
		return l.garbled()
	}
	return nil
}

func (l *link) garbled() error {
	return fmt.Errorf("%w: % X", driver.ErrGarbled, l.reply[:min(len(l.reply), 16)])
}
