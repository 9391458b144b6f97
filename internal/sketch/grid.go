package sketch

import (
	"math"
	"math/bits"
	"slices"
)

// A grid cuts the line into bins. Bin j reaches up to and including edge j, and the last has no end.
type grid struct {
	edges []float64

	// tree has the keys of the edges as a complete search tree, in which node i has the children 2i and 2i+1.
	tree []uint64
}

// newGrid returns the grid for n values, of which at gives the one of each rank.
//
// The ranks of the edges follow the curve 10t³ − 15t⁴ + 6t⁵, so a bin at the share p from either end has a
// mass that goes as p^⅔. That keeps it small beside its tail. A value that is repeated at an edge gets a bin
// to itself, in which it stays exact. A gap in the values gets an edge, so that no bin lies across it.
func newGrid(n int, at func(rank int) float64) *grid {
	const pointsPerBin = 32 // on average
	bins := 1 << (bits.Len(uint(n/pointsPerBin)) - 1)
	edges := make([]float64, 0, 2*bins)
	last := 0 // the rank at the last edge
	for j := 1; j < bins; j++ {
		t := float64(j) / float64(bins)
		rank, within := math.Modf(float64(n-1) * t * t * t * (10 + t*(6*t-15)))
		lo, hi := at(int(rank)), at(min(int(rank)+1, n-1))
		edges, last = appendGaps(edges, last, min(int(rank)+1, n-1), at), int(rank)
		if lo == hi || rank > 0 && lo == at(int(rank)-1) {
			edges = append(edges, math.Nextafter(lo, -math.MaxFloat64), lo)
		} else {
			edges = append(edges, min(max(lo*(1-within)+hi*within, lo), hi))
		}
	}
	slices.Sort(edges)
	g := &grid{edges: slices.Compact(edges)}
	g.tree = slices.Repeat([]uint64{math.MaxUint64}, 1<<bits.Len(uint(len(g.edges))))
	for j, edge := range g.edges {
		// In order, the nodes of a complete tree are at heights that go as the marks on a ruler.
		g.tree[(len(g.tree)+j+1)>>(bits.TrailingZeros(uint(j+1))+1)] = key(edge)
	}
	return g
}

// appendGaps appends the middle of each gap that is a large part of the range between two ranks.
func appendGaps(edges []float64, from, to int, at func(rank int) float64) []float64 {
	const large = 0.25 // of 32 even points, one bin in a hundred has such a gap by chance
	for rank, least := from, large*(at(to)/2-at(from)/2); rank < to; rank++ {
		if lo, hi := at(rank)/2, at(rank+1)/2; hi-lo > least {
			edges = append(edges, lo+hi)
		}
	}
	return edges
}

// len returns the number of bins.
func (g *grid) len() int { return len(g.edges) + 1 }

// locate sets dst to the bins of some values. It has no branch to mispredict, and searches for four values
// at a time, so that their loads overlap.
func (g *grid) locate(dst []uint16, values []float64) {
	tree := g.tree
	child := func(node, key uint64) uint64 {
		_, above := bits.Sub64(tree[node], key, 0)
		next, _ := bits.Add64(node, node, above)
		return next
	}
	for i, last := 0, len(values)-1; i <= last; i += 4 {
		i1, i2, i3 := min(i+1, last), min(i+2, last), min(i+3, last)
		k0, k1, k2, k3 := key(values[i]), key(values[i1]), key(values[i2]), key(values[i3])
		var n0, n1, n2, n3 uint64 = 1, 1, 1, 1
		for n0 < uint64(len(tree)) {
			n0, n1, n2, n3 = child(n0, k0), child(n1, k1), child(n2, k2), child(n3, k3)
		}
		leaves := uint64(len(tree))
		dst[i], dst[i1], dst[i2], dst[i3] = uint16(n0-leaves), uint16(n1-leaves), uint16(n2-leaves), uint16(n3-leaves)
	}
}
