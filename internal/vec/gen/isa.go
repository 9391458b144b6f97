package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// lanes is the number of values that one turn of a loop handles.
const lanes = 8

type vector = reg.VecVirtual

// An isa emits the instructions of one instruction set. Its arithmetic returns
// a fresh register, so that a kernel reads like the Go function it mirrors.
// The second operand may be in memory.
type isa struct {
	name string
	wide bool // AVX-512
}

// parts returns the number of registers that hold the lanes.
func (s isa) parts() int {
	if s.wide {
		return 1
	}
	return 2
}

func (s isa) fresh() vector {
	if s.wide {
		return b.ZMM()
	}
	return b.YMM()
}

// apply emits an instruction of the form result = x ∘ y.
func (s isa) apply(inst func(...op.Op), x vector, y op.Op) vector {
	r := s.fresh()
	inst(y, x, r)
	return r
}

// bitwise is apply for an instruction that AVX-512 renamed.
func (s isa) bitwise(narrow func(y, x, r op.Op), wide func(...op.Op), x vector, y op.Op) vector {
	if s.wide {
		return s.apply(wide, x, y)
	}
	r := s.fresh()
	narrow(y, x, r)
	return r
}

func (s isa) add(x vector, y op.Op) vector     { return s.apply(b.VADDPD, x, y) }
func (s isa) sub(x vector, y op.Op) vector     { return s.apply(b.VSUBPD, x, y) }
func (s isa) mul(x vector, y op.Op) vector     { return s.apply(b.VMULPD, x, y) }
func (s isa) div(x vector, y op.Op) vector     { return s.apply(b.VDIVPD, x, y) }
func (s isa) min(x vector, y op.Op) vector     { return s.apply(b.VMINPD, x, y) }
func (s isa) max(x vector, y op.Op) vector     { return s.apply(b.VMAXPD, x, y) }
func (s isa) addInt(x vector, y op.Op) vector  { return s.apply(b.VPADDQ, x, y) }
func (s isa) mulLow(x vector, y op.Op) vector  { return s.apply(b.VPMULUDQ, x, y) }
func (s isa) shuffle(x vector, y op.Op) vector { return s.apply(b.VPSHUFB, x, y) }
func (s isa) shl(x vector, n uint8) vector     { return s.apply(b.VPSLLQ, x, op.U8(n)) }
func (s isa) shr(x vector, n uint8) vector     { return s.apply(b.VPSRLQ, x, op.U8(n)) }
func (s isa) and(x vector, y op.Op) vector     { return s.bitwise(b.VPAND, b.VPANDQ, x, y) }
func (s isa) or(x vector, y op.Op) vector      { return s.bitwise(b.VPOR, b.VPORQ, x, y) }
func (s isa) xor(x vector, y op.Op) vector     { return s.bitwise(b.VPXOR, b.VPXORQ, x, y) }

func (s isa) xorInto(dst, x vector) {
	if s.wide {
		b.VPXORQ(x, dst, dst)
	} else {
		b.VPXOR(x, dst, dst)
	}
}

func (s isa) rotateInto(dst, x vector, n uint8) {
	if s.wide {
		b.VPROLQ(op.U8(n), x, dst)
	} else {
		b.VPOR(s.shl(x, n), s.shr(x, 64-n), dst)
	}
}

func (s isa) floor(x vector) vector {
	const down = 9 // and quietly
	r := s.fresh()
	if s.wide {
		b.VRNDSCALEPD(op.U8(down), x, r)
	} else {
		b.VROUNDPD(op.U8(down), x, r)
	}
	return r
}

// rows returns the first three columns of the four rows at the given byte offsets.
func (s isa) rows(table reg.Register, offsets op.Mem) (first, second, third vector) {
	var row [4]op.Mem
	for lane := range row {
		r := b.GP64()
		b.MOVQ(offsets.Offset(8*lane), r)
		row[lane] = op.Mem{Base: table, Index: r, Scale: 1}
	}
	pairs := func(lane, column int) vector { // two columns of a lane's row, and of the lane two on
		v := s.fresh()
		b.VMOVUPD(row[lane].Offset(8*column), v.AsX())
		b.VINSERTF128(op.U8(1), row[lane+2].Offset(8*column), v, v)
		return v
	}
	even, odd := pairs(0, 0), pairs(1, 0)
	return s.apply(b.VUNPCKLPD, even, odd), s.apply(b.VUNPCKHPD, even, odd), s.apply(b.VUNPCKLPD, pairs(0, 2), pairs(1, 2))
}

func (s isa) sqrt(x vector) vector {
	r := s.fresh()
	b.VSQRTPD(x, r)
	return r
}

func (s isa) load(m op.Mem) vector {
	r := s.fresh()
	b.VMOVUPD(m, r)
	return r
}

func (s isa) broadcast(m op.Op) vector {
	r := s.fresh()
	b.VBROADCASTSD(m, r)
	return r
}

// Predicates of VCMPPD. The negated ones hold for NaN.
const (
	less            = 0x11
	notLessEqual    = 0x16
	notGreaterEqual = 0x19
)

// compare returns a mask of the lanes where x stands to y as predicate says.
func (s isa) compare(predicate uint8, x vector, y op.Op) reg.Register {
	var mask reg.Register = b.YMM()
	if s.wide {
		mask = b.K()
	}
	b.VCMPPD(op.U8(predicate), y, x, mask)
	return mask
}

// choose returns x in the lanes of mask, and y in the others.
func (s isa) choose(mask reg.Register, x op.Op, y vector) vector {
	r := s.fresh()
	if s.wide {
		b.VBLENDMPD(x, y, mask, r)
	} else {
		b.VBLENDVPD(mask, x, y, r)
	}
	return r
}

// collect adds to set one bit for each lane of the given part's mask.
func (s isa) collect(set reg.GPVirtual, mask reg.Register, part int) {
	bits := b.GP32()
	if s.wide {
		b.KMOVB(mask, bits)
	} else {
		b.VMOVMSKPD(mask, bits)
	}
	if part > 0 {
		b.SHLL(op.U8(4*part), bits)
	}
	b.ORL(bits, set)
}

var constants = map[[2]uint64]op.Mem{}

// pair returns a vector in memory that repeats two words.
func pair(even, odd uint64) op.Mem {
	key := [2]uint64{even, odd}
	if _, ok := constants[key]; !ok {
		constants[key] = b.GLOBL(fmt.Sprintf("const%d", len(constants)), attr.RODATA|attr.NOPTR)
		for l := range lanes {
			b.DATA(8*l, op.U64(key[l%2]))
		}
	}
	return constants[key]
}

func word(x uint64) op.Mem    { return pair(x, x) }
func number(x float64) op.Mem { return word(math.Float64bits(x)) }

// begin starts the kernel with the given name and signature.
func (s isa) begin(name, signature string) {
	b.TEXT(name+s.name, attr.NOSPLIT, signature)
	b.Pragma("noescape")
}

func end() {
	b.VZEROUPPER()
	b.RET()
}

// base returns the address of a slice parameter's first element.
func base(name string) reg.Register { return b.Load(b.Param(name).Base(), b.GP64()) }

// scalar returns a float64 parameter in every lane.
// It is read straight from memory: a legacy MOVSD after a 256-bit instruction stalls some processors.
func (s isa) scalar(name string) vector {
	param, err := b.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return s.broadcast(param.Addr)
}

// at addresses one part of the lanes that start at element i.
func at(base, i reg.Register, part int) op.Mem {
	return op.Mem{Base: base, Index: i, Scale: 8, Disp: 32 * part}
}

func zero() reg.GPVirtual {
	r := b.GP64()
	b.XORQ(r, r)
	return r
}

// loop runs body on each group of lanes of a slice parameter, and returns the
// index at which it stopped. The body may jump to "done".
func loop(name string, body func(i reg.Register)) reg.Register {
	n, i := b.Load(b.Param(name).Len(), b.GP64()), zero()
	b.TESTQ(n, n)
	b.JZ(op.LabelRef("done"))
	b.Label("loop")
	body(i)
	b.ADDQ(op.U8(lanes), i)
	b.CMPQ(i, n)
	b.JLT(op.LabelRef("loop"))
	b.Label("done")
	return i
}

// each is loop for a body that treats all parts alike.
func (s isa) each(name string, body func(i reg.Register, part int)) {
	loop(name, func(i reg.Register) {
		for part := range s.parts() {
			body(i, part)
		}
	})
}

// eachInPattern is each for a kernel that takes a pattern's table and period.
// Its body gets the current entries of the table's rows.
func (s isa) eachInPattern(name string, params int, body func(i reg.Register, part int, rows []op.Mem)) {
	period := b.Load(b.Param("period"), b.GP64())
	starts := []reg.Register{base("table")}
	for len(starts) < params {
		next := b.GP64()
		b.LEAQ(at(starts[len(starts)-1], period, 0), next)
		starts = append(starts, next)
	}
	j, first := zero(), zero()
	loop(name, func(i reg.Register) {
		for part := range s.parts() {
			var rows []op.Mem
			for _, start := range starts {
				rows = append(rows, at(start, j, part))
			}
			body(i, part, rows)
		}
		b.ADDQ(op.U8(lanes), j)
		b.CMPQ(j, period)
		b.CMOVQEQ(first, j)
	})
}

// hold loads the rows of lanes that a pointer parameter addresses into
// registers, indexed by part and then row. Calling store writes them back.
func (s isa) hold(name string, rows int) (regs [][]vector, store func()) {
	p := b.Load(b.Param(name), b.GP64())
	place := func(part, row int) op.Mem { return op.Mem{Base: p, Disp: 8*lanes*row + 32*part} }
	regs = make([][]vector, s.parts())
	for part := range regs {
		for row := range rows {
			regs[part] = append(regs[part], s.load(place(part, row)))
		}
	}
	return regs, func() {
		for part := range regs {
			for row, r := range regs[part] {
				b.VMOVUPD(r, place(part, row))
			}
		}
	}
}
