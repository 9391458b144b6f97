package finite

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/fault"
)

func TestStationaryLaws(t *testing.T) {
	for name, c := range map[string]struct{ rows, want []float64 }{
		"one state":         {[]float64{1}, []float64{1}},
		"two states":        {[]float64{0.9, 0.1, 0.3, 0.7}, []float64{0.75, 0.25}},
		"a cycle":           {[]float64{0, 1, 0, 0, 0, 1, 1, 0, 0}, []float64{1.0 / 3, 1.0 / 3, 1.0 / 3}},
		"a slow cycle":      {[]float64{0.5, 0.5, 0, 0, 0.75, 0.25, 1, 0, 0}, []float64{2.0 / 7, 4.0 / 7, 1.0 / 7}},
		"a transient state": {[]float64{0.5, 0.5, 0, 0, 0.5, 0.5, 0, 1, 0}, []float64{0, 2.0 / 3, 1.0 / 3}},
		"a tiny chance":     {[]float64{1, 1e-200, 0.5, 0.5}, []float64{1, 2e-200}},
	} {
		chain, err := New(mat.NewDense(len(c.want), len(c.want), c.rows))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		agrees := func(got, want float64) bool { return math.Abs(got-want) <= 1e-15*want }
		if got := chain.Stationary(); !slices.EqualFunc(got, c.want, agrees) {
			t.Errorf("%s: the law is %v, want %v", name, got, c.want)
		}
	}
}

func TestBadMatricesAreInvalid(t *testing.T) {
	for want, p := range map[string]mat.Matrix{
		"is nil":                  (*mat.Dense)(nil),
		"1×2; it must be square":  mat.NewDense(1, 2, []float64{0.5, 0.5}),
		"row 0, column 1 is -0.5": mat.NewDense(2, 2, []float64{1.5, -0.5, 0, 1}),
		"column 0 is NaN":         mat.NewDense(1, 1, []float64{math.NaN()}),
		"row 0 sums to 0.999999":  mat.NewDense(1, 1, []float64{0.999999}),
		"separate closed classes": mat.NewDense(3, 3, []float64{0, 0.5, 0.5, 0, 1, 0, 0, 0, 1}),
	} {
		if _, err := New(p); !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}

func TestPeriodIsThatOfTheClosedClass(t *testing.T) {
	for want, p := range map[int][]float64{
		1: {0, 1, 0, 0, 0, 0, 1, 0, 0.5, 0, 0, 0.5, 1, 0, 0, 0}, // cycles of 3 and 4
		2: {0, 0.5, 0, 0.5, 0.5, 0, 0.5, 0, 0, 0.5, 0, 0.5, 0.5, 0, 0.5, 0},
		3: {0.5, 0.5, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 1, 0, 0}, // the first state is left for good
	} {
		if c, err := New(mat.NewDense(4, 4, p)); err != nil || c.Period() != want {
			t.Errorf("the error is %v, or the period is not %d", err, want)
		}
	}
}
