package calibrate

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"hbtest/calib"
	"hbtest/internal/textfile"
)

// checkDestination refuses a file that a calibration cannot or must not replace. It
// is called before the measuring, which may have cost an operator's time.
func checkDestination(path string, c *calib.Calibration) error {
	info, err := os.Stat(path)
	switch {
	case err == nil && info.IsDir():
		return fmt.Errorf("%s is a folder; name a file, such as %s", path, filepath.Join(path, "calibration.json"))
	case err == nil && info.Size() > 0:
		old, err := calib.Read(path)
		switch {
		case err == nil && c.Simulated && !old.Simulated:
			return fmt.Errorf("%s was measured on real hardware, and a simulated calibration may not replace it; name another file", path)
		case err == nil && old.Rig != c.Rig:
			return fmt.Errorf("%s is the calibration of rig %s; name another file, or remove it", path, old.Rig)
		case err != nil && !strings.EqualFold(filepath.Ext(path), ".json"):
			return fmt.Errorf("%s exists and is not a calibration; name another file", path)
		}
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return textfile.Named(path, err)
	}
	// Missing folders are made only for a calibration that passes.
	dir := filepath.Dir(path)
	for _, err := os.Stat(dir); err != nil && dir != filepath.Dir(dir); _, err = os.Stat(dir) {
		dir = filepath.Dir(dir)
	}
	probe, err := os.CreateTemp(dir, ".hbtest-")
	if err != nil {
		return fmt.Errorf("%w; name another place with --out or calibration.dir", textfile.Named(path, err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

func (r *Result) save(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return textfile.Named(path, err)
	}
	if err := r.Calibration.Save(path); err != nil {
		return err
	}
	r.Path, r.Calibration.Path = path, path
	return nil
}
