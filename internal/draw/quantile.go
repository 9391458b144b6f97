package draw

import (
	"fmt"
	"math"
	"slices"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/invert"
)

// InverseCDF is the law with the given quantile function.
func InverseCDF(quantile func(float64) float64) Source[float64] {
	if quantile == nil {
		return Invalid[float64]("InverseCDF: the quantile function is nil").Source
	}
	return Source[float64]{Shape{Dim: 1}, func(env *engine.Env) Drawer[float64] {
		return inPlace(func(u []float64) {
			for i := 0; i < len(u) && !env.Stop.Load(); i++ {
				p := u[i]
				if u[i] = quantile(p); !finite(u[i]) {
					env.Fail(fault.NotFinite("the quantile function is %v at p = %v", u[i], p))
				}
			}
		})
	}}
}

// A Distribution is that of the root package.
type Distribution interface {
	Quantile(p float64) float64
	LogProb(x float64) float64
}

// Dist is the given law. It tries it first, since distributions show a bad parameter
// by NaN, disorder or a panic.
func Dist(law Distribution) (d Density[float64]) {
	if law == nil {
		return Invalid[float64]("Dist: the distribution is nil")
	}
	defer func() {
		if value := recover(); value != nil {
			d = Invalid[float64]("Dist: the distribution panics at its quartiles (%v); check its parameters", value)
		}
	}()
	quantile, logProb := law.Quantile, law.LogProb
	q := []float64{quantile(0.25), quantile(0.5), quantile(0.75)}
	if logP := logProb(q[1]); !finite(q[2]-q[0]) || !(q[0] <= q[1] && q[1] <= q[2]) || math.IsNaN(logP) {
		return Invalid[float64]("Dist: the quartiles are %v, and the log density at the median is %v; check the parameters", q, logP)
	}
	// In gonum 0.17 the LogProb of Logistic ignores its parameters, and its Prob does not.
	if other, ok := law.(interface{ Prob(float64) float64 }); ok && contradicts(quantile, logProb) {
		logProb = func(x float64) float64 { return math.Log(other.Prob(x)) }
	}
	if contradicts(quantile, logProb) {
		return Invalid[float64]("Dist: LogProb is not the normalised log density of Quantile; if only the draws matter, use InverseCDF")
	}
	return Density[float64]{Source: InverseCDF(quantile), LogProb: logProb}
}

// contradicts reports whether, at two of three places where the quantile function is
// smooth, its slope is not 1 over the density.
func contradicts(quantile, logProb func(float64) float64) bool {
	wrong := 0
	for _, p := range [...]float64{0.21, 0.47, 0.83} {
		slope := func(h float64) float64 { return (quantile(p+h) - quantile(p-h)) / (2 * h) }
		if s := slope(1e-3); math.Abs(slope(3e-4)/s-1) < 1e-3 && math.Abs(math.Log(s)+logProb(quantile(p))) > 0.01 {
			wrong++
		}
	}
	return wrong >= 2
}

// Inverted is the law on (lo, hi) with a density proportional to exp(logPDF).
func Inverted(logPDF func(float64) float64, lo, hi float64) Density[float64] {
	if logPDF == nil {
		return Invalid[float64]("FromDensity: the log density is nil")
	}
	table, err := invert.New(logPDF, lo, hi)
	if err != nil {
		return Broken[float64](fmt.Errorf("FromDensity: %w", err))
	}
	return Density[float64]{Source: InverseCDF(table.Quantile), LogProb: table.LogProb}
}

// Normalize returns weights scaled to sum to 1.
func Normalize(name string, weights []float64) ([]float64, error) {
	if len(weights) == 0 {
		return nil, fault.Invalid("%s: there are no weights, not even at index 0", name)
	}
	for i, w := range weights {
		if !(w >= 0 && finite(w)) {
			return nil, fault.Invalid("%s: the weight at index %d is %v; it must be finite and not negative", name, i, w)
		}
	}
	top := slices.Max(weights)
	if top == 0 {
		return nil, fault.Invalid("%s: the weights are all 0, from index 0 to %d", name, len(weights)-1)
	}
	p, sum := make([]float64, len(weights)), 0.0
	for i, w := range weights {
		p[i] = w / top // the raw sum may overflow
		sum += p[i]
	}
	for i := range p {
		p[i] /= sum
	}
	return p, nil
}

// A Ladder is the quantile function of a law on 0, 1, 2 and so on. Unlike an
// alias table it is monotone, so that it preserves stratification.
type Ladder struct {
	upTo  []float64 // cumulative probabilities
	guide []int     // guide[k] is the item at u = k/len(guide) (Chen and Asau, 1974)
}

// NewLadder returns the ladder of the probabilities p.
func NewLadder(p []float64) Ladder {
	l, sum := Ladder{upTo: make([]float64, len(p))}, 0.0
	for i := range p {
		sum += p[i]
		l.upTo[i] = sum
	}
	// The last item of any weight now ends at exactly 1, above every u.
	size := 1
	for i := range l.upTo {
		l.upTo[i] /= sum
		if size <= i {
			size *= 2 // a power of two scales u exactly
		}
	}
	l.guide = make([]int, size)
	for k, i := 0, 0; k < size; k++ {
		for l.upTo[i] <= float64(k)/float64(size) {
			i++
		}
		l.guide[k] = i
	}
	return l
}

// At returns the item at u.
func (l Ladder) At(u float64) int {
	i := l.guide[int(u*float64(len(l.guide)))]
	for l.upTo[i] <= u {
		i++
	}
	return i
}

// Discrete is the law on the indices of weights, in proportion to them.
func Discrete(weights []float64) Density[int] {
	p, err := Normalize("Discrete", weights)
	if err != nil {
		return Broken[int](err)
	}
	l := NewLadder(p)
	open := func(*engine.Env) Drawer[int] {
		var items []int
		return Drawer[int]{Load: func(u, _ []float64) []int {
			items = resize(items, len(u))
			for i := range items {
				items[i] = l.At(u[i])
			}
			return items
		}}
	}
	return Density[int]{Source: Source[int]{Shape{Dim: 1}, open}, LogProb: func(i int) float64 {
		if i < 0 || i >= len(p) {
			return logZero
		}
		return math.Log(p[i])
	}}
}
