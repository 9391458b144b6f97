package replicate

import (
	"math/bits"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// A permutation is a random order of the numbers below n that takes no memory.
//
// It lays them out in a nearly square table, and moves each along its column, its row and its column
// again, by amounts that depend on the other coordinate. That is a Feistel network. It repeats this for
// the few that land on spare cells (cycle walking; Black and Rogaway, 2002). Last comes a rotation,
// which makes each single value exactly uniform.
type permutation struct {
	n, rows, turn uint64
	rowBits       int // a row has 2^rowBits cells
	keys          [3]uint64
}

func newPermutation(n, key uint64) permutation {
	p := permutation{n: n, rowBits: bits.Len64(n-1) / 2}
	p.rows = (n-1)>>p.rowBits + 1
	p.turn, _ = bits.Mul64(vec.Derive(key, 0), n)
	for i := range p.keys {
		p.keys[i] = vec.Derive(key, uint64(i+1)) | 1
	}
	return p
}

func (p *permutation) at(i uint64) uint64 {
	shift := p.rowBits & 63
	mask := uint64(1)<<shift - 1
	for { // it ends, at the latest, when the cycle comes back to i
		row, column := i>>shift, i&mask
		row = wrap(row+hash(column, p.keys[0])*p.rows>>32, p.rows)
		column ^= hash(row, p.keys[1]) & mask
		row = wrap(row+hash(column, p.keys[2])*p.rows>>32, p.rows)
		i = row<<shift | column
		if i < p.n {
			return wrap(i+p.turn, p.n)
		}
	}
}

// hash returns 32 random bits for x, given an odd random key.
func hash(x, key uint64) uint64 {
	x = (x + key>>32) * key
	return (x ^ x>>32) * key >> 32
}

// wrap returns x modulo n, for x below 2n. The difference overflows unless it is the remainder.
func wrap(x, n uint64) uint64 { return min(x, x-n) }
