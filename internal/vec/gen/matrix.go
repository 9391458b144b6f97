package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// panel multiplies points by one panel of a matrix, which must have a column.
// The strides are in values, and only the first height lanes are stored.
func (s isa) panel() {
	s.begin("panel", "func(dst, src, columns []float64, points, dstStride, srcStride, height int)")
	integer := func(name string) reg.Register { return b.Load(b.Param(name), b.GP64()) }
	dst, src, points := base("dst"), base("src"), integer("points")
	dstStride, srcStride := integer("dstStride"), integer("srcStride")
	store := s.storeFirst("height")

	// Four points share each load of a column, and hide the latency of the sums.
	for _, group := range []int{4, 1} {
		label := func(name string) string { return fmt.Sprint(name, group) }
		b.Label(label("group"))
		b.CMPQ(points, op.U8(group))
		b.JLT(op.LabelRef(label("done")))
		starts, sums := make([]reg.Register, group), make([][]vector, group)
		for p := range group {
			starts[p] = b.GP64()
			b.MOVQ(src, starts[p])
			b.LEAQ(at(src, srcStride, 0), src)
			for range s.parts() {
				sums[p] = append(sums[p], s.load(number(0)))
			}
		}

		column, left, j := base("columns"), b.Load(b.Param("columns").Len(), b.GP64()), zero()
		b.Label(label("column"))
		var entries []vector
		for part := range s.parts() {
			entries = append(entries, s.load(op.Mem{Base: column, Disp: 32 * part}))
		}
		for p := range group {
			x := s.broadcast(at(starts[p], j, 0))
			for part, sum := range sums[p] {
				b.VADDPD(s.mul(entries[part], x), sum, sum)
			}
		}
		b.INCQ(j)
		b.ADDQ(op.U8(8*lanes), column)
		b.SUBQ(op.U8(lanes), left)
		b.JNZ(op.LabelRef(label("column")))

		for p := range group {
			store(dst, sums[p])
			b.LEAQ(at(dst, dstStride, 0), dst)
		}
		b.SUBQ(op.U8(group), points)
		b.JMP(op.LabelRef(label("group")))
		b.Label(label("done"))
	}
	end()
}

// storeFirst returns a function that stores as many lanes as an int parameter says.
func (s isa) storeFirst(name string) func(dst reg.Register, parts []vector) {
	indices := b.GLOBL("laneIndices"+s.name, attr.RODATA|attr.NOPTR)
	for lane := range lanes {
		b.DATA(8*lane, op.U64(lane))
	}
	count := b.XMM()
	b.VMOVQ(b.Load(b.Param(name), b.GP64()), count)
	counts := s.broadcast(count)
	if s.wide {
		mask := b.K()
		b.VPCMPGTQ(indices, counts, mask)
		return func(dst reg.Register, parts []vector) { b.VMOVUPD(parts[0], mask, op.Mem{Base: dst}) }
	}
	masks := []vector{s.apply(b.VPCMPGTQ, counts, indices), s.apply(b.VPCMPGTQ, counts, indices.Offset(32))}
	return func(dst reg.Register, parts []vector) {
		for part, mask := range masks {
			b.VMASKMOVPD(parts[part], mask, op.Mem{Base: dst, Disp: 32 * part})
		}
	}
}
