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
	rowBits       uint      // a row has 2^rowBits cells
	keys          [3]uint64 // where each round's amounts begin in noise
}

// noise holds random numbers for the amounts. Looking one up is several times quicker than a hash.
var noise = func() (table [1 << 12]uint32) {
	for i := range table {
		table[i] = uint32(vec.Derive(0, uint64(i)))
	}
	return table
}()

func newPermutation(n, key uint64) permutation {
	p := permutation{n: n, rowBits: uint(bits.Len64(n-1) / 2)}
	p.rows = (n-1)>>p.rowBits + 1
	p.turn, _ = bits.Mul64(vec.Derive(key, 0), n)
	key = vec.Derive(key, 1)
	p.keys = [...]uint64{key, key >> 16, key >> 32}
	return p
}

func (p *permutation) at(i uint64) uint64 {
	var one [1]int64
	p.fill(one[:], i)
	return uint64(one[0])
}

// fill sets dst to the values from the given place on.
func (p *permutation) fill(dst []int64, first uint64) {
	for k := range dst {
		dst[k] = int64(first) + int64(k)
	}
	p.shuffle(dst)
	for k := range dst {
		for uint64(dst[k]) >= p.n { // it ends, at the latest, when the cycle comes back to its start
			p.shuffle(dst[k : k+1])
		}
		dst[k] = int64(wrap(uint64(dst[k])+p.turn, p.n))
	}
}

// shuffle moves some cells of the table.
func (p *permutation) shuffle(cells []int64) {
	amount := func(at uint64) uint64 { return uint64(noise[at%uint64(len(noise))]) }
	rows, shift, mask := p.rows, p.rowBits&63, uint64(1)<<(p.rowBits&63)-1
	for k, cell := range cells {
		row, column := uint64(cell)>>shift, uint64(cell)&mask
		row = wrap(row+amount(column+p.keys[0])*rows>>32, rows)
		column ^= amount(row+p.keys[1]) & mask
		row = wrap(row+amount(column+p.keys[2])*rows>>32, rows)
		cells[k] = int64(row<<shift | column)
	}
}

// wrap returns x modulo n, for x below 2n. The difference overflows unless it is the remainder.
func wrap(x, n uint64) uint64 { return min(x, x-n) }
