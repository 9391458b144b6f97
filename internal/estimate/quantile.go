package estimate

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/sketch"
)

// A quantile is read from a run whose output 0 is 1 at and beyond a threshold, whose output 1 is f,
// and whose sketch has the values of f. Beyond means towards the nearer end.
//
// The method gives the mass beyond the threshold, with its error. The sketch adds the little mass
// between there and the quantile, and turns an error in mass into one in value (Woodruff, 1952).

// RoughQuantile returns the quantile of the sketch alone, whatever the threshold, from a
// run of Plain or of chains. Its error is only a guide, with a warning, unless the points are
// independent and of equal weight.
func (r Run) RoughQuantile() Estimate {
	if r.total.Sketch.Empty() {
		return r.base.Unknown(0)
	}
	e, table, tail := r.Mean(1), r.total.Sketch.Table(), r.Sketch.Tail
	e.Mean = table.Value(tail)
	e.Warnings = TooFew.If(!r.total.Independent || r.Weighting.IsImportance() || e.ESS < minPoints)
	if e.isUnknown() {
		return e
	}
	return r.toValue(e, table, tail, math.Sqrt(tail*(1-tail)/e.ESS))
}

// Quantile returns the estimate of the quantile, or the numbers of rough if the run was cut short
// before it had any.
func (r Run) Quantile(rough Estimate) Estimate {
	if r.total.Sketch.Empty() {
		rough.N, rough.Points, rough.Warmup, rough.Divergences = r.base.N, r.base.Points, r.base.Warmup, r.base.Divergences
		return rough
	}
	e, table, tail := r.Mean(0), r.total.Sketch.Table(), r.Sketch.Tail
	beyond := e.Mean
	mass := tail - beyond + table.Beyond // at the quantile, as the sketch counts
	e.Mean = table.Value(mass)
	if e.isUnknown() {
		return e
	}

	// Carry the error over from the threshold to the quantile. Where all points
	// fell on one side, take them as independent.
	importance := r.Weighting.IsImportance()
	massErr := math.Sqrt(tail * (1 - tail) / e.ESS)
	if variance := beyond * (1 - beyond); variance > 0 && e.StdErr > 0 {
		ratio := tail * (1 - tail) / variance
		if importance { // whose relative error is the steadier
			ratio = max(ratio, ratio*ratio)
		}
		massErr = e.StdErr * math.Sqrt(ratio)
		if r.Parts[0].PerStratum > 0 { // a step's error does not shrink with the mass
			massErr = max(massErr, min(e.StdErr, stepFloor/r.total.Count()))
		}
	}
	// A method that adapts to the threshold serves other values less well.
	massErr = math.Hypot(massErr, table.Scatter(r.Sketch.Threshold, e.Mean)+table.Blur(mass))
	e.Warnings &^= NoVariation | (HeavyTail | Dominated).If(!importance)
	return r.toValue(e, table, mass, massErr)
}

// toValue gives e, the value at the given mass, the error that massErr implies.
func (r Run) toValue(e Estimate, table sketch.Table, mass, massErr float64) Estimate {
	tail := r.Sketch.Tail
	tooFew := !(3*massErr < tail) || mass > table.Total() // the interval nears the end of the values
	e.Warnings |= TooFew.If(tooFew)
	e.StdErr = r.valueError(table, mass, massErr, critical(0.95, e.DF))
	switch {
	case e.Warnings&TooFew != 0 && (e.StdErr == 0 || !(massErr < tail)):
		e.StdErr, e.DF = math.Inf(1), 0
	case e.StdErr == 0:
		e.Warnings |= NoVariation
	case !r.Weighting.IsImportance() && !r.total.Independent:
		e.ESS = tail * (1 - tail) / (massErr * massErr)
	}
	return e
}

// valueError returns the standard error of the value at a mass, which has the error massErr. Its
// 95% interval is t of those wide on each side.
func (r Run) valueError(table sketch.Table, mass, massErr, t float64) float64 {
	// sides returns the lesser and the greater change in value over a change in mass either way.
	sides := func(by float64) (near, far float64) {
		below := math.Abs(table.Value(mass-by) - table.Value(mass))
		above := math.Abs(table.Value(mass+by) - table.Value(mass))
		return min(below, above), max(below, above)
	}
	perPoint := 1 / r.total.Count()
	span := max(t*massErr, min(minPoints*massErr, minPoints*perPoint, r.Sketch.Tail/2)) // enough to steady a slope
	near, far := sides(span)
	bySlope := (near + far) / (2 * span) * massErr

	// At an atom or beside a gap there is no slope, and the interval must reach the further value.
	_, reach := sides(t * massErr)
	byReach := reach / t * (1 + 1e-9)
	tied, _ := sides(min(3*perPoint, span))
	isChain := r.total.Mixing != nil // whose repeated values are no atom
	const lopsided = 6               // which the sides of a smooth law seldom are, from four points each
	switch {
	case near == 0 || tied == 0 && !isChain:
		return byReach
	case far > lopsided*near:
		return max(bySlope, byReach)
	}
	return bySlope
}
