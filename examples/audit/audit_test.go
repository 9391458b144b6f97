package main

import (
	"flag"
	"math/rand/v2"
	"runtime/debug"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/integrate/quad"
)

var slice = flag.Int("slice", 150, "the trials in the slice of the audit")

// A slice this small can tell only of whole families, and of gross faults in a cell.
func TestSliceOfTheAudit(t *testing.T) {
	debug.SetGCPercent(800)
	cells, err := audit(*slice, 1, nil)
	if err != nil || len(cells) < 1000 {
		t.Fatalf("got %d cells, %v", len(cells), err)
	}
	for _, c := range cells {
		if c.silent.n >= 10 && c.fails() {
			t.Error(c)
		}
	}
	jobs, err := auditShards(200, 1, selection{"light tail"})
	if err != nil || len(jobs) != len(methods) {
		t.Fatalf("got %d jobs, %v", len(jobs), err)
	}
	for _, b := range jobs {
		if b.fails() || b.warned {
			t.Errorf("%+v", *b)
		}
	}
}

func TestCellsFailOnlyBeyondNoise(t *testing.T) {
	for _, c := range []struct {
		trials         int
		silent, warned float64
		ordinary, want bool
	}{
		{10, 0.15, 0, true, false}, {100, 0.15, 0, false, true}, {1000, 0.09, 0, true, false},
		{100, 0, 0.1, true, true}, {100, 0, 0.9, false, false},
	} {
		made := cell{ordinary: c.ordinary}
		for range c.trials {
			made.silent.add(c.silent)
			made.warned.add(c.warned)
		}
		if made.fails() != c.want {
			t.Errorf("%+v: got %v", c, !c.want)
		}
	}
}

func TestSmoothProblemsHaveTheirStatedMeans(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		p := newProblem(r, families[0], 1000)
		if p.dim > 2 {
			continue
		}
		inner := func(x float64) float64 {
			return quad.Fixed(func(y float64) float64 { return p.f([]float64{x, y}[:p.dim]) }, 0, 1, 100, nil, 0)
		}
		if got := quad.Fixed(inner, 0, 1, 100, nil, 0); !scalar.EqualWithinRel(got, p.mean, 1e-5) {
			t.Errorf("%+v has the mean %v", p, got)
		}
	}
}
