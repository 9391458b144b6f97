package main

import (
	"math"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) normalCDF() {
	const (
		ln2Hi   = 0x1.62e42fee00000p-1
		rounder = 0x1.8p52 + 1023
	)
	s.begin("normalCDF", "func(z []float64)")
	z := base("z")
	s.each("z", func(i reg.Register, part int) {
		v := s.load(at(z, i, part))
		x := s.min(s.and(v, word(1<<63-1)), number(37.5))
		head := s.and(x, word(1<<64-1<<27))
		large := s.mul(s.mul(head, head), number(-0.5))
		small := s.mul(s.mul(s.sub(head, x), s.add(head, x)), number(0.5))

		t := s.add(s.mul(large, number(math.Log2E)), number(rounder))
		k := s.sub(t, number(rounder))
		r := s.add(s.sub(s.sub(large, s.mul(k, number(ln2Hi))), s.mul(k, number(math.Ln2-ln2Hi))), small)
		r2, r4 := s.powers(r)
		bell := s.mul(s.add(s.add(s.mul(s.polynomial("expSeries", 12, r, r2, r4), r2), r), number(1)), s.shl(t, 52))

		x2, x4 := s.powers(x)
		tail := s.mul(s.div(s.polynomial("cdfNum", 12, x, x2, x4), s.polynomial("cdfDen", 12, x, x2, x4)), bell)
		rest := s.min(s.sub(s.load(number(1)), tail), number(1-0x1p-53))
		b.VMOVUPD(s.choose(s.compare(less, v, number(0)), tail, rest), at(z, i, part))
	})
	end()
}
