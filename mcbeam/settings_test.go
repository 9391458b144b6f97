package mcbeam

import (
	"testing"

	mc "github.com/montecarlo/montecarlo"
)

// learntMap returns a map that VEGAS has learnt, at an address of its own.
func learntMap(t *testing.T) (m mc.VEGASMap) {
	t.Helper()
	if _, err := integral(t.Context(), mc.Options{Method: mc.VEGAS{Save: &m}}); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestMethodsAreComparedByTheirFields(t *testing.T) {
	// The methods in a row are the same, and differ from those in every other row.
	rows := [][]mc.Method{
		{nil, mc.Auto{}, (*mc.Sobol)(nil)},
		{mc.Sobol{}, &mc.Sobol{}},
		{mc.Sobol{Replicates: 8}, &mc.Sobol{Replicates: 8}},
		{mc.Sobol{Replicates: 16}},
		{mc.Halton{Replicates: 8}},
		{mc.MISER{Alpha: 0.1}},
		{mc.MISER{Dither: 0.1}},
		{mc.Stratified{Cuts: [][]float64{{0.25, 0.5}}}, mc.Stratified{Cuts: [][]float64{{0.25, 0.5}}}},
		{mc.Stratified{Cuts: [][]float64{{0.25}, {0.5}}}},
		{mc.VEGAS{}, mc.VEGAS{Save: new(mc.VEGASMap)}},
		{mc.VEGAS{Map: learntMap(t)}, mc.VEGAS{Map: learntMap(t)}},
	}
	rowOf := map[string]int{}
	for i, row := range rows {
		want := settings(mc.Job{Method: row[0]})
		if other, seen := rowOf[want]; seen {
			t.Errorf("rows %d and %d both give %s", other, i, want)
		}
		rowOf[want] = i
		for _, m := range row {
			if got := settings(mc.Job{Method: m}); got != want {
				t.Errorf("row %d gives both %s and %s", i, got, want)
			}
		}
	}
}
