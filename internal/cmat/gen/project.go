package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// project writes the kernel that adds t·(tᴴy) to z for four vectors t that lie end
// to end, of a length n that 4 divides. Meanwhile it prefetches what follows them.
func project(name string, w width) {
	TEXT(name, NOSPLIT, "func(z, t, y *complex128, n int)")
	Pragma("noescape")
	step, threeSteps := Load(Param("n"), GP64()), GP64()
	SHLQ(U8(4), step)
	LEAQ(Mem{Base: step, Index: step, Scale: 2}, threeSteps)
	ahead := Load(Param("t"), GP64())
	LEAQ(Mem{Base: ahead, Index: step, Scale: 4}, ahead)
	pass := func(vector string, body func(v Mem, ts [4]Mem)) {
		v, t, count := Load(Param(vector), GP64()), Load(Param("t"), GP64()), Load(Param("n"), GP64())
		repeat(vector+"Pass", count, w.bytes/16, func() {
			body(Mem{Base: v}, fourRows(t, step, threeSteps))
			for line := 0; line < 2*w.bytes; line += 64 {
				PREFETCHT0(Mem{Base: ahead, Disp: line})
			}
			ADDQ(U32(2*w.bytes), ahead)
			ADDQ(U8(w.bytes), v)
			ADDQ(U8(w.bytes), t)
		})
	}

	var re, im [4]VecVirtual
	for i := range re {
		re[i], im[i] = zeroed(w), zeroed(w)
	}
	pass("y", func(y Mem, ts [4]Mem) {
		straight, swapped := load(w, y), w.new()
		VPERMILPD(swapPairs, straight, swapped)
		for i, t := range ts {
			v := load(w, t)
			VFMADD231PD(v, straight, re[i])
			VFMADD231PD(v, swapped, im[i])
		}
	})
	// Leave the real part of each tᴴy in all of re, and minus the imaginary part in im.
	for i := range re {
		VMULPD(flipReal, im[i], im[i])
		both := w.new()
		VUNPCKLPD(im[i], re[i], both)
		VUNPCKHPD(im[i], re[i], im[i])
		VADDPD(im[i], both, both)
		if w.bytes == ymm.bytes {
			VPERM2F128(U8(1), both, both, im[i])
			VADDPD(im[i], both, both)
		} else {
			for _, swap := range []U8{0x4e, 0xb1} { // the halves, then the quarters
				VSHUFF64X2(swap, both, both, im[i])
				VADDPD(im[i], both, both)
			}
		}
		VPERMILPD(U8(0xff), both, im[i])
		VMOVDDUP(both, re[i])
	}
	pass("z", func(z Mem, ts [4]Mem) {
		sum, turned := load(w, z), zeroed(w)
		for i, t := range ts {
			v := load(w, t)
			VFMADD231PD(v, re[i], sum)
			VFMADD231PD(v, im[i], turned)
		}
		VPERMILPD(swapPairs, turned, turned)
		VFNMADD231PD(flipReal, turned, sum)
		VMOVUPD(sum, z)
	})
	VZEROUPPER()
	RET()
}
