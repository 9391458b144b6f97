// Package sketch keeps a weighted empirical distribution in bounded memory.
package sketch

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/moments"
)

// capacity is the number of points up to which a Sketch is exact.
const capacity = 1 << 17

// resolution bounds the mass that is lumped together at probability p, to
// resolution·√(p(1−p)). That is a quantile's standard error at 1.6e7 independent
// points, and interpolation makes the error of lumping second order in it.
const resolution = 0.00025

// A point is a mass at a value.
type point struct {
	value, mass float64
	scatter     float64 // the root of the sum of the squares of its uneven masses
	lumped      bool    // stands for several values around its own
}

func (p *point) shift(exp int64) {
	p.mass, p.scatter = moments.Ldexp(p.mass, exp), moments.Ldexp(p.scatter, exp)
}

func (p *point) absorb(q point) {
	if p.mass += q.mass; q.scatter > 0 {
		p.scatter = math.Hypot(p.scatter, q.scatter)
	}
}

// A Sketch is a set of points. The zero value is empty.
type Sketch struct {
	points []point
	spare  []point // for sorting
	exp    int64   // masses are in units of 2^exp
	count  float64 // of points added
}

// Reset empties s.
func (s *Sketch) Reset() { s.points, s.count = s.points[:0], 0 }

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
	s.count += t.count
	for _, p := range t.points {
		s.add(p, t.exp)
	}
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
	p.shift(exp - s.exp)
	s.points = append(s.points, p)
}

// order sorts the points, joins equal values, and returns the total mass.
func (s *Sketch) order() (total float64) {
	s.sort()
	joined := s.points[:0]
	for _, p := range s.points {
		total += p.mass
		if last := len(joined) - 1; last >= 0 && joined[last].value == p.value {
			joined[last].absorb(p)
		} else {
			joined = append(joined, p)
		}
	}
	s.points = joined
	return total
}

// compress lumps light neighbours, in the manner of Dunning's t-digest. Atoms,
// being heavy, stay exact. So that the points of tiny mass which importance
// sampling puts in a tail survive, no lump takes more than 64 points either.
func (s *Sketch) compress() {
	total := s.order()
	if len(s.points) < capacity/2 {
		return
	}
	kept, below, members := s.points[:1], 0.0, 1
	for _, p := range s.points[1:] {
		last := &kept[len(kept)-1]
		mass := last.mass + p.mass
		if at := (below + mass/2) / total; members < 64 && mass <= total*resolution*math.Sqrt(max(at*(1-at), 0x1p-52)) {
			if mass > 0 {
				last.value += (p.value - last.value) * (p.mass / mass)
			}
			last.absorb(p)
			last.lumped = true
			members++
		} else {
			below += last.mass
			kept, members = append(kept, p), 1
		}
	}
	s.points = kept
}
