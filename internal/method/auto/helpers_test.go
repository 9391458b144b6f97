package auto

import (
	"context"
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/record"
)

// near checks that got is within a relative tolerance of want.
func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got/want-1) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// A function is an integrand on the cube. It fails the run by returning NaN.
type function func(u []float64) float64

type evaluator struct {
	env *engine.Env
	dim int
	f   function
}

func (e evaluator) Evaluate(u []float64, out moments.Block, at int) int {
	for i := range len(u) / e.dim {
		v := e.f(u[i*e.dim:][:e.dim])
		if math.IsNaN(v) {
			e.env.Fail(errors.New("the value is NaN"))
			return i
		}
		out[0].Values[at+i] = v
	}
	return len(u) / e.dim
}

// run returns the result of a run of f, which may be cancelled.
func run(ctx context.Context, t *testing.T, s engine.Settings, dim int, f function) *record.Result {
	t.Helper()
	open := func(env *engine.Env) engine.Evaluator { return evaluator{env, dim, f} }
	res, err := engine.Run(ctx, engine.Problem{Spec: record.Spec{Dim: dim, Outputs: 1}, Lead: 1, Open: open}, s)
	if res == nil {
		t.Fatal(err)
	}
	return res
}

// stoppedDependence cancels a run after 500 points. It returns the variance of their mean over
// that of independent points.
func stoppedDependence(t *testing.T, m engine.Method) float64 {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var values []float64
	res := run(ctx, t, engine.Settings{Method: m, Budget: 1 << 16}, 1, func(u []float64) float64 {
		if len(values) == 500 {
			cancel()
			return math.NaN()
		}
		values = append(values, u[0])
		return u[0]
	})
	return res.Total().MeanCov(0, 0) / (stat.Variance(values, nil) / 500)
}

// peak is a normal density at 0.3 on each axis, whose deviation is 0.05. Its integral is 1, and
// that of its square is 5.64 to the power of the dimension.
func peak(u []float64) float64 {
	v := 1.0
	for _, x := range u {
		v *= distuv.Normal{Mu: 0.3, Sigma: 0.05}.Prob(x)
	}
	return v
}
