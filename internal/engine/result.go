package engine

import (
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/sketch"
	"github.com/montecarlo/montecarlo/internal/tail"
)

// Facts are what a design says of its estimate, beyond the moments.
type Facts struct {
	Method      string
	Independent bool   // the points are independent and identically distributed
	Paired      bool   // the error is that of independent pairs, which were given to Worker.AddPairs
	PerStratum  int    // independent points in each of the finest strata
	Even        bool   // and those all have the same weight, before any map
	Singular    bool   // the variance seems to grow without bound towards a face of the cube
	Mixing      Mixing // of chains
}

// Mixing says how well chains have explored.
type Mixing struct {
	RHat  float64 // the largest over the components; 0 if there are no chains
	ESS   float64 // the least over the components
	State float64 // the largest R-hat over the chains' states, from few draws
	Stuck bool    // a chain has accepted nothing
	Lumpy []bool  // for each component, a few excursions skew its mean
}

// A Result is the state of a run.
type Result struct {
	moments.Summary // of the points in the estimate; empty if there are none yet
	Facts
	Counts
	Drawn  int64            // all points, those used to adapt included
	Centre []float64        // of a Centred problem
	Tails  []Tails          // of each component
	Jumps  []moments.Scaled // the largest step of each component in turn, from each search for one
	Sketch *sketch.Sketch

	spare *moments.Summary // of a result from NewResult
}

// Tails are the extremes of one component.
type Tails struct {
	Values tail.Tails // as they are averaged
	// Plain has those of (v − c)·√Jacobian, whose second moment is that of v
	// about c without the change of variables.
	Plain tail.Tails
	// Residual has those of what is left once the later components are regressed out,
	// batch by batch. A difference or a control can leave nothing else.
	Residual tail.Tails
	// Pairs has those of the means of pairs, about their batch's, if Facts.Paired is set.
	Pairs tail.Tails
}

func (t *Tails) all() [4]*tail.Tails {
	return [...]*tail.Tails{&t.Values, &t.Plain, &t.Residual, &t.Pairs}
}

// NewResult returns an empty result, for independent numbers that come from
// outside any run.
func NewResult() *Result {
	r := &Result{Facts: Facts{Method: "Plain", Independent: true}, Tails: make([]Tails, 1), spare: new(moments.Summary)}
	r.Init(1)
	return r
}

// AddValues adds finite numbers to a result from NewResult, and may rescale them.
func (r *Result) AddValues(x []float64) {
	if len(x) == 0 {
		return
	}
	block := moments.Block{{Values: x}}
	r.spare.Init(1)
	r.spare.Set(block)
	r.Tails[0].Values.Add(block[0], r.spare, 0, tail.Heavy, false)
	r.mergeSpare()
}

// AddResult adds the numbers of one result from NewResult to another.
func (r *Result) AddResult(other *Result) {
	r.spare.Copy(&other.Summary)
	r.Tails[0].Values.Merge(&other.Tails[0].Values)
	r.mergeSpare()
}

func (r *Result) mergeSpare() {
	r.Drawn += int64(r.spare.Weight())
	if r.Merge(r.spare); r.Drawn > 0 {
		r.SetNoise(&r.Summary, 1)
	}
}
