package driver

import (
	"math"
	"math/cmplx"
)

// Table holds the factor by which a shifter multiplies the signal, for each
// phase code. It need not be monotonic or span 360°.
type Table []complex128

// IdealTable returns the table in which code c is e^{j2πc/2^bits}.
// With 0 bits it is a plain wire.
func IdealTable(bits int) Table {
	table := make(Table, 1<<bits)
	for code := range table {
		table[code] = cmplx.Rect(1, 2*math.Pi*float64(code)/float64(len(table)))
	}
	return table
}

// Nearest returns the code whose response is closest to target.
func (t Table) Nearest(target complex128) int {
	best, least := 0, math.Inf(1)
	for code, response := range t {
		d := response - target
		if distance := real(d)*real(d) + imag(d)*imag(d); distance < least {
			best, least = code, distance
		}
	}
	return best
}

// Frontend is what is known of one end's analog network: its shape, and the
// response of each path. Treat it as read-only once it is shared.
type Frontend struct {
	Array
	// Tables holds one table per path, at [Array.Index]; nil where the network
	// has no path. Paths may share a table.
	Tables []Table
}

// NewFrontend returns a frontend in which every path has the same table.
// Networks without shifters ignore the table and get plain wires.
func NewFrontend(array Array, table Table) *Frontend {
	if !array.Network.HasShifters() {
		table = IdealTable(0)
	}
	f := &Frontend{Array: array, Tables: make([]Table, array.Antennas*array.Chains)}
	for antenna := range array.Antennas {
		for chain := range array.Chains {
			if array.Connected(antenna, chain) {
				f.Tables[array.Index(antenna, chain)] = table
			}
		}
	}
	return f
}

// Codes returns the number of phase codes of each path.
func (f *Frontend) Codes() int { return len(f.Tables[0]) }

// Response returns the factor of the path at [Array.Index] index in the given
// state. Gain codes have no confirmed law, so tables describe full gain only.
func (f *Frontend) Response(index int, state State) complex128 {
	if state.Off || f.Tables[index] == nil {
		return 0
	}
	return f.Tables[index][state.Phase]
}

// Responses fills dst with the factor of every path, at [Array.Index], and
// returns it. A nil dst is allocated. At the transmit end this is V_RF; at the
// receive end it is the conjugate of W_RF.
func (f *Frontend) Responses(dst []complex128, setting Setting) []complex128 {
	if dst == nil {
		dst = make([]complex128, len(setting))
	}
	for index, state := range setting {
		dst[index] = f.Response(index, state)
	}
	return dst
}

// Steer sets one chain's paths in dst to follow the wanted factors, one per
// antenna. Each shifter takes the state nearest to the wanted phase at its own
// mean gain; a switch takes the antenna of largest magnitude.
func (f *Frontend) Steer(dst Setting, chain int, wanted []complex128) {
	first, end := f.Reach(chain)
	strongest := first
	for antenna := first; antenna < end; antenna++ {
		index := f.Index(antenna, chain)
		dst[index] = State{Off: f.Network == Switch}
		if f.Network.HasShifters() {
			table := f.Tables[index]
			dst[index].Phase = uint16(table.Nearest(cmplx.Rect(table.RMS(), cmplx.Phase(wanted[antenna]))))
		} else if cmplx.Abs(wanted[antenna]) > cmplx.Abs(wanted[strongest]) {
			strongest = antenna
		}
	}
	dst[f.Index(strongest, chain)].Off = false
}

// RMS returns the root of the mean power over the codes.
func (t Table) RMS() float64 {
	var power float64
	for _, response := range t {
		power += real(response)*real(response) + imag(response)*imag(response)
	}
	return math.Sqrt(power / float64(len(t)))
}
