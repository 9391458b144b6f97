package engine

import (
	"sync"

	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// A Job is one term of a run, as its design sees it.
type Job struct {
	Dim       int   // coordinates of a point
	Width     int   // components of a value
	Budget    int64 // the most points that Extend will ever allow
	BlockSize int   // the most points in a batch, a power of two
	Workers   int   // worker IDs are below it

	run    *run
	term   int
	share  float64
	plan   Plan
	design Design
	key    uint64
	keys   uint64 // how many have been derived

	// Guarded by run.mu.
	workers    []*Worker
	idle       []*Worker
	hired      int // workers that are not private
	evidence   evidence
	settled    moments.Summary
	best       moments.Summary
	facts      Facts
	dependence float64

	// The state of Do. Task i uses tallies[i%len(tallies)].
	tallies             []Tally
	tasks, next, merged int
	room                sync.Cond // signals that a tally is free
	runners             sync.WaitGroup
	sweep               sweep
}

const maxBlock = 1024

// A Tally is what a task hands to the merge.
type Tally struct {
	Points, Units moments.Summary // empty at first; the design's to fill
	evidence      evidence
	done          bool
}

func (j *Job) init(r *run, term int) {
	j.run, j.term, j.share, j.key = r, term, r.shares()[term], vec.Derive(r.Seed, uint64(term))
	j.Dim, j.Width, j.Budget, j.Workers = r.Dim, r.Outputs, share(r.Budget, j.share), r.Workers
	j.plan, _ = r.Method.Plan(j.Dim, j.Budget) // Least has seen the error
	if r.Weighting >= Weighted {
		j.Width++
	}
	// A block's coordinates stay in the first-level cache. Short runs on
	// vectors get short blocks, for which samplers allocate less.
	j.BlockSize = maxBlock
	for j.BlockSize > 8 && j.BlockSize*j.Dim > 4096 || j.Dim > 1 && j.BlockSize > 256 && int64(j.BlockSize)*16 > j.Budget {
		j.BlockSize /= 2
	}
	j.room.L = &r.mu
	j.settled.Init(j.Width)
	j.evidence = j.newEvidence()
	j.facts, j.dependence = Facts{Method: j.plan.Name}, 1
}

func (j *Job) extend(total int64) error {
	if j.run.stopped() {
		return errStopped
	}
	if j.design == nil {
		j.design = j.run.Method.Start(j)
	}
	return j.design.Extend(share(total, j.share))
}

// Lead returns the components that adaptation should serve.
func (j *Job) Lead() []int {
	var lead []int
	for c := range j.run.Lead {
		lead = append(lead, c)
	}
	if j.run.Weighting == Centred { // the denominator matters as much
		lead = append(lead, j.Width-1)
	}
	return lead
}

// Watched reports whether an estimate may be wanted before Extend returns.
func (j *Job) Watched() bool { return j.run.watched }

// Key returns the key of a stream that nothing else in the run uses.
func (j *Job) Key() uint64 {
	j.keys++
	return vec.Derive(j.key, j.keys)
}

// Spent returns the number of points evaluated so far.
func (j *Job) Spent() (n int64) {
	for _, w := range j.workers {
		n += w.drawn
	}
	return n
}

// Expect says what is known of the estimate before there is one: its facts, and
// the most that dependence between its points can multiply its variance by.
func (j *Job) Expect(facts Facts, dependence float64) {
	j.facts, j.dependence = facts, dependence
}

// Settle records the design's estimate, whose noise is set.
func (j *Job) Settle(s *moments.Summary, facts Facts) {
	j.settled.Copy(s)
	j.facts = facts
}

// Step reports that component c of the estimate's values has a step of this height.
func (j *Job) Step(c int, height moments.Scaled) {
	if j.evidence.steps == nil {
		j.evidence.steps = make([]moments.Scaled, j.Width)
	}
	if known := &j.evidence.steps[c]; known.Frac == 0 || height.In(known.Exp) > known.Frac {
		*known = height
	}
}

// Restart says that no point so far will be part of a later estimate.
func (j *Job) Restart() { j.evidence = j.newEvidence() }

// Private returns a worker whose evaluator sees all the points of one chain, in
// order. A task uses it in place of the worker that it is given.
func (j *Job) Private(chain int) *Worker {
	w := j.newWorker(0)
	w.Env.Chain, w.Env.Seed = chain, j.Key()
	return w
}
