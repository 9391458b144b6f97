package plain

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/method/methodtest"
)

func TestErrorIsThatOfTheIndependentTerms(t *testing.T) {
	const n = 3000
	for m, pointsPerTerm := range map[engine.Method]int{Method{}: 1, Antithetic{}: 2} {
		var terms []float64
		s := engine.Settings{Method: m, Budget: n, Marks: []int64{101}}
		part := methodtest.Run(t.Context(), t, s, 1, func(u []float64) float64 {
			switch x := u[0]; {
			case pointsPerTerm == 1:
				terms = append(terms, x*x)
			case x < 0.5: // one point of each pair is
				terms = append(terms, (x*x+(1-x)*(1-x))/2)
			}
			return u[0] * u[0]
		}).Total()
		name, count := fmt.Sprintf("%T: ", m), float64(n/pointsPerTerm)
		methodtest.Near(t, name+"the count", part.Count(), n, 0)
		methodtest.Near(t, name+"the mean", part.Mean(0), stat.Mean(terms, nil), 1e-12)
		methodtest.Near(t, name+"its variance", part.MeanCov(0, 0), stat.Variance(terms, nil)/count, 1e-12)
		methodtest.Near(t, name+"its degrees of freedom", part.DF(0), count-1, 0)
		if part.Independent != (pointsPerTerm == 1) {
			t.Errorf("%sIndependent is %v", name, part.Independent)
		}
	}
}

// The points of a pair have equal values if f is symmetric, which doubles the variance.
func TestStoppedRunAllowsForEqualPairs(t *testing.T) {
	methodtest.Near(t, "Plain's dependence", methodtest.StoppedDependence(t, Method{}), 1, 1e-9)
	methodtest.Near(t, "Antithetic's dependence", methodtest.StoppedDependence(t, Antithetic{}), 2, 1e-9)
}
