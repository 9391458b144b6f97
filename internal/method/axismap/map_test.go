package axismap

import (
	"math"
	"testing"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// If the Jacobian were not the slope, or the map not onto, every mean would be biased.
func TestJacobianIsTheSlopeOfAMapOntoTheInterval(t *testing.T) {
	var mass [cells]float64
	for k := range mass {
		mass[k] = math.Exp(8 * math.Sin(float64(k)/9))
	}
	axes := []*vec.Curve{rebin(straight, &mass, minDensity)}
	m := Map{axes: axes, spline: vec.NewSpline(axes), moves: true}

	const n = 16 * cells // so that every knot is at the end of a step
	x, slope := make([]float64, n+1), make([]float64, n+1)
	for i := range x {
		x[i], slope[i] = vec.Inside(float64(i)/n), 1
	}
	m.Apply(x, slope)
	if !(x[0] > 0 && x[0] < 1e-14 && x[n] < 1 && x[n] > 1-1e-14) {
		t.Errorf("the ends go to %v and %v", x[0], x[n])
	}
	for i := range n {
		if rise := (slope[i] + slope[i+1]) / 2 / n; math.Abs(x[i+1]-x[i]-rise) > 1e-14 || slope[i] <= 0 || slope[i] > 1.25/minDensity {
			t.Fatalf("step %d rises by %v at a slope of %v", i, x[i+1]-x[i], slope[i])
		}
	}
}
