package calibplot

import (
	"strings"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/internal/atomicfile"
	"hbtest/internal/report"
)

// SaveBeside writes the [Page] beside a calibration's file, and returns its path.
// Nobody named that path, so it replaces only an earlier page.
func SaveBeside(c *calib.Calibration, nominal [2]*driver.Frontend) (string, error) {
	path := strings.TrimSuffix(c.Path, ".json") + ".html"
	if err := atomicfile.CheckReplaceable(path, report.Mark); err != nil {
		return "", err
	}
	return path, Page(c, nominal).Save(path)
}
