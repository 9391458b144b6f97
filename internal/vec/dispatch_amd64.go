//go:build !purego

package vec

import "golang.org/x/sys/cpu"

func widest() isa {
	switch x := &cpu.X86; {
	case x.HasAVX2 && x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512BW:
		return avx512
	case x.HasAVX2:
		return avx2
	}
	return portable
}

// These call by name, since a call through a func value would move every
// argument to the heap.

func fillAsm(g *[4][Lanes]uint64, dst []float64) {
	if active == avx512 {
		fillAVX512(g, dst)
	} else {
		fillAVX2(g, dst)
	}
}

func affineAsm(x, table []float64, period int) {
	if active == avx512 {
		affineAVX512(x, table, period)
	} else {
		affineAVX2(x, table, period)
	}
}

func placeAsm(u, cell, table []float64, period int) {
	if active == avx512 {
		placeAVX512(u, cell, table, period)
	} else {
		placeAVX2(u, cell, table, period)
	}
}

func splineAsm(u, slopes []float64, pieces *float64, table []uint64, period int) {
	if active == avx512 {
		locateAVX512(u, slopes, table, period)
	} else {
		locateAVX2(u, slopes, table, period)
	}
	piecesAsm(u, slopes, pieces)
}

func scrambleAsm(dst []float64, digits, table []uint64, period int) {
	if active == avx512 {
		scrambleAVX512(dst, digits, table, period)
	} else {
		scrambleAVX2(dst, digits, table, period)
	}
}

func normalCentreAsm(x []float64, tails []uint8) {
	if active == avx512 {
		normalCentreAVX512(x, tails)
	} else {
		normalCentreAVX2(x, tails)
	}
}

func normalTailAsm(p []float64) {
	if active == avx512 {
		normalTailAVX512(p)
	} else {
		normalTailAVX2(p)
	}
}

func expAsm(x []float64, shift float64) {
	if active == avx512 {
		expAVX512(x, shift)
	} else {
		expAVX2(x, shift)
	}
}

func exponentialAsm(x []float64) {
	if active == avx512 {
		exponentialAVX512(x)
	} else {
		exponentialAVX2(x)
	}
}

func normalCDFAsm(z []float64) {
	if active == avx512 {
		normalCDFAVX512(z)
	} else {
		normalCDFAVX2(z)
	}
}

func panelAsm(dst, src, columns []float64, points, dstStride, srcStride, height int) {
	if active == avx512 {
		panelAVX512(dst, src, columns, points, dstStride, srcStride, height)
	} else {
		panelAVX2(dst, src, columns, points, dstStride, srcStride, height)
	}
}

func sumsAsm(acc *laneSums, x []float64, centre float64) {
	if active == avx512 {
		sumsAVX512(acc, x, centre)
	} else {
		sumsAVX2(acc, x, centre)
	}
}

func crossAsm(acc *[Lanes]float64, x, y []float64, cx, cy float64) {
	if active == avx512 {
		crossAVX512(acc, x, y, cx, cy)
	} else {
		crossAVX2(acc, x, y, cx, cy)
	}
}

func weighAsm(dst, x, w []float64, centre float64) {
	if active == avx512 {
		weighAVX512(dst, x, w, centre)
	} else {
		weighAVX2(dst, x, w, centre)
	}
}

func combineAsm(dst, x, y []float64, p, q float64) {
	if active == avx512 {
		combineAVX512(dst, x, y, p, q)
	} else {
		combineAVX2(dst, x, y, p, q)
	}
}

func rootAsm(dst, x []float64) {
	if active == avx512 {
		rootAVX512(dst, x)
	} else {
		rootAVX2(dst, x)
	}
}

func insideAsm(x []float64, lo, hi float64) int {
	if active == avx512 {
		return insideAVX512(x, lo, hi)
	}
	return insideAVX2(x, lo, hi)
}
