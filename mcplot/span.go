package mcplot

import "math"

// A span is an interval of finite numbers, whose length may yet overflow.
type span struct{ lo, hi float64 }

// spanOf returns the least span that holds the finite ones among xs, or [1, 1]
// if there are none, as that suits any axis.
func spanOf(xs ...float64) span {
	s := span{math.Inf(1), math.Inf(-1)}
	for _, x := range xs {
		if finite(x) {
			s = span{min(s.lo, x), max(s.hi, x)}
		}
	}
	if s.lo > s.hi {
		return span{1, 1}
	}
	return s
}

var allFloats = span{-math.MaxFloat64, math.MaxFloat64}

func (s span) clamp(x float64) float64 { return min(max(x, s.lo), s.hi) }

func (s span) magnitude() float64 { return max(-s.lo, s.hi) }

// part returns a share of the length, of up to a half.
func (s span) part(share float64) float64 { return 2 * share * (s.hi/2 - s.lo/2) }

// at returns the point a fraction t of the way along.
func (s span) at(t float64) float64 { return s.clamp(s.lo + s.part(t/2) + s.part(t/2)) }

// grid returns the ends of so many equal steps along s.
func (s span) grid(steps int) []float64 {
	xs := make([]float64, steps+1)
	for i := range xs {
		xs[i] = s.at(float64(i) / float64(steps))
	}
	return xs
}

// fraction is the inverse of at.
func (s span) fraction(x float64) float64 { return (x/2 - s.lo/2) / s.part(0.5) }

// shortest is the least length of an axis. One over a hundredth of it is finite.
const shortest = 1e-305

// opened returns s, made wider if it is too short to divide into ticks or bins.
func (s span) opened() span {
	size := s.magnitude()
	switch {
	case size == 0:
		return span{-1, 1}
	case s.lo == s.hi:
		return s.grown(max(size/10, shortest))
	}
	if least := max(size*1e-13, shortest); s.part(0.5) < least {
		return s.grown(least)
	}
	return s
}

func (s span) grown(by float64) span {
	return span{allFloats.clamp(s.lo - by), allFloats.clamp(s.hi + by)}
}

// padded returns s with room for marks at its ends.
func (s span) padded() span {
	s = s.opened()
	return s.grown(s.part(0.04))
}
