package closing

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/moments"
)

// Controlled returns the reading of output 0 less beta times the errors of the
// other outputs, whose true means are known. If beta is nil it is fitted, and the
// fit is counted in the error. It returns the coefficients that it used.
func (r Run) Controlled(known, beta []float64) (Reading, []float64) {
	j := r.Joint()
	f := j.Parts[0]
	if _, ok := j.unknown(0); ok {
		if beta == nil {
			return f, make([]float64, len(known))
		}
		mean := f.Mean
		for i, b := range beta {
			mean -= b * (j.Parts[i+1].Mean - known[i])
		}
		e, _ := j.unknown(mean)
		return e, beta
	}

	// Work in standard errors: z is how far off each control came out, and the
	// estimate moves by t when an output moves by one.
	z, t := make([]float64, len(j.Parts)), make([]float64, len(j.Parts))
	var wrong bool
	for i, c := range j.Parts[1:] {
		if c.StdErr > 0 {
			z[i+1] = (c.Mean - known[i]) / c.StdErr
			wrong = wrong || c.Doubts == 0 && math.Abs(z[i+1]) > Critical(1-1e-6, c.DF)
		}
	}
	var fitted fit
	if beta == nil {
		fitted, beta = r.fit(j, z), make([]float64, len(known))
		for i, c := range j.Parts[1:] {
			if t[i+1] = -fitted.slopes[i+1] * f.StdErr; t[i+1] != 0 {
				beta[i] = -t[i+1] / c.StdErr
			}
		}
	} else {
		for i, c := range j.Parts[1:] {
			t[i+1] = -beta[i] * c.StdErr
		}
	}
	mean := f.Mean
	for i := range t {
		mean += t[i] * z[i]
	}
	t[0] = f.StdErr
	e := j.Linear(mean, t)

	// A regression costs a degree of freedom for each control, and errs the more
	// the further it reaches.
	if df := e.DF; fitted.rank > 0 {
		if e.DF -= fitted.rank; e.DF < 1 {
			return Unknown(f.Mean), make([]float64, len(known))
		}
		e.StdErr *= math.Sqrt((df + fitted.reach) / e.DF)
	}
	if e.ESS = f.ESS; j.Spread != nil && e.StdErr > 0 {
		e.ESS *= math.Pow(f.StdErr/e.StdErr, 2)
	}
	// A method may itself remove what a control explains, and leave the same residual.
	e.Doubts |= Inconsistent.If(wrong) | j.Hidden[0].If(fitted.slopes != nil)
	return e, beta
}

// A fit is a regression of output 0 on the others, all in standard errors.
type fit struct {
	slopes []float64
	rank   float64 // the degrees of freedom that it takes from the error
	reach  float64 // the square of the Mahalanobis length of z
}

// fit regresses on the errors that remain under the method if there are enough
// replicates to know them, and otherwise on the values at single points.
func (r Run) fit(j Joint, z []float64) fit {
	n := len(j.Parts)
	f := fit{slopes: make([]float64, n)}
	// A control is of no use if the method leaves it only rounding error, or a
	// step that no replicate has seen.
	used, df := []int{}, j.Parts[0].DF
	for i := 1; i < n; i++ {
		if floor := r.floor(i); r.noise(i, i) > floor*floor && j.Parts[i].StdErr > 0x1p-48*math.Abs(j.Parts[i].Mean) {
			used, df = append(used, i), min(df, j.Parts[i].DF)
		}
	}
	if len(used) == 0 || j.Parts[0].StdErr == 0 {
		return f
	}
	counted := r.Independent || df >= float64(2*len(used)+4)
	c, scale := j.Noise, func(int) float64 { return 1 }
	if !counted {
		sd := func(i int) float64 { return math.Sqrt(r.covariance((*moments.Summary).Spread, i, i)) }
		c = correlation(n, func(a, b int) float64 { return r.covariance((*moments.Summary).Spread, a, b) }, sd)
		scale = func(i int) float64 { return r.real(i, sd(i)) / j.Parts[i].StdErr }
	}

	// The pseudo-inverse passes over duplicates and other dependent controls.
	controls := mat.NewSymDense(len(used), nil)
	controls.SubsetSym(c, used)
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(controls, true) {
		return f
	}
	eigen.VectorsTo(&vectors)
	for k, value := range eigen.Values(nil) {
		if value < 1e-11*float64(len(used)) {
			continue
		}
		var withF, withZ float64
		for row, i := range used {
			withF += vectors.At(row, k) * c.At(0, i)
			withZ += vectors.At(row, k) * z[i]
		}
		for row, i := range used {
			f.slopes[i] += vectors.At(row, k) * withF / value * scale(0) / scale(i)
		}
		if counted {
			f.rank, f.reach = f.rank+1, f.reach+withZ*withZ/value
		}
	}
	return f
}
