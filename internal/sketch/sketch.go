// Package sketch keeps a weighted empirical distribution in bounded memory, in full
// detail around one quantile.
package sketch

import (
	"math"
	"slices"

	"github.com/montecarlo/montecarlo/internal/moments"
)

// capacity is the number of points up to which a Sketch is exact.
const capacity = 1 << 17

// resolution bounds the mass of a lump, as a share of the mass between it and the
// focus. The quantile is seldom further from there than its own error.
const resolution = 0.002

// A Focus says which quantile is wanted. Mass is counted from the nearer end, where
// a small tail would otherwise be lost.
type Focus struct {
	Tail      float64 // the mass from that end
	FromTop   bool
	Normalize bool    // masses are shares of their total, and not of the number of points
	Threshold float64 // a value up to which the mass stays exact
}

// beyond reports whether x is at the threshold, or further towards the nearer end.
func (f *Focus) beyond(x float64) bool { return x == f.Threshold || x > f.Threshold == f.FromTop }

// A point is a mass at a value.
type point struct {
	value, mass float64
	scatter     float64 // the root of the sum of the squares of its uneven masses
	lumped      bool    // it stands for several values around its own
}

func (p *point) shift(exp int64) {
	p.mass, p.scatter = moments.Ldexp(p.mass, exp), moments.Ldexp(p.scatter, exp)
}

func (p *point) absorb(q point) {
	p.mass += q.mass
	if q.scatter > 0 {
		p.scatter = math.Hypot(p.scatter, q.scatter)
	}
}

// A Sketch is a set of points. It is empty until it is given a focus and points.
type Sketch struct {
	*Focus
	points []point
	spare  []point // for sorting
	exp    int64   // masses are in units of 2^exp
	count  float64 // of points added
}

// Init empties s and sets its focus.
func (s *Sketch) Init(focus *Focus) { s.Focus, s.points, s.count = focus, s.points[:0], 0 }

// Empty reports whether s has no mass.
func (s *Sketch) Empty() bool { return len(s.points) == 0 }

// Add adds a point. uneven says that it counts towards [Table.Scatter].
func (s *Sketch) Add(value float64, mass moments.Scaled, uneven bool) {
	p := point{value: value, mass: mass.Frac}
	if uneven {
		p.scatter = p.mass
	}
	s.count++
	s.add(p, mass.Exp)
}

// Merge adds the points of t.
func (s *Sketch) Merge(t *Sketch) {
	counted := s.count
	for i, p := range t.points {
		s.count = counted + t.count*float64(i)/float64(len(t.points))
		s.add(p, t.exp)
	}
	s.count = counted + t.count
}

func (s *Sketch) add(p point, exp int64) {
	if p.mass == 0 {
		return
	}
	if exp > s.exp || len(s.points) == 0 {
		for i := range s.points {
			s.points[i].shift(s.exp - exp)
		}
		s.exp = exp
	}
	if len(s.points) == capacity {
		s.compress()
	}
	if exp != s.exp {
		p.shift(exp - s.exp)
	}
	if n := len(s.points); n == cap(s.points) { // append would grow by only a quarter, and copy far more
		s.points = append(make([]point, 0, min(max(4*n, 1024), capacity)), s.points...)
	}
	s.points = append(s.points, p)
}

// order sorts the points from the nearer end and joins equal values. It returns the
// mass that stands for a probability of 1.
func (s *Sketch) order() moments.Scaled {
	s.sort()
	joined, total := s.points[:0], 0.0
	for _, p := range s.points {
		total += p.mass
		if last := len(joined) - 1; last >= 0 && joined[last].value == p.value {
			joined[last].absorb(p)
		} else {
			joined = append(joined, p)
		}
	}
	s.points = joined
	if s.FromTop {
		slices.Reverse(joined)
	}
	if s.Normalize {
		return moments.Scaled{Frac: total}
	}
	return moments.Scaled{Frac: s.count, Exp: -s.exp}
}

// compress lumps light neighbours, in the manner of Dunning's t-digest, until half
// the room is free. Atoms, being heavy, stay exact.
func (s *Sketch) compress() {
	focus := min(s.order().Times(s.Tail).In(0), math.MaxFloat64)
	for share := resolution; len(s.points) > capacity/2; share *= 4 {
		kept, before := s.points[:1], 0.0
		for _, p := range s.points[1:] {
			last := &kept[len(kept)-1]
			mass := last.mass + p.mass
			if mass > share*max(focus-before-mass, before-focus, 0) && share < 1 || s.beyond(last.value) != s.beyond(p.value) {
				kept, before = append(kept, p), before+last.mass
				continue
			}
			if mass > 0 { // the mean, kept between the two so that it stays on their side
				mean := last.value*(last.mass/mass) + p.value*(p.mass/mass)
				last.value = min(max(mean, min(last.value, p.value)), max(last.value, p.value))
			}
			last.absorb(p)
			last.lumped = true
		}
		s.points = kept
	}
}
