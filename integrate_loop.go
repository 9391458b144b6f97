package montecarlo

import (
	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/moments"
)

// An Accumulator makes an [Estimate] from independent values, for those who keep
// their own loop. It takes constant memory, and gives the same warnings as [Plain].
//
// The zero value is empty. An Accumulator must not be copied once used, and is not
// safe for concurrent use: give each goroutine its own, and merge them. Their
// estimates have no seeds, so [Combine] cannot tell them apart.
type Accumulator struct {
	pending []float64      // the latest values
	result  *engine.Result // all before those
	err     error
}

const accumulatorBlock = 1024

// Add adds a value. One that is not finite makes Estimate return an error.
func (a *Accumulator) Add(x float64) {
	if len(a.pending) == cap(a.pending) {
		a.flush()
	}
	if !finite(x) {
		a.refuse(x)
		return
	}
	a.pending = append(a.pending, x)
}

func (a *Accumulator) refuse(x float64) {
	if a.err == nil {
		a.err = fault.NotFinite("value %d is %v", a.result.Drawn+int64(len(a.pending)), x)
	}
}

func (a *Accumulator) flush() {
	if a.result == nil {
		a.pending, a.result = make([]float64, 0, accumulatorBlock), engine.NewResult()
	}
	a.result.AddValues(a.pending)
	a.pending = a.pending[:0]
}

// Merge adds the values of b, which must be independent of a's, and leaves b as it
// is.
func (a *Accumulator) Merge(b *Accumulator) {
	if b == nil || b.result == nil {
		return
	}
	if a.flush(); a == b {
		a.err = fault.Invalid("it was merged with itself, which would count its values twice")
		return
	}
	a.result.AddResult(b.result)
	a.pending = append(a.pending, b.pending...)
	if a.err == nil {
		a.err = b.err
	}
}

// Estimate returns the mean of the values so far.
func (a *Accumulator) Estimate() (Estimate, error) {
	var all Accumulator // so that asking changes no later result
	all.flush()
	all.Merge(a)
	if all.flush(); all.err != nil {
		return failed("Accumulator", 0, all.err)
	}
	res := all.result
	run := closing.Run{Result: res, Factor: moments.Scaled{Frac: 1}}
	return Estimate{N: res.Drawn, Points: res.Drawn, Method: res.Method}.with(run.Output(0)), nil
}
