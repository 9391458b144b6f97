package invert

import "math"

// A poly holds the coefficients of a polynomial, the constant first.
type poly []float64

// interpolate returns the polynomial through the points (xs[i], ys[i]), whose
// abscissas must be distinct.
func interpolate(xs, ys []float64) poly {
	p := append(poly(nil), ys...)
	n := len(p)
	// Newton's divided differences, then their expansion in powers of x.
	for k := 1; k < n; k++ {
		for i := n - 1; i >= k; i-- {
			p[i] = (p[i] - p[i-1]) / (xs[i] - xs[i-k])
		}
	}
	for k := n - 2; k >= 0; k-- {
		for i := k; i < n-1; i++ {
			p[i] -= xs[k] * p[i+1]
		}
	}
	return p
}

// at evaluates p at x.
func (p poly) at(x float64) float64 {
	sum := 0.0
	for i := len(p) - 1; i >= 0; i-- {
		sum = sum*x + p[i]
	}
	return sum
}

// integral returns the antiderivative of p that is 0 at 0.
func (p poly) integral() poly {
	q := make(poly, len(p)+1)
	for i, c := range p {
		q[i+1] = c / float64(i+1)
	}
	return q
}

// scale multiplies p by c in place.
func (p poly) scale(c float64) {
	for i := range p {
		p[i] *= c
	}
}

// risesSteadily reports whether the slope of p on [0, 1] is sure to stay within
// half of its positive value at 0. The margin keeps p monotone under rounding.
func (p poly) risesSteadily() bool {
	bend := 0.0
	for k := 2; k < len(p); k++ {
		bend += float64(k) * math.Abs(p[k])
	}
	return bend < p[1]/2
}

// chebyshev returns the i-th of the n+1 Chebyshev points of [0, 1], which
// include both ends.
func chebyshev(i, n int) float64 {
	return (1 - math.Cos(math.Pi*float64(i)/float64(n))) / 2
}
