package walk

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// fit moves the ellipsoid to the draws of a window, in which the best step
// along axis j was scales[j] times the ideal. It returns the squared change of
// centre and covariance, in whitened coordinates, per dimension.
func (t *tuner) fit(draws [][]float64, scales []float64) (change float64) {
	dim, n := len(scales), len(draws)
	centre, w := make([]float64, dim), make([]float64, dim)
	traces := newTable(dim, n)
	for i, u := range draws {
		if t.halted() {
			return math.Inf(1)
		}
		t.whiten(w, u)
		for j := range w {
			traces[j][i] = w[j] / scales[j]
			centre[j] += (u[j] - draws[0][j]) / float64(n)
		}
	}
	floats.Add(centre, draws[0])
	cov := t.covariance(traces)
	if t.halted() || !allFinite(centre) {
		return math.Inf(1)
	}
	t.whiten(w, centre)
	for i := range dim {
		change += w[i] * w[i]
		for j := i; j < dim; j++ {
			cov.SetSym(i, j, cov.At(i, j)*scales[i]*scales[j])
		}
	}
	change += distanceFromIdentity(cov)
	t.centre = centre
	t.reshape(cov)
	return change / float64(dim)
}

// covariance returns the covariance of the traces, shrunk towards the identity
// by the share of its distance from there that is noise (Ledoit and Wolf, 2004).
// The identity stands for the tuned steps, so a short window loses nothing that
// was known. Noise is read from the difference of the window's halves, which
// allows for autocorrelation.
func (t *tuner) covariance(traces [][]float64) *mat.SymDense {
	dim, half := len(traces), len(traces[0])/2
	early, late := make([]float64, dim), make([]float64, dim)
	cov := mat.NewSymDense(dim, nil)
	var noise float64
	for i, x := range traces {
		if t.halted() {
			return cov
		}
		early[i], late[i] = mean(x[:half]), mean(x[half:2*half])
		for j, y := range traces[:i+1] {
			a := vec.Cross(x[:half], y, early[i], early[j]) / float64(half)
			b := vec.Cross(x[half:2*half], y[half:], late[i], late[j]) / float64(half)
			cov.SetSym(i, j, (a+b)/2+(early[i]-late[i])*(early[j]-late[j])/4)
			if i == j {
				noise += (a - b) * (a - b) / 4
			} else {
				noise += (a - b) * (a - b) / 2
			}
		}
	}
	// The floor keeps the result positive definite if the chain never moved.
	shrink := max(min(noise/distanceFromIdentity(cov), 1), 1/float64(half))
	cov.ScaleSym(1-shrink, cov)
	for i := range dim {
		cov.SetSym(i, i, cov.At(i, i)+shrink)
	}
	return cov
}

// distanceFromIdentity returns the squared Frobenius norm of m − I.
func distanceFromIdentity(m *mat.SymDense) (sum float64) {
	for i := range m.SymmetricDim() {
		sum += (m.At(i, i) - 1) * (m.At(i, i) - 1)
		for j := range i {
			sum += 2 * m.At(j, i) * m.At(j, i)
		}
	}
	return sum
}

// leapMargin widens the law of a leap's length: the chain sticks wherever the
// target outweighs the proposal.
const leapMargin = 1.15

// fitLeap fits the length of a leap to the draws, and reports whether it could.
func (t *tuner) fitLeap(draws [][]float64) bool {
	if len(draws) == 0 {
		return false
	}
	logRadii := make([]float64, len(draws))
	for i, u := range draws {
		if t.halted() {
			return false
		}
		logRadii[i] = t.logRadius(u, t.proposal().u)
	}
	m := mean(logRadii)
	spread := math.Sqrt(vec.Cross(logRadii, logRadii, m, m) / float64(len(draws)))
	if !finite(spread) || spread == 0 {
		return false
	}
	t.leapMean, t.leapSpread = m, leapMargin*spread
	return true
}

func mean(x []float64) float64 {
	var sum float64
	for _, v := range x {
		sum += v
	}
	return sum / float64(len(x))
}
