package mcplot

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"

	mc "github.com/montecarlo/montecarlo"
)

func indexOf(first, total, stdErr float64) mc.SobolIndex {
	return mc.SobolIndex{
		First: mc.Estimate{Mean: first, StdErr: stdErr, N: 1000},
		Total: mc.Estimate{Mean: total, StdErr: stdErr, N: 1000},
	}
}

// rowsOf returns the names on the y axis, from the top.
func rowsOf(p *plot.Plot) (names []string) {
	for _, tick := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max) {
		names = append(names, tick.Label)
	}
	return names
}

func TestSensitivitySortsByTotalAndKeepsTheNames(t *testing.T) {
	indices := []mc.SobolIndex{indexOf(0.3, 0.3, 0.01), indexOf(0, 0.6, 0.1), indexOf(0.1, 0.4, 0.01)}
	names, given := []string{"a", "b", "c"}, slices.Clone(indices)
	p, err := Sensitivity(given, names, 0.9)
	svg := svgOf(t)(p, err)
	checkSays(t, svg, "first-order", "total", "90% interval")
	if got := rowsOf(p); !slices.Equal(got, []string{"b", "c", "a"}) || strings.Contains(svg, "warning") {
		t.Errorf("the rows are %v, or there is a warning", got)
	}
	if _, hi := indices[1].Total.Interval(0.9); p.X.Max < hi || p.X.Min > 0 {
		t.Errorf("the axis is [%v, %v], and an interval reaches %v", p.X.Min, p.X.Max, hi)
	}
	if !slices.Equal(given, indices) || !slices.IsSorted(names) {
		t.Error("the indices or the names changed")
	}
}

func TestSensitivityShowsTheTopOfManyInputs(t *testing.T) {
	var indices []mc.SobolIndex
	for i := range 256 {
		indices = append(indices, indexOf(0, float64(i)/1e4, 0.001))
	}
	p, err := Sensitivity(indices, nil, 0.95)
	checkSays(t, svgOf(t)(p, err), "the top 20 of 256 inputs")
	if rows := rowsOf(p); len(rows) != mostInputs || rows[0] != "x[256]" {
		t.Errorf("the rows are %v", rows)
	}
}

func TestSensitivityMarksAnUnknownError(t *testing.T) {
	index := indexOf(0.2, 0.3, math.Inf(1))
	index.Total.Warnings = mc.TooFew
	p, err := Sensitivity([]mc.SobolIndex{index}, nil, 0.95)
	checkSays(t, svgOf(t)(p, err), "warning")
	checkLegible(t, p)
}
