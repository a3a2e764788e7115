// Package failure sorts errors into the command's exit statuses, and words the
// hints that many error messages share.
package failure

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"hbtest/driver"
)

// Exit statuses.
const (
	StatusDone        = 0
	StatusCheckFailed = 1
	StatusBadInput    = 2
	StatusDevice      = 3
	StatusInterrupted = 130
)

// ErrCheckFailed is wrapped by the error of a limit or check that did not pass.
var ErrCheckFailed = errors.New("check failed")

// Status returns the exit status for err. An error that is neither a failed
// check, a device's nor an interruption is one of usage or input.
func Status(err error) int {
	var setting *driver.SettingError
	var device *driver.DeviceError
	switch {
	case err == nil:
		return StatusDone
	case errors.Is(err, context.Canceled):
		return StatusInterrupted
	case errors.As(err, &setting):
		return StatusBadInput
	case errors.As(err, &device):
		return StatusDevice
	case errors.Is(err, ErrCheckFailed):
		return StatusCheckFailed
	}
	return StatusBadInput
}

// OnlyCancelled reports whether nothing went wrong but that the context ended.
func OnlyCancelled(err error) bool {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		return !slices.ContainsFunc(joined.Unwrap(), func(cause error) bool { return !OnlyCancelled(cause) })
	}
	if cause := errors.Unwrap(err); cause != nil {
		return OnlyCancelled(cause)
	}
	return errors.Is(err, context.Canceled)
}

// Text words an error for people and for stored results.
func Text(err error) string {
	return strings.ReplaceAll(err.Error(), context.Canceled.Error(), "interrupted")
}

// NewerFormat refuses a stored file of a later release.
func NewerFormat(path string, found, known int) error {
	return fmt.Errorf("%s has version %d, which is newer than the %d that this hbtest reads; upgrade hbtest", path, found, known)
}

// Choices words the way out of an unknown name: the nearest choice, if one is
// near, and then all of them.
func Choices[S ~string](unknown string, choices []S) string {
	names := make([]string, len(choices))
	nearest, least := "", max(2, len(unknown)/3)+1
	for i, choice := range choices {
		names[i] = string(choice)
		if len(unknown) > 2*len(choice)+2 {
			continue
		}
		if d := editDistance(strings.ToLower(unknown), strings.ToLower(names[i])); d < least && d < len(choice) {
			nearest, least = names[i], d
		}
	}
	all := "the choices are " + strings.Join(names, ", ")
	if nearest == "" {
		return all
	}
	return fmt.Sprintf("did you mean %q? (%s)", nearest, all)
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
