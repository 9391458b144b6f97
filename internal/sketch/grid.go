package sketch

import (
	"math"
	"math/bits"
	"slices"
)

// A grid cuts the line into bins. Bin j reaches up to and including edge j, and the last has no end.
type grid struct {
	edges []float64

	// A value's bin is looked up by its slot, which goes as its distance from centre, and beyond unit as the log of that.
	centre, unit float64
	reach        int64 // the most slots on each side
	shift        uint
	below        []uint16 // the edges in all earlier slots
}

// newGrid returns the grid for n values, of which at gives the one of each rank.
//
// The ranks of the edges follow the curve 10t³ − 15t⁴ + 6t⁵, so a bin at the share p from either end has a
// mass that goes as p^⅔. That keeps it small beside its tail. A value that is repeated at an edge gets a bin
// to itself, in which it stays exact. A gap in the values gets an edge, so that no bin lies across it.
func newGrid(n int, at func(rank int) float64) *grid {
	const pointsPerBin = 64 // on average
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
	g := &grid{edges: slices.Compact(edges), centre: at(n / 2), unit: max(at(n*3/4)/2-at(n/4)/2, 0x1p-1000)}
	g.index()
	return g
}

// index makes the table of slots.
func (g *grid) index() {
	const slotsPerEdge = 8 // so that a slot seldom has two
	furthest := max(g.distance(g.edges[0]), g.distance(g.edges[len(g.edges)-1]))
	g.shift = uint(bits.Len64(uint64(furthest) / uint64(slotsPerEdge*len(g.edges))))
	g.reach = furthest >> g.shift
	g.below = make([]uint16, 2*g.reach+2)
	for _, edge := range g.edges {
		g.below[g.slot(edge)+1]++
	}
	for slot := range g.below[1:] {
		g.below[slot+1] += g.below[slot]
	}
}

// distance returns a number that rises with the distance of x from the centre. The bits of a float64 go as its logarithm.
func (g *grid) distance(x float64) int64 {
	return int64(math.Float64bits(math.Abs(x-g.centre)+g.unit) - math.Float64bits(g.unit))
}

func (g *grid) slot(x float64) int64 {
	sign := int64(math.Float64bits(x-g.centre)) >> 63
	return g.reach + (min(g.distance(x)>>(g.shift&63), g.reach) ^ sign) - sign
}

// appendGaps appends the middle of each gap that is a large part of the range between two ranks.
func appendGaps(edges []float64, from, to int, at func(rank int) float64) []float64 {
	const large = 0.25 // which a bin of some tens of even points seldom has by chance
	for rank, least := from, large*(at(to)/2-at(from)/2); rank < to; rank++ {
		if lo, hi := at(rank)/2, at(rank+1)/2; hi-lo > least {
			edges = append(edges, lo+hi)
		}
	}
	return edges
}

// len returns the number of bins.
func (g *grid) len() int { return len(g.edges) + 1 }

// locate sets dst to the bins of some values.
func (g *grid) locate(dst []uint16, values []float64) {
	edges, last := g.edges, uint16(len(g.edges)-1)
	for i, x := range values {
		slot := g.slot(x)
		bin, end := g.below[slot], g.below[slot+1]
		if end-bin > 1 {
			within, _ := slices.BinarySearch(edges[bin:end], x)
			dst[i] = bin + uint16(within)
			continue
		}
		step := uint16(0) // as an integer, it takes no branch
		if x > edges[min(bin, last)] {
			step = 1
		}
		dst[i] = min(bin+step, end)
	}
}
