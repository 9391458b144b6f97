package auto

import (
	"math"
	"math/bits"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/lattice"
	"github.com/montecarlo/montecarlo/internal/method/axismap"
	"github.com/montecarlo/montecarlo/internal/method/pilot"
	"github.com/montecarlo/montecarlo/internal/method/replicate"
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// A stage is cut into up to 64 units, of which the trials take at most 8.
const (
	units      = 64
	trialUnits = 8
	maxUnit    = 1 << 13

	maxPeriodicDim = 6
	noisiness      = 0.15 // see axismap.Map.Refine
)

// An entry is a candidate for the rule of a stage.
type entry struct {
	rule     replicate.Rule
	axisMap  pilot.Map // nil if there is none
	baseline []moments.Scaled

	// From its trial, in standard deviations of the first trials' values.
	forecast float64 // its error
	seen     float64 // the standard deviation of the integrand
}

// trials evaluates and judges small sets of points.
type trials struct {
	branch   *engine.Branch
	sample   *pilot.Sample
	spectrum *spectrum
	scratch  []float64
	unit     int   // points in a set
	budget   int64 // of the winner

	means, scales []moments.Scaled // from the first trials
	judged        []entry

	// The sets being evaluated.
	entries []entry
	key     uint64
}

// choose returns the best rule for a stage of n points, some of which it spends.
func choose(br *engine.Branch, net replicate.Rule, n int64) (entry, error) {
	unit := 1 << (bits.Len(uint(min(n/units, maxUnit, int64(pilot.Capacity(br)/3)))) - 1)
	t := &trials{
		branch: br, sample: pilot.New(br, 3*unit, true), spectrum: newSpectrum(unit), scratch: make([]float64, unit),
		unit: unit, budget: n - trialUnits*int64(unit),
	}
	rules := func(m pilot.Map) []entry {
		if br.Dim > len(lattice.Vector) {
			return []entry{{rule: net, axisMap: m}, {rule: net, axisMap: m}}
		}
		return []entry{{rule: net, axisMap: m}, {rule: replicate.Tent(br.Dim), axisMap: m}}
	}
	first := rules(nil)
	if br.Dim > maxPeriodicDim {
		first = append(first, first[0])
	}
	if err := t.try(first...); err != nil {
		return entry{}, err
	}
	m := axismap.Identity(br.Dim).Refine(t.sample, noisiness)
	if br.Dim <= maxPeriodicDim {
		_, size := replicate.Split(t.budget, minSets, lattice.MaxSize)
		if err := t.try(entry{rule: replicate.Periodic(br.Dim, size)}); err != nil {
			return entry{}, err
		}
	}
	for range 3 {
		if err := t.run(entry{rule: net, axisMap: m}); err != nil {
			return entry{}, err
		}
		m = m.Refine(t.sample, noisiness)
	}
	if m.Moves() {
		if err := t.try(rules(m)...); err != nil {
			return entry{}, err
		}
	}
	return t.winner(), nil
}

// winner returns the entry whose forecast error is least, after handicaps.
func (t *trials) winner() entry {
	most := 0.0
	for _, e := range t.judged {
		most = max(most, e.seen)
	}
	best, least := t.judged[0], math.Inf(1)
	for _, e := range t.judged {
		// A trial that missed a peak looks better than it is, and has seen less of the
		// variance than the others.
		score := e.forecast * math.Pow(most/e.seen, 3)
		// Sobol's points give the fewest bad surprises, so a rival needs a clear lead.
		// A map couples the axes, at a cost that shows only in larger sets, and one
		// that was learnt from small sets is rough.
		if e.rule.Lattice {
			score *= 1.2
		}
		if e.axisMap != nil {
			score *= min(1+float64(t.branch.Dim)/10, 2.5) * (1 + 64/float64(t.unit))
		}
		if score < least {
			best, least = e, score
		}
	}
	return best
}

// run evaluates a set for each entry.
func (t *trials) run(entries ...entry) error {
	t.entries, t.key = entries, t.branch.Key()
	t.sample.Resize(len(entries) * t.unit)
	if err := t.branch.Do(len(entries), t); err != nil {
		return err
	}
	t.sample.Finish()
	return nil
}

func (t *trials) Run(w *engine.Worker, task int, out *engine.Tally) error {
	e := t.entries[task]
	g, set := e.rule.Open(), replicate.Set{Key: vec.Derive(t.key, uint64(task)), Count: 1}
	n, uniform := min(t.unit, t.branch.BlockSize), e.axisMap == nil && !e.rule.Periodic
	for first := 0; first < t.unit; first += n {
		u, jacobian := w.Points(n), w.Jacobian(n)
		g.Fill(u, jacobian, set, int64(first))
		if err := t.sample.Eval(w, u, jacobian, e.axisMap, task*t.unit+first, uniform, out); err != nil {
			return err
		}
	}
	return nil
}

func (*trials) Collect(int, *engine.Tally) {}

// try runs entries, and judges them.
func (t *trials) try(entries ...entry) error {
	if err := t.run(entries...); err != nil {
		return err
	}
	s := t.sample
	if t.means == nil {
		t.means, t.scales = s.Means(), make([]moments.Scaled, t.branch.Width)
		for _, c := range s.Lead {
			t.scales[c] = moments.Scaled{Frac: math.Sqrt(s.Variance(c)), Exp: s.Values[c].Exp}
		}
	}
	baseline := s.Baselines()
	for i, e := range entries {
		e.baseline = baseline
		t.judged = append(t.judged, t.judge(e, i*t.unit))
	}
	return nil
}

// judge returns e with the verdict of its set, which starts at the given row.
func (t *trials) judge(e entry, row int) entry {
	count, size := replicate.Split(t.budget, minSets, e.rule.MaxSize)
	jacobian := t.sample.Jacobian[row:][:t.unit]
	for _, c := range t.sample.Lead {
		if t.scales[c].Frac == 0 {
			continue
		}
		v, exp := t.sample.Values[c].Values[row:][:t.unit], t.sample.Values[c].Exp
		relative := func(x float64) float64 { return moments.Ldexp(x/t.scales[c].Frac, exp-t.scales[c].Exp) }

		vec.Weigh(t.scratch, v, jacobian, t.means[c].In(exp))
		e.seen = math.Hypot(e.seen, relative(math.Sqrt(vec.Cross(t.scratch, v, 0, t.means[c].In(exp))/float64(t.unit))))
		vec.Weigh(t.scratch, v, jacobian, e.baseline[c].In(exp))
		each := t.spectrum.forecast(t.scratch, e.rule.Lattice, float64(size)/float64(t.unit))
		if vec.Weigh(t.scratch, t.scratch, t.scratch, 0); e.rule.Periodic && vec.ESS(t.scratch) < 5 {
			each = math.Inf(1) // it has seen only a few spikes, and would thin the points out among them
		}
		e.forecast = math.Hypot(e.forecast, relative(each/math.Sqrt(float64(count))))
	}
	return e
}
