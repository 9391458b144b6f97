package vec

import "math/bits"

// A Scrambler applies Owen's nested scramble to the points of a base-2 net.
//
// Digits are held in reverse, the leading one in bit 0, so that arithmetic
// changes each digit as a function of those before it (Laine and Karras,
// 2011). One random odd multiplier and one random addend already give every
// pair of points the joint law that Owen's scramble gives it, and hence the
// same variance. The further rounds make the error close to normal, and supply
// digits 33 to 52.
type Scrambler struct{ p pattern[uint64] }

// Any even multipliers with well-mixed bits serve: these are from φ and √2.
const (
	stirFirst  = 0x9e3779ba
	stirSecond = 0x6a09e666
)

// NewScrambler returns a scrambler of points with dim coordinates.
func NewScrambler(dim int) Scrambler { return Scrambler{newPattern[uint64](dim, 5)} }

// Seed chooses a scramble, independently for each axis.
func (s *Scrambler) Seed(key uint64) {
	for axis := range s.p.dim {
		k := Derive(key, uint64(axis))
		s.p.set(1, axis, mix(k+golden)|1)
		s.p.set(2, axis, k)
		s.p.set(3, axis, mix(k+golden)>>32|1)
		s.p.set(4, axis, mix(k-golden))
	}
}

// SetOffset sets digits that are XORed into an axis before it is scrambled.
func (s *Scrambler) SetOffset(axis int, digits uint32) { s.p.set(0, axis, uint64(digits)) }

// Apply sets dst to the scrambled points whose 32 reversed digits are given.
func (s *Scrambler) Apply(dst []float64, digits []uint64) {
	low := func(x uint64) uint64 { return uint64(uint32(x)) }
	offset, mul1, add1, mul2, add2 := s.p.row(0), s.p.row(1), s.p.row(2), s.p.row(3), s.p.row(4)
	for span := s.p.span(len(dst)); len(dst) > 0; dst, digits = dst[span:], digits[span:] {
		n := whole(span)
		if n > 0 {
			scrambleAsm(dst[:n], digits[:n], s.p.table, s.p.period)
		}
		for i, j := n, n%s.p.period; i < span; i++ {
			x := low(digits[i]^offset[j])*low(mul1[j]) + add1[j]
			x ^= low(x) * stirFirst
			x = low(x)*low(mul2[j]) + add2[j]
			x ^= low(x) * stirSecond
			dst[i] = Unit(bits.Reverse64(x))
			j++
			if j == len(offset) {
				j = 0
			}
		}
	}
}
