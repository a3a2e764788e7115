package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// walk calls step for pieces of the slices x and y, whose elements have the
// given size: four YMM at a time, then one, then one XMM. It returns the
// addresses and the number of the elements that are left.
func walk(size int, step func(lane int, w width, x, y Mem)) (x, y Mem, count Register) {
	x, y = Mem{Base: Load(Param("x").Base(), GP64())}, Mem{Base: Load(Param("y").Base(), GP64())}
	count = Load(Param("x").Len(), GP64())
	for _, loop := range []struct {
		name  string
		w     width
		lanes int
	}{{"four", ymm, 4}, {"one", ymm, 1}, {"half", xmm, 1}} {
		bytes := loop.lanes * loop.w.bytes
		repeat(loop.name, count, bytes/size, func() {
			for lane := range loop.lanes {
				step(lane, loop.w, x.Offset(lane*loop.w.bytes), y.Offset(lane*loop.w.bytes))
			}
			ADDQ(U32(bytes), x.Base)
			ADDQ(U32(bytes), y.Base)
		})
	}
	return x, y, count
}

// as returns a YMM register, or its lower half.
func as(w width, v VecVirtual) Register {
	if w.bytes == 16 {
		return v.AsX()
	}
	return v
}

func load(w width, m Mem) VecVirtual {
	v := w.new()
	VMOVUPD(m, v)
	return v
}

func dot() {
	TEXT("dotAVX2", NOSPLIT, "func(x, y []complex128) (re, im float64)")
	Pragma("noescape")
	var straight, crossed [4]VecVirtual
	for i := range straight {
		straight[i], crossed[i] = zeroed(ymm), zeroed(ymm)
	}
	a, b := zeroed(ymm), zeroed(ymm)
	walk(16, func(lane int, w width, x, y Mem) {
		VMOVUPD(x, as(w, a))
		VMOVUPD(y, as(w, b))
		VFMADD231PD(a, b, straight[lane])
		VPERMILPD(swapPairs, a, a)
		VFMADD231PD(a, b, crossed[lane])
	})
	for _, sums := range [][4]VecVirtual{straight, crossed} {
		VADDPD(sums[1], sums[0], sums[0])
		VADDPD(sums[3], sums[2], sums[2])
		VADDPD(sums[2], sums[0], sums[0])
	}
	VMULPD(flipReal, crossed[0], crossed[0])
	VHADDPD(crossed[0], straight[0], a)
	re, im := XMM(), XMM()
	VEXTRACTF128(U8(1), a, re)
	VADDPD(a.AsX(), re, re)
	VPERMILPD(swapPairs, re, im)
	VZEROUPPER()
	Store(re, Return("re"))
	Store(im, Return("im"))
	RET()
}

func axpy() {
	TEXT("axpyAVX2", NOSPLIT, "func(x, y []complex128, re, im float64)")
	Pragma("noescape")
	re, im := broadcast(ymm, argument("re")), broadcast(ymm, argument("im"))
	VMULPD(flipReal, im, im)
	walk(16, func(_ int, w width, x, y Mem) {
		v, swapped := load(w, x), w.new()
		VPERMILPD(swapPairs, v, swapped)
		VFMADD213PD(y, as(w, re), v)
		VFMADD231PD(swapped, as(w, im), v)
		VMOVUPD(v, y)
	})
	VZEROUPPER()
	RET()
}

func rotate() {
	TEXT("rotateAVX2", NOSPLIT, "func(x, y []float64, c, s float64)")
	Pragma("noescape")
	cos, sin := broadcast(ymm, argument("c")), broadcast(ymm, argument("s"))
	turn := func(w width, x, y Mem, move func(...Op)) {
		a, b, first, second := w.new(), w.new(), w.new(), w.new()
		move(x, a)
		move(y, b)
		VMULPD(a, as(w, cos), first)
		VMULPD(a, as(w, sin), second)
		VFNMADD231PD(b, as(w, sin), first)
		VFMADD231PD(b, as(w, cos), second)
		move(first, x)
		move(second, y)
	}
	x, y, count := walk(8, func(_ int, w width, x, y Mem) { turn(w, x, y, VMOVUPD) })
	repeat("last", count, 1, func() { turn(xmm, x, y, VMOVSD) })
	VZEROUPPER()
	RET()
}
