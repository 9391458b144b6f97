package montecarlo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/montecarlo/montecarlo/internal/checkpoint"
	"github.com/montecarlo/montecarlo/internal/estimate"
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
	if hasEstimate(err) && (e.Seed != seed || e.parts != "") {
		return failed("Shard", seed, fault.Invalid("Run must return the estimate of one run with the Seed that it is given"))
	}
	return e, err
}

// hasEstimate reports whether a run that returned err is finished, and has a valid estimate.
func hasEstimate(err error) bool { return err == nil || errors.Is(err, ErrTolerance) }

// shardSeed is part of the checkpoint format.
func (j Job) shardSeed(i int) uint64 { return vec.Derive(j.Seed, firstShard+uint64(i)) }

// Estimate runs shards 0 to n−1, for n up to 65536, and returns what [Combine] makes of
// them, with the job's Seed. With a checkpoint it runs only those that are missing,
// and the result has the same bits as that of a run without interruption.
//
// If Run sets a tolerance that some shard does not meet, that shard counts like the others, and
// the estimate from all comes with [ErrTolerance]. After any other error it returns the estimate from the shards that are finished and, if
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
	var shortfall error
	for len(done) < n && err == nil {
		e, runErr := shard.Shard(ctx, len(done))
		if !hasEstimate(runErr) {
			err = runErr
			if ctx != nil && errors.Is(err, ctx.Err()) {
				partial = e
			}
			break
		}
		if runErr != nil && shortfall == nil {
			shortfall = fmt.Errorf("shard %d: %w", len(done), runErr)
		}
		likeFirst := append(slices.Clone(done[:min(len(done), 1)]), e)
		if _, err = Combine(likeFirst...); err == nil {
			done = append(done, e)
			err = fault.In("Job", file.Append(e))
		}
	}
	err = cmp.Or(err, fault.In("Job", shortfall))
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
		_, err := estimate.Combine(convert(shards, Estimate.internal))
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
		e.parts = e.internal().Seeds()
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
// Degrees of freedom and warnings carry over, with three exceptions. NoVariation needs every
// part to have it. Dominated needs the parts that have it to be few and large enough to skew
// the sum. HeavyTail needs them to hold a twentieth of the weight or a fifth of the variance.
//
// Two parts with a seed in common are an error. The result's Seed is the least.
func Combine(parts ...Estimate) (Estimate, error) {
	e, err := estimate.Combine(convert(parts, Estimate.internal))
	if err != nil {
		return failed("Combine", 0, err)
	}
	return exported(e), nil
}

// CombineJoints is [Combine] for several outputs.
func CombineJoints(parts ...Joint) (Joint, error) {
	j, err := estimate.CombineJoints(convert(parts, Joint.internal))
	return exportedJoint(j), fault.In("CombineJoints", err)
}
