// Package engine runs a method on a problem.
//
// A problem is a vector-valued function on the open unit cube. A method places
// points there, block by block, and says how to read an error from their
// values. The engine owns everything between the two: workers, the order of
// merging (on which equal bits depend), weights, stages, cancellation and
// progress.
package engine

import (
	"sync/atomic"

	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/sketch"
)

// A Problem is a function whose mean is wanted.
type Problem struct {
	Dim       int // coordinates of a point
	Outputs   int // values at each point
	Lead      int // how many of the first outputs an adaptive method serves
	Weighting Weighting
	Sketch    *sketch.Focus // if set, keep the distribution of the last output
	Whole     bool          // a call costs much the same for any number of points
	Open      func(*Env) Evaluator

	// Shares, if set, makes the mean a weighted sum of several terms' means.
	// Each term is run on its share of the budget.
	Shares []float64
}

var oneTerm = []float64{1}

func (p *Problem) shares() []float64 {
	if p.Shares == nil {
		return oneTerm
	}
	return p.Shares
}

// A Weighting says what becomes of the weight w of each point.
type Weighting int

// The components that are averaged, for outputs v:
const (
	Unweighted Weighting = iota // v
	Folded                      // w·v
	Weighted                    // w·v, then w
	Centred                     // w·(v − centre), then w; for a ratio that an offset in v cannot swamp
)

// An Evaluator is one worker's copy of a problem's function.
type Evaluator interface {
	// Evaluate computes the finite outputs at the points u, followed, unless
	// the problem is Unweighted, by their log weights. It stores them in out
	// from row at, and may overwrite u. It returns the number of points done,
	// which is all of them unless it fails or sees the stop.
	Evaluate(u []float64, out moments.Block, at int) int
}

// MaxLogWeight bounds a log weight, beyond which it has no digits left.
const MaxLogWeight = 0x1p52

// An Env is what an evaluator knows of its run. Each has its own.
type Env struct {
	Counts
	Stop *atomic.Bool // to be polled between calls of user code
	Err  error        // see Fail
	Term int

	// Fresh says that points are kept, so that their memory must not be reused.
	Fresh bool

	// Of a chain. State is set by the chain, to numbers that show where it is.
	Chain int
	Seed  uint64
	State []float64
}

// Fail stops the run with err.
func (e *Env) Fail(err error) {
	if e.Err == nil {
		e.Err = err
	}
	e.Stop.Store(true)
}

// Counts are tallied by evaluators, and summed by the engine.
type Counts struct {
	Skipped         int64 // points of weight 0, at which nothing was evaluated
	Tried, Accepted int64 // proposals
	Warmup          int64 // steps of chains that were thrown away
}

// Add adds the counts of d.
func (c *Counts) Add(d Counts) {
	c.Skipped += d.Skipped
	c.Tried += d.Tried
	c.Accepted += d.Accepted
	c.Warmup += d.Warmup
}

// A Method decides where points go.
type Method interface {
	// Plan checks the method's settings against the dimension and budget.
	Plan(dim int, budget int64) (Plan, error)
	// Start begins a run.
	Start(*Job) Design
}

// A Plan is what a method asks of the engine.
type Plan struct {
	Name   string
	Min    int64   // the smallest budget
	Growth float64 // the ratio of a stage's total to the last one's, under a tolerance
	Even   bool    // points are spread so evenly that a step can hide between them
	Serial bool    // points depend on those before them
}

// A Design is one run of a method.
type Design interface {
	// Extend evaluates more points, up to total in all, and hands its estimate
	// to [Job.Settle]. After the first call it may decline to add any.
	Extend(total int64) error
}
