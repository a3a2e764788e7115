package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// strip writes a kernel that adds a·b to a strip of c, the given number of
// vectors wide, in tiles of the given heights. Every element sees the same
// operations in the same order, whatever its kernel and its tile.
func strip(name string, w width, vectors int, heights ...int) {
	TEXT(name, NOSPLIT, "func(c, a, b *complex128, rows, inner, cStep, aRowStep, aColStep, bStep int, re, im float64)")
	Pragma("noescape")
	inBytes := func(name string) Register {
		r := Load(Param(name), GP64())
		SHLQ(U8(4), r)
		return r
	}
	c, a, rows := Load(Param("c"), GP64()), Load(Param("a"), GP64()), Load(Param("rows"), GP64())
	cStep, aRowStep, aColStep, bStep := inBytes("cStep"), inBytes("aRowStep"), inBytes("aColStep"), inBytes("bStep")
	threeRows := GP64()
	LEAQ(Mem{Base: aRowStep, Index: aRowStep, Scale: 2}, threeRows)

	for _, height := range heights {
		repeat(fmt.Sprint("rows", height), rows, height, func() {
			// The sums of re(a)·b and of im(a)·b, for each vector of the tile.
			sums := make([][2]VecVirtual, height*vectors)
			for i := range sums {
				sums[i] = [2]VecVirtual{zeroed(w), zeroed(w)}
			}
			column, b, inner := GP64(), Load(Param("b"), GP64()), Load(Param("inner"), GP64())
			MOVQ(a, column)
			elements := fourRows(column, aRowStep, threeRows)

			loop := fmt.Sprint("inner", height)
			Label(loop)
			row := make([]VecVirtual, vectors)
			for j := range row {
				row[j] = w.new()
				VMOVUPD(Mem{Base: b, Disp: j * w.bytes}, row[j])
			}
			for i := range height {
				for part := range 2 {
					factor := broadcast(w, elements[i].Offset(8*part))
					for j := range row {
						VFMADD231PD(row[j], factor, sums[i*vectors+j][part])
					}
				}
			}
			ADDQ(aColStep, column)
			ADDQ(bStep, b)
			DECQ(inner)
			JNZ(LabelRef(loop))

			re, im := broadcast(w, argument("re")), broadcast(w, argument("im"))
			VMULPD(flipReal, im, im)
			for i := range height {
				for j := range vectors {
					sum, place := sums[i*vectors+j], Mem{Base: c, Disp: j * w.bytes}
					VPERMILPD(swapPairs, sum[1], sum[1])
					VFMADD213PD(place, re, sum[0])
					VFMADD231PD(sum[1], im, sum[0])
					VMOVUPD(sum[0], place)
				}
				ADDQ(cStep, c)
				ADDQ(aRowStep, a)
			}
		})
	}
	VZEROUPPER()
	RET()
}
