package mcplot

import (
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// setLinear makes a linear, over s. Adding data to a plot can stretch its axes,
// so this comes last.
func setLinear(a *plot.Axis, s span) {
	a.Min, a.Max, a.Scale, a.Tick.Marker = s.lo, s.hi, linear{}, linear{}
}

// setCount is setLinear for whole numbers.
func setCount(a *plot.Axis, s span) {
	setLinear(a, s.grown(max(s.part(0.01), 0.5)))
	a.Tick.Marker = linear{leastStep: 1}
}

// setLog makes a logarithmic, over a little more than s, which is positive.
func setLog(a *plot.Axis, s span) {
	room := math.Exp(max(0.04*(math.Log(s.hi)-math.Log(s.lo)), 0.1))
	a.Min, a.Max = max(s.lo/room, math.SmallestNonzeroFloat64), allFloats.clamp(max(s.hi*room, shortest))
	a.Scale, a.Tick.Marker = logarithmic{}, logarithmic{}
	a.Label.TextStyle.Handler = narrow{a.Label.TextStyle.Handler}
}

// narrow understates the width of an axis's label. Gonum draws the label in the
// middle, but makes room for it at (Min+Max)/2, which on a log axis is near the
// end, and so would squeeze the data by half the label's length.
type narrow struct{ text.Handler }

func (n narrow) Box(s string, f font.Font) (width, height, depth vg.Length) {
	width, height, depth = n.Handler.Box(s, f)
	return min(width, f.Size), height, depth
}
