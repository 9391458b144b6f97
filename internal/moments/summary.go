package moments

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// A Summary describes a set of vectors, and the error of their mean. Its
// accessors answer in the units that Exp gives. Call Init before use, and do
// not copy it by assignment.
type Summary struct {
	weight float64 // the number of vectors, unless Reweight changed it
	cols   []column
	pairs  []pair // row by row, in full

	// Most runs have one or two components, and need no allocation.
	fewCols  [2]column
	fewPairs [4]pair
}

type column struct {
	// The mean is origin + offset. Late in a long run an update is smaller
	// than the last digit of the mean, but not of the offset.
	origin, offset float64
	lo, hi         float64
	exp            int64
	df             float64 // degrees of freedom of the noise
}

type pair struct {
	spread float64 // Σ(x − mean)(y − mean)
	noise  float64 // weight² times the covariance of the means
	warp   float64 // what a change of variables took from spread
}

// Init empties s and sets the number of components.
func (s *Summary) Init(width int) {
	switch {
	case width == len(s.cols):
	case width <= len(s.fewCols):
		s.cols, s.pairs = s.fewCols[:width], s.fewPairs[:width*width]
	default:
		s.cols, s.pairs = make([]column, width), make([]pair, width*width)
	}
	s.Reset()
}

// Reset empties s.
func (s *Summary) Reset() {
	s.weight = 0
	clear(s.cols)
	clear(s.pairs)
}

// Copy makes s equal to t.
func (s *Summary) Copy(t *Summary) {
	if len(s.cols) != len(t.cols) {
		s.Init(len(t.cols))
	}
	s.weight = t.weight
	copy(s.cols, t.cols)
	copy(s.pairs, t.pairs)
}

func (s *Summary) at(i, j int) *pair { return &s.pairs[i*len(s.cols)+j] }

// Set makes s describe the finite vectors of b, with no noise yet. It
// normalises b's columns, after which b and s have the same units.
func (s *Summary) Set(b Block) {
	n := float64(b.Len())
	s.weight = n
	for j := range s.cols {
		// Shift by the first value: raw sums of squares cancel when |mean| ≫ spread.
		x := b[j].Values
		sum, squares, lo, hi := vec.Sums(x, x[0])
		if excess(max(-lo, hi)) != 0 {
			b[j].Normalize()
			sum, squares, lo, hi = vec.Sums(x, x[0])
		}
		mean := x[0] + sum/n
		s.cols[j] = column{mean, x[0] - mean + sum/n, lo, hi, b[j].Exp, 0}
		*s.at(j, j) = pair{spread: max(squares-sum*sum/n, 0)}
		for i := range j {
			ci, cj := &s.cols[i], &s.cols[j]
			p := pair{spread: vec.Cross(b[i].Values, x, ci.origin, cj.origin) - n*ci.offset*cj.offset}
			*s.at(i, j), *s.at(j, i) = p, p
		}
	}
}

// SetMean makes s describe one vector, the mean of t.
func (s *Summary) SetMean(t *Summary) {
	s.Copy(t)
	s.weight = 1
	clear(s.pairs)
	for j := range s.cols {
		s.cols[j].lo, s.cols[j].hi = s.Mean(j), s.Mean(j)
	}
}

// Merge adds the vectors of t, whose noise is independent of that of s, by the
// update of Chan, Golub and LeVeque. It may change the units of either.
func (s *Summary) Merge(t *Summary) {
	if t.weight == 0 {
		return
	}
	if s.weight == 0 {
		s.Copy(t)
		return
	}
	s.Align(t)
	share := t.weight / (s.weight + t.weight)
	for i := range s.cols {
		s.cols[i].df = PoolDF(s.at(i, i).noise, s.cols[i].df, t.at(i, i).noise, t.cols[i].df)
		between := t.Gap(s, i) * s.weight * share
		for j := range s.cols {
			p, q := s.at(i, j), t.at(i, j)
			p.spread += q.spread + between*t.Gap(s, j)
			p.noise += q.noise
			p.warp += q.warp
		}
	}
	for j := range s.cols {
		c, d := &s.cols[j], &t.cols[j]
		c.offset += t.Gap(s, j) * share
		c.lo, c.hi = min(c.lo, d.lo), max(c.hi, d.hi)
	}
	s.weight += t.weight
}

// Gap returns the mean of component j in s less that in t, which has the same
// units.
func (s *Summary) Gap(t *Summary, j int) float64 {
	return (s.cols[j].origin - t.cols[j].origin) + (s.cols[j].offset - t.cols[j].offset)
}

// Align gives s and t the same units.
func (s *Summary) Align(t *Summary) {
	for j := range s.cols {
		switch c, d := &s.cols[j], &t.cols[j]; {
		case c.exp == d.exp:
		case c.zero() || (!d.zero() && c.exp < d.exp):
			s.rescale(j, d.exp)
		default:
			t.rescale(j, c.exp)
		}
	}
}

func (c *column) zero() bool { return c.lo == 0 && c.hi == 0 }

func (s *Summary) rescale(j int, exp int64) {
	c := &s.cols[j]
	by := c.exp - exp
	*c = column{Ldexp(c.origin, by), Ldexp(c.offset, by), Ldexp(c.lo, by), Ldexp(c.hi, by), exp, c.df}
	for i := range s.cols {
		for _, p := range [...]*pair{s.at(i, j), s.at(j, i)} {
			*p = pair{Ldexp(p.spread, by), Ldexp(p.noise, by), Ldexp(p.warp, by)}
		}
	}
}

// Reweight sets the weight that s has in a merge, and changes nothing else
// that can be read from it.
func (s *Summary) Reweight(weight float64) {
	r := weight / s.weight
	for i, p := range s.pairs {
		s.pairs[i] = pair{p.spread * r, p.noise * r * r, p.warp * r}
	}
	s.weight = weight
}

// SetNoise sets the covariance of the mean to inflation times that of the mean
// of units, which describes independent vectors and may be s itself. A single
// unit leaves no degrees of freedom.
func (s *Summary) SetNoise(units *Summary, inflation float64) {
	s.Align(units)
	f := inflation * s.weight * s.weight / (units.weight * max(units.weight-1, 1))
	for i := range s.pairs {
		s.pairs[i].noise = units.pairs[i].spread * f
	}
	for j := range s.cols {
		s.cols[j].df = units.weight - 1
	}
}

// SetContrasts sets the covariance of the sum of the vectors to the sum of the
// products of contrasts, which are uncorrelated, have mean 0 and are in the
// units of s. It overwrites them.
func (s *Summary) SetContrasts(contrasts Block) {
	s.eachProduct(contrasts, contrasts, func(p *pair, v float64) { p.noise = v })
	for j, c := range contrasts {
		// Normal contrasts of one size have a degree of freedom each, and a
		// fourth moment of 3. Where a few are large, they alone count.
		s.cols[j].df = float64(len(c.Values))
		vec.Weigh(c.Values, c.Values, c.Values, 0)
		if fourth := vec.Cross(c.Values, c.Values, 0, 0); fourth > 0 {
			second := s.at(j, j).noise
			s.cols[j].df = min(3*second*(second/fourth)-2, s.cols[j].df)
		}
	}
}

// AddWarp records that the spread before a change of variables was greater by
// the sums of products of a and b, which are in the units of s.
func (s *Summary) AddWarp(a, b Block) {
	s.eachProduct(a, b, func(p *pair, v float64) { p.warp += v })
}

func (s *Summary) eachProduct(a, b Block, use func(*pair, float64)) {
	for i := range s.cols {
		for j := range i + 1 {
			v := vec.Cross(a[i].Values, b[j].Values, 0, 0)
			use(s.at(i, j), v)
			if j < i {
				use(s.at(j, i), v)
			}
		}
	}
}

// Eliminate takes from the spread of each component before k what component k
// explains of it, and gives use the slopes. It does nothing if that spread of k is
// only the rounding error of the original, which whole has.
func (s *Summary) Eliminate(k int, whole *Summary, use func(i int, slope float64)) {
	if s.Explained(k, whole) {
		return
	}
	for i := range k {
		slope := s.at(i, k).spread / s.at(k, k).spread
		for j := range k {
			s.at(i, j).spread -= slope * s.at(k, j).spread
		}
		use(i, slope)
	}
}

// Explained reports whether Eliminate has left nothing of component k of whole.
func (s *Summary) Explained(k int, whole *Summary) bool {
	return !(s.at(k, k).spread > 0x1p-40*whole.at(k, k).spread)
}

// Width returns the number of components.
func (s *Summary) Width() int { return len(s.cols) }

// Weight returns the number of vectors, or what Reweight set.
func (s *Summary) Weight() float64 { return s.weight }

// Exp returns the exponent of the units of component j.
func (s *Summary) Exp(j int) int64 { return s.cols[j].exp }

// Mean returns the mean of component j.
func (s *Summary) Mean(j int) float64 { return s.cols[j].origin + s.cols[j].offset }

// Range returns the least and greatest values of component j.
func (s *Summary) Range(j int) (lo, hi float64) { return s.cols[j].lo, s.cols[j].hi }

// Step returns the gap between the values of component j if it takes only two,
// and otherwise 0.
func (s *Summary) Step(j int) float64 {
	// No other values in the range have so large a variance.
	lo, hi := s.Range(j)
	c := &s.cols[j]
	if most := (hi - c.origin - c.offset) * (c.origin - lo + c.offset); s.Spread(j, j) < most*(1-1e-6) {
		return 0
	}
	return hi - lo
}

// Spread returns the covariance of two components over the vectors, with their
// number as the divisor.
func (s *Summary) Spread(i, j int) float64 { return s.at(i, j).spread / s.weight }

// PlainSpread is Spread as it would be without any change of variables.
func (s *Summary) PlainSpread(i, j int) float64 {
	return (s.at(i, j).spread + s.at(i, j).warp) / s.weight
}

// Noise returns the covariance of the means of two components.
func (s *Summary) Noise(i, j int) float64 { return s.at(i, j).noise / (s.weight * s.weight) }

// DF returns the degrees of freedom of Noise(j, j), 0 if it is unknown.
func (s *Summary) DF(j int) float64 { return s.cols[j].df }

// Rounding returns the error of the mean of component j that no number of
// vectors removes: a last digit of the mean, and a few of a typical deviation.
func (s *Summary) Rounding(j int) float64 {
	return 0x1p-52 * (math.Abs(s.Mean(j)) + 4*math.Sqrt(s.Spread(j, j)))
}

// Quadratic returns gᵀ·m·g, which for a covariance m is the variance of g·x.
func Quadratic(g []float64, m func(i, j int) float64) float64 {
	sum := 0.0
	for i, gi := range g {
		if gi == 0 {
			continue
		}
		for j, gj := range g {
			sum += gi * gj * m(i, j)
		}
	}
	return max(sum, 0)
}

// PoolDF returns the degrees of freedom of the sum of two independent estimates
// of variance, by the formula of Welch and Satterthwaite.
func PoolDF(a, dfA, b, dfB float64) float64 {
	switch {
	case a == 0 && b == 0:
		return dfA + dfB
	case a == 0:
		return dfB
	case b == 0:
		return dfA
	}
	a, b = a/(a+b), b/(a+b)
	return 1 / (a*a/dfA + b*b/dfB)
}
