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

// A stage is cut into up to 64 units, of which the trials take at most 8. A trial of more than
// maxUnit points would forecast no better.
const (
	units      = 64
	trialUnits = 8
	maxUnit    = 1 << 13
)

// These are empirical. Tune them on the sets "varied" and "nonproduct" of examples/accuracy.
const (
	maxPeriodicDim = 6    // beyond it, the periodic rule's Jacobian costs more than its order gains
	mapRounds      = 3    // of refining the map, after the first fit
	marginalNoise  = 0.15 // the variance of a marginal from even points, over that from independent ones

	// A periodic rule whose squared values are worth fewer equal ones than this has seen only a few
	// spikes, and would thin the points out among them.
	minPeriodicESS = 5
)

// An entry is a candidate for the rule of a stage.
type entry struct {
	rule     replicate.Rule
	axisMap  pilot.Map // nil if there is none
	baseline []moments.Scaled

	// From its trial, in standard deviations of the first trials' values.
	forecast  float64 // its error
	deviation float64 // the standard deviation of the integrand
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
	m := axismap.Identity(br.Dim).Refine(t.sample, marginalNoise)
	if br.Dim <= maxPeriodicDim {
		_, size := replicate.Split(t.budget, minSets, lattice.MaxSize)
		if err := t.try(entry{rule: replicate.Periodic(br.Dim, size)}); err != nil {
			return entry{}, err
		}
	}
	for range mapRounds {
		if err := t.run(entry{rule: net, axisMap: m}); err != nil {
			return entry{}, err
		}
		m = m.Refine(t.sample, marginalNoise)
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
	widest := 0.0
	for _, e := range t.judged {
		widest = max(widest, e.deviation)
	}
	best, least := t.judged[0], math.Inf(1)
	for _, e := range t.judged {
		if score := e.forecast * t.handicap(e, widest); score < least {
			best, least = e, score
		}
	}
	return best
}

// handicap returns the factor by which an entry's forecast is distrusted, given the largest standard
// deviation of the integrand that any trial saw. Its constants are empirical, like those above.
func (t *trials) handicap(e entry, widest float64) float64 {
	const (
		missedPower    = 3   // a trial that missed a peak has seen less variance, and looks better than it is
		latticeLead    = 1.2 // Sobol's points give the fewest bad surprises, so a rival needs a clear lead
		couplingPerDim = 0.1 // a map couples the axes, at a cost that shows only in larger sets
		maxCoupling    = 2.5
		roughUnit      = 64 // a map that is learnt from sets this small doubles the error
	)
	factor := math.Pow(widest/e.deviation, missedPower)
	if e.rule.Lattice {
		factor *= latticeLead
	}
	if e.axisMap != nil {
		factor *= min(1+couplingPerDim*float64(t.branch.Dim), maxCoupling)
		factor *= 1 + roughUnit/float64(t.unit)
	}
	return factor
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
	n, uniform := min(t.unit, t.branch.BlockSize), e.axisMap == nil && e.rule.Periodize == nil
	for first := 0; first < t.unit; first += n {
		u, jacobian := w.Points(n), w.Jacobian(n)
		g.Fill(u, set, int64(first))
		if e.rule.Periodize != nil {
			e.rule.Periodize(u, jacobian, set)
		}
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
		e.deviation = math.Hypot(e.deviation, relative(math.Sqrt(vec.Cross(t.scratch, v, 0, t.means[c].In(exp))/float64(t.unit))))
		vec.Weigh(t.scratch, v, jacobian, e.baseline[c].In(exp))
		each := t.spectrum.forecast(t.scratch, e.rule.Lattice, float64(size)/float64(t.unit))
		vec.Weigh(t.scratch, t.scratch, t.scratch, 0)
		if e.rule.Periodize != nil && vec.ESS(t.scratch) < minPeriodicESS {
			each = math.Inf(1)
		}
		e.forecast = math.Hypot(e.forecast, relative(each/math.Sqrt(float64(count))))
	}
	return e
}
