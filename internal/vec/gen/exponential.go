package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) exponential() {
	s.begin("exponential", "func(x []float64)")
	x, one := base("x"), s.load(number(1))
	s.each("x", func(i reg.Register, part int) {
		u := s.load(at(x, i, part))
		v := s.sub(one, u)
		lost := s.sub(u, s.sub(one, v))
		b.VMOVUPD(s.sub(lost, s.log(v)), at(x, i, part))
	})
	end()
}
