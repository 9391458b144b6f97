package chain

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/montecarlo/montecarlo/internal/chain/diagnose"
	"github.com/montecarlo/montecarlo/internal/record"
)

// judgeStates sets what the kept states say of the mixing. An output may look well mixed while the chains have not
// explored some coordinate that it depends on.
func (d *design) judgeStates(m *record.Mixing) {
	shown, n, every := d.tracks[0].shown, maxStates, int64(1)
	for k := range d.tracks {
		shown, every = min(shown, d.tracks[k].shown), max(every, d.tracks[k].every)
	}
	for k := range d.tracks {
		n = min(n, int(d.tracks[k].draws/every))
	}
	if n < minStates {
		return
	}
	chains, store := make([][]float64, len(d.tracks)), make([]float64, n*len(d.tracks))
	m.States, m.StateESS = len(store), math.Inf(1)
	for j := range shown {
		for k := range chains {
			t := &d.tracks[k]
			skip := int(every / t.every) // a chain that is behind has its states closer together
			chains[k] = store[k*n:][:n]
			for i := range n {
				chains[k][i] = t.states[((i+1)*skip-1)*t.shown+j]
			}
		}
		rHat, ess := diagnose.Quick(chains)
		if rHat > m.StateRHat { // neither is known for a constant
			m.StateRHat = rHat
		}
		if isLogDensity := j == 0 && shown > 1; ess < m.StateESS && !isLogDensity { // every chain lingers in the tail of that
			m.StateESS = ess
		}
		m.Apart = m.Apart || rHat > 1.1 && areApart(chains)
	}
}

// areApart reports whether chains have each settled, but in different places. Longer ones would not help then.
func areApart(chains [][]float64) bool {
	// A chain's mean is taken to be known to within its standard deviation over the root of this. That is safe if its
	// own ESS is twice as much.
	const known, errors = 10, 8
	if len(chains) < 2 {
		return false
	}
	var lowest, highest struct{ mean, deviation float64 }
	for k, x := range chains {
		mean, deviation := stat.MeanStdDev(x, nil)
		if k == 0 || mean < lowest.mean {
			lowest.mean, lowest.deviation = mean, deviation
		}
		if k == 0 || mean > highest.mean {
			highest.mean, highest.deviation = mean, deviation
		}
	}
	if !(highest.mean-lowest.mean > errors*math.Hypot(lowest.deviation, highest.deviation)/math.Sqrt(known)) {
		return false
	}
	for _, x := range chains {
		if diagnose.ESS([][]float64{x[:len(x)/2], x[len(x)-len(x)/2:]}) < 2*known {
			return false
		}
	}
	return true
}
