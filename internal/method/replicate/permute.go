package replicate

import (
	"math/bits"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// A permutation is a random order of the numbers below n that takes no memory.
// It applies a keyed bijection of a few more bits than n has until the result is
// below n (cycle walking; Black and Rogaway, 2002), and then a rotation, which
// makes each single value exactly uniform.
type permutation struct {
	n, mask, turn uint64
	shift         int
	keys          [2]uint64
}

func newPermutation(n, key uint64) permutation {
	width := max(bits.Len64(n-1), 1)
	turn, _ := bits.Mul64(vec.Derive(key, 0), n)
	return permutation{n, 1<<width - 1, turn, (width + 1) / 2, [2]uint64{vec.Derive(key, 1), vec.Derive(key, 2)}}
}

func (p *permutation) at(i uint64) uint64 {
	for { // it ends, at the latest, when the cycle comes back to i
		if i = p.step(i); i < p.n {
			return p.rotate(i)
		}
	}
}

// run sets dst to the values from the given place on. The numbers walk together, so that
// no branch depends on them. walking is room for as many indices.
func (p *permutation) run(dst []uint64, walking []int32, first uint64) {
	for i := range dst {
		dst[i], walking[i] = first+uint64(i), int32(i)
	}
	for left := len(dst); left > 0; {
		round := walking[:left]
		left = 0
		for _, i := range round {
			x := p.step(dst[i])
			_, arrived := bits.Sub64(x, p.n, 0)
			dst[i], walking[left] = x, i
			left += int(1 - arrived)
		}
	}
	for i, x := range dst {
		dst[i] = p.rotate(x)
	}
}

func (p *permutation) step(i uint64) uint64 {
	for _, key := range &p.keys {
		i = (i*(key|1) + key>>32) & p.mask
		i ^= i >> (p.shift & 63)
		i = (i*(key>>16|1) + key>>48) & p.mask
		i ^= i >> (p.shift & 63)
	}
	return i
}

func (p *permutation) rotate(i uint64) uint64 {
	return min(i+p.turn, i+p.turn-p.n) // the second wraps unless it is the remainder
}
