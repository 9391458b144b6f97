package sketch

import (
	"math"
	"testing"

	"github.com/montecarlo/montecarlo/internal/moments"
)

func TestDetailSurvivesAroundTheFocus(t *testing.T) {
	const n, stride = 1 << 21, 1296121 // odd, so each value comes once
	for _, focus := range []Focus{{Tail: 0.3, Threshold: 0.31 * n}, {Tail: 1e-3, FromTop: true, Normalize: true, Threshold: 0.9 * n}} {
		s := Sketch{Focus: &focus}
		for i := range int64(n) {
			s.Add(float64(i*stride%n), moments.Scaled{Frac: 1}, false)
		}
		table, want, beyond := s.Table(), focus.Tail*n, math.Floor(focus.Threshold)+1
		if focus.FromTop {
			want, beyond = n-want, n-beyond
		}
		if got := table.Value(focus.Tail); math.Abs(got-want) > 1.5 || table.Beyond*n != beyond || len(s.points) > capacity {
			t.Errorf("%+v: the quantile is %v, want %v; the mass beyond the threshold is %v, want %v", focus, got, want, table.Beyond*n, beyond)
		}
	}
}
