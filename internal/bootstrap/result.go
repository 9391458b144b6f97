package bootstrap

import (
	"encoding/binary"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/montecarlo/montecarlo/internal/estimate"
	"github.com/montecarlo/montecarlo/internal/moments"
)

// A Result is what the resamples say of a statistic.
type Result struct {
	Value, StdErr, Bias float64
	Warnings            estimate.Warning
	Percentiles
}

// Percentiles are what the BCa interval is read from. They can be compared with ==.
type Percentiles struct {
	sorted       string  // the statistic of each resample, 8 bytes each
	shift        float64 // the normal score of the share of those below the data's own
	acceleration float64 // a sixth of the skewness of the statistic
}

// The limits of the warnings.
const (
	// With so many normal values, the interval of their mean at 95% holds 93% of the time.
	minData = 20
	// With so many resamples, five lie beyond each end of the interval at 95%.
	minResamples = 200
	// maxShare is that of the variance which one value may account for.
	maxShare = 0.5
)

func unknown(value float64) Result {
	return Result{Value: value, StdErr: math.Inf(1), Warnings: estimate.TooFew}
}

// summarize returns the result for a statistic that has the given value, and the given values on resamples.
// independent is the number of independent values in the smallest group. It overwrites its slices.
func summarize(value float64, resampled, influence []float64, independent int) Result {
	if len(resampled) < 2 {
		return unknown(value)
	}
	slices.Sort(resampled)
	r := Result{Value: value, Percentiles: percentilesOf(value, resampled)}
	constant := resampled[0] == resampled[len(resampled)-1]

	var m moments.Moments
	m.Set(moments.Block{{Values: resampled}})
	r.Bias = moments.Ldexp(m.Mean(0), m.Exp(0)) - value
	r.StdErr = moments.Ldexp(math.Sqrt(m.Cov(0, 0)*m.Count()/(m.Count()-1)), m.Exp(0))

	share := 0.0
	r.acceleration, share = skew(influence)
	r.Warnings = estimate.NoVariation.If(constant) | estimate.Dominated.If(share > maxShare && independent >= minData)
	r.Warnings |= estimate.TooFew.If(independent < minData || len(resampled) < minResamples)
	// The data's own value is then beyond the interval of the resamples at 99%, and no correction can be trusted.
	const maxShift = 2.58
	r.Warnings |= estimate.Inconsistent.If(math.Abs(r.shift) > maxShift && !constant)
	if independent < 2 && constant {
		r.StdErr = math.Inf(1)
	}
	return r
}

// percentilesOf returns those for a value, and its ascending values on resamples. A tie counts as half below.
func percentilesOf(value float64, sorted []float64) Percentiles {
	bytes, below := make([]byte, 0, 8*len(sorted)), 0.0
	for _, v := range sorted {
		bytes = binary.BigEndian.AppendUint64(bytes, math.Float64bits(v))
		if v < value {
			below++
		} else if v == value {
			below += 0.5
		}
	}
	n := float64(len(sorted))
	return Percentiles{sorted: string(bytes), shift: distuv.UnitNormal.Quantile(min(max(below, 0.5), n-0.5) / n)}
}

// skew returns the acceleration for the influences of some units, and the greatest one's share of the variance.
func skew(influence []float64) (acceleration, share float64) {
	var size, squares, cubes float64
	for _, v := range influence {
		size = max(size, math.Abs(v))
	}
	if size == 0 {
		return 0, 0
	}
	for _, v := range influence {
		v /= size
		squares, cubes = squares+v*v, cubes+v*v*v
	}
	return cubes / (6 * math.Pow(squares, 1.5)), 1 / squares
}

// Len returns the number of resamples.
func (p Percentiles) Len() int { return len(p.sorted) / 8 }

func (p Percentiles) at(rank int) float64 {
	return math.Float64frombits(binary.BigEndian.Uint64([]byte(p.sorted[8*rank:][:8])))
}

// End returns the end of the BCa interval whose normal score is z. There must be some resamples.
func (p Percentiles) End(z float64) float64 {
	z += p.shift
	if stretch := 1 - p.acceleration*z; stretch > 0 && !math.IsInf(z, 0) {
		z = p.shift + z/stretch
	} else {
		z = math.Copysign(math.Inf(1), z)
	}
	rank, within := math.Modf(distuv.UnitNormal.CDF(z) * float64(p.Len()-1))
	lo, hi := p.at(int(rank)), p.at(min(int(rank)+1, p.Len()-1))
	return min(max(lo*(1-within)+hi*within, lo), hi)
}
