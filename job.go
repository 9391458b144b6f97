package montecarlo

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/montecarlo/montecarlo/internal/chain"
	"github.com/montecarlo/montecarlo/internal/checkpoint"
	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// A Job is a long run that is cut into numbered shards. Each shard is an independent
// run, whose seed comes from the job's and from its number. So shards can run in any
// order and on any machine, and more can be added later.
//
// Sharding costs Plain nothing. A method whose error falls faster than 1/√N loses
// that advantage across shards, so give it few large ones.
type Job struct {
	// Name stands for what Run computes, which a checkpoint cannot see. Change it
	// when that changes.
	Name string

	// Run calls an estimator with the options that it is given.
	Run func(context.Context, Options) (Estimate, error)

	N       int64 // the budget of each shard; as in Options, 0 means 2¹⁶
	Method  Method
	Seed    uint64
	Workers int // within a shard

	// Progress, if set, is given the combined estimate so far a few times a second,
	// and the final one.
	Progress func(Estimate)

	// Checkpoint, if set, is the path of a file in which Estimate stores each shard as
	// it finishes, and from which it takes those that are already there. A file that
	// is damaged, from a later release or of another job is an error, and is left as
	// it is. Only one process may use a file at a time.
	Checkpoint string
}

// Shard runs shard i, counting from 0. It makes no use of the checkpoint, and gives
// Progress this shard's estimate alone.
func (j Job) Shard(ctx context.Context, i int) (Estimate, error) {
	if j.Run == nil || i < 0 {
		return failed("Shard", j.Seed, fault.Invalid("the shard is %d; it must not be negative, nor Run nil", i))
	}
	seed := j.shardSeed(i)
	e, err := j.Run(ctx, Options{N: j.N, Method: j.Method, Seed: seed, Workers: j.Workers, Progress: j.Progress})
	if err == nil && (e.Seed != seed || e.parts != "") {
		return failed("Shard", seed, fault.Invalid("Run must return the estimate of one run with the Seed that it is given"))
	}
	return e, err
}

// shardSeed is part of the checkpoint format.
func (j Job) shardSeed(i int) uint64 { return vec.Derive(j.Seed, firstShard+uint64(i)) }

// Estimate runs shards 0 to n−1, for n up to 65536, and returns what [Combine] makes of
// them, with the job's Seed. With a checkpoint it runs only those that are missing,
// and the result has the same bits as that of a run without interruption.
//
// After an error it returns the estimate from the shards that are finished and, if
// ctx has ended, from what there is of the next.
func (j Job) Estimate(ctx context.Context, n int) (Estimate, error) {
	if n < 1 || n > checkpoint.MaxShards {
		return failed("Job", j.Seed, fault.Invalid("there are %d shards; there must be from 1 to %d", n, checkpoint.MaxShards))
	}
	file, done, err := j.open()
	if err != nil {
		return failed("Job", j.Seed, err)
	}
	done = done[:min(len(done), n)]

	shard, next := j, time.Now()
	if j.Progress != nil {
		shard.Progress = func(e Estimate) {
			if time.Now().After(next) {
				j.Progress(j.combine(done, e))
				next = time.Now().Add(200 * time.Millisecond)
			}
		}
	}
	var partial Estimate
	for len(done) < n && err == nil {
		var e Estimate
		if e, err = shard.Shard(ctx, len(done)); err == nil {
			if _, err = Combine(slices.Concat(done[:min(len(done), 1)], []Estimate{e})...); err == nil { // is it like the first?
				done = append(done, e)
				err = fault.In("Job", file.Append(e))
			}
		} else if ctx != nil && errors.Is(err, ctx.Err()) {
			partial = e
		}
	}
	e := j.combine(done, partial)
	if j.Progress != nil {
		j.Progress(e)
	}
	return e, err
}

// open returns the job's checkpoint, which is nil if it has none, and the shards in it.
func (j Job) open() (*checkpoint.File[Estimate], []Estimate, error) {
	if j.Checkpoint == "" {
		return nil, nil, nil
	}
	identity := checkpoint.Identity{Name: j.Name, Seed: j.Seed, N: j.N, Method: describe(j.Method)}
	if j.N == 0 {
		identity.N = defaultN
	}
	return checkpoint.Open(j.Checkpoint, identity, func(shards []Estimate) error {
		for i, e := range shards {
			if e.Seed != j.shardSeed(i) || e.parts != "" {
				return fault.Invalid("shard %d has the wrong seed", i)
			}
		}
		if len(shards) == 0 {
			return nil
		}
		_, err := newCombination(shards)
		return err
	})
}

// combine pools finished shards, which have been checked, with an unfinished one if
// that adds anything.
func (j Job) combine(done []Estimate, partial Estimate) Estimate {
	e, err := Combine(append(slices.Clip(done), partial)...)
	if err != nil || partial.Points == 0 || len(done) > 0 && math.IsInf(partial.StdErr, 1) {
		e, _ = Combine(done...)
	}
	if e.Points > 0 {
		e.parts = e.seeds()
	}
	e.Seed = j.Seed
	return e
}

// Combine pools independent estimates of one number, from the same estimator with
// different seeds. Their methods and sizes may differ, and they may be combinations
// themselves. The result does not depend on their order.
//
// Parts are weighted by their numbers of points, or by their total weights if
// self-normalised, and never by their estimated variances, which would bias the
// result. Parts that disagree beyond their error bars raise [Inconsistent], and widen
// the error to their scatter.
//
// Degrees of freedom and warnings carry over. But a few of many parts will raise
// HeavyTail, Dominated or NoVariation by chance, so each of those is dropped if the parts
// that have it hold under a twentieth of the weight and under a fifth of the variance.
//
// Two parts with a seed in common are an error. The result's Seed is the least.
func Combine(parts ...Estimate) (Estimate, error) {
	c, err := newCombination(parts)
	if err != nil {
		return failed("Combine", 0, err)
	}
	return c.estimate(), nil
}

// CombineJoints is [Combine] for several outputs.
func CombineJoints(parts ...Joint) (Joint, error) {
	fail := func(err error) (Joint, error) { return Joint{}, fault.In("CombineJoints", err) }
	if len(parts) == 0 {
		return fail(fault.Invalid("there are no parts"))
	}
	for i, p := range parts {
		if _, err := p.readings(); err != nil || len(p.Estimates) != len(parts[0].Estimates) || (p.shared.Spread == nil) != (parts[0].shared.Spread == nil) {
			return fail(fault.Invalid("part %d is not as a run returned it, or has other outputs than part 0", i))
		}
	}
	parts = slices.SortedFunc(slices.Values(parts), func(a, b Joint) int { return bySeeds(a.Estimates[0], b.Estimates[0]) })
	var all Joint
	var shares []float64
	for output := range parts[0].Estimates {
		var column []Estimate
		for _, p := range parts {
			column = append(column, p.Estimates[output])
		}
		c, err := newCombination(column)
		if err != nil {
			return fail(err)
		}
		all.Estimates, shares = append(all.Estimates, c.estimate()), c.shares
	}
	joints, pooled := make([]closing.Joint, len(parts)), make([]closing.Reading, len(all.Estimates))
	for i, p := range parts {
		joints[i], _ = p.readings()
	}
	for output, e := range all.Estimates {
		pooled[output] = e.reading()
	}
	all.shared = closing.Pool(joints, shares, pooled)
	return all, nil
}

// seeds returns those of the runs that e was made from, 8 bytes each, ascending.
func (e Estimate) seeds() string {
	if e.parts != "" {
		return e.parts
	}
	return string(binary.BigEndian.AppendUint64(nil, e.Seed))
}

func bySeeds(a, b Estimate) int { return strings.Compare(a.seeds(), b.seeds()) }

// A combination is a set of parts, in an order of their own.
type combination struct {
	parts  []Estimate
	shares []float64 // of the mean; 0 for a part that has no estimate
	mass   []float64 // of the weights
	seeds  []string
}

func newCombination(parts []Estimate) (*combination, error) {
	if len(parts) == 0 {
		return nil, fault.Invalid("there are no parts")
	}
	c := &combination{parts: slices.SortedFunc(slices.Values(parts), bySeeds)}
	for i, p := range parts {
		switch {
		case !isFinite(p.Mean) || !isFinite(p.Weights.LogMean) || !(p.StdErr >= 0 && p.ESS >= 0 && p.DF >= 0) || min(p.N, p.Points) < 0:
			return nil, fault.Invalid("part %d is not a valid estimate: %+v", i, p.reading())
		case p.form != parts[0].form:
			return nil, fault.Invalid("parts 0 and %d come from different estimators", i)
		}
		for seeds := p.seeds(); seeds != ""; seeds = seeds[8:] {
			c.seeds = append(c.seeds, seeds[:8])
		}
	}
	slices.Sort(c.seeds)
	for i := 1; i < len(c.seeds); i++ {
		if c.seeds[i] == c.seeds[i-1] {
			return nil, fault.Invalid("the run with seed %d is there twice; give each part its own seed", binary.BigEndian.Uint64([]byte(c.seeds[i])))
		}
	}

	c.shares = c.normalized(func(p Estimate) float64 { return math.Log(p.size()) })
	c.mass = c.normalized(func(p Estimate) float64 { return math.Log(p.size()) + p.Weights.LogMean })
	if parts[0].form&ratio != 0 {
		c.shares = c.mass
	}
	return c, nil
}

// size returns the points of e, which for one that a user has filled in is N.
func (e Estimate) size() float64 { return float64(max(e.Points, e.N)) }

// normalized returns a share for each part, given its logarithm up to a constant.
func (c *combination) normalized(logShare func(Estimate) float64) []float64 {
	shares := make([]float64, len(c.parts))
	for i, p := range c.parts {
		shares[i] = logShare(p)
	}
	top := slices.Max(shares)
	for i := range shares {
		if shares[i] = math.Exp(shares[i] - top); math.IsInf(top, -1) {
			shares[i] = 1
		}
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

func (c *combination) estimate() Estimate {
	if len(c.parts) == 1 {
		return c.parts[0]
	}
	e := Estimate{Seed: binary.BigEndian.Uint64([]byte(c.seeds[0])), form: c.parts[0].form, parts: strings.Join(c.seeds, "")}
	var methods []string
	var accepted, tried float64
	for _, p := range c.parts {
		e.N, e.Points, e.Warmup, e.RHat = e.N+p.N, e.Points+int64(p.size()), e.Warmup+p.Warmup, max(e.RHat, p.RHat)
		if p.Method != "" {
			methods = append(methods, strings.Split(p.Method, ", ")...)
		}
		if p.Method == chain.Name { // a chain's size is its tries, and Rejection's its successes
			accepted, tried = accepted+p.size()*p.Acceptance, tried+p.size()
		} else if p.Acceptance > 0 {
			accepted, tried = accepted+p.size(), tried+p.size()/p.Acceptance
		}
	}
	slices.Sort(methods)
	if e.Method = strings.Join(slices.Compact(methods), ", "); tried > 0 {
		e.Acceptance = accepted / tried
	}
	importance := slices.ContainsFunc(c.parts, func(p Estimate) bool { return p.Weights.MaxShare > 0 })
	e = e.with(c.reading(importance))
	e.Weights = c.weights(e, importance)
	return e
}

func (c *combination) reading(importance bool) closing.Reading {
	var readings []closing.Reading
	var shares, mass []float64
	top := math.Inf(-1)
	for i, p := range c.parts {
		if p.size() > 0 || c.shares[i] > 0 {
			readings, shares, mass = append(readings, p.reading()), append(shares, c.shares[i]), append(mass, c.mass[i])
			top = max(top, p.Mean)
		}
	}
	if c.parts[0].form&logarithm == 0 {
		return closing.Combine(readings, shares, mass, importance)
	}
	for i := range readings { // it is the constants that are unbiased, and not their logs
		r := &readings[i]
		r.Mean = math.Exp(r.Mean - top)
		r.StdErr *= r.Mean
	}
	r := closing.Combine(readings, shares, mass, importance)
	r.Mean, r.StdErr = top+math.Log(r.Mean), r.StdErr/r.Mean
	return r
}

// weights returns the description of all the weights of the combined estimate e.
func (c *combination) weights(e Estimate, importance bool) (w Weights) {
	if !importance && e.form&ratio == 0 || e.Points == 0 {
		return w
	}
	heaviest := floats.MaxIdx(c.mass)
	w.LogMean = c.parts[heaviest].Weights.LogMean + math.Log(c.parts[heaviest].size()/e.size()/c.mass[heaviest])
	squares := 0.0
	for i, p := range c.parts {
		if c.mass[i] > 0 && importance {
			squares += c.mass[i] * c.mass[i] * (1 + p.Weights.CV*p.Weights.CV) / p.size()
			w.MaxShare = max(w.MaxShare, c.mass[i]*p.Weights.MaxShare)
			w.ParetoK += c.shares[i] * p.Weights.ParetoK
		}
	}
	w.CV = math.Sqrt(max(squares*e.size()-1, 0))
	return w
}
