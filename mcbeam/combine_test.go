package mcbeam

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	mc "github.com/montecarlo/montecarlo"
)

// withRetries runs n shards of job, and the first few of them again. That stands in
// for a retried bundle, since Prism never retries one.
func withRetries(t *testing.T, job mc.Job, n, again int) (mc.Estimate, error) {
	t.Helper()
	return onPrism(t, func(s beam.Scope) beam.PCollection {
		return combine(s, job, n, beam.Flatten(s, fanOut(s, job, n), fanOut(s, job, again)))
	})
}

func TestRetriedShardsCountOnce(t *testing.T) {
	job := registered(t, plain)
	for _, c := range []struct{ n, again int }{{1, 1}, {9, 4}, {9, 9}} {
		got, err := withRetries(t, job, c.n, c.again)
		wantLocal(t, job, c.n, got, err)
	}
}

func TestRetryWithAnotherResultFails(t *testing.T) {
	var calls atomic.Int64
	job := registered(t, mc.Job{N: 100, Run: func(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
		return mc.Mean(ctx, mc.Normal(float64(calls.Add(1)), 1), identity, opt)
	}})
	_, err := withRetries(t, job, 3, 1)
	wantError(t, err, "shard 0 gave two different results")
}

func TestWrongShardsFail(t *testing.T) {
	job := registered(t, plain)
	other := job
	other.Seed++
	for _, c := range []struct {
		combined mc.Job
		arrive   int
		want     string
	}{
		{job, 0, "shard 0 of 3 is missing"},
		{job, 2, "shard 2 of 3 is missing"},
		{job, 4, "shard 3 arrived, but there are only 3"},
		{other, 3, "from another job"},
	} {
		_, err := onPrism(t, func(s beam.Scope) beam.PCollection {
			return combine(s, c.combined, 3, fanOut(s, job, c.arrive))
		})
		wantError(t, err, c.want)
	}
}

func TestOrderOfArrivalDoesNotMatter(t *testing.T) {
	arrivals := []int{3, 1, 3, 0, 2, 1, 1}
	next := func(i *int, e *mc.Estimate) bool {
		if len(arrivals) == 0 {
			return false
		}
		*i, arrivals = arrivals[0], arrivals[1:]
		var err error
		if *e, err = plain.Shard(t.Context(), *i); err != nil {
			t.Fatal(err)
		}
		return true
	}
	got, err := (&combineFn{Seed: plain.Seed, Shards: 4}).ProcessElement(t.Context(), nil, next)
	wantLocal(t, plain, 4, got, err)
}
