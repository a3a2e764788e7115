package runfolder

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/mat"

	"hbtest/driver/rig"
	"hbtest/internal/experiment"
	"hbtest/internal/journal"
	"hbtest/internal/sigmf"
	"hbtest/internal/textfile"
)

// errChanged marks a file that reads well, and would give other numbers.
var errChanged = errors.New("is not as the run wrote it")

// copyPatterns match the files that a resumed run and a replay are set up from.
var copyPatterns = []string{"prior_*.npy", "[tr]x_*.npy", "[tr]x" + tableSuffix, "slot_settings.npy", "plan.json", calibrationFile}

// copySums returns the CRC-32 of each of those files.
func copySums(dir string) (map[string]uint32, error) {
	entries, err := os.ReadDir(dir)
	sums := map[string]uint32{}
	for _, entry := range entries {
		matches := func(pattern string) bool {
			matched, _ := filepath.Match(pattern, entry.Name()) // the patterns are valid
			return matched
		}
		if !slices.ContainsFunc(copyPatterns, matches) {
			continue
		}
		file, _, err := textfile.Open(filepath.Join(dir, entry.Name()))
		if err != nil {
			return nil, err
		}
		sum := crc32.NewIEEE()
		_, err = io.Copy(sum, file)
		if err = errors.Join(err, file.Close()); err != nil {
			return nil, err
		}
		sums[entry.Name()] = sum.Sum32()
	}
	return sums, err
}

// checkCopies names the first of those files that was changed or removed.
func (in *request) checkCopies(dir string) error {
	now, err := copySums(dir)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(in.Copies)) {
		if sum, exists := now[name]; !exists {
			return fmt.Errorf("%s is missing", filepath.Join(dir, name))
		} else if sum != in.Copies[name] {
			return fmt.Errorf("%s %w", filepath.Join(dir, name), errChanged)
		}
	}
	return nil
}

// rowSum returns the CRC-32 of a matrix as its row is stored. scratch is reused.
func rowSum(m *mat.CDense, scratch *[]byte) uint32 {
	stored := (*scratch)[:0]
	for _, v := range m.RawCMatrix().Data {
		stored = binary.LittleEndian.AppendUint64(stored, math.Float64bits(real(v)))
		stored = binary.LittleEndian.AppendUint64(stored, math.Float64bits(imag(v)))
	}
	*scratch = stored
	return crc32.ChecksumIEEE(stored)
}

// rowChecker reads an array's rows in order. Unlike package npy it takes a file
// that is cut, for the sake of the rows before the cut.
type rowChecker struct {
	path string
	rows *bufio.Reader
	row  []byte
}

func newRowChecker(file *os.File, numbers int) *rowChecker {
	c := &rowChecker{file.Name(), bufio.NewReader(file), make([]byte, 16*numbers)}
	if start, err := c.rows.Peek(10); err == nil { // else the first row is found missing
		_, _ = c.rows.Discard(10 + int(binary.LittleEndian.Uint16(start[8:])))
	}
	return c
}

func (c *rowChecker) next(sum uint32) error {
	if _, err := io.ReadFull(c.rows, c.row); err != nil {
		return fmt.Errorf("%s is cut", c.path)
	} else if crc32.ChecksumIEEE(c.row) != sum {
		return fmt.Errorf("%s %w", c.path, errChanged)
	}
	return nil
}

// intactTrials returns how far a run's trials are intact in trials.jsonl, in the
// named arrays, and by a further check of each line. Its error says what ends them.
func intactTrials(dir string, result *experiment.Result, config *rig.Config, arrays []string, check func(trialLine) error) (intact position, _ error) {
	checkers := map[string]*rowChecker{}
	for _, name := range arrays {
		numbers := config.Rx.Antennas * config.Tx.Antennas
		if name == channelFile && result.Truth == "" {
			continue
		}
		file, size, err := textfile.Open(filepath.Join(dir, name))
		if err != nil {
			return intact, err
		}
		defer file.Close()
		if name == measurementsFile { // a damaged count must not fill the memory
			numbers = min(max(result.Slots, 0), int(size/16)+1) * config.Rx.Array().Chains
		}
		checkers[name] = newRowChecker(file, numbers)
	}
	for line, err := range trialLines(dir, result.Trials) {
		if errors.Is(err, journal.ErrDamaged) {
			err = fmt.Errorf("%s is cut or damaged", filepath.Join(dir, trialsFile))
		} else if err == nil {
			err = check(line.Record)
		}
		for i, name := range trialArrays {
			if checker := checkers[name]; err == nil && checker != nil {
				err = checker.next(line.Record.Sums[i])
			}
		}
		if err != nil {
			return intact, fmt.Errorf("%w, in trial %d of %d", err, intact.trials+1, result.Trials)
		}
		intact = position{intact.trials + 1, line.Record.Captures, line.End}
	}
	return intact, nil
}

// checkRecording returns a check that a trial's captures are in the recording, if
// there is one. Only with readSamples does it notice samples that were changed.
func checkRecording(dir string, config *rig.Config, readSamples bool) func(trialLine) error {
	if !hasRecording(dir) {
		return func(trialLine) error { return nil }
	}
	base := filepath.Join(dir, recordingBase)
	captures, changed := sigmf.Intact(base, recordedChannels(config), readSamples)
	return func(line trialLine) error {
		switch {
		case line.Captures <= captures:
			return nil
		case changed:
			return fmt.Errorf("%s %w", base+sigmf.DataSuffix, errChanged)
		}
		return fmt.Errorf("the recording %s, which may also be moved away, is cut or damaged", base+".*")
	}
}
