package closing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/moments"
)

// A Joint is several readings from the same points. It holds correlations, since
// covariances may be beyond the range of float64.
type Joint struct {
	Parts []Reading
	Noise *mat.SymDense // the correlation of their errors

	// Spread is the correlation of the values at one point, or nil if ESS does
	// not depend on that.
	Spread *mat.SymDense
}

// Joint returns the readings of all outputs.
func (r Run) Joint() Joint {
	n := r.Outputs()
	j := Joint{Parts: make([]Reading, n)}
	for i := range j.Parts {
		j.Parts[i] = r.Output(i)
	}
	// What a floor adds to an error is taken to be independent of the rest.
	j.Noise = correlation(n, r.noise, func(i int) float64 { return max(math.Sqrt(max(r.noise(i, i), 0)), r.floor(i)) })
	if !r.Importance {
		j.Spread = correlation(n, r.spread, func(i int) float64 { return math.Sqrt(r.spread(i, i)) })
	}
	return j
}

func correlation(n int, covariance func(i, j int) float64, deviation func(i int) float64) *mat.SymDense {
	c, sd := mat.NewSymDense(n, nil), make([]float64, n)
	for i := range n {
		sd[i] = deviation(i)
		c.SetSym(i, i, 1)
		for j := range i {
			if sd[i] > 0 && sd[j] > 0 {
				c.SetSym(i, j, min(max(covariance(i, j)/sd[i]/sd[j], -1), 1))
			}
		}
	}
	return c
}

// length returns √(tᵀ·c·t) for a correlation c, but no less than rounding in c
// could hide.
func length(t []float64, c *mat.SymDense) float64 {
	top := max(slices.Max(t), -slices.Min(t))
	if top == 0 {
		return 0
	}
	scaled := make([]float64, len(t))
	for i := range t {
		scaled[i] = t[i] / top
	}
	return top * math.Sqrt(max(moments.Quadratic(scaled, c.At), 0x1p-48))
}

// Linear returns the reading of a number with the given mean, which moves by t[i]
// when part i does by its standard error.
func (j Joint) Linear(mean float64, t []float64) Reading {
	e := Reading{Mean: mean, StdErr: length(t, j.Noise), ESS: j.Parts[0].ESS, DF: math.Inf(1), ParetoK: math.Inf(-1)}
	plain := make([]float64, len(t))
	for i, p := range j.Parts {
		if t[i] != 0 {
			e.DF, e.ParetoK, e.Doubts = min(e.DF, p.DF), max(e.ParetoK, p.ParetoK), e.Doubts|p.Doubts
			plain[i] = t[i] / e.StdErr * math.Sqrt(p.ESS)
		}
	}
	if e.StdErr == 0 {
		return Reading{Mean: mean, ESS: e.ESS, DF: j.Parts[0].DF, Doubts: j.Parts[0].Doubts | NoVariation}
	}
	if j.Spread != nil {
		e.ESS = math.Pow(length(plain, j.Spread), 2)
	}
	e.StdErr = max(e.StdErr, 0x1p-52*math.Abs(mean))
	return e
}

// unknown returns a reading of mean, and true, if any part's error is unknown.
func (j Joint) unknown(mean float64) (Reading, bool) {
	i := slices.IndexFunc(j.Parts, func(p Reading) bool { return math.IsInf(p.StdErr, 1) })
	if i < 0 {
		return Reading{}, false
	}
	e := j.Parts[i]
	e.Mean = mean
	return e, true
}

// Func returns the reading of g at the parts' means, by the delta method.
func (j Joint) Func(g func([]float64) float64) (Reading, error) {
	var err error
	x := make([]float64, len(j.Parts))
	at := func(moved int, by float64) float64 {
		for i, p := range j.Parts {
			x[i] = p.Mean
		}
		x[moved] += by
		v := g(x)
		if v-v != 0 && err == nil {
			err = fault.NotFinite("the function is %v at %v, within an error bar of the means", v, x)
		}
		return v
	}
	mean := at(0, 0)
	if e, ok := j.unknown(mean); ok {
		return e, err
	}
	// Differences across a whole standard error also show curvature, which is all
	// of the error where the slope is 0.
	t, bend, doubts := make([]float64, len(x)), 0.0, Doubts(0)
	for i, p := range j.Parts {
		h := max(p.StdErr, 0x1p-36*math.Abs(p.Mean), 0x1p-1000)
		up, down, steps := at(i, h)-mean, at(i, -h)-mean, p.StdErr/h
		t[i], bend = (up-down)/2*steps, math.Hypot(bend, (up+down)*steps*steps)
		doubts |= p.Doubts.If(up != 0 || down != 0 || p.StdErr == 0 && at(i, 0x1p-20) != mean)
	}
	if err != nil {
		return Reading{}, err
	}
	e := j.Linear(mean, t)
	e.Doubts |= doubts | TooFew.If(bend > e.StdErr)
	e.StdErr = math.Hypot(e.StdErr, bend)
	return e, nil
}

// Pool returns the correlations of a weighted sum of independent joints, whose
// parts are given.
func Pool(joints []Joint, shares []float64, parts []Reading) (noise, spread *mat.SymDense) {
	pool := func(of func(Joint) *mat.SymDense, deviation func(p Reading, share float64) float64) *mat.SymDense {
		covariance := func(a, b int) (sum float64) {
			for k, j := range joints {
				// Relative to the pooled errors, so that the products are in range.
				if shares[k] > 0 {
					sum += deviation(j.Parts[a], shares[k]) / parts[a].StdErr * (deviation(j.Parts[b], shares[k]) / parts[b].StdErr) * of(j).At(a, b)
				}
			}
			return sum
		}
		return correlation(len(parts), covariance, func(i int) float64 { return math.Sqrt(covariance(i, i)) })
	}
	noise = pool(func(j Joint) *mat.SymDense { return j.Noise },
		func(p Reading, share float64) float64 { return share * p.StdErr })
	if joints[0].Spread != nil {
		spread = pool(func(j Joint) *mat.SymDense { return j.Spread },
			func(p Reading, share float64) float64 { return math.Sqrt(share*p.ESS) * p.StdErr })
	}
	return noise, spread
}
