package closing

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/sketch"
)

// A Quantile is read from a run whose output 0 is 1 at and beyond a threshold,
// and whose sketch has the values. Beyond means towards the nearer end.
//
// The method gives the mass beyond the threshold, with its error. The sketch adds
// the little mass between there and the quantile, and turns an error in mass into
// one in value (Woodruff, 1952).
type Quantile sketch.Focus

// Rough returns the quantile of the sketch alone, whatever the threshold, from a
// run of Plain or of chains. Its error is only a guide.
func (q Quantile) Rough(r Run) Reading {
	if r.Sketch.Empty() {
		return Unknown(0)
	}
	e, table, tail := r.Output(1), r.Sketch.Table(), q.Tail
	if e.Mean, e.Doubts = table.Value(tail), TooFew; math.IsInf(e.StdErr, 1) {
		return e
	}
	return q.convert(r, e, table, tail, math.Sqrt(tail*(1-tail)/e.ESS))
}

// Read returns the reading of the quantile. The sketch must not be empty.
func (q Quantile) Read(r Run) Reading {
	e, table, tail := r.Output(0), r.Sketch.Table(), q.Tail
	beyond := e.Mean
	mass := tail - beyond + table.Beyond // at the quantile, as the sketch counts
	e.Mean = table.Value(mass)
	if math.IsInf(e.StdErr, 1) {
		return e
	}

	// Carry the error over from the threshold to the quantile. Where all points
	// fell on one side, take them as independent.
	massErr := math.Sqrt(tail * (1 - tail) / e.ESS)
	if variance := beyond * (1 - beyond); variance > 0 && e.StdErr > 0 {
		ratio := tail * (1 - tail) / variance
		if r.Importance { // whose relative error is the steadier
			ratio = max(ratio, ratio*ratio)
		}
		massErr = e.StdErr * math.Sqrt(ratio)
		if !r.Independent { // a step's error does not shrink with the mass
			massErr = max(massErr, min(e.StdErr, stepError/r.Weight()))
		}
	}
	// A method that adapts to the threshold serves other values less well.
	massErr = math.Hypot(massErr, table.Scatter(q.Threshold, e.Mean)+table.Blur(mass))
	e.Doubts &^= NoVariation | Dominated.If(!r.Importance)
	return q.convert(r, e, table, mass, massErr)
}

// convert gives e, the value at the given mass, the error that massErr implies.
func (q Quantile) convert(r Run, e Reading, table sketch.Table, mass, massErr float64) Reading {
	tail := q.Tail
	e.Doubts |= TooFew.If(!(3*massErr < tail) || mass > table.Total())

	critical := Critical(0.95, e.DF)
	side := func(by float64) float64 { return math.Abs(table.Value(mass+by) - e.Mean) }
	wide := max(critical*massErr, min(32*massErr, 32/r.Weight(), tail/2)) // enough points to steady a slope
	near, far := min(side(-wide), side(wide)), max(side(-wide), side(wide))
	e.StdErr = (near + far) / (2 * wide) * massErr

	// At an atom or beside a gap there is no slope, and the interval must reach the
	// further value. A chain's repeated values are no atom.
	reach := max(side(-critical*massErr), side(critical*massErr)) / critical * (1 + 1e-9)
	if few := min(3/r.Weight(), wide); min(side(-few), side(few)) == 0 && r.Mixing.ESS == 0 || near == 0 {
		e.StdErr = reach
	} else if far > 6*near {
		e.StdErr = max(e.StdErr, reach)
	}
	switch {
	case e.Doubts&TooFew != 0 && (e.StdErr == 0 || !(massErr < tail)):
		e.StdErr, e.DF = math.Inf(1), 0
	case e.StdErr == 0:
		e.Doubts |= NoVariation
	case !r.Importance && !r.Independent:
		e.ESS = tail * (1 - tail) / (massErr * massErr)
	}
	return e
}
