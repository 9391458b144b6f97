package closing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/tail"
)

// A Joint is several readings from the same points.
type Joint struct {
	Parts []Reading
	Shared
}

// Shared is what ties readings together. It holds correlations, since covariances may
// be beyond the range of float64.
type Shared struct {
	Noise *mat.SymDense // the correlation of their errors

	// Spread is the correlation of the values at one point, or nil if ESS does
	// not depend on that.
	Spread *mat.SymDense

	// Hidden are the doubts about what the parts do not have in common, which is all
	// that remains where they cancel.
	Hidden Doubts
}

// Joint returns the readings of all outputs.
func (r Run) Joint() Joint { return r.joint(r.Outputs()) }

// joint is Joint, with the hidden doubts of the first few outputs only.
func (r Run) joint(judged int) Joint {
	n := r.Outputs()
	j := Joint{Parts: make([]Reading, n), Shared: Shared{Hidden: r.hidden(judged)}}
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

// hidden returns the doubts about the residuals of the first few components.
func (r Run) hidden(few int) (d Doubts) {
	var rest moments.Summary
	rest.Copy(&r.Summary)
	for k := r.Width() - 1; k >= 0; k-- {
		if k < few && !rest.Explained(k, &r.Summary) {
			v := r.Tails[k].Residual.Judge(tail.Sample{N: r.Weight(), Variance: rest.Spread(k, k), Exp: r.Exp(k)}, false)
			_, warped := r.plainSample(k)
			d |= HeavyTail.If(v.Heavy && (!warped || v.K > warpedShape)) | Dominated.If(v.Dominated)
		}
		rest.Eliminate(k, &r.Summary, func(int, float64) {})
	}
	return d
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

func largest(t []float64) float64 { return max(slices.Max(t), -slices.Min(t)) }

// length returns √(tᵀ·c·t) for a correlation c, but no less than rounding in c
// could hide.
func length(t []float64, c *mat.SymDense) float64 {
	top := largest(t)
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
	left := e.StdErr / largest(t) // after cancelling
	if j.Spread != nil {
		sd := length(plain, j.Spread)
		e.ESS, left = sd*sd, sd/largest(plain)
	}
	e.Doubts |= j.Hidden.If(left < 0.7) | NoVariation.If(left < 0x1p-23)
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

// Pool returns what is shared in a weighted sum of independent joints, whose parts are
// given.
func Pool(joints []Joint, shares []float64, parts []Reading) (all Shared) {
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
	all.Noise = pool(func(j Joint) *mat.SymDense { return j.Noise },
		func(p Reading, share float64) float64 { return share * p.StdErr })
	if joints[0].Spread != nil {
		all.Spread = pool(func(j Joint) *mat.SymDense { return j.Spread },
			func(p Reading, share float64) float64 { return math.Sqrt(share*p.ESS) * p.StdErr })
	}
	residuals := make([]Reading, len(joints))
	for k, j := range joints {
		residuals[k].Doubts = j.Hidden
	}
	all.Hidden = Reading{StdErr: 1}.inherit(residuals, shares)
	return all
}
