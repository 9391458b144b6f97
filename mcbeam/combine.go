package mcbeam

import (
	"context"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	mc "github.com/montecarlo/montecarlo"
)

// A resultIter is Beam's iterator over the numbers and estimates of finished shards.
type resultIter = func(*int, *mc.Estimate) bool

func init() {
	register.DoFn3x2[context.Context, []byte, resultIter, mc.Estimate, error](&combineFn{})
	register.Iter2[int, mc.Estimate]()
}

// combine returns a PCollection of the one estimate that n shards of job make.
//
// It pools them in one step, since the rounding of partial combinations would
// depend on how the runner grouped them. They come as a side input so that the
// step runs, and fails, even if none arrives.
func combine(s beam.Scope, job mc.Job, n int, results beam.PCollection) beam.PCollection {
	f := &combineFn{Name: job.Name, Seed: job.Seed, Shards: n}
	return beam.ParDo(s, f, beam.Impulse(s), beam.SideInput{Input: results})
}

type combineFn struct {
	Name   string
	Seed   uint64
	Shards int
}

func (f *combineFn) ProcessElement(ctx context.Context, _ []byte, next resultIter) (e mc.Estimate, err error) {
	shards, err := collect(next, f.Shards)
	if err == nil {
		e, err = replay(ctx, f.Seed, shards)
	}
	if err != nil {
		return mc.Estimate{}, fmt.Errorf("mcbeam: job %q: %w", f.Name, err)
	}
	return e, nil
}

// collect returns the estimates of shards 0 to n−1, in order and once each.
func collect(next resultIter, n int) ([]mc.Estimate, error) {
	shards, seen := make([]mc.Estimate, n), make([]bool, n)
	var i int
	var e mc.Estimate
	for next(&i, &e) {
		switch {
		case i < 0 || i >= n:
			return nil, fmt.Errorf("shard %d arrived, but there are only %d", i, n)
		case seen[i] && e != shards[i]:
			return nil, fmt.Errorf("shard %d gave two different results, with means %v and %v; Run must depend on its Options alone", i, shards[i].Mean, e.Mean)
		}
		shards[i], seen[i] = e, true
	}
	if i := slices.Index(seen, false); i >= 0 {
		return nil, fmt.Errorf("shard %d of %d is missing", i, n)
	}
	return shards, nil
}

// replay has mc.Job.Estimate pool shards that have already run. mc.Combine would not
// do: a job records the seed of a lone shard in a field that cannot be set from here.
func replay(ctx context.Context, seed uint64, shards []mc.Estimate) (mc.Estimate, error) {
	bySeed := make(map[uint64]mc.Estimate, len(shards))
	for _, e := range shards {
		bySeed[e.Seed] = e
	}
	recall := func(_ context.Context, opt mc.Options) (mc.Estimate, error) {
		e, ok := bySeed[opt.Seed]
		if !ok {
			return e, fmt.Errorf("no shard ran with seed %d, so some are from another job", opt.Seed)
		}
		return e, nil
	}
	return mc.Job{Seed: seed, Run: recall}.Estimate(ctx, len(shards))
}
