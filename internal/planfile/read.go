package planfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"

	"hbtest/driver"
	"hbtest/internal/failure"
	"hbtest/internal/textfile"
	"hbtest/training"
)

// Imported is the method of a plan that states none.
const Imported training.Method = "imported"

// Read returns the plan in a folder, for ends with the given tables. It takes the
// codes if there are any, and otherwise quantizes the beams.
func Read(dir string, tx, rx *driver.Frontend) (*training.Plan, error) {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder; name the folder that holds the plan's .npy files", dir)
	}
	r := &reader{dir: dir, tx: tx, rx: rx}
	defer r.close()
	switch {
	case HasCodes(dir):
		return r.readStates()
	case r.has(precodersFile) || r.has(combinersFile):
		return r.quantize()
	}
	return nil, fmt.Errorf("%s holds no plan; it needs %s and %s, or %s, %s and %s", dir, precodersFile, combinersFile, txCodesFile, rxCodesFile, weightsFile)
}

// HasCodes reports whether [Read] takes a folder's states as they are, in place of
// quantizing its beams.
func HasCodes(dir string) bool {
	r := reader{dir: dir}
	return r.has(manifestFile) || r.has(txCodesFile) || r.has(rxCodesFile)
}

// CopyBytes writes those of a plan's files that can be opened to w, for a checksum.
func CopyBytes(w io.Writer, dir string) (err error) {
	for _, name := range []string{manifestFile, settingsFile, weightsFile, txCodesFile, rxCodesFile, precodersFile, combinersFile, idealFile} {
		if file, _, openErr := textfile.Open(filepath.Join(dir, name)); openErr == nil {
			_, copyErr := io.Copy(w, file)
			err = errors.Join(err, copyErr, file.Close())
		}
	}
	return err
}

func (r *reader) readStates() (*training.Plan, error) {
	m, err := readManifest(r.dir, r.tx, r.rx)
	if err != nil {
		return nil, err
	}
	var states func(slot int, previous training.Setting) training.Setting
	if m.Method.IsDigital() {
		states = r.idealStates()
	} else {
		states = r.codedStates()
	}
	weights := r.open(weightsFile, r.tx.Chains)
	// Without a manifest, all neighbours with equal states share a setting.
	settingOf := func(int) complex128 { return 0 }
	if m.Format > 0 {
		indices := r.open(settingsFile)
		settingOf = func(slot int) complex128 { return r.row(indices, slot)[0] }
	}

	plan := &training.Plan{Method: m.Method}
	var previous training.Setting
	for slot := 0; slot < r.slots && r.err == nil; slot++ {
		previous = states(slot, previous)
		appendSlot(plan, previous, r.row(weights, slot), slot > 0 && settingOf(slot) != settingOf(slot-1))
	}
	if r.err != nil {
		return nil, r.err
	}
	return plan, nil
}

// appendSlot adds a slot to the last setting if its states are the same, unless
// it is to stand apart.
func appendSlot(plan *training.Plan, states training.Setting, weights []complex128, apart bool) {
	if count := len(plan.Settings); count == 0 || apart || !sameStates(states, plan.Settings[count-1]) {
		plan.Settings = append(plan.Settings, states)
	}
	last := &plan.Settings[len(plan.Settings)-1]
	last.Weights = append(last.Weights, weights)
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
		return m, failure.NewerFormat(path, m.Format, Format)
	case err != nil:
		return m, fmt.Errorf("%s is damaged (%w); mend or remove it", path, err)
	case m.Format < 1 || m.Method == "":
		return m, fmt.Errorf("%s lacks its format or its method; mend or remove it", path)
	case !m.Method.IsDigital() && (m.TxCodes != tx.Codes() || m.RxCodes != rx.Codes()):
		return m, fmt.Errorf("%s is for shifters of %d (tx) and %d (rx) codes, but the rig's have %d and %d; design a plan for this rig, or copy only precoders.npy and combiners.npy to have them quantized", path, m.TxCodes, m.RxCodes, tx.Codes(), rx.Codes())
	}
	return m, nil
}

func sameStates(a, b training.Setting) bool {
	if a.Ideal != nil {
		return slices.Equal(a.Ideal.Tx, b.Ideal.Tx) && slices.Equal(a.Ideal.Rx, b.Ideal.Rx)
	}
	return slices.Equal(a.Tx, b.Tx) && slices.Equal(a.Rx, b.Rx)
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
