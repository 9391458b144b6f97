package mcbeam

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	mc "github.com/montecarlo/montecarlo"
)

func identity(x float64) float64 { return x }
func logBell(x float64) float64  { return -x * x / 2 }

func probability(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
	return mc.Probability(ctx, mc.Normal(0, 1), func(x float64) bool { return x > 1 }, opt)
}

func selfNormalized(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
	return mc.SelfNormalized(ctx, mc.Normal(0, 2), identity, logBell, opt)
}

func logNormalizer(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
	return mc.LogNormalizer(ctx, mc.Normal(0, 2), logBell, opt)
}

func quantile(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
	return mc.Quantile(ctx, mc.Normal(0, 1), identity, 0.9, opt)
}

func chain(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
	return mc.Mean(ctx, mc.MetropolisHastings(logBell, 0, mc.RandomWalk(2), mc.ChainOptions{}), identity, opt)
}

// shardsOnPrism runs n shards of a registered job as a user would.
func shardsOnPrism(t *testing.T, name string, n int) (mc.Estimate, error) {
	t.Helper()
	return onPrism(t, func(s beam.Scope) beam.PCollection {
		return beam.Must(Estimate(s, name, n))
	})
}

func TestEstimateEqualsTheLocalRun(t *testing.T) {
	for name, job := range map[string]mc.Job{
		"plain":           plain,
		"defaults":        {Run: integral},
		"one point":       {Run: integral, N: 1, Method: mc.Plain{}},
		"largest seed":    {Run: integral, N: 4096, Seed: math.MaxUint64},
		"Sobol":           {Run: integral, N: 4096, Method: mc.Sobol{}, Workers: 2},
		"VEGAS":           {Run: integral, N: 1 << 14, Method: mc.VEGAS{}},
		"probability":     {Run: probability, N: 4096},
		"self-normalised": {Run: selfNormalized, N: 4096},
		"log normaliser":  {Run: logNormalizer, N: 4096},
		"quantile":        {Run: quantile, N: 4096},
		"chain":           {Run: chain, N: 4096},
	} {
		for _, n := range []int{1, 13} {
			t.Run(fmt.Sprint(name, "/", n), func(t *testing.T) {
				job := registered(t, job)
				got, err := shardsOnPrism(t, job.Name, n)
				wantLocal(t, job, n, got, err)
			})
		}
	}
}

func TestEstimateRunsTheMostShards(t *testing.T) {
	job := registered(t, mc.Job{Run: integral, N: 16, Method: mc.Plain{}})
	got, err := shardsOnPrism(t, job.Name, maxShards)
	wantLocal(t, job, maxShards, got, err)
}

func TestEstimateCanBeAddedTwiceToAPipeline(t *testing.T) {
	job := registered(t, plain)
	got, err := onPrism(t, func(s beam.Scope) beam.PCollection {
		beam.Must(Estimate(s, job.Name, 2))
		return beam.Must(Estimate(s, job.Name, 5))
	})
	wantLocal(t, job, 5, got, err)
}

func TestEstimateIgnoresCheckpointAndProgress(t *testing.T) {
	job := plain
	job.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
	job.Progress = func(mc.Estimate) { t.Error("Progress was called") }
	got, err := shardsOnPrism(t, registered(t, job).Name, 3)
	wantLocal(t, plain, 3, got, err)
	if _, err := os.Stat(job.Checkpoint); err == nil {
		t.Error("a checkpoint was written")
	}
}

func TestEstimateFailsWithAShard(t *testing.T) {
	job := registered(t, mc.Job{Run: func(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
		return mc.Mean(ctx, mc.Normal(0, 1), math.Log, opt)
	}})
	_, err := shardsOnPrism(t, job.Name, 1)
	wantError(t, err, "shard 0: montecarlo: Mean")
}

func TestEstimateRejectsBadArguments(t *testing.T) {
	job := registered(t, plain)
	s := beam.NewPipeline().Root()
	_, err := Estimate(s, "unknown", 1)
	wantInvalid(t, err, fmt.Sprintf("no job %q among [%q]", "unknown", job.Name))
	_, err = Estimate(beam.Scope{}, job.Name, 1)
	wantInvalid(t, err, "scope")

	for _, n := range []int{-1, 0, maxShards + 1} {
		want := fmt.Sprintf("there are %d shards; there must be from 1 to %d", n, maxShards)
		_, err = Estimate(s, job.Name, n)
		wantInvalid(t, err, want)
		if _, err = job.Estimate(t.Context(), n); err == nil {
			t.Errorf("a local run takes %d shards, so maxShards is out of date", n)
		}
	}
}

func TestWorkerRejectsAJobUnlikeTheLaunchers(t *testing.T) {
	launched := registered(t, plain)
	launched.N++
	_, _, err := (&shardFn{Name: launched.Name, Settings: settings(launched)}).ProcessElement(t.Context(), 0)
	wantError(t, err, "the launcher has Seed 7, N 1001")
	_, _, err = (&shardFn{Name: "late"}).ProcessElement(t.Context(), 0)
	wantError(t, err, "call Register from an init function")
}
