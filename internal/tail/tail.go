// Package tail keeps the extreme values of a stream in bounded memory, and
// judges whether a mean and its standard error can be trusted beside them.
package tail

import (
	"math"
	"slices"

	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// maxFit is the largest number of values that a Pareto tail is fitted to.
const maxFit = 400

// keep is the number of values kept on each side: those fitted, and the
// threshold that they exceed.
const keep = maxFit + 1

// A Tails holds both ends of one component. The zero value is empty.
type Tails struct{ upper, lower side }

// A side holds at least the keep greatest values that it was offered. Which
// others it holds depends on the order of events; nothing is read from those.
type side struct {
	moments.Column
	offered float64 // values offered
	floor   float64 // those not above it are dropped, if pruned
	pruned  bool
}

// A Reach is how many standard deviations an end must reach to be of interest.
type Reach float64

// No large block from a heavy tail stops short of Heavy. [Tails.Outermost] has a use for ends
// that reach Outer.
const (
	Heavy Reach = 4
	Outer Reach = 3.5
)

// Add offers values that component j of s summarises. So that light tails cost nothing,
// an end that stops short of far is passed over, unless it is the upper and always is set.
func (t *Tails) Add(values moments.Column, s *moments.Summary, j int, far Reach, always bool) {
	mean, reach := s.Mean(j), math.Sqrt(s.Spread(j, j))
	switch n := len(values.Values); {
	case n >= 128:
		reach *= float64(far)
	case n >= 64:
		reach *= 3
	default:
		reach = -1
	}
	lo, hi := s.Range(j)
	if always || hi-mean > reach {
		t.upper.add(values, 1, hi)
		t.upper.offered += s.Weight()
	}
	if mean-lo > reach {
		t.lower.add(values, -1, -lo)
		t.lower.offered += s.Weight()
	}
}

// Merge adds the values of u.
func (t *Tails) Merge(u *Tails) {
	t.upper.merge(&u.upper)
	t.lower.merge(&u.lower)
}

// Follow empties t, and spares it the values that u would drop.
func (t *Tails) Follow(u *Tails) {
	t.upper.follow(&u.upper)
	t.lower.follow(&u.lower)
}

func (s *side) follow(t *side) {
	*s = side{Column: moments.Column{Values: s.Values[:0], Exp: t.Exp}, floor: t.floor, pruned: t.pruned}
}

func (s *side) merge(t *side) {
	s.offered += t.offered
	if len(t.Values) > 0 {
		s.add(t.Column, 1, slices.Max(t.Values))
	}
}

// add offers sign times the values of c, of which top is the greatest.
func (s *side) add(c moments.Column, sign, top float64) {
	if top != 0 && (c.Exp > s.Exp || s.blank()) {
		s.floor = moments.Ldexp(s.floor, s.Exp-c.Exp)
		s.Rescale(c.Exp)
	}
	if s.Values == nil {
		s.Values = make([]float64, 0, 3*keep)
	}
	for x := c.Values; len(x) > 0; {
		lo, hi := math.Inf(1), math.Inf(-1)
		if s.pruned {
			floor := moments.Ldexp(s.floor, s.Exp-c.Exp)
			if top <= floor {
				return
			}
			if lo, hi = math.Inf(-1), floor; sign < 0 {
				lo, hi = -floor, math.Inf(1)
			}
		}
		for len(x) > 0 && len(s.Values) < cap(s.Values) {
			if lo <= hi {
				if x = x[vec.Outside(x, lo, hi):]; len(x) == 0 {
					return
				}
			}
			s.Values, x = append(s.Values, moments.Ldexp(sign*x[0], c.Exp-s.Exp)), x[1:]
		}
		if len(s.Values) == cap(s.Values) {
			s.prune(keep)
		}
	}
}

// blank reports whether s holds nothing but zeros, which suit any units.
func (s *side) blank() bool {
	return s.floor == 0 && vec.Outside(s.Values, 0, 0) == len(s.Values)
}

func (s *side) prune(n int) {
	selectGreatest(s.Values, n)
	s.Values = s.Values[:n]
	s.floor, s.pruned = s.Values[n-1], true
}

// selectGreatest moves the n greatest of x to the front, the least of them
// last, by quickselect. Its partition has no branch to mispredict.
func selectGreatest(x []float64, n int) {
	// partition moves the values above pivot to the front, and counts them.
	partition := func(x []float64, pivot float64) (front int) {
		for i, v := range x {
			x[i], x[front] = x[front], v
			step := 0
			if v > pivot {
				step = 1
			}
			front += step
		}
		return front
	}
	for tries := 0; len(x) > 12 && tries < 64; tries++ {
		a, b, c := x[len(x)/4], x[len(x)/2], x[3*len(x)/4]
		pivot := max(min(a, b), min(max(a, b), c))
		above := partition(x, pivot)
		if n <= above {
			x = x[:above]
			continue
		}
		if above == 0 { // the pivot is the greatest: take out all its copies
			if above = partition(x, math.Nextafter(pivot, math.Inf(-1))); n <= above {
				return
			}
		}
		x, n = x[above:], n-above
	}
	slices.Sort(x)
	slices.Reverse(x)
}
