package adapt

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// temper returns exp(power·logW), scaled, for the largest power up to 1 that
// leaves the given effective sample size, or as near as there are points for.
func temper(logW []float64, wanted float64) (w []float64, power float64) {
	w, top := make([]float64, len(logW)), slices.Max(logW)
	enough := func(power float64) bool {
		for i := range w {
			w[i] = power * (logW[i] - top)
		}
		vec.Exp(w, 0)
		return vec.ESS(w) >= wanted
	}
	if enough(1) {
		return w, 1
	}
	lo, hi := -200.0, 0.0 // of log₂ power
	for range 16 {
		if mid := (lo + hi) / 2; enough(math.Exp2(mid)) {
			lo = mid
		} else {
			hi = mid
		}
	}
	enough(math.Exp2(lo))
	return w, math.Exp2(lo)
}

// An ellipse is a mean and a covariance.
type ellipse struct {
	mean []float64
	cov  *mat.SymDense
}

// match returns the moments of points under weights w, or equal ones if it is nil.
// They are of no use if ctx has ended.
func match(ctx context.Context, points [][]float64, w []float64) ellipse {
	if w == nil {
		w = slices.Repeat([]float64{1}, len(points))
	}
	d := len(points[0])
	total, _, _, _ := vec.Sums(w, 0)
	e, dx := ellipse{make([]float64, d), mat.NewSymDense(d, nil)}, make([]float64, d)
	for i, x := range points {
		vec.Combine(e.mean, e.mean, x, 1, w[i]/total)
	}
	upper := e.cov.RawSymmetric().Data
	for i, x := range points {
		if i%256 == 0 && ctx.Err() != nil {
			break
		}
		if w[i] == 0 {
			continue
		}
		vec.Combine(dx, x, e.mean, 1, -1)
		for a := range d {
			row := upper[a*d+a : (a+1)*d]
			vec.Combine(row, row, dx[a:], 1, dx[a]*w[i]/total)
		}
	}
	return e
}

// blend returns e, which is worth n points, with its covariance drawn towards the
// last one's. A covariance from few points has some directions far too narrow.
func (e ellipse) blend(last ellipse, n float64) ellipse {
	d := float64(len(e.mean))
	cov := e.cov.RawSymmetric().Data
	vec.Combine(cov, cov, last.cov.RawSymmetric().Data, n/(n+d), d/(n+d))
	return e
}

// widened returns e a little wider, by as much as costs about a twentieth of the
// effective sample size, since too narrow a proposal does far more harm.
func (e ellipse) widened() ellipse {
	return e.scaled(1 + 0.4/math.Sqrt(float64(len(e.mean))))
}

// scaled returns e with its covariance multiplied.
func (e ellipse) scaled(by float64) ellipse {
	cov := mat.NewSymDense(len(e.mean), nil)
	cov.ScaleSym(by, e.cov)
	return ellipse{e.mean, cov}
}

// nearer returns e, which is worth n points, with the nominal covariance in every
// direction in which its own is not clearly different. Where its own is much the
// smaller it is tripled: a proposal only as wide as the event has weights with no
// variance. But if the start is confined, so much width in every direction would leave
// few points inside, and the margin is shared among them.
func (e ellipse) nearer(nominal ellipse, n float64, confined bool) ellipse {
	d := len(e.mean)
	var chol mat.Cholesky
	var factor, inverse mat.TriDense
	var white, vectors mat.Dense
	var eigen mat.EigenSym
	if !chol.Factorize(nominal.cov) {
		return ellipse{e.mean, nominal.cov}
	}
	chol.LTo(&factor)
	_ = inverse.InverseTri(&factor) // it only reports a large condition number, as unequal scales give
	white.Product(&inverse, e.cov, inverse.T())
	if !eigen.Factorize(mat.NewSymDense(d, white.RawMatrix().Data), true) {
		return ellipse{e.mean, nominal.cov}
	}
	eigen.VectorsTo(&vectors)
	vectors.Mul(&factor, &vectors)

	cov := mat.NewSymDense(d, nil)
	noise := min(math.Sqrt(float64(d)/n), 0.9) // the spread of the Marchenko–Pastur law
	most := 1.0
	if confined {
		most = min(most, (1+2/float64(d))*white.Trace()/float64(d))
	}
	for k, value := range eigen.Values(nil) {
		if value < (1+noise)*(1+noise) {
			value = max(min(3*value/(1-noise), most), 1e-12)
		}
		cov.SymRankOne(cov, value, vectors.ColView(k))
	}
	return ellipse{e.mean, cov}
}

// reaching returns e, enlarged until its points are as far from its mean as those of
// other are, in its own metric. It is never made smaller.
func (e ellipse) reaching(other ellipse) ellipse {
	var chol mat.Cholesky
	if !chol.Factorize(e.cov) {
		return e
	}
	d := len(e.mean)
	shift, second := mat.NewVecDense(d, nil), mat.NewSymDense(d, nil)
	shift.SubVec(mat.NewVecDense(d, other.mean), mat.NewVecDense(d, e.mean))
	second.SymRankOne(other.cov, 1, shift)
	var ratio mat.Dense
	_ = chol.SolveTo(&ratio, second) // as in nearer
	return e.scaled(max(ratio.Trace()/float64(d), 1))
}
