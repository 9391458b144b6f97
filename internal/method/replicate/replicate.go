// Package replicate holds the methods that spread a set of points evenly over
// the cube. The points of a set are not independent, so the error is read from
// several independent sets.
package replicate

import (
	"math/bits"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/method/pilot"
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// A Rule is a family of random point sets, in which every point is uniform.
type Rule struct {
	Name     string
	MaxSize  int64 // of a set
	Nested   bool  // the first 2^k points of a set are as good a set
	Lattice  bool  // a set is a shifted lattice, and not scrambled digit by digit
	Weighted bool  // its points have a Jacobian
	Singular bool  // for [engine.Facts]
	Open     func() Generator
}

// A Generator makes the points of a rule, for one goroutine.
type Generator interface {
	// Fill sets u to the points of a set from the given one on, which all lie in
	// one aligned block. It multiplies jacobian by theirs, if they have one.
	Fill(u, jacobian []float64, set Set, first int64)
}

// A Set names a point set, and the points that are being added to it.
type Set struct {
	Key          uint64
	Index, Count int // it is one of so many
	From, To     int64
}

// Sets are the replicates of a run.
type Sets struct {
	Job    *engine.Job
	Rule   Rule
	Map    pilot.Map        // if set, applied to the rule's points
	Centre []moments.Scaled // needed unless the Jacobian is 1
	Floor  int64            // fewer points than this are not worth settling for

	key        uint64
	sets       []moments.Summary
	size       int64
	generators []Generator

	// The step under way adds points from to to, to the sets from first on.
	first, count int
	from, to     int64
	parts        parts
}

// firstStep is where nested sets first pause to settle.
const firstStep = 4096

// Grow brings the run to count sets of size points, and settles on the way. The
// count may rise only once the size has stopped doing so.
func (r *Sets) Grow(count int, size int64) error {
	if r.sets == nil {
		r.key, r.generators = r.Job.Key(), make([]Generator, r.Job.Workers)
		r.add(count)
		if r.Rule.Weighted && r.Job.Dim > 1 { // where its points are sparse, a peak passes for a step
			r.Job.SkipProbe()
		}
	}
	for r.size < size {
		to := size
		if r.Rule.Nested {
			to = min(max(2*r.size, firstStep), size)
		}
		if err := r.step(0, r.size, to); err != nil {
			return err
		}
	}
	for first := len(r.sets); first < count; first = len(r.sets) {
		r.add(min(count-first, first))
		if err := r.step(first, 0, size); err != nil {
			return err
		}
	}
	return nil
}

func (r *Sets) add(count int) {
	old := r.sets
	r.sets = make([]moments.Summary, len(old)+count)
	for i := range r.sets {
		if r.sets[i].Init(r.Job.Width); i < len(old) {
			r.sets[i].Copy(&old[i])
		}
	}
}

// span is the number of points in a task.
func (r *Sets) span() int64 {
	return max(4*int64(r.Job.BlockSize), floorPow2(r.to/256+1))
}

func (r *Sets) step(first int, from, to int64) error {
	r.first, r.count, r.from, r.to = first, len(r.sets)-first, from, to
	span := r.span()
	r.parts.prepare(r)
	if err := r.Job.Do(r.count*int((to-1)/span-from/span+1), r); err != nil {
		return err
	}
	r.size = to
	r.parts.findSteps(r.Job, r.Rule.Lattice)
	r.settle()
	return nil
}

// Run implements engine.Tasks. The sets take turns, so that they grow together.
func (r *Sets) Run(w *engine.Worker, task int, out *engine.Tally) error {
	if r.generators[w.ID] == nil {
		r.generators[w.ID] = r.Rule.Open()
	}
	span, block := r.span(), int64(r.Job.BlockSize)
	start := (r.from/span + int64(task/r.count)) * span
	index := task % r.count
	set := Set{vec.Derive(r.key, uint64(r.first+index)), index, r.count, r.from, r.to}
	for at, end := max(start, r.from), min(start+span, r.to); at < end; {
		n := int(min(end-at, block-at%block))
		b := engine.Batch{U: w.Points(n), Centre: r.Centre, Fair: true}
		if r.Rule.Weighted || r.Map != nil {
			b.Jacobian = w.Jacobian(n)
		}
		r.generators[w.ID].Fill(b.U, b.Jacobian, set, at)
		if r.Map != nil {
			r.Map.Apply(b.U, b.Jacobian)
		}
		values, err := w.Eval(b, out)
		if err != nil {
			return err
		}
		r.parts.add(index, at, values)
		out.Points.Merge(&w.Stats)
		at += int64(n)
	}
	return nil
}

// Collect implements engine.Tasks.
func (r *Sets) Collect(task int, t *engine.Tally) { r.sets[r.first+task%r.count].Merge(&t.Points) }

func (r *Sets) settle() {
	if r.size*int64(len(r.sets)) < r.Floor {
		return
	}
	var all, means, mean moments.Summary
	all.Init(r.Job.Width)
	means.Init(r.Job.Width)
	for i := range r.sets {
		mean.SetMean(&r.sets[i])
		means.Merge(&mean)
		all.Merge(&r.sets[i])
	}
	all.SetNoise(&means, 1)
	r.Job.Settle(&all, engine.Facts{Method: r.Rule.Name, Singular: r.Rule.Singular, PerStratum: len(r.sets), Even: !r.Rule.Weighted})
}

// Split cuts n points into from least to 2·least−1 sets, whose size is a power
// of two. It makes fewer only of single points, and more only at maxSize.
func Split(n int64, least int, maxSize int64) (count int, size int64) {
	size = min(floorPow2(max(n/int64(least), 1)), maxSize)
	return int(min(n/size, 1<<30)), size
}

func floorPow2(n int64) int64 { return 1 << (bits.Len64(uint64(n)) - 1) }
