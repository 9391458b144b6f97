package closing

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/moments"
)

// Weights describes the weights of a run.
type Weights struct {
	LogMean, CV, MaxShare, ParetoK float64
}

func (r Run) cv() float64 { return math.Sqrt(max(r.PlainSpread(r.w(), r.w()), 0)) / r.Mean(r.w()) }

// weightESS returns (Σw)²/Σw².
func (r Run) weightESS() float64 {
	if !(r.Mean(r.w()) > 0) {
		return 0
	}
	cv := r.cv()
	return r.Weight() / (1 + cv*cv)
}

// Weights returns the description of the weights. Only LogMean is set for the
// weights of a region, and nothing if there are none.
func (r Run) Weights() Weights {
	w := r.w()
	if r.Weighting < engine.Weighted || !(r.Mean(w) > 0) {
		return Weights{}
	}
	logMean := moments.Scaled{Frac: r.Mean(w), Exp: r.Exp(w)}.Log()
	if !r.Importance {
		return Weights{LogMean: logMean}
	}
	_, top := r.Range(w)
	return Weights{logMean, r.cv(), min(top/r.Mean(w)/r.Weight(), 1), r.judge(w).K}
}

// LogOutput returns the reading of the logarithm of output 0, which may itself
// be beyond the range of float64.
func (r Run) LogOutput() Reading {
	if !(r.Mean(0) > 0) {
		return Unknown(0)
	}
	exp := r.Exp(0)
	r.Factor = moments.Scaled{Frac: 1, Exp: -exp}
	e := r.Output(0)
	e.Mean, e.StdErr = moments.Scaled{Frac: e.Mean, Exp: exp}.Log(), e.StdErr/e.Mean
	if e.StdErr > 0 {
		e.StdErr = max(e.StdErr, 0x1p-51*math.Abs(e.Mean))
	}
	return e
}
