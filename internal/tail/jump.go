package tail

import (
	"cmp"
	"math"
	"slices"
)

// A Survey is the values of a function at points that cover the cube.
type Survey struct {
	Dim      int
	U        []uint32  // the points, in units of 2⁻³²
	V        []float64 // the values, which are safe to square
	Jacobian []float64 // what each value is multiplied by in the mean
}

// Jump returns the height, times its Jacobian, of the largest step across an axis
// that s reveals, or 0.
func (s Survey) Jump() (jump float64) {
	if s.Dim == 1 {
		return s.betweenNeighbours()
	}
	bins := make([]bin, s.Dim*fineBins)
	for i, v := range s.V {
		point := bin{1, v - s.V[0], (v - s.V[0]) * (v - s.V[0]), s.Jacobian[i]}
		for axis, u := range s.U[i*s.Dim:][:s.Dim] {
			b := &bins[axis*fineBins+int(u/(1<<32/fineBins))]
			*b = b.plus(point)
		}
	}
	// Wide bins see small steps, and narrow ones see steps near the ends.
	for row := range slices.Chunk(bins, fineBins) {
		for ; len(row) >= 16; row = coarsen(row) {
			jump = max(jump, betweenBins(row))
		}
	}
	return jump
}

// betweenNeighbours is Jump on a line, where nothing blurs a step: it is the part
// of a rise that the slopes on either side are far from explaining.
func (s Survey) betweenNeighbours() (jump float64) {
	type point struct{ x, v, jacobian float64 }
	p := make([]point, min(len(s.V), 1024))
	for i := range p {
		p[i] = point{float64(s.U[i]), s.V[i], s.Jacobian[i]}
	}
	slices.SortFunc(p, func(a, b point) int { return cmp.Compare(a.x, b.x) })
	p = slices.CompactFunc(p, func(a, b point) bool { return a.x == b.x })
	slope := func(i int) float64 { return math.Abs(p[i+1].v-p[i].v) / (p[i+1].x - p[i].x) }
	for i := 1; i+2 < len(p); i++ {
		if excess := slope(i) - 4*max(slope(i-1), slope(i+1)); excess > 0 {
			jump = max(jump, excess*(p[i+1].x-p[i].x)*max(p[i].jacobian, p[i+1].jacobian))
		}
	}
	return jump
}

const fineBins = 128

// A bin sums the points in one slice of an axis.
type bin struct{ count, sum, squares, jacobian float64 }

func (a bin) plus(b bin) bin {
	return bin{a.count + b.count, a.sum + b.sum, a.squares + b.squares, a.jacobian + b.jacobian}
}

// noise returns the variance that the bin's mean would have from independent points.
func (a bin) noise() float64 { return (a.squares - a.sum*a.sum/a.count) / (a.count * (a.count - 1)) }

func coarsen(row []bin) []bin {
	for k := range len(row) / 2 {
		row[k] = row[2*k].plus(row[2*k+1])
	}
	return row[:len(row)/2]
}

// betweenBins returns the largest step in the means of a row of bins. A step in bin
// k is the rise from k−1 to k+1, less what the slopes beside those account for.
func betweenBins(row []bin) float64 {
	var store [fineBins]float64
	steps, best, at := store[:0], 0.0, 0
	for k := 2; k+2 < len(row); k++ {
		mean := func(offset int) float64 { return row[k+offset].sum / row[k+offset].count }
		left, rise, right := mean(-1)-mean(-2), mean(1)-mean(-1), mean(2)-mean(1)
		step := math.Abs(rise - left - right)
		if math.IsNaN(step) { // a bin is empty
			continue
		}
		// At a kink or a spike the slopes differ, and on a curve they explain the rise.
		if steps = append(steps, step); step > max(best, 3*math.Abs(left-right), math.Abs(rise)/2) &&
			step*step > 4*(row[k-2].noise()+4*row[k-1].noise()+4*row[k+1].noise()+row[k+2].noise()) {
			best, at = step, k
		}
	}
	// It must stand out from three quarters of the rest, which are noise.
	small := 0
	for _, step := range steps {
		if step < best/4.5 {
			small++
		}
	}
	if len(steps) < 8 || 4*small < 3*(len(steps)-2) {
		return 0
	}
	return best * max(row[at-1].jacobian/row[at-1].count, row[at+1].jacobian/row[at+1].count)
}
