// Package npy reads and writes NumPy's .npy files. Unlike general libraries it
// reads single rows, checks a header against the file before allocating, and
// grows a file so that it stays valid through a crash.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"hbtest/internal/ndarray"
)

// Magic begins every .npy file.
const Magic = "\x93NUMPY"

const maxHeaderBytes = 1 << 16

var (
	errCutHeader = errors.New("the file ends inside its header; it was cut")
	errBadHeader = errors.New("the .npy header is damaged; save the array again with numpy.save")

	descrField = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)([a-zA-Z?])(\d*)[^'"]*['"]|\[)`)
	orderField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)
)

type header struct {
	shape   []int
	fortran bool
	descr   string
	// offset is where the data begins, and itemSize the bytes of one element.
	offset   int64
	itemSize int
	decode   func([]byte) complex128
}

func readHeader(r io.Reader) (header, error) {
	start := make([]byte, 8)
	n, err := io.ReadFull(r, start)
	switch {
	case n == 0:
		return header{}, errors.New("the file is empty")
	case !strings.HasPrefix(Magic, string(start[:min(n, len(Magic))])):
		return header{}, errors.New("this is not a NumPy .npy file; save the array with numpy.save")
	case err != nil:
		return header{}, errCutHeader
	case start[6] < 1 || start[6] > 3:
		return header{}, fmt.Errorf("the .npy format %d.%d is newer than the 1.0 to 3.0 that this program reads", start[6], start[7])
	}
	length, lengthBytes := make([]byte, 4), min(2*int(start[6]), 4)
	if _, err := io.ReadFull(r, length[:lengthBytes]); err != nil {
		return header{}, errCutHeader
	}
	size := binary.LittleEndian.Uint32(length)
	if size > maxHeaderBytes {
		return header{}, fmt.Errorf("the header claims %d bytes, over the limit of %d; the file is damaged", size, maxHeaderBytes)
	}
	text := make([]byte, size)
	if _, err := io.ReadFull(r, text); err != nil {
		return header{}, errCutHeader
	}
	h, err := parseHeader(string(text))
	h.offset = int64(len(start) + lengthBytes + len(text))
	return h, err
}

func parseHeader(text string) (header, error) {
	descr, order, shape := descrField.FindStringSubmatch(text), orderField.FindStringSubmatch(text), shapeField.FindStringSubmatch(text)
	if descr == nil || order == nil || shape == nil {
		return header{}, errBadHeader
	}
	h := header{fortran: order[1] == "True", descr: descr[1] + descr[2] + descr[3], shape: []int{}}
	// Python 2 wrote long integers with an L.
	for _, field := range strings.Fields(strings.NewReplacer(",", " ", "L", " ").Replace(shape[1])) {
		size, err := strconv.Atoi(field)
		if err != nil || len(h.shape) == ndarray.MaxAxes {
			return header{}, errBadHeader
		}
		h.shape = append(h.shape, size)
	}
	h.itemSize, _ = strconv.Atoi(descr[3])
	var err error
	h.decode, err = elementDecoder(descr[2], h.itemSize, descr[1] == ">")
	return h, err
}

func elementDecoder(kind string, size int, bigEndian bool) (func([]byte) complex128, error) {
	var order binary.ByteOrder = binary.LittleEndian
	if bigEndian {
		order = binary.BigEndian
	}
	partKind, partSize := byte('f'), size
	switch kind {
	case "c":
		partSize = size / 2
	case "f":
	case "i", "u":
		partKind = kind[0]
	case "O":
		return nil, errors.New("it holds pickled Python objects; save numpy.stack(...) of the matrices instead")
	case "":
		return nil, errors.New("it holds records with named fields; save one field, or a['re'] + 1j*a['im']")
	default:
		return nil, fmt.Errorf("it holds text, dates or truth values (type %s), not numbers", kind)
	}
	part := ndarray.Decoder(partKind, partSize, order)
	switch {
	case part == nil:
		return nil, fmt.Errorf("numbers of type %s%d are not read; save a.astype(complex)", kind, size)
	case kind == "c":
		return func(b []byte) complex128 { return complex(part(b), part(b[partSize:])) }, nil
	}
	return func(b []byte) complex128 { return complex(part(b), 0) }, nil
}

// rowBytes is the size of one step along the first axis. It is a float so that
// a damaged header cannot overflow it.
func (h header) rowBytes() float64 {
	bytes := float64(h.itemSize)
	for _, size := range h.shape[min(1, len(h.shape)):] {
		bytes *= float64(size)
	}
	return bytes
}

func (h header) rows() int {
	if len(h.shape) == 0 {
		return 1
	}
	return h.shape[0]
}

// checkSize refuses a file of fileSize bytes that is too short for its header.
func (h header) checkSize(fileSize int64) error {
	if need := float64(h.rows()) * h.rowBytes(); !(need <= float64(fileSize-h.offset)) {
		return fmt.Errorf("the header promises %s numbers in %.0f bytes, but only %d follow; the file was cut or is damaged",
			ndarray.Format(h.shape), need, fileSize-h.offset)
	}
	return nil
}

// encodeHeader returns a header whose length does not depend on shape[0].
func encodeHeader(descr string, shape []int) []byte {
	tuple, spare := "", 0
	if len(shape) > 0 {
		tuple = strings.ReplaceAll(ndarray.Format(shape), "×", ", ")
		spare = 20 - len(strconv.Itoa(shape[0]))
	}
	if len(shape) == 1 {
		tuple += ","
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, tuple)
	const prefixBytes, alignment = 10, 64
	length := (prefixBytes+len(text)+spare+alignment)/alignment*alignment - prefixBytes
	encoded := binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(length))
	return fmt.Appendf(encoded, "%-*s\n", length-1, text)
}
