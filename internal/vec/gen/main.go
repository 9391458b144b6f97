// Gen writes the assembly kernels of package vec. Each kernel is described
// once, operation for operation like its Go version, and emitted for AVX2 and
// for AVX-512.
package main

import (
	"math"

	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	b.ConstraintExpr("!purego")
	for _, s := range []isa{{"AVX2", false}, {"AVX512", true}} {
		s.fill()
		s.affine()
		s.place()
		s.locate()
		s.weigh()
		s.combine()
		s.root()
		s.scramble()
		s.normalCentre()
		s.normalTail()
		s.exp()
		s.exponential()
		s.sums()
		s.cross()
		s.inside()
		s.panel()
		s.normalCDF()
	}
	narrow := isa{"Asm", false}
	narrow.label()
	narrow.pieces()
	b.Generate()
}

const oneBits = 0x3ff0000000000000

func (s isa) unit(x vector, one, belowOne op.Op) vector {
	return s.sub(s.or(s.shr(x, 12), one), belowOne)
}

func (s isa) fill() {
	s.begin("fill", "func(state *[4][8]uint64, dst []float64)")
	state, store := s.hold("state", 4)
	dst, one, belowOne := base("dst"), s.load(word(oneBits)), s.load(number(1-0x1p-53))
	s.each("dst", func(i reg.Register, part int) {
		s0, s1, s2, s3 := state[part][0], state[part][1], state[part][2], state[part][3]
		x := s.fresh()
		s.rotateInto(x, s.addInt(s0, s3), 23)
		b.VMOVUPD(s.unit(s.addInt(x, s0), one, belowOne), at(dst, i, part))
		t := s.shl(s1, 17)
		s.xorInto(s2, s0)
		s.xorInto(s3, s1)
		s.xorInto(s1, s2)
		s.xorInto(s0, s3)
		s.xorInto(s2, t)
		s.rotateInto(s3, s3, 45)
	})
	store()
	end()
}

func (s isa) affine() {
	s.begin("affine", "func(x, table []float64, period int)")
	x := base("x")
	s.eachInPattern("x", 4, func(i reg.Register, part int, p []op.Mem) {
		v := s.add(s.mul(s.load(at(x, i, part)), p[0]), p[1])
		b.VMOVUPD(s.min(s.max(v, p[2]), p[3]), at(x, i, part))
	})
	end()
}

func (s isa) place() {
	s.begin("place", "func(u, cell, table []float64, period int)")
	u, cell := base("u"), base("cell")
	lo, hi := s.load(number(0x1p-53)), s.load(number(1-0x1p-53))
	s.eachInPattern("u", 4, func(i reg.Register, part int, p []op.Mem) {
		c := s.load(at(cell, i, part))
		digit := s.sub(s.floor(s.mul(c, p[0])), s.mul(s.floor(s.mul(c, p[1])), p[2]))
		b.VMOVUPD(s.min(s.max(s.mul(s.add(digit, at(u, i, part)), p[3]), lo), hi), at(u, i, part))
	})
	end()
}

// label comes in AVX2 alone, since its stores are not aligned. Those of one point
// run on into the next, up to a whole group of lanes.
func (s isa) label() {
	s.begin("label", "func(dst []float64, cells []int32, dim int)")
	dst, cells, half := base("dst"), base("cells"), s.load(number(0.5))
	n, dim := b.Load(b.Param("cells").Len(), b.GP64()), b.Load(b.Param("dim"), b.GP64())
	b.Label("point")
	whole, cell := b.XMM(), s.fresh()
	b.VPBROADCASTD(op.Mem{Base: cells}, whole)
	b.VCVTDQ2PD(whole, cell)
	cell = s.add(cell, half)
	i := zero()
	b.Label("lanes")
	for part := range s.parts() {
		b.VMOVUPD(cell, at(dst, i, part))
	}
	b.ADDQ(op.U8(lanes), i)
	b.CMPQ(i, dim)
	b.JLT(op.LabelRef("lanes"))
	b.LEAQ(at(dst, dim, 0), dst)
	b.ADDQ(op.U8(4), cells)
	b.DECQ(n)
	b.JNZ(op.LabelRef("point"))
	end()
}

// locate is the first half of a spline. It replaces u with its place within a piece,
// and gives that piece's byte offset. Through memory, offsets reach the integer unit
// sooner than they would from a vector register.
func (s isa) locate() {
	s.begin("locate", "func(u, offsets []float64, table []uint64, period int)")
	u, offsets := base("u"), base("offsets")
	s.eachInPattern("u", 1, func(i reg.Register, part int, p []op.Mem) {
		t := s.add(s.mul(s.load(at(u, i, part)), number(256)), number(512.5))
		leading := s.shr(t, 43)
		b.VMOVUPD(s.sub(t, s.shl(leading, 43)), at(u, i, part))
		b.VMOVUPD(s.addInt(s.shl(leading, 5), p[0]), at(offsets, i, part))
	})
	end()
}

// pieces is the second half, which replaces the offsets with slopes. It comes in AVX2
// alone: its time goes on loading rows of a table, for which gathers are slower, and
// wider registers no help.
func (s isa) pieces() {
	s.begin("pieces", "func(u, slopes []float64, table *float64)")
	u, slopes, table := base("u"), base("slopes"), b.Load(b.Param("table"), b.GP64())
	lo, hi := s.load(number(0x1p-53)), s.load(number(1-0x1p-53))
	s.each("u", func(i reg.Register, part int) {
		t := s.load(at(u, i, part))
		x, slope, bend := s.rows(table, at(slopes, i, part))
		rise := s.mul(bend, t)
		slope = s.add(slope, rise)
		b.VMOVUPD(s.min(s.max(s.add(x, s.mul(slope, s.mul(t, number(1.0/256)))), lo), hi), at(u, i, part))
		b.VMOVUPD(s.add(slope, rise), at(slopes, i, part))
	})
	end()
}

func (s isa) weigh() {
	s.begin("weigh", "func(dst, x, w []float64, centre float64)")
	dst, x, w, centre := base("dst"), base("x"), base("w"), s.scalar("centre")
	s.each("dst", func(i reg.Register, part int) {
		b.VMOVUPD(s.mul(s.sub(s.load(at(x, i, part)), centre), at(w, i, part)), at(dst, i, part))
	})
	end()
}

func (s isa) combine() {
	s.begin("combine", "func(dst, x, y []float64, p, q float64)")
	dst, x, y, p, q := base("dst"), base("x"), base("y"), s.scalar("p"), s.scalar("q")
	s.each("dst", func(i reg.Register, part int) {
		b.VMOVUPD(s.add(s.mul(p, at(x, i, part)), s.mul(q, at(y, i, part))), at(dst, i, part))
	})
	end()
}

func (s isa) root() {
	s.begin("root", "func(dst, x []float64)")
	dst, x := base("dst"), base("x")
	s.each("dst", func(i reg.Register, part int) {
		b.VMOVUPD(s.sqrt(s.load(at(x, i, part))), at(dst, i, part))
	})
	end()
}

func (s isa) scramble() {
	s.begin("scramble", "func(dst []float64, digits, table []uint64, period int)")
	dst, digits := base("dst"), base("digits")
	// Bits are reversed by looking up each half of a byte, then reversing the bytes.
	nibble := s.load(word(0x0f0f0f0f0f0f0f0f))
	toLow := s.load(pair(0x0e060a020c040800, 0x0f070b030d050901))
	toHigh := s.shl(toLow, 4)
	byteOrder := s.load(pair(0x0001020304050607, 0x08090a0b0c0d0e0f))
	s.eachInPattern("dst", 5, func(i reg.Register, part int, p []op.Mem) {
		x := s.addInt(s.mulLow(s.xor(s.load(at(digits, i, part)), p[0]), p[1]), p[2])
		x = s.xor(x, s.mulLow(x, word(0x9e3779ba)))
		x = s.addInt(s.mulLow(x, p[3]), p[4])
		x = s.xor(x, s.mulLow(x, word(0x6a09e666)))
		x = s.or(s.shuffle(toHigh, s.and(x, nibble)), s.shuffle(toLow, s.and(s.shr(x, 4), nibble)))
		b.VMOVUPD(s.unit(s.shuffle(x, byteOrder), word(oneBits), number(1-0x1p-53)), at(dst, i, part))
	})
	end()
}

// polynomial evaluates the n coefficients in a variable of package vec.
func (s isa) polynomial(variable string, n int, x, x2, x4 vector) vector {
	c := func(i int) vector { return s.broadcast(op.NewDataAddr(op.Symbol{Name: "·" + variable}, 8*i)) }
	line := func(i int) vector { return s.add(s.mul(x, c(i+1)), c(i)) }
	cubic := func(i int) vector { return s.add(s.mul(line(i+2), x2), line(i)) }
	p := cubic(n - 4)
	for i := n - 8; i >= 0; i -= 4 {
		p = s.add(s.mul(p, x4), cubic(i))
	}
	return p
}

func (s isa) powers(x vector) (x2, x4 vector) {
	x2 = s.mul(x, x)
	return x2, s.mul(x2, x2)
}

// normalCentre leaves the values in the tails as they are, and marks them.
func (s isa) normalCentre() {
	s.begin("normalCentre", "func(x []float64, tails []uint8)")
	x, tails := base("x"), base("tails")
	loop("x", func(i reg.Register) {
		set := b.GP32()
		b.XORL(set, set)
		for part := range s.parts() {
			u := s.load(at(x, i, part))
			q := s.sub(u, number(0.5))
			r := s.sub(s.load(number(0.180625)), s.mul(q, q))
			r2, r4 := s.powers(r)
			z := s.div(s.mul(s.polynomial("centreNum", 8, r, r2, r4), q), s.polynomial("centreDen", 8, r, r2, r4))
			tail := s.compare(less, r, number(0))
			b.VMOVUPD(s.choose(tail, u, z), at(x, i, part))
			s.collect(set, tail, part)
		}
		b.MOVB(set.As8(), op.Mem{Base: tails})
		b.INCQ(tails)
	})
	end()
}

func (s isa) log(x vector) vector {
	const rootHalf = 0x3fe6a09e667f3bcd
	bits := s.addInt(x, word(oneBits-rootHalf))
	e := s.sub(s.or(s.shr(bits, 52), number(0x1p52)), number(0x1p52+1023))
	m := s.addInt(s.and(bits, word(1<<52-1)), word(rootHalf))
	t := s.div(s.sub(m, number(1)), s.add(m, number(1)))
	t2 := s.mul(t, t)
	t4, t8 := s.powers(t2)
	return s.add(s.mul(s.polynomial("logSeries", 12, t2, t4, t8), t), s.mul(e, number(math.Ln2)))
}

func (s isa) normalTail() {
	s.begin("normalTail", "func(x []float64)")
	x, sign := base("x"), word(1<<63)
	s.each("x", func(i reg.Register, part int) {
		u := s.load(at(x, i, part))
		p := s.min(u, s.sub(s.load(number(1)), u))
		r := s.sub(s.sqrt(s.xor(s.log(p), sign)), number(1.6))
		r2, r4 := s.powers(r)
		z := s.div(s.polynomial("tailNum", 8, r, r2, r4), s.polynomial("tailDen", 8, r, r2, r4))
		b.VMOVUPD(s.or(z, s.and(s.sub(u, number(0.5)), sign)), at(x, i, part))
	})
	end()
}

func (s isa) exp() {
	const (
		ln2Hi   = 0x1.62e42fee00000p-1
		rounder = 0x1.8p52 + 1023
	)
	s.begin("exp", "func(x []float64, shift float64)")
	x, shift := base("x"), s.scalar("shift")
	s.each("x", func(i reg.Register, part int) {
		v := s.sub(s.load(at(x, i, part)), shift)
		tiny := s.compare(less, v, number(-708))
		v = s.min(s.max(v, number(-708)), number(709))
		t := s.add(s.mul(v, number(math.Log2E)), number(rounder))
		k := s.sub(t, number(rounder))
		r := s.sub(s.sub(v, s.mul(k, number(ln2Hi))), s.mul(k, number(math.Ln2-ln2Hi)))
		r2, r4 := s.powers(r)
		p := s.add(s.add(s.mul(s.polynomial("expSeries", 12, r, r2, r4), r2), r), number(1))
		b.VMOVUPD(s.choose(tiny, number(0), s.mul(p, s.shl(t, 52))), at(x, i, part))
	})
	end()
}

// sums needs at least one group of lanes, from which the extremes start.
func (s isa) sums() {
	s.begin("sums", "func(acc *[4][8]float64, x []float64, centre float64)")
	acc, store := s.hold("acc", 4)
	x, centre := base("x"), s.scalar("centre")
	for part, a := range acc {
		b.VMOVUPD(op.Mem{Base: x, Disp: 32 * part}, a[2])
		b.VMOVAPD(a[2], a[3])
	}
	s.each("x", func(i reg.Register, part int) {
		a, v := acc[part], s.load(at(x, i, part))
		d := s.sub(v, centre)
		b.VADDPD(d, a[0], a[0])
		b.VADDPD(s.mul(d, d), a[1], a[1])
		b.VMINPD(v, a[2], a[2])
		b.VMAXPD(v, a[3], a[3])
	})
	store()
	end()
}

func (s isa) cross() {
	s.begin("cross", "func(acc *[8]float64, x, y []float64, cx, cy float64)")
	acc, store := s.hold("acc", 1)
	x, y, cx, cy := base("x"), base("y"), s.scalar("cx"), s.scalar("cy")
	s.each("x", func(i reg.Register, part int) {
		p := s.mul(s.sub(s.load(at(x, i, part)), cx), s.sub(s.load(at(y, i, part)), cy))
		b.VADDPD(p, acc[part][0], acc[part][0])
	})
	store()
	end()
}

// inside returns where the first group of lanes with a value outside starts.
func (s isa) inside() {
	s.begin("inside", "func(x []float64, lo, hi float64) int")
	x, lo, hi := base("x"), s.scalar("lo"), s.scalar("hi")
	stop := loop("x", func(i reg.Register) {
		var masks []reg.Register
		for part := range s.parts() {
			v := s.load(at(x, i, part))
			masks = append(masks, s.compare(notGreaterEqual, v, lo), s.compare(notLessEqual, v, hi))
		}
		if s.wide {
			b.KORTESTB(masks[0], masks[1])
		} else {
			for _, m := range masks[1:] {
				b.VPOR(m, masks[0], masks[0])
			}
			b.VTESTPD(masks[0], masks[0])
		}
		b.JNZ(op.LabelRef("done"))
	})
	b.Store(stop, b.ReturnIndex(0))
	end()
}
