package replicate

import (
	"slices"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// haltonRule is Halton's sequence, with each digit of each axis sent through a
// random permutation of its own (Owen, 2017). Digits beyond those that size
// points can tell apart are drawn at random for each point.
func haltonRule(dim, _ int, size int64) Rule {
	bases, size := primes(dim), min(size, 1<<32)
	return Rule{Name: "Halton", MaxSize: 1 << 32, Nested: true, Open: func() Generator {
		return &halton{bases: bases, size: uint64(size)}
	}}
}

func primes(n int) []uint64 {
	found := make([]uint64, 0, n)
	for x := uint64(2); len(found) < n; x++ {
		i := slices.IndexFunc(found, func(p uint64) bool { return x%p == 0 || p*p > x })
		if i < 0 || x%found[i] != 0 {
			found = append(found, x)
		}
	}
	return found
}

type halton struct {
	bases  []uint64
	size   uint64
	rand   vec.Generator
	digits []digit
	listed []uint64 // room for the digits' lists
}

// A digit is one place of a counter, and what it adds to the mirrored number.
type digit struct {
	permutation
	value, worth, added uint64
	list                []uint64 // what each value adds, if they all come up in a block
}

func (d *digit) adds() uint64 {
	if d.list != nil {
		return d.list[d.value]
	}
	return d.worth * d.at(d.value)
}

func (g *halton) Fill(u []float64, set Set, first int64) {
	g.rand.Seed(vec.Derive(set.Key, uint64(2*first)))
	g.rand.Fill(u)
	for axis, base := range g.bases {
		key, rest, cells := vec.Derive(set.Key, uint64(2*axis+1)), uint64(first), uint64(1)
		for g.digits = g.digits[:0]; cells < g.size; cells, rest = cells*base, rest/base {
			g.digits = append(g.digits, digit{permutation: newPermutation(base, vec.Derive(key, cells)), value: rest % base})
		}
		mirrored, worth, rounds := uint64(0), cells, uint64(len(u)/len(g.bases))
		g.listed = g.listed[:0]
		for k := range g.digits {
			d := &g.digits[k]
			worth, rounds = worth/base, rounds/base
			d.worth = worth
			if rounds > 0 {
				for value := range base {
					g.listed = append(g.listed, worth*d.at(value))
				}
				d.list = g.listed[len(g.listed)-int(base):]
			}
			d.added = d.adds()
			mirrored += d.added
		}
		for at := axis; at < len(u); at += len(g.bases) {
			u[at] = vec.Inside((float64(int64(mirrored)) + u[at]) / float64(cells))
			mirrored += g.count(base)
		}
	}
}

// count adds 1 to the digits, and returns the change in the mirrored number.
func (g *halton) count(base uint64) (change uint64) {
	for k := range g.digits {
		d := &g.digits[k]
		d.value++
		if d.value == base {
			d.value = 0
		}
		change -= d.added
		d.added = d.adds()
		change += d.added
		if d.value != 0 {
			break
		}
	}
	return change
}
