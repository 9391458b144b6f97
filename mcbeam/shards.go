package mcbeam

import (
	"context"
	"errors"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	mc "github.com/montecarlo/montecarlo"
)

// maxShards is the limit of mc.Job.Estimate, which would otherwise refuse the shards
// only after they had all run.
const maxShards = 1 << 16

func init() {
	register.DoFn2x0[[]byte, func(int)](&numberFn{})
	register.Emitter1[int]()
	register.DoFn2x3[context.Context, int, int, mc.Estimate, error](&shardFn{})
}

// Estimate adds a transform that runs shards 0 to n−1 of the job registered under
// name, for n up to 65536. It returns a PCollection of one [mc.Estimate], which is
// == to that of [mc.Job.Estimate] in a program that is built and run as the workers are.
//
// A shard whose result arrives twice, as it may after a retry, counts once. The
// pipeline fails if the two differ, or if a shard fails or is missing. One that only misses
// a tolerance counts like the others.
func Estimate(s beam.Scope, name string, n int) (beam.PCollection, error) {
	fail := func(err error) (beam.PCollection, error) {
		return beam.PCollection{}, invalid{fmt.Errorf("mcbeam: Estimate: %w", err)}
	}
	job, err := lookup(name)
	switch {
	case err != nil:
		return fail(err)
	case n < 1 || n > maxShards:
		return fail(fmt.Errorf("there are %d shards; there must be from 1 to %d", n, maxShards))
	case !s.IsValid():
		return fail(errors.New("the scope is not valid; take one from a pipeline's Root"))
	}
	s = s.Scope("mcbeam.Estimate(" + name + ")")
	return combine(s, job, n, fanOut(s, job, n)), nil
}

// fanOut returns a PCollection of pairs, each a shard's number and its estimate.
func fanOut(s beam.Scope, job mc.Job, n int) beam.PCollection {
	numbers := beam.ParDo(s, &numberFn{Shards: n}, beam.Impulse(s))
	// Without a reshuffle a runner fuses the two steps, and one worker runs every shard.
	return beam.ParDo(s, &shardFn{Name: job.Name, Settings: settings(job)}, beam.Reshuffle(s, numbers))
}

// A numberFn emits the numbers of the shards.
type numberFn struct{ Shards int }

func (f *numberFn) ProcessElement(_ []byte, emit func(int)) {
	for i := range f.Shards {
		emit(i)
	}
}

// A shardFn runs shards of a job that the launching process has with these Settings.
type shardFn struct{ Name, Settings string }

func (f *shardFn) ProcessElement(ctx context.Context, i int) (int, mc.Estimate, error) {
	e, err := f.run(ctx, i)
	if err != nil {
		err = fmt.Errorf("mcbeam: job %q: shard %d: %w", f.Name, i, err)
	}
	return i, e, err
}

func (f *shardFn) run(ctx context.Context, i int) (mc.Estimate, error) {
	job, err := lookup(f.Name)
	if err != nil {
		return mc.Estimate{}, err
	}
	if here := settings(job); here != f.Settings {
		return mc.Estimate{}, fmt.Errorf("the worker has %s, but the launcher has %s; register the same job in every process", here, f.Settings)
	}
	e, err := job.Shard(ctx, i)
	if errors.Is(err, mc.ErrTolerance) { // the estimate is valid, and Job.Estimate keeps it too
		return e, nil
	}
	return e, err
}
