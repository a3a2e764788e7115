package bench

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"hbtest/driver"
	"hbtest/internal/geometry"
	"hbtest/internal/ndarray"
	"hbtest/internal/npy"
	"hbtest/internal/textfile"
	"hbtest/internal/units"
)

const (
	// off is the code of an open path, as in a run folder.
	off          = -1
	maxCodesFile = 1 << 20
	// farField is a distance, in metres, at which any array sees a plane wave.
	farField = 1e6
)

// Beams says what state each end's boards take: an angle to steer to ("20deg"),
// one code for all ("12"), a code per antenna or per path ("0,16,off,48"), or a
// file of such codes. "" is code 0.
type Beams struct{ Tx, Rx string }

// settings resolves the beams. It touches no hardware.
func (b Beams) settings(wiring driver.Wiring) (tx, rx driver.Setting, err error) {
	if tx, err = parseBeam(b.Tx, wiring.Tx, wiring.Frequency); err != nil {
		return nil, nil, fmt.Errorf("--tx: %w", err)
	}
	if rx, err = parseBeam(b.Rx, wiring.Rx, wiring.Frequency); err != nil {
		return nil, nil, fmt.Errorf("--rx: %w", err)
	}
	return tx, rx, nil
}

// steers reports whether either end is given an angle.
func (b Beams) steers() bool {
	var angle units.Angle
	return angle.UnmarshalText([]byte(b.Tx)) == nil || angle.UnmarshalText([]byte(b.Rx)) == nil
}

var (
	codeList  = regexp.MustCompile(`^([-+\d.,\s]|off)+$`)
	slotOfNPY = regexp.MustCompile(`(?i)^(.+\.npy)(?::(\d+))?$`)
)

func parseBeam(text string, end driver.End, frequency float64) (driver.Setting, error) {
	frontend := end.Frontend
	var angle units.Angle
	var codes []int
	var err error
	switch file := slotOfNPY.FindStringSubmatch(text); {
	case text == "":
		return frontend.NewSetting(), nil
	case frontend.Network == driver.Direct:
		return nil, errors.New("a direct network has nothing to set; leave the flag out")
	case angle.UnmarshalText([]byte(text)) == nil:
		if err := checkSteering(frontend.Array, angle); err != nil {
			return nil, err
		}
		return steer(end, frequency, angle), nil
	case codeList.MatchString(text):
		if codes, err = parseCodes(text); err != nil {
			return nil, err
		}
		return settingOf(codes, frontend)
	case file != nil:
		codes, err = readArray(file[1], file[2], frontend.Array)
	default:
		codes, err = readText(text, frontend.Array)
	}
	if err != nil {
		return nil, err
	}
	setting, err := settingOf(codes, frontend)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", text, err)
	}
	return setting, nil
}

func checkSteering(array driver.Array, angle units.Angle) error {
	if !array.Network.HasShifters() {
		return fmt.Errorf("a %s network has no phase shifters, so it cannot steer", array.Network)
	}
	if math.Abs(angle.Degrees()) > 90+1e-9 {
		return fmt.Errorf("%v is out of range; use -90deg to 90deg", angle)
	}
	return nil
}

// steer points every chain at the angle. The chains' beams add up in phase
// there, if the chains are aligned.
func steer(end driver.End, frequency float64, angle units.Angle) driver.Setting {
	wanted := geometry.Wavefront(end.Positions, frequency, float64(angle), farField)
	for antenna, gain := range wanted {
		wanted[antenna] = cmplx.Conj(gain)
	}
	setting := end.Frontend.NewSetting()
	for chain := range end.Frontend.Chains {
		end.Frontend.Steer(setting, chain, wanted)
	}
	return setting
}

func parseCodes(text string) (codes []int, err error) {
	for _, field := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(",; \t", r) }) {
		value := float64(off)
		if !strings.EqualFold(field, "off") {
			value, err = units.ParseNumber(field)
		}
		if err != nil || !isCode(complex(value, 0)) {
			return nil, fmt.Errorf("%.20q is not a code; use whole numbers or off, or an angle with its unit, like 20deg", field)
		}
		codes = append(codes, int(value))
	}
	return codes, nil
}

func isCode(x complex128) bool {
	return imag(x) == 0 && real(x) == math.Trunc(real(x)) && real(x) >= off && real(x) <= math.MaxInt32
}

// readText reads codes in one row or column, or in a row per antenna.
func readText(path string, array driver.Array) (codes []int, err error) {
	text, err := textfile.Read(path, maxCodesFile)
	if err != nil {
		return nil, fmt.Errorf("%w; give an angle (20deg), codes (0,16,32,48) or a file of codes", err)
	}
	var widths []int
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		row, err := parseCodes(line)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		if row != nil {
			codes, widths = append(codes, row...), append(widths, len(row))
		}
	}
	if len(widths) > 1 && len(widths) < len(codes) && !slices.Equal(widths, slices.Repeat([]int{array.Chains}, array.Antennas)) {
		return nil, fmt.Errorf("%s: a table needs a row per antenna and a column per chain, which is %d×%d", path, array.Antennas, array.Chains)
	}
	return codes, nil
}

// readArray reads a .npy file, or one slot (from 1) of a run folder's codes.
func readArray(path, slot string, array driver.Array) ([]int, error) {
	file, err := npy.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var values []complex128
	shape, paths := file.Shape(), []int{array.Antennas, array.Chains}
	switch number, _ := strconv.Atoi(slot); {
	case slot == "" && (slices.Equal(shape, paths) || slices.Equal(shape, paths[:1])):
		values, err = file.ReadAll()
	case len(shape) != 3 || !slices.Equal(shape[1:], paths):
		err = fmt.Errorf("%s is %s; this end needs %s, or slots of that with :SLOT after the name", path, ndarray.Format(shape), ndarray.Format(paths))
	case number < 1 || number > shape[0]:
		err = fmt.Errorf("%s holds %d slots; choose one from 1, like %[1]s:1", path, shape[0])
	default:
		values = make([]complex128, array.Antennas*array.Chains)
		err = file.ReadRow(number-1, values)
	}
	if err != nil {
		return nil, err
	}
	codes := make([]int, len(values))
	for i, value := range values {
		if !isCode(value) {
			return nil, fmt.Errorf("%s holds %v, which is not a code; use whole numbers, and -1 for off", path, value)
		}
		codes[i] = int(real(value))
	}
	return codes, nil
}

// settingOf spreads one code, one per antenna, or one per path over the paths.
func settingOf(codes []int, frontend *driver.Frontend) (driver.Setting, error) {
	setting := frontend.NewSetting()
	if !slices.Contains([]int{1, frontend.Antennas, len(setting)}, len(codes)) {
		return nil, fmt.Errorf("there are %d codes; give one for all, one per antenna (%d), or one per antenna and chain (%d)", len(codes), frontend.Antennas, len(setting))
	}
	for chain := range frontend.Chains {
		closed := 0
		first, end := frontend.Reach(chain)
		for antenna := first; antenna < end; antenna++ {
			index := frontend.Index(antenna, chain)
			code := codes[index*len(codes)/len(setting)]
			if code >= frontend.Codes() {
				return nil, fmt.Errorf("code %d is out of range; use 0 to %d, or off", code, frontend.Codes()-1)
			}
			if setting[index] = (driver.State{Phase: uint16(max(code, 0)), Off: code == off}); code != off {
				closed++
			}
		}
		if closed > frontend.AntennasPerChain() {
			return nil, fmt.Errorf("a switch joins chain %d to one antenna at a time; give that one 0, and the others off", chain+1)
		}
	}
	return setting, nil
}

// codesOf lays a setting out as a run folder does: a row per antenna.
func codesOf(setting driver.Setting, array driver.Array) [][]int {
	codes := make([]int, len(setting))
	for i, state := range setting {
		if codes[i] = int(state.Phase); state.Off {
			codes[i] = off
		}
	}
	return slices.Collect(slices.Chunk(codes, array.Chains))
}
