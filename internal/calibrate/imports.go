package calibrate

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"hbtest/calib"
	"hbtest/driver"
	"hbtest/internal/arrayfile"
	"hbtest/internal/cmat"
	"hbtest/internal/shifterfit"
	"hbtest/internal/units"
)

// levelSpread is how far, in dB, imported tables may differ in level without a warning.
const levelSpread = 6

// tableSource is a parsed PLACE=FILE.
type tableSource struct {
	side int
	// antenna and chain count from 1; 0 is all of them.
	antenna, chain int
	pattern        string
}

func parseTableSource(text string, c *calib.Calibration) (source tableSource, err error) {
	place, pattern, _ := strings.Cut(text, "=")
	parts := strings.Split(strings.TrimSpace(place), ".")
	source = tableSource{side: slices.Index(sideKeys[:], parts[0]), pattern: pattern}
	if pattern == "" || source.side < 0 || len(parts) > 3 {
		return source, errors.New("write tx=FILE or rx=FILE for an end, rx.5=FILE for antenna 5, or rx.5.2=FILE for its chain 2")
	}
	array := ends(c)[source.side].Frontend.Array
	if !array.Network.HasShifters() {
		return source, fmt.Errorf("%s is a %s network, with no phase shifters", parts[0], array.Network)
	}
	for i, part := range parts[1:] {
		number, err := strconv.Atoi(part)
		if most := [2]int{array.Antennas, array.Chains}[i]; err != nil || number < 1 || number > most {
			return source, fmt.Errorf("%s has no %s %q; use 1 to %d", parts[0], [2]string{"antenna", "chain"}[i], part, most)
		}
		*[2]*int{&source.antenna, &source.chain}[i] = number
	}
	if source.chain > 0 && !array.Connected(source.antenna-1, source.chain-1) {
		return source, fmt.Errorf("chain %d does not reach antenna %d; leave the chain out", source.chain, source.antenna)
	}
	return source, nil
}

// file returns the file for a path, counted from 1, or "" if the source is not for it.
func (s tableSource) file(antenna, chain int) string {
	if s.antenna != 0 && s.antenna != antenna || s.chain != 0 && s.chain != chain {
		return ""
	}
	return strings.NewReplacer("{antenna}", strconv.Itoa(antenna), "{chain}", strconv.Itoa(chain)).Replace(s.pattern)
}

// importTables puts tables measured elsewhere in place of the nominal ones. A source
// for an element wins over one for its antenna, and that over one for its end.
func importTables(c *calib.Calibration, texts []string, warn func(string)) error {
	var sources []tableSource
	for _, text := range texts {
		source, err := parseTableSource(text, c)
		if err == nil && slices.ContainsFunc(sources, func(s tableSource) bool { s.pattern = source.pattern; return s == source }) {
			err = errors.New("that place has a table already; give it one")
		}
		if err != nil {
			return fmt.Errorf("--table %s: %w", text, err)
		}
		sources = append(sources, source)
	}
	slices.SortStableFunc(sources, func(a, b tableSource) int {
		return min(a.antenna, 1) + min(a.chain, 1) - min(b.antenna, 1) - min(b.chain, 1)
	})
	for side, end := range ends(c) {
		files := make([]string, len(end.Frontend.Tables))
		for index, table := range end.Frontend.Tables {
			for _, source := range sources {
				if file := source.file(index/end.Frontend.Chains+1, index%end.Frontend.Chains+1); source.side == side && table != nil && file != "" {
					files[index] = file
				}
			}
		}
		if slices.Max(files) == "" {
			continue
		}
		if err := importEnd(end, side, files, c.Frequency, warn); err != nil {
			return err
		}
	}
	return nil
}

// importEnd reads a file for each path that has one. The files keep their levels
// relative to each other, and together take the level of the nominal tables.
func importEnd(end *calib.End, side int, files []string, frequency float64, warn func(string)) error {
	f := &driver.Frontend{Array: end.Frontend.Array, Tables: make([]driver.Table, len(files))}
	imported := &driver.Frontend{} // shares f's imported tables
	read := map[string]driver.Table{}
	weakest, strongest := math.Inf(1), 0.0
	for index, file := range files {
		if file == "" {
			f.Tables[index] = slices.Clone(end.Frontend.Tables[index])
			continue
		}
		if read[file] == nil {
			shifter, err := arrayfile.ReadShifter(file, frequency)
			if err != nil {
				return err
			}
			if got, want := len(shifter.Table), end.Frontend.Codes(); got != want {
				return fmt.Errorf("%s has %d codes, but the rig's %s has %d; change its bits, or name such a file as its table in the rig file", file, got, sideKeys[side], want)
			}
			if len(shifter.Missing) > 0 {
				warn(fmt.Sprintf("%s lacks the codes %v; each is taken to repeat the one below", file, shifter.Missing))
			}
			read[file] = shifter.Table
		}
		f.Tables[index] = slices.Clone(read[file])
		imported.Tables = append(imported.Tables, f.Tables[index])
		weakest, strongest = min(weakest, cmat.Power(read[file])), max(strongest, cmat.Power(read[file]))
	}
	if spread := units.DB(strongest / weakest); spread > levelSpread {
		warn(fmt.Sprintf("the tables for %s differ in level by %.1f dB; check that all of them, or none, include the insertion loss", sideKeys[side], spread))
	}
	shifterfit.Normalise(imported)
	end.Frontend, end.Origin = f, calib.Imported
	end.Unknown = "the " + sideWords[side] + " end's errors that its imported tables leave out, such as those of cables and chains"
	return nil
}
