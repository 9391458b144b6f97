package mcplot

import (
	"math"
	"slices"

	"github.com/montecarlo/montecarlo/internal/fault"
)

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// firstNotFinite returns the index of a NaN or an infinity, or −1.
func firstNotFinite(xs []float64) int {
	return slices.IndexFunc(xs, func(x float64) bool { return !finite(x) })
}

// in names the function that an error leaves.
func in(call string, err error) error { return fault.In("mcplot."+call, err) }
