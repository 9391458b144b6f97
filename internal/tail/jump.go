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
		w, d := s.Jacobian[i], v-s.V[0]
		point := bin{1, w, w * d, w * w, w * w * d, w * w * d * d}
		for axis, u := range s.U[i*s.Dim:][:s.Dim] {
			b := &bins[axis*fineBins+int(u/(1<<32/fineBins))]
			*b = b.plus(point)
		}
	}
	// Wide bins see small steps, and narrow ones see steps near the ends.
	for row := range slices.Chunk(bins, fineBins) {
		for ; len(row) >= 32; row = coarsen(row) {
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

// A bin sums, over the points in one slice of an axis, products of their Jacobians w
// and their values v.
type bin struct{ count, w, wv, ww, wwv, wwvv float64 }

func (a bin) plus(b bin) bin {
	return bin{a.count + b.count, a.w + b.w, a.wv + b.wv, a.ww + b.ww, a.wwv + b.wwv, a.wwvv + b.wwvv}
}

// mean returns that of the function over the slice, and the variance that it would
// have from independent points. They are NaN if there are too few to tell.
func (a bin) mean() (mean, noise float64) {
	if a.count < 6 {
		return math.NaN(), math.NaN()
	}
	mean = a.wv / a.w
	return mean, max(a.wwvv-2*mean*a.wwv+mean*mean*a.ww, 0) / (a.w * a.w) * a.count / (a.count - 1)
}

func coarsen(row []bin) []bin {
	for k := range len(row) / 2 {
		row[k] = row[2*k].plus(row[2*k+1])
	}
	return row[:len(row)/2]
}

// betweenBins returns the largest step in the means of a row of bins. A step in bin
// k is the rise from k−1 to k+1, less what the slopes beside those account for.
func betweenBins(row []bin) float64 {
	var mean, noise, scores [fineBins]float64
	typical, known := 0.0, 0.0
	for k, b := range row {
		if mean[k], noise[k] = b.mean(); noise[k] >= 0 {
			typical, known = typical+noise[k], known+1
		}
	}
	best, at, height := 2.0, 0, 0.0 // best is in standard errors of independent points
	for k := 2; k+2 < len(row); k++ {
		left, rise, right := mean[k-1]-mean[k-2], mean[k+1]-mean[k-1], mean[k+2]-mean[k+1]
		step := math.Abs(rise - left - right)
		scores[k] = step / math.Sqrt(max(noise[k-2]+4*noise[k-1]+4*noise[k+1]+noise[k+2], 10*typical/known, 1e-300))
		// At a kink or a spike the slopes differ, and on a curve they explain the rise.
		if scores[k] > best && step > max(3*math.Abs(left-right), math.Abs(rise)/2) {
			best, at, height = scores[k], k, step*min(row[k-1].w/row[k-1].count, row[k+1].w/row[k+1].count)
		}
	}
	// Even points have less noise, by an unknown factor. So the step must also stand well
	// clear of most of the rest, among which there may be a few more.
	small, others := 0, 0
	for k := 2; k+2 < len(row); k++ {
		if (k < at-2 || k > at+2) && !math.IsNaN(scores[k]) {
			if others++; scores[k] < best/5 {
				small++
			}
		}
	}
	if others < 16 || 4*small < 3*others {
		return 0
	}
	return height
}
