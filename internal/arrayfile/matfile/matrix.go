package matfile

import (
	"encoding/binary"
	"fmt"
	"strings"

	"hbtest/internal/ndarray"
)

// Types of data element.
const (
	typeMatrix     = 14
	typeCompressed = 15
)

// Classes of array. Those from double to uint64 are the numeric ones.
const (
	classCell   = 1
	classStruct = 2
	classChar   = 4
	classSparse = 5
	classDouble = 6
	classUint64 = 15
	classOpaque = 17
)

// Flags of an array.
const (
	flagLogical = 0x0200
	flagComplex = 0x0800
)

// numberTypes gives the stored form of numbers, which MATLAB narrows when it can.
var numberTypes = map[uint32]struct {
	kind byte
	size int
}{1: {'i', 1}, 2: {'u', 1}, 3: {'i', 2}, 4: {'u', 2}, 5: {'i', 4}, 6: {'u', 4}, 7: {'f', 4}, 9: {'f', 8}, 12: {'i', 8}, 13: {'u', 8}}

type parser struct {
	order  binary.ByteOrder
	arrays int
}

// element splits the first data element off data.
func (p *parser) element(data []byte) (kind uint32, content, rest []byte, err error) {
	if len(data) < 8 {
		return 0, nil, nil, errDamaged
	}
	kind = p.order.Uint32(data)
	// Up to four bytes are packed into the tag.
	if size := kind >> 16; size > 4 {
		return 0, nil, nil, errDamaged
	} else if size > 0 {
		return kind & 0xffff, data[4 : 4+size], data[8:], nil
	}
	size := int64(p.order.Uint32(data[4:]))
	if size > int64(len(data)-8) {
		return 0, nil, nil, errDamaged
	}
	return kind, data[8 : 8+size], data[min(8+(size+7)&^7, int64(len(data))):], nil
}

// matrix is an array of any class, with its content not yet parsed.
type matrix struct {
	class, flags uint32
	shape        []int
	name         string
	content      []byte
}

func (p *parser) matrix(data []byte) (matrix, error) {
	if p.arrays++; p.arrays > maxArrays {
		return matrix{}, fmt.Errorf("the file has over %d variables, cells and fields; save the channel alone, as one array", maxArrays)
	}
	if len(data) == 0 { // An empty cell or field.
		return matrix{class: classDouble, shape: []int{0, 0}}, nil
	}
	_, flags, data, err := p.element(data)
	if err != nil || len(flags) < 4 {
		return matrix{}, errDamaged
	}
	m := matrix{flags: p.order.Uint32(flags)}
	if m.class = m.flags & 0xff; m.class != classOpaque {
		var sizes []byte
		if _, sizes, data, err = p.element(data); err != nil || len(sizes) > 4*ndarray.MaxAxes {
			return matrix{}, errDamaged
		}
		for ; len(sizes) >= 4; sizes = sizes[4:] {
			m.shape = append(m.shape, int(int32(p.order.Uint32(sizes))))
		}
	}
	var name []byte
	_, name, m.content, err = p.element(data)
	m.name = cleanName(name)
	return m, err
}

// cleanName ends a name at its padding, and keeps it fit for a terminal.
func cleanName(name []byte) string {
	text, _, _ := strings.Cut(string(name[:min(len(name), 64)]), "\x00")
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return '?'
		}
		return r
	}, text)
}

func (p *parser) variable(m matrix, name string) ndarray.Variable {
	v := ndarray.Variable{Name: name, Shape: m.shape}
	switch {
	case m.class == classChar:
		v.Other = "text"
	case m.class == classSparse:
		v.Other = "a sparse matrix; save full() of it"
	case m.class < classDouble || m.class > classUint64:
		v.Other = "a MATLAB object"
	case m.flags&flagLogical != 0:
		v.Other = "logical values"
	default:
		v.Load = func() (ndarray.Array, error) { return p.numbers(m) }
	}
	return v
}

func (p *parser) numbers(m matrix) (ndarray.Array, error) {
	count, err := ndarray.Count(m.shape)
	if err != nil || count == 0 {
		return ndarray.Array{Shape: m.shape}, err
	}
	re, rest, err := p.part(m.content, count)
	im := func(int) float64 { return 0 }
	if err == nil && m.flags&flagComplex != 0 {
		im, _, err = p.part(rest, count)
	}
	if err != nil {
		return ndarray.Array{}, fmt.Errorf("the header promises %s numbers, but %w", ndarray.Format(m.shape), err)
	}
	data := make([]complex128, count)
	for i := range data {
		data[i] = complex(re(i), im(i))
	}
	return ndarray.FromFortran(m.shape, data), nil
}

// part splits the real or imaginary parts of count numbers off data.
func (p *parser) part(data []byte, count int) (at func(int) float64, rest []byte, err error) {
	kind, content, rest, err := p.element(data)
	number, known := numberTypes[kind]
	if err != nil || !known || len(content) != count*number.size {
		return nil, nil, errDamaged
	}
	decode := ndarray.Decoder(number.kind, number.size, p.order)
	return func(i int) float64 { return decode(content[i*number.size:]) }, rest, nil
}
