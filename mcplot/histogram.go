package mcplot

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// A histogram holds a height for each of the equal bins of a span.
type histogram struct {
	span
	heights []float64
}

// newHistogram returns empty bins over s, as many as suit n values.
func newHistogram(s span, n int) histogram {
	// An odd number puts constant data in the middle of a bin.
	bins := min(int(2*math.Cbrt(float64(n))), 60) | 1
	return histogram{s.opened(), make([]float64, max(bins, 5))}
}

// add raises the bin nearest to x.
func (h histogram) add(x, height float64) {
	n := len(h.heights)
	h.heights[min(int(h.fraction(h.clamp(x))*float64(n)), n-1)] += height
}

func (h histogram) binWidth() float64 { return h.part(1 / float64(len(h.heights))) }

// bars returns the histogram as a shaded outline.
func (h histogram) bars(c color.NRGBA) *plotter.Polygon {
	ring := plotter.XYs{{X: h.lo}}
	n := float64(len(h.heights))
	for i, y := range h.heights {
		ring = append(ring, plotter.XY{X: h.at(float64(i) / n), Y: y}, plotter.XY{X: h.at(float64(i+1) / n), Y: y})
	}
	ring = append(ring, plotter.XY{X: h.hi})
	return &plotter.Polygon{XYs: []plotter.XYs{ring}, Color: faded(c, 0.3), LineStyle: draw.LineStyle{Color: c, Width: 0.75}}
}
