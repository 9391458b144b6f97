package walk

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// along proposes the point at length times axis j from the state, and returns
// the log of the ratio of their densities.
func (t *tuner) along(j int, length float64) float64 {
	if !t.spend() {
		return math.Inf(-1)
	}
	from, to := t.state(), t.proposal()
	floats.AddScaledTo(to.u, from.u, length, t.axes[j])
	if t.err = t.evaluate(to); t.err != nil {
		return math.Inf(-1)
	}
	return to.logRatio(from)
}

// bend returns the size of the second difference of the log density along axis
// j. For a normal target that is (axis length / conditional deviation)², however
// far away the mode is. Beside a wall, the open side has to serve.
func (t *tuner) bend(j int) float64 {
	ahead, behind := t.along(j, 1), t.along(j, -1)
	if finite(ahead + behind) {
		return math.Abs(ahead + behind)
	}
	return math.Abs(max(ahead, behind))
}

// gauge stretches axis j to the order of magnitude of the target's width.
func (t *tuner) gauge(j int) {
	const (
		factor       = 4
		low, high    = 1.0 / 8, 8
		maxStretches = 700 // enough to go from minAxis to maxAxis
	)
	// Far from the mode, a small difference would be all rounding error.
	unit := 1 + 1e-12*math.Abs(t.LogDensity())
	bend := t.bend(j) / unit
	grow := bend < low
	for range maxStretches {
		switch {
		case t.halted() || t.left == 0:
			return
		case grow && bend < low && t.stretch(j, factor):
		case !grow && bend > high && t.stretch(j, 1.0/factor):
		default:
			return
		}
		bend = t.bend(j) / unit
	}
}

// window makes sweeps of Metropolis steps along each axis in turn, which cost
// O(dim) each and let every axis find its own scale. It returns draws from all
// but the first sweeps, and the best steps as multiples of the ideal.
func (t *tuner) window(sweeps int) (draws [][]float64, scales []float64) {
	dim := len(t.axes)
	burn := sweeps / 8
	thin := 1 + (sweeps-burn)/maxDraws(dim)
	draws = newTable((sweeps-burn)/thin, dim)
	burn = sweeps - thin*len(draws)
	scales = slices.Repeat([]float64{1}, dim)
	b := &t.batch
	for sweep := 0; sweep < sweeps && !t.halted(); sweep++ {
		for j := range scales {
			if b.next == batchLen {
				b.refillScalars()
			}
			length := scales[j] * idealStride * (1 + jitter*b.score[b.next])
			accepted := t.along(j, length) > b.logUniform[b.next]
			b.next++
			// Turning only on rejection (Gustafson, 1998) makes for a quick
			// descent from a distant start.
			if accepted {
				t.accept()
			} else {
				scales[j] = -scales[j]
			}
			scales[j] *= nudge(accepted, sweep)
		}
		if sweep >= burn {
			copy(draws[(sweep-burn)/thin], t.state().u)
		}
	}
	for j, s := range scales {
		scales[j] = math.Abs(s)
	}
	return draws, scales
}

// maxDraws bounds the memory of a window.
func maxDraws(dim int) int { return 4096 + 8*dim }

// nudge returns the factor by which the n-th outcome changes a step's length:
// a Robbins–Monro search for the ideal acceptance.
func nudge(accepted bool, n int) float64 {
	gain := 3 / float64(n+4)
	if accepted {
		return 1 + gain*(1-idealAcceptance)
	}
	return 1 - gain*idealAcceptance
}
