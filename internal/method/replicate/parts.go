package replicate

import (
	"slices"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/tail"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// parts has the sums over aligned parts of nested sets, each an even set itself.
//
// Even sets all have one of two counts of points beyond a step in f. If one count is
// rare, every set may have the other, so that all are off and none shows it. Among
// their many parts, of one size or another, both counts are nearly sure to occur.
type parts struct {
	first, size int64 // the point at which they begin, and the points in each
	count, sets int
	sums        []moments.Scaled // by component, set and part
	scratch     []float64
}

const (
	partsPerSet = 32
	minPart     = 8
	maxParted   = 16 // sets
)

// prepare makes room for the step that r is about to take. No part is longer than a
// task, so each has one writer.
func (p *parts) prepare(r *Sets) {
	p.first, p.size, p.sets = r.from, min(floorPow2(max((r.to-r.from)/partsPerSet, minPart)), r.span()), 0
	p.count = int(floorPow2(max((r.to-r.from)/p.size, 1)))
	if r.Rule.Nested && r.first == 0 && p.count > 1 && p.first%p.size == 0 {
		p.sets = min(r.count, maxParted)
	}
	n := r.Job.Width * p.sets * p.count
	p.sums = slices.Grow(p.sums[:0], n)[:n]
	clear(p.sums)
}

// add takes in the values at consecutive points of a set, from the given one on.
func (p *parts) add(set int, at int64, values moments.Block) {
	for lo := 0; set < p.sets && lo < values.Len(); {
		offset := at + int64(lo) - p.first
		part := int(offset / p.size)
		if part >= p.count {
			return
		}
		hi := lo + int(min(p.size-offset%p.size, int64(values.Len()-lo)))
		for c, col := range values {
			sum, _, _, _ := vec.Sums(col.Values[lo:hi], 0)
			total := &p.sums[(c*p.sets+set)*p.count+part]
			*total = total.Plus(moments.Scaled{Frac: sum, Exp: col.Exp})
		}
		lo = hi
	}
}

// findSteps joins the parts in pairs up to the whole, and tells j of gaps among their
// sums. The parts of a lattice are shifts of one another, whose sums cluster even if f
// is smooth, so there a gap must keep its width as they double.
func (p *parts) findSteps(j *engine.Job, lattice bool) {
	n := p.sets * p.count
	p.scratch = slices.Grow(p.scratch[:0], 2*n)[:2*n]
	for c := 0; c < j.Width && n > 0; c++ {
		col := moments.Gather(p.scratch[:n], func(i int) moments.Scaled { return p.sums[c*n+i] })
		for sums, last := col.Values, 0.0; len(sums) >= p.sets; sums = sums[:len(sums)/2] {
			gap := tail.Gap(append(p.scratch[n:n], sums...))
			if gap > 0 && !lattice || max(gap, last) < 1.25*min(gap, last) {
				j.Step(c, moments.Scaled{Frac: gap, Exp: col.Exp})
			}
			last = gap
			for i := range len(sums) / 2 {
				sums[i] = sums[2*i] + sums[2*i+1]
			}
		}
	}
}
