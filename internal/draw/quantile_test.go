package draw

import (
	"slices"
	"testing"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// Ten tenths sum to just under 1, which must not leave room for the item after them.
func TestItemsOfNoWeightAreNeverDrawnAtTheEnds(t *testing.T) {
	weights := slices.Concat([]float64{0}, slices.Repeat([]float64{0.1}, 10), []float64{0})
	got := Discrete(weights).Open(nil).Load([]float64{vec.Inside(0), vec.Inside(1)}, nil)
	if !slices.Equal(got, []int{1, 10}) {
		t.Errorf("the least and greatest u give the items %v, want 1 and 10", got)
	}
}

func TestIntervalsStayOpenAtTheEnds(t *testing.T) {
	inf := -logZero
	for _, v := range []interval{{0, 1}, {1e9, 1e9 + 1}, {-3, 1e-300}, {1e20, inf}, {-inf, -5}, {-inf, inf}} {
		for _, x := range Uniform(v.lo, v.hi).Open(nil).Load([]float64{vec.Inside(0), vec.Inside(1)}, nil) {
			if !(v.lo < x && x < v.hi) {
				t.Errorf("%v has the draw %v", v, x)
			}
		}
	}
}
