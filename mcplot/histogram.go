package mcplot

import (
	"math"

	"gonum.org/v1/plot/plotter"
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

// edge returns the lower end of bin i.
func (h histogram) edge(i int) float64 { return h.at(float64(i) / float64(len(h.heights))) }

// outline returns the path over the tops of the bars, from the axis and back to it.
func (h histogram) outline() plotter.XYs {
	ring := plotter.XYs{{X: h.lo}}
	for i, y := range h.heights {
		ring = append(ring, plotter.XY{X: h.edge(i), Y: y}, plotter.XY{X: h.edge(i + 1), Y: y})
	}
	return append(ring, plotter.XY{X: h.hi})
}
