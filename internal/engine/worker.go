package engine

import (
	"sync"

	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// A Worker evaluates batches of points, one at a time.
type Worker struct {
	ID    int
	Rand  vec.Generator
	Stats moments.Summary // of the last batch
	Env   Env

	job      *Job
	eval     Evaluator
	slab     *[]float64
	u        []float64
	jacobian []float64
	values   moments.Block
	spare    [2]moments.Block
	raw      []float64 // the last output before it is weighted, for the sketch
	other    *summaries
	pace     *pace // nil unless the run is paced

	mu     sync.Mutex // guards what follows from gather
	counts Counts
	drawn  int64
}

// A Batch is up to [Job.BlockSize] points.
type Batch struct {
	U []float64 // the points, one after another; overwritten

	// Jacobian, if set, is the reciprocal of the density that each point was
	// drawn with. A value v then becomes c + (v − c)·Jacobian, which has the
	// same mean for any c, and which an offset in v only shifts.
	Jacobian []float64
	Centre   []moments.Scaled // c, for each component

	Fair  bool // the values are unbiased even if no further batch is evaluated
	Pilot bool // the points will not be in the estimate
}

func (j *Job) newWorker(id int) *Worker {
	w := &Worker{ID: id, job: j, Env: Env{Stop: &j.run.stop, Term: j.term}}
	w.Stats.Init(j.Width)
	if j.run.paced {
		w.pace = new(pace)
		w.pace.finished.Init(j.Width)
		w.pace.begun.Init(j.Width)
	}
	j.workers = append(j.workers, w)
	return w
}

// columns returns the number of columns that an evaluator fills.
func (j *Job) columns() int {
	if j.run.Weighting == Unweighted {
		return j.run.Outputs
	}
	return j.run.Outputs + 1
}

// slabs holds the memory of finished workers, which spares a short run most of its
// allocating, and gives it memory that is still in the cache.
var slabs sync.Pool

const maxSlab = 1 << 14

// equip gives w its room for points and values.
func (w *Worker) equip() {
	j := w.job
	points, all := j.BlockSize*j.Dim, j.BlockSize*(j.Dim+j.columns())
	if w.slab, _ = slabs.Get().(*[]float64); w.slab == nil || len(*w.slab) < all {
		slab := make([]float64, all)
		w.slab = &slab
	}
	w.u, w.values = (*w.slab)[:points:points], moments.BlockIn((*w.slab)[points:all], j.columns())
}

// dismiss takes that room back, once the run is over.
func (w *Worker) dismiss() {
	if w.slab != nil && len(*w.slab) <= maxSlab {
		slabs.Put(w.slab)
	}
}

// Points returns the worker's room for n points.
func (w *Worker) Points(n int) []float64 {
	if w.slab == nil {
		w.equip()
	}
	return w.u[:n*w.job.Dim]
}

// Uniform returns n independent uniform points, in the worker's room.
func (w *Worker) Uniform(n int) []float64 {
	u := w.Points(n)
	w.Rand.Fill(u)
	return u
}

// Jacobian returns the worker's room for the Jacobians of n points, set to 1.
func (w *Worker) Jacobian(n int) []float64 {
	w.jacobian = append(w.jacobian[:0], ones[:n]...)
	return w.jacobian
}

// Scratch returns room for n vectors in the units of like, valid until the next
// call of Eval.
func (w *Worker) Scratch(like moments.Block, n int) moments.Block { return w.scratch(0, like, n) }

func (w *Worker) scratch(i int, like moments.Block, n int) moments.Block {
	if w.spare[i] == nil {
		w.spare[i] = moments.NewBlock(w.job.columns(), w.job.BlockSize)
	}
	b := w.spare[i][:len(like)]
	b.Shape(like, n)
	return b
}

// Eval returns the values at a batch of points, valid until the next call, and
// sets Stats. The task's tally is given what it needs to judge the estimate.
func (w *Worker) Eval(b Batch, out *Tally) (moments.Block, error) {
	j := w.job
	w.values.Resize(len(b.U) / j.Dim)
	probed := !b.Pilot && out.evidence.probe.room > 0
	if probed {
		out.evidence.probe.begin(b, j.Dim)
	}
	if err := w.evaluate(b); err != nil {
		return nil, err
	}

	sketched := j.run.Sketch != nil && !b.Pilot
	if sketched {
		w.raw = append(w.raw[:0], w.values[j.run.Outputs-1].Values...)
	}
	values := w.weigh(w.values, true)
	if sketched {
		w.sketch(b, out)
	}
	if probed {
		out.evidence.probe.end(values)
	}
	if b.Jacobian != nil {
		if align(values, b.Centre); !b.Pilot {
			w.addPlainTails(values, b, out)
		}
	}
	w.summarize(&w.Stats, values, b.Jacobian, b.Centre)

	if j.run.watched && b.Fair {
		w.mu.Lock()
		w.pace.part.Copy(&w.Stats) // since merging may change its units
		w.pace.finished.Merge(&w.pace.part)
		w.pace.begun.Reset()
		w.mu.Unlock()
	}
	if !b.Pilot {
		for c := range values {
			out.evidence.tails[c].Values.Add(values[c], &w.Stats, c, j.reach(), j.run.Weighting >= Weighted)
		}
		if j.run.Outputs > 1 && j.run.Sketch == nil {
			w.addResidualTails(values, out)
		}
	}
	return values, nil
}

// call has w's evaluator do rows lo to hi of a batch, and returns where it ended.
func (w *Worker) call(u []float64, out moments.Block, lo, hi int) (int, error) {
	j := w.job
	if w.eval == nil {
		w.eval = j.run.Open(&w.Env)
	}
	n := w.eval.Evaluate(u[lo*j.Dim:hi*j.Dim], out, lo)
	err := w.Env.Err
	w.mu.Lock()
	w.counts = w.Env.Counts
	w.drawn += int64(n)
	w.mu.Unlock()
	if err == nil && lo+n < hi {
		err = errStopped
	}
	return lo + n, err
}
