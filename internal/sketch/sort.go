package sketch

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

const (
	digitBits = 11
	digits    = 3
)

// key returns an integer that is in the same order as x.
func key(x float64) uint64 {
	b := math.Float64bits(x + 0) // −0 becomes 0
	return b ^ (uint64(int64(b)>>63) | 1<<63)
}

func byValue(a, b point) int { return cmp.Compare(a.value, b.value) }

// sort orders the points by value. Counting sorts on the leading digits of their
// range do nearly all of it, several times faster than comparisons would.
func (s *Sketch) sort() {
	if len(s.points) < 1<<digitBits {
		slices.SortFunc(s.points, byValue)
		return
	}
	lo, hi := uint64(math.MaxUint64), uint64(0)
	for i := range s.points {
		k := key(s.points[i].value)
		lo, hi = min(lo, k), max(hi, k)
	}
	ignored := max(bits.Len64(hi-lo)-digits*digitBits, 0)
	leading := func(p *point) uint64 { return (key(p.value) - lo) >> ignored }

	s.spare = slices.Grow(s.spare[:0], cap(s.points))[:len(s.points)]
	for shift := 0; shift < digits*digitBits; shift += digitBits {
		var next [1 << digitBits]int32
		for i := range s.points {
			next[leading(&s.points[i])>>shift%(1<<digitBits)]++
		}
		below := int32(0)
		for digit, count := range next {
			next[digit], below = below, below+count
		}
		for i := range s.points {
			at := &next[leading(&s.points[i])>>shift%(1<<digitBits)]
			s.spare[*at] = s.points[i]
			*at++
		}
		s.points, s.spare = s.spare, s.points
	}
	for first, i := 0, 1; i <= len(s.points); i++ {
		if i == len(s.points) || leading(&s.points[i]) != leading(&s.points[first]) {
			slices.SortFunc(s.points[first:i], byValue)
			first = i
		}
	}
}
