package draw

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/truncnorm"
	"github.com/montecarlo/montecarlo/internal/vec"
)

const logSqrt2Pi = 0.91893853320467274178

func checkNormal(name string, mu, sigma float64) error {
	// No draw is as many as 9 standard deviations out.
	if !(sigma > 0 && finite(math.Abs(mu)+9*sigma)) {
		return fault.Invalid("%s: mu is %v and sigma is %v; both must be finite, and sigma positive", name, mu, sigma)
	}
	return nil
}

// Normal is the normal law.
func Normal(mu, sigma float64) Density[float64] {
	if err := checkNormal("Normal", mu, sigma); err != nil {
		return Broken[float64](err)
	}
	logNorm := math.Log(sigma) + logSqrt2Pi
	logProb := func(x float64) float64 {
		z := (x - mu) / sigma
		return -0.5*z*z - logNorm
	}
	d := Density[float64]{LogProb: logProb}
	d.Dim = 1
	d.logProbs = func(dst, x []float64) {
		for i, x := range x[:len(dst)] { // a call of logProb would not be inlined
			z := (x - mu) / sigma
			dst[i] = -0.5*z*z - logNorm
		}
	}
	d.Open = func(*engine.Env) Drawer[float64] {
		if mu == 0 && sigma == 1 {
			return inPlace(vec.NormalQuantile)
		}
		affine := vec.NewAffine(1)
		affine.Set(0, sigma, mu, -math.MaxFloat64, math.MaxFloat64)
		return inPlace(func(u []float64) {
			vec.NormalQuantile(u)
			affine.Apply(u)
		})
	}
	return d
}

// TruncatedNormal is the normal law restricted to (lo, hi).
func TruncatedNormal(mu, sigma, lo, hi float64) Density[float64] {
	if err := checkNormal("TruncatedNormal", mu, sigma); err != nil {
		return Broken[float64](err)
	}
	v, a, b := interval{lo, hi}, (lo-mu)/sigma, (hi-mu)/sigma
	if flaw := v.flaw(); flaw != "" {
		return Invalid[float64]("TruncatedNormal: the interval %s", flaw)
	}
	if !(a < b) {
		return Invalid[float64]("TruncatedNormal: the interval from %v to %v is empty in units of sigma about mu", lo, hi)
	}
	standard, logSigma := truncnorm.New(a, b), math.Log(sigma)
	first, last := v.inner()
	return Density[float64]{
		Source:  InverseCDF(func(u float64) float64 { return min(max(mu+sigma*standard.Quantile(u), first), last) }),
		LogProb: func(x float64) float64 { return standard.LogProb((x-mu)/sigma) - logSigma },
	}
}

// MaxCovDim bounds the dimension of a full covariance matrix.
const MaxCovDim = 4096

// An ellipse is the map z → mean + L·z, for a lower triangular L.
type ellipse struct {
	mean            []float64
	factor, inverse []float64 // L and L⁻¹ by rows; nil for the identity
	logDet          float64
}

func newEllipse(name string, mean []float64, cov mat.Symmetric) (*ellipse, error) {
	if err := checkVector(name, "the mean", mean); err != nil {
		return nil, err
	}
	e, d := &ellipse{mean: slices.Clone(mean)}, len(mean)
	if dense, ok := cov.(*mat.SymDense); cov == nil || ok && dense == nil {
		return e, nil
	}
	if cov.SymmetricDim() != d || d > MaxCovDim {
		return nil, fault.Invalid("%s: the mean has dimension %d and the matrix %d; they must agree, and be at most %d", name, d, cov.SymmetricDim(), MaxCovDim)
	}
	var chol mat.Cholesky
	var factor, inverse mat.TriDense
	if !finite(mat.Sum(cov)) || !chol.Factorize(cov) {
		return nil, fault.Invalid("%s: the matrix is not finite and positive definite", name)
	}
	chol.LTo(&factor)
	_ = inverse.InverseTri(&factor) // it only reports a large condition number, as unequal scales give
	e.factor, e.inverse, e.logDet = factor.RawTriangular().Data, inverse.RawTriangular().Data, chol.LogDet()/2
	return e, nil
}

// apply maps z in place.
func (e *ellipse) apply(z []float64) {
	d := len(e.mean)
	for i := d - 1; i >= 0; i-- { // row i needs only the z before it
		if e.factor != nil {
			sum := 0.0
			for j, l := range e.factor[i*d:][:i+1] {
				sum += l * z[j]
			}
			z[i] = sum
		}
		z[i] += e.mean[i]
	}
}

// squares returns |z|² for the z that maps to x, or NaN if the lengths differ.
func (e *ellipse) squares(x []float64) (sum float64) {
	d := len(e.mean)
	if len(x) != d {
		return math.NaN()
	}
	for i := range d {
		z := x[i] - e.mean[i]
		if e.inverse != nil {
			z = 0
			for j, l := range e.inverse[i*d:][:i+1] {
				z += l * (x[j] - e.mean[j])
			}
		}
		sum += z * z
	}
	return sum
}

// MultiNormal is the multivariate normal law.
func MultiNormal(mean []float64, cov mat.Symmetric) Density[[]float64] {
	e, err := newEllipse("MultiNormal", mean, cov)
	if err != nil {
		return Broken[[]float64](err)
	}
	shape := Shape{Dim: len(mean), Len: len(mean)}
	open := func(*engine.Env) Drawer[[]float64] {
		return inRows(shape, func(u []float64) {
			vec.NormalQuantile(u)
			for z := range slices.Chunk(u, shape.Dim) {
				e.apply(z)
			}
		})
	}
	logNorm := e.logDet + float64(shape.Dim)*logSqrt2Pi
	return Density[[]float64]{
		Source:  Source[[]float64]{shape, open},
		LogProb: func(x []float64) float64 { return -0.5*e.squares(x) - logNorm },
	}
}

// The degrees of freedom of Student's t. With fewer, draws overflow; with more,
// its normalising constant loses digits.
const minNu, maxNu = 0.2, 1e6

// CheckNu returns the error, if any, of nu as the degrees of freedom of a t law.
func CheckNu(nu float64) error {
	if !(nu >= minNu && nu <= maxNu) {
		return fault.Invalid("MultiStudentT: nu is %v; it must be from %v to %v", nu, minNu, maxNu)
	}
	return nil
}

// MultiStudentT is the law of mean + L·z/√(χ²/ν), where L·Lᵀ is scale.
func MultiStudentT(mean []float64, scale mat.Symmetric, nu float64) Density[[]float64] {
	e, err := newEllipse("MultiStudentT", mean, scale)
	if err == nil {
		err = CheckNu(nu)
	}
	if err != nil {
		return Broken[[]float64](err)
	}
	d := len(mean)
	shape := Shape{Dim: d + 1, Len: d}
	open := func(*engine.Env) Drawer[[]float64] {
		return inRows(shape, func(u []float64) {
			for row := range slices.Chunk(u, d+1) {
				z, stretch := row[:d], math.Sqrt(nu/(2*mathext.GammaIncRegInv(nu/2, row[d])))
				vec.NormalQuantile(z)
				for i := range z {
					z[i] *= stretch
				}
				e.apply(z)
			}
		})
	}
	power := (nu + float64(d)) / 2
	above, _ := math.Lgamma(power)
	below, _ := math.Lgamma(nu / 2)
	logNorm := below - above + e.logDet + float64(d)/2*math.Log(nu*math.Pi)
	return Density[[]float64]{
		Source:  Source[[]float64]{shape, open},
		LogProb: func(x []float64) float64 { return -power*math.Log1p(e.squares(x)/nu) - logNorm },
	}
}
