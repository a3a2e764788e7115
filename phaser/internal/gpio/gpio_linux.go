package gpio

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/warthog618/go-gpiocdev"

	"hbtest/internal/host"
)

func (c chips) Output(line string, level int) (host.Line, error) {
	return c.request(line, gpiocdev.AsOutput(level))
}

func (c chips) Input(line string) (host.Line, error) { return c.request(line, gpiocdev.AsInput) }

func (c chips) request(line string, direction gpiocdev.LineReqOption) (host.Line, error) {
	paths, _ := filepath.Glob("/dev/gpiochip*") // The pattern is well formed.
	failure := fmt.Errorf("%w among %d GPIO chips", fs.ErrNotExist, len(paths))
	for _, path := range paths {
		chip, err := gpiocdev.NewChip(path, gpiocdev.WithConsumer(c.consumer))
		if err != nil {
			if errors.Is(err, fs.ErrPermission) || errors.Is(err, gpiocdev.ErrPermissionDenied) {
				failure = fmt.Errorf("%s: %w", path, fs.ErrPermission)
			}
			continue
		}
		defer chip.Close() // Requested lines outlive their chip.
		if offset, found := find(chip, line); found {
			requested, err := chip.RequestLine(offset, direction)
			if err != nil {
				return nil, err
			}
			return requested, nil
		}
	}
	return nil, failure
}

func find(chip *gpiocdev.Chip, line string) (offset int, found bool) {
	if name, offset := split(line); name != "" {
		return offset, filepath.Base(name) == chip.Name || name == chip.Label
	}
	offset, err := chip.FindLine(line)
	return offset, err == nil
}
