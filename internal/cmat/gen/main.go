// Command gen writes the amd64 kernels of package cmat. It is a module of its
// own, so that the product does not depend on avo. Run `go generate` in cmat.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// width is a size of vector register.
type width struct {
	bytes int
	new   func() VecVirtual
}

var xmm, ymm, zmm = width{16, XMM}, width{32, YMM}, width{64, ZMM}

// swapPairs is the immediate with which VPERMILPD swaps real and imaginary parts.
const swapPairs = U8(0x55)

// flipReal holds −1, 1, −1, 1, and so on.
var flipReal Mem

func main() {
	ConstraintExpr("!noasm")
	flipReal = GLOBL("flipReal", RODATA|NOPTR)
	for i := range 8 {
		DATA(8*i, F64(float64(i%2*2-1)))
	}
	strip("strip8AVX512", zmm, 2, 4, 2, 1)
	strip("strip4AVX512", zmm, 1, 4, 2, 1)
	strip("strip4AVX2", ymm, 2, 3, 2, 1)
	strip("strip2AVX2", ymm, 1, 4, 2, 1)
	strip("strip1AVX2", xmm, 1, 4, 2, 1)
	dot()
	axpy()
	rotate()
	project("projectAVX512", zmm)
	project("projectAVX2", ymm)
	Generate()
}

func zeroed(w width) VecVirtual {
	v := w.new()
	VXORPD(v, v, v)
	return v
}

// broadcast returns a vector with the float64 at m in every lane.
func broadcast(w width, m Mem) VecVirtual {
	v := w.new()
	if w.bytes == 16 {
		VMOVDDUP(m, v)
	} else {
		VBROADCASTSD(m, v)
	}
	return v
}

func argument(name string) Mem {
	basic, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

// repeat runs body while count is at least step, and takes step from it each time.
func repeat(name string, count Register, step int, body func()) {
	CMPQ(count, U8(step))
	JL(LabelRef(name + "Done"))
	Label(name)
	body()
	SUBQ(U8(step), count)
	CMPQ(count, U8(step))
	JGE(LabelRef(name))
	Label(name + "Done")
}

// fourRows returns the address first, and those one, two and three steps after it.
func fourRows(first, step, threeSteps Register) [4]Mem {
	return [4]Mem{{Base: first}, {Base: first, Index: step, Scale: 1}, {Base: first, Index: step, Scale: 2}, {Base: first, Index: threeSteps, Scale: 1}}
}
