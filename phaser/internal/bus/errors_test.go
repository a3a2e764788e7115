package bus

import (
	"errors"
	"io/fs"
	"strings"
	"syscall"
	"testing"

	"hbtest/driver"
)

func TestOpenErrorGivesTheWayOut(t *testing.T) {
	if err := OpenError(fs.ErrPermission, "dialout", ""); !strings.Contains(err.Error(), "usermod -aG dialout") {
		t.Errorf("forbidden: %v", err)
	}
	if err := LineError("GPIO8", syscall.EBUSY); !errors.Is(err, driver.ErrBusy) || !strings.Contains(err.Error(), "GPIO8") {
		t.Errorf("busy: %v", err)
	}
}
