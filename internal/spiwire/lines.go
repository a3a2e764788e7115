package spiwire

import (
	"io/fs"
	"syscall"

	"hbtest/internal/host"
)

// Output implements [host.GPIO]. A line exists under any name. It keeps its
// level while nobody holds it, and starts at the first level asked for, as if
// a resistor held it there.
func (w *Wire) Output(name string, level int) (host.Line, error) {
	w.Lock()
	defer w.Unlock()
	l, err := w.request(name)
	if err != nil {
		return nil, err
	}
	if _, used := w.levels[name]; !used {
		w.levels[name] = level != 0
	}
	w.move(name, level != 0)
	return l, nil
}

func (w *Wire) request(name string) (*line, error) {
	if w.owners == nil {
		w.owners, w.levels = map[string]*line{}, map[string]bool{}
	}
	if w.owners[name] != nil {
		return nil, syscall.EBUSY
	}
	w.owners[name] = &line{w, name}
	return w.owners[name], nil
}

// Input implements [host.GPIO].
func (w *Wire) Input(name string) (host.Line, error) {
	w.Lock()
	defer w.Unlock()
	l, err := w.request(name)
	if err != nil {
		return nil, err
	}
	return l, nil
}

func (w *Wire) move(name string, high bool) {
	if w.levels[name] != high {
		w.levels[name] = high
		for _, chip := range w.chips {
			chip.Line(name, high)
		}
	}
}

type line struct {
	wire *Wire
	name string
}

func (l *line) SetValue(level int) error {
	w := l.wire
	w.Lock()
	defer w.Unlock()
	if w.owners[l.name] != l {
		return fs.ErrClosed
	}
	if w.Veto != nil {
		if err := w.Veto(l.name, level != 0); err != nil {
			return err
		}
	}
	w.move(l.name, level != 0)
	return nil
}

func (l *line) Value() (int, error) {
	w := l.wire
	w.Lock()
	defer w.Unlock()
	if w.owners[l.name] != l {
		return 0, fs.ErrClosed
	}
	if w.levels[l.name] || w.Sense != nil && w.Sense(l.name) {
		return 1, nil
	}
	return 0, nil
}

func (l *line) Close() error {
	l.wire.Lock()
	defer l.wire.Unlock()
	if l.wire.owners[l.name] == l {
		delete(l.wire.owners, l.name)
	}
	return nil
}
