package free

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
)

var inf = math.Inf(1)

// everyKind has no bound, a lower one, an upper one, both, and one that is only a wall.
var everyKind = Box{[]float64{1, 3, -2, 0.5, 2}, []float64{-inf, 2, -inf, -1, -1e300}, []float64{inf, inf, 1, 5, inf}}

func TestFreeCoordinatesHaveTheirJacobianAndGradient(t *testing.T) {
	bounds, u, x := everyKind.Bounds(), make([]float64, 5), make([]float64, 5)
	logJacobian := bounds.Free(u, everyKind.Start)
	if want := []float64{1, 0, math.Log(3), math.Log(1.0 / 3), 2}; !floats.EqualApprox(u, want, 1e-15) {
		t.Errorf("the free coordinates are %v, want %v", u, want)
	}
	if again, ok := bounds.Constrain(x, u); !ok || again != logJacobian || math.Abs(again-math.Log(3*0.25*0.75)) > 1e-14 {
		t.Errorf("the log of the Jacobian is %v and then %v", logJacobian, again)
	}
	grad := slices.Clone(x) // of |x|²/2
	bounds.Chain(grad, x)
	want := fd.Gradient(nil, func(u []float64) float64 {
		logJacobian, _ := bounds.Constrain(x, u)
		return floats.Dot(x, x)/2 + logJacobian
	}, u, &fd.Settings{Formula: fd.Central})
	if !floats.EqualApprox(grad, want, 1e-8) {
		t.Errorf("the gradient is %v, want %v", grad, want)
	}
}

func TestCrowding(t *testing.T) {
	for _, c := range []struct {
		lo, hi, x float64
		want      bool
	}{{0, 1, 1 - 1e-14, true}, {0, 1, 1 - 1e-11, false}, {0, 1, 1e-100, false}, {0, inf, 1e-305, true}, {1e9, 1e9 + 1e-3, 1e9 + 4e-4, false}} {
		if got := (Box{[]float64{c.x}, []float64{c.lo}, []float64{c.hi}}).Bounds().Crowds([]float64{c.x}); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestSpreadsOnAFlatTarget(t *testing.T) {
	flat := func([]float64) float64 { return 0 }
	box := Box{Start: []float64{3, 1}, Lower: []float64{-inf, 0}}
	near, far, opposite, mirrored := box.Spread(Near, 1, flat), box.Spread(Far, 1, flat), box.Spread(Opposite, 1, flat), box.Spread(Mirrored, 1, flat)
	got := []float64{(far[0] - 3) / (near[0] - 3), far[0] + opposite[0], far[1] * opposite[1], far[1] / near[1], near[0] - mirrored[0]}
	if !floats.EqualApprox(got, []float64{8, 6, 1, 1, 6}, 1e-12) || math.Abs(near[0]-3) > 2 {
		t.Errorf("the starts are %v, %v, %v and %v", near, far, opposite, mirrored)
	}
}

func TestSpreadStaysWhereTheTargetIsSound(t *testing.T) {
	box := Box{Start: []float64{0}}
	for key := range uint64(20) {
		if x := box.Spread(Far, key, func(x []float64) float64 { return -1e3 * x[0] * x[0] })[0]; math.Abs(x) > 1 || x == 0 {
			t.Errorf("on a narrow target the start is %v", x)
		}
		if x := box.Spread(Far, key, func(x []float64) float64 { return math.Sqrt(x[0]) })[0]; x < 0 {
			t.Errorf("beside a NaN the start is %v", x)
		}
	}
}
