package planfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/cmplx"
	"path/filepath"
	"slices"

	"hbtest/driver"
	"hbtest/internal/npy"
	"hbtest/internal/textfile"
	"hbtest/training"
)

// Imported is the method of a plan that states none.
const Imported training.Method = "imported"

// maxSlots bounds a plan that is read.
const maxSlots = 1 << 20

// Read returns the plan in a folder, for ends with the given tables.
func Read(dir string, tx, rx *driver.Frontend) (*training.Plan, error) {
	m, err := readManifest(dir, tx, rx)
	if err != nil {
		return nil, err
	}
	r := &reader{dir: dir, tx: tx, rx: rx}
	defer r.close()
	weights := r.open(weightsFile, tx.Chains)
	var states func(slot int, previous training.Setting) training.Setting
	if m.Method.IsDigital() {
		states = r.idealStates()
	} else {
		states = r.codedStates()
	}
	// Without a list of settings, neighbours with equal states share one.
	settingOf := func(int) complex128 { return 0 }
	if m.Format > 0 {
		indices := r.open(settingsFile)
		settingOf = func(slot int) complex128 { return r.row(indices, slot)[0] }
	}

	plan := &training.Plan{Method: m.Method}
	var previous training.Setting
	for slot := 0; slot < r.slots && r.err == nil; slot++ {
		setting := states(slot, previous)
		if slot == 0 || !sameStates(setting, previous) || settingOf(slot) != settingOf(slot-1) {
			plan.Settings = append(plan.Settings, setting)
		}
		last := &plan.Settings[len(plan.Settings)-1]
		last.Weights, previous = append(last.Weights, r.row(weights, slot)), setting
	}
	return plan, r.err
}

func readManifest(dir string, tx, rx *driver.Frontend) (m manifest, err error) {
	path := filepath.Join(dir, manifestFile)
	text, err := textfile.Read(path, 1<<20)
	if errors.Is(err, fs.ErrNotExist) {
		return manifest{Method: Imported}, nil
	} else if err != nil {
		return m, err
	}
	switch err := json.Unmarshal([]byte(text), &m); {
	case m.Format > Format:
		return m, fmt.Errorf("%s has version %d, which is newer than the %d that this hbtest reads; upgrade hbtest", path, m.Format, Format)
	case err != nil:
		return m, fmt.Errorf("%s is damaged (%w); mend or remove it", path, err)
	case !m.Method.IsDigital() && (m.TxCodes != tx.Codes() || m.RxCodes != rx.Codes()):
		return m, fmt.Errorf("%s is for shifters of %d (tx) and %d (rx) codes, but the rig's have %d and %d; design a plan for this rig", path, m.TxCodes, m.RxCodes, tx.Codes(), rx.Codes())
	}
	return m, nil
}

func sameStates(a, b training.Setting) bool {
	if a.Ideal != nil {
		return slices.Equal(a.Ideal.Tx, b.Ideal.Tx) && slices.Equal(a.Ideal.Rx, b.Ideal.Rx)
	}
	return slices.Equal(a.Tx, b.Tx) && slices.Equal(a.Rx, b.Rx)
}

// reader reads a plan's arrays row by row, and keeps the first error.
type reader struct {
	dir    string
	tx, rx *driver.Frontend
	slots  int
	opened []*array
	err    error
}

type array struct {
	*npy.Reader
	path    string
	rowSize int
}

// open opens an array with a row per slot. A negative length is an upper bound.
func (r *reader) open(name string, rowShape ...int) *array {
	a := &array{path: filepath.Join(r.dir, name), rowSize: 1}
	if r.err == nil {
		a.Reader, r.err = npy.Open(a.path)
	}
	if r.err != nil {
		return a
	}
	r.opened = append(r.opened, a)
	shape := a.Shape()
	if r.slots == 0 && len(shape) > 0 {
		r.slots = min(max(shape[0], 1), maxSlots)
	}
	want := append([]int{r.slots}, rowShape...)
	for axis, length := range want {
		if length < 0 && axis < len(shape) {
			want[axis] = min(-length, shape[axis])
		}
	}
	if !slices.Equal(shape, want) {
		r.err = fmt.Errorf("%s has the shape %v, but the rig (tx: %v; rx: %v) needs %v, with up to %d slots; use a plan made for this rig", a.path, shape, r.tx.Array, r.rx.Array, want, maxSlots)
		return a
	}
	for _, length := range want[1:] {
		a.rowSize *= length
	}
	return a
}

func (r *reader) close() {
	for _, a := range r.opened {
		_ = a.Close() // only read
	}
}

// row returns a new slice; after an error, one of zeros.
func (r *reader) row(a *array, slot int) []complex128 {
	row := make([]complex128, a.rowSize)
	if r.err == nil {
		r.err = a.ReadRow(slot, row)
	}
	if r.err == nil && slices.ContainsFunc(row, func(x complex128) bool { return cmplx.IsNaN(x) || cmplx.IsInf(x) }) {
		r.err = fmt.Errorf("%s: row %d holds NaN or infinity; mend it", a.path, slot)
	}
	return row
}

// shared returns previous if it equals next, so that equal states share memory.
func shared[S ~[]T, T comparable](next, previous S) S {
	if slices.Equal(next, previous) {
		return previous
	}
	return next
}

func (r *reader) codedStates() func(int, training.Setting) training.Setting {
	tx, rx := r.open(txCodesFile, r.tx.Antennas, r.tx.Chains), r.open(rxCodesFile, r.rx.Antennas, r.rx.Chains)
	return func(slot int, previous training.Setting) training.Setting {
		return training.Setting{Tx: shared(r.states(tx, slot, r.tx), previous.Tx), Rx: shared(r.states(rx, slot, r.rx), previous.Rx)}
	}
}

func (r *reader) states(codes *array, slot int, end *driver.Frontend) driver.Setting {
	setting, joined := end.NewSetting(), make([]int, end.Chains)
	for index, value := range r.row(codes, slot) {
		antenna, chain, code := index/end.Chains, index%end.Chains, real(value)
		var problem string
		switch {
		case value == -1 && end.Network == driver.Direct && antenna == chain:
			problem = "but a direct end cannot switch its paths off; write 0"
		case value == -1:
			setting[index].Off = true
		case !end.Connected(antenna, chain):
			problem = fmt.Sprintf("but a %s network has no such path; write -1", end.Network)
		case imag(value) != 0 || code != math.Trunc(code) || code < 0 || code >= float64(end.Codes()):
			problem = fmt.Sprintf("which is not a code; use 0 to %d, or -1 for off", end.Codes()-1)
		case end.Network == driver.Switch && joined[chain] > 0:
			problem = "but a switch joins a chain to one antenna at a time; write -1"
		default:
			setting[index] = driver.State{Phase: uint16(code)}
			joined[chain]++
		}
		if problem != "" && r.err == nil {
			r.err = fmt.Errorf("%s: [%d, %d, %d] is %g, %s", codes.path, slot, antenna, chain, code, problem)
		}
	}
	return setting
}

func (r *reader) idealStates() func(int, training.Setting) training.Setting {
	tx, rx := r.open(idealFile, r.tx.Antennas, -r.tx.Chains), r.open(combinersFile, r.rx.Antennas, r.rx.Chains)
	return func(slot int, previous training.Setting) training.Setting {
		ideal := &training.IdealBeams{Tx: make([]complex128, r.tx.Antennas*r.tx.Chains), Rx: r.row(rx, slot)}
		used := tx.rowSize / r.tx.Antennas
		for i, factor := range r.row(tx, slot) {
			ideal.Tx[r.tx.Index(i/used, i%used)] = factor
		}
		for i, w := range ideal.Rx {
			ideal.Rx[i] = cmplx.Conj(w)
		}
		if previous.Ideal != nil {
			ideal.Tx, ideal.Rx = shared(ideal.Tx, previous.Ideal.Tx), shared(ideal.Rx, previous.Ideal.Rx)
		}
		return training.Setting{Ideal: ideal}
	}
}
