package closing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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

	// Hidden has, for each part, the doubts about what the later ones leave of it. That
	// may be all that remains where they cancel.
	Hidden []Doubts
}

// Joint returns the readings of all outputs.
func (r Run) Joint() Joint {
	n := r.Outputs()
	j := Joint{Parts: make([]Reading, n), Shared: Shared{Hidden: r.hidden()}}
	for i := range j.Parts {
		j.Parts[i] = r.Output(i)
	}
	// What the outermost values add to an error is correlated as the noise is, since they
	// make the noise too. What is unseen is taken to be independent.
	more := make([]float64, n) // as a multiple of the noise
	for i := range more {
		if noise, outer := r.noise(i, i), r.ofOutput(i, r.outermost); noise > 0 && outer*outer > noise {
			more[i] = math.Sqrt(outer*outer/noise - 1)
		}
	}
	j.Noise = correlation(n, func(a, b int) float64 { return r.noise(a, b) * (1 + more[a]*more[b]) },
		func(i int) float64 { return max(math.Sqrt(max(r.noise(i, i), 0)), r.floor(i)) })
	if !r.Importance {
		j.Spread = correlation(n, r.spread, func(i int) float64 { return math.Sqrt(r.spread(i, i)) })
	}
	return j
}

// hidden returns the doubts about the residual of each output.
func (r Run) hidden() []Doubts {
	var rest moments.Summary
	rest.Copy(&r.Summary)
	d := make([]Doubts, r.Width())
	for k := r.Width() - 1; k >= 0; k-- {
		if !rest.Explained(k, &r.Summary) {
			d[k] = remainder(&r.Tails[k].Residual, tail.Sample{N: r.Weight(), Variance: rest.Spread(k, k), Exp: r.Exp(k)})
		}
		rest.Eliminate(k, &r.Summary, func(int, float64) {})
	}
	return d[:r.Outputs()]
}

// exposed returns the hidden doubts of the residual, if any, that makes up most of the
// sum of t times the standardised parts, whose correlation is c.
func (j Joint) exposed(t []float64, c *mat.SymDense) (d Doubts) {
	if !slices.ContainsFunc(j.Hidden, func(d Doubts) bool { return d != 0 }) {
		return 0
	}
	whole := length(t, c)
	for k, residual := range residuals(c) {
		d |= j.Hidden[k].If(residual != nil && math.Abs(floats.Dot(t, residual)) > 0.8*whole)
	}
	return d
}

// residuals returns, for each part, the correlations of all parts with what the later ones
// leave of it, or nil if they leave nothing. These are the columns of a Cholesky factor.
func residuals(c *mat.SymDense) [][]float64 {
	columns := make([][]float64, c.SymmetricDim())
	for k := range slices.Backward(columns) {
		column := mat.Col(nil, k, c)
		for _, later := range columns[k+1:] {
			if later != nil {
				floats.AddScaled(column, -later[k], later)
			}
		}
		if column[k] > 0x1p-40 {
			floats.Scale(1/math.Sqrt(column[k]), column)
			columns[k] = column
		}
	}
	return columns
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
	terms, c := t, j.Noise
	if j.Spread != nil {
		terms, c, e.ESS = plain, j.Spread, math.Pow(length(plain, j.Spread), 2)
	}
	e.Doubts |= j.exposed(terms, c) | NoVariation.If(length(terms, c) < 0x1p-23*largest(terms))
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
	for i := range parts {
		for k, j := range joints {
			residuals[k].Doubts = j.Hidden[i]
		}
		all.Hidden = append(all.Hidden, Reading{StdErr: 1}.inherit(residuals, shares))
	}
	return all
}
