package mcplot

import (
	"fmt"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// A Curve holds the errors that one method makes with several numbers of points.
type Curve struct {
	Name  string    // what the legend calls the curve
	N     []int64   // the numbers of points, in ascending order
	Error []float64 // for each N, the standard error, or the distance from a known answer
}

// Convergence shows which method's error falls fastest. It plots each curve's error
// against its number of points, N, on log axes. A steeper line is better.
//
// Plain Monte Carlo needs 100 times the points for a tenth of the error, which gives
// a line of slope −½. In general, an error in proportion to N^−a has the slope −a.
//
// A log axis has no place for an error of 0 or +Inf. Such errors are left out, and
// the legend says how many there are.
func Convergence(curves ...Curve) (*plot.Plot, error) {
	if len(curves) == 0 {
		return nil, in("Convergence", fault.Invalid("there are no curves"))
	}
	p := newPlot("points", "error")
	var budgets, heights []float64
	for k, c := range curves {
		if err := c.check(); err != nil {
			return nil, in("Convergence", fmt.Errorf("curve %d (%q): %w", k, c.Name, err))
		}
		var xys plotter.XYs
		for i, e := range c.Error {
			budgets = append(budgets, float64(c.N[i]))
			if e > 0 && finite(e) {
				xys, heights = append(xys, plotter.XY{X: float64(c.N[i]), Y: e}), append(heights, e)
			}
		}
		name := c.Name
		if missing := len(c.N) - len(xys); missing > 0 {
			name += fmt.Sprintf(" (%d not shown)", missing)
		}
		path, dots := line(xys, colour(k), 1.25), marks(xys, colour(k), shapes[k%len(shapes)], 2.75)
		p.Add(path, dots)
		p.Legend.Add(name, path, dots)
	}
	setLog(&p.X, spanOf(budgets...))
	setLog(&p.Y, spanOf(heights...))
	return p, nil
}

func (c Curve) check() error {
	if len(c.N) == 0 || len(c.N) != len(c.Error) {
		return fault.Invalid("there are %d budgets and %d errors; give one of each, or more in pairs", len(c.N), len(c.Error))
	}
	for i, e := range c.Error {
		switch n := c.N[i]; {
		case n < 1 || i > 0 && n < c.N[i-1]:
			return fault.Invalid("N[%d] is %d; the budgets must be positive and ascending", i, n)
		case math.IsNaN(e):
			return fault.NotFinite("Error[%d] is NaN", i)
		case e < 0:
			return fault.Invalid("Error[%d] is %v; give its absolute value", i, e)
		}
	}
	return nil
}
