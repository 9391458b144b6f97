// Package closing turns the moments of a run into estimates: a mean, its error,
// and the reasons, if any, to doubt that error.
package closing

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// Doubts is the bit set that the root package exports as Warning.
type Doubts uint32

// The doubts. Their values are stored in checkpoints.
const (
	HeavyTail Doubts = 1 << iota
	Dominated
	NoVariation
	TooFew
	NotMixed
	Inconsistent
)

// If returns d if raised is true, and otherwise no doubts.
func (d Doubts) If(raised bool) Doubts {
	if raised {
		return d
	}
	return 0
}

// A Reading is the estimate of one number.
type Reading struct {
	Mean, StdErr, ESS, DF float64
	ParetoK               float64
	Doubts                Doubts
}

// Unknown returns the reading of a number whose error cannot be told.
func Unknown(mean float64) Reading { return Reading{Mean: mean, StdErr: math.Inf(1), Doubts: TooFew} }

// Critical returns how many standard errors, which have the given degrees of
// freedom, make the half-width of an interval. With 0 they are taken as exact.
func Critical(level, df float64) float64 {
	z := []float64{vec.Inside((1 - level) / 2)}
	vec.NormalQuantile(z)
	if x := -z[0]; !(df > 0) || df > 1e5 { // Fisher's expansion, where gonum's quantile loses digits
		if df > 0 {
			x += (x*x + 1) * x / (4 * df)
		}
		return x
	}
	return -distuv.StudentsT{Sigma: 1, Nu: df}.Quantile((1 - level) / 2)
}
