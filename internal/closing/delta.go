package closing

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// Func returns the reading of g at the parts' means, by the delta method.
func (j Joint) Func(g func([]float64) float64) (Reading, error) {
	var err error
	x := make([]float64, len(j.Parts))
	at := func(move func(i int) float64) float64 {
		for i, p := range j.Parts {
			x[i] = p.Mean + move(i)
		}
		v := g(x)
		if v-v != 0 && err == nil {
			err = fault.NotFinite("the function is %v at %v, within an error bar of the means", v, x)
		}
		return v
	}
	mean := at(only(0, 0))
	if e, ok := j.unknown(mean); ok {
		return e, err
	}
	t, doubts := make([]float64, len(x)), Doubts(0)
	for i, p := range j.Parts {
		h := max(p.StdErr/16, 0x1p-36*math.Abs(p.Mean), 0x1p-1000)
		up, down := at(only(i, h)), at(only(i, -h))
		t[i] = (up - down) / 2 * (p.StdErr / h)
		doubts |= p.Doubts.If(up != mean || down != mean || p.StdErr == 0 && at(only(i, 0x1p-20)) != mean)
	}
	// A whole standard error in each independent direction shows how far g is from
	// linear, which is all of the error where the slope is 0.
	bend := 0.0
	for _, direction := range residuals(j.Noise) {
		if direction == nil {
			continue
		}
		off := 0.0
		for _, sign := range [...]float64{1, -1} {
			v := at(func(i int) float64 { return sign * direction[i] * j.Parts[i].StdErr })
			off += max(math.Abs(v-mean-sign*floats.Dot(t, direction))-0x1p-50*math.Abs(mean), 0)
		}
		bend = math.Hypot(bend, off)
	}
	if err != nil {
		return Reading{}, err
	}
	e := j.Linear(mean, t)
	e.Doubts |= doubts | TooFew.If(bend > e.StdErr)
	e.StdErr = math.Hypot(e.StdErr, bend)
	return e, nil
}

// only returns the move of a single part.
func only(part int, by float64) func(int) float64 {
	return func(i int) float64 {
		if i == part {
			return by
		}
		return 0
	}
}
