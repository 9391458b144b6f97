package apitest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	mc "github.com/montecarlo/montecarlo"
)

// These tests hold error bars to their promise however a run ends.

// cancelledAt returns runs of the mean of f that are cancelled at a call of f.
func cancelledAt[T any](call int, s mc.Sampler[T], f func(T) float64, opt mc.Options) func(uint64) (mc.Estimate, error) {
	return func(seed uint64) (mc.Estimate, error) {
		ending, end := context.WithCancel(ctx)
		defer end()
		opt, calls := opt, 0
		opt.Seed = seed
		e, err := mc.Mean(ending, s, func(x T) float64 {
			if calls++; calls == call {
				end()
			}
			return f(x)
		}, opt)
		if !errors.Is(err, context.Canceled) {
			return e, fmt.Errorf("the run ended after %d calls with the error %v", calls, err) //nolint:errorlint // it may be nil
		}
		return e, nil
	}
}

// slowly returns f, made so slow that the engine keeps each of its values as it comes.
func slowly[T any](f func(T) float64) func(T) float64 {
	return func(x T) float64 {
		time.Sleep(600 * time.Microsecond)
		return f(x)
	}
}

func TestCancelledRunKeepsItsWarnings(t *testing.T) {
	t.Parallel()
	pole := func(x float64) float64 { return math.Pow(x, -0.9) }
	for _, m := range methods {
		if s := repeat(20, 10, cancelledAt(20_000, unit, pole, with(m.Method, 1e9))); s.warned < 0.9 {
			t.Errorf("%s: %+v", m.name, s)
		}
	}
	// Under a tolerance Auto's stages end at 1024, 4096 and 16384 points.
	for _, call := range []int{4200, 4800, 6000} {
		if s := repeat(40, 10, cancelledAt(call, unit, pole, mc.Options{AbsTol: 1e-9})); s.warned < 0.9 {
			t.Errorf("at call %d of Auto's stages: %+v", call, s)
		}
	}
}

func TestCancelledRunAllowsForDependence(t *testing.T) {
	// Mirrored points have equal values here, so the run is worth half its points.
	e := must(cancelledAt(50_000, unit, func(x float64) float64 { return square(x - 0.5) }, with(mc.Antithetic{}, 1e9))(0))
	matches(t, e, 1.0/12, math.Sqrt(1.0/180/25_000))
}

func TestRunCancelledWithinABatchIsUnbiased(t *testing.T) {
	t.Parallel()
	for _, m := range append(methods, namedMethod{"Single", mc.Stratified{Single: true}}) {
		t.Run(m.name, func(t *testing.T) {
			t.Parallel()
			s := repeat(8, 0.5, cancelledAt(120, cube(12), slowly(first), with(m.Method, 4096)))
			if math.Abs(s.bias) > 4*math.Sqrt(2.0/12/119/s.runs) || s.stdErr > 0.05 {
				t.Errorf("%+v", s)
			}
		})
	}
}

func TestCancelledGridCoversEveryAxis(t *testing.T) {
	for _, n := range []int64{1e5, 1e6, 1e7} {
		if s := repeat(100, 0.5, cancelledAt(3000, cube(2), second, with(mc.Stratified{}, n))); s.silent > 0.05 || s.stdErr > 0.01 {
			t.Errorf("N = %d: %+v", n, s)
		}
	}
}

func TestMarksDoNotEndARun(t *testing.T) {
	f := func(x float64) float64 { return x + 100*indicator(x < 0.01) }
	for _, m := range methods {
		opt := mc.Options{AbsTol: 0.1, Method: m.Method}
		without := must(mc.Mean(ctx, unit, f, opt))
		opt.ProgressAt, opt.Progress = []int64{10, 50, 100, 1000, 10_000}, func(mc.Estimate) {}
		s := repeat(30, 1.5, func(seed uint64) (mc.Estimate, error) {
			e, err := seeded(unit, f, opt)(seed)
			if e.Points < without.Points/8 || e.Points < 1000 {
				t.Errorf("%s stops after %d points with marks, and %d without", m.name, e.Points, without.Points)
			}
			return e, err
		})
		if s.silent > 0.05+s.noise(0.05) {
			t.Errorf("%s: %+v", m.name, s)
		}
	}
}

func TestManyMarksCostLittle(t *testing.T) {
	t.Parallel()
	for _, m := range append(methods, namedMethod{"Neyman", mc.Stratified{Neyman: true}}) {
		opt := with(m.Method, 1e5)
		without := repeat(6, math.E-1, seeded(unit, math.Exp, opt))
		for mark := int64(1000); mark < opt.N; mark += 1000 {
			opt.ProgressAt = append(opt.ProgressAt, mark)
		}
		opt.Progress = func(mc.Estimate) {}
		if s := repeat(6, math.E-1, seeded(unit, math.Exp, opt)); s.stdErr > 3*without.stdErr || s.rmse > 3*s.stdErr {
			t.Errorf("%s: %+v with marks, and %+v without", m.name, s, without)
		}
	}
}

func TestMarksSuitEveryProposal(t *testing.T) {
	// Auto is Sobol on the small shares alone.
	s := mc.MultiWeighted([]mc.Density[float64]{wide, wide, wide}, logPhi, mc.MultiOptions{Shares: []float64{2, 5, 93}})
	opt := mc.Options{N: 1e5, ProgressAt: []int64{50, 51, 52, 53, 60_000, 80_000, 99_000}, Progress: func(mc.Estimate) {}}
	holds(t, must(mc.Mean(ctx, s, math.Cos, opt)), math.Exp(-0.5), 1e-5)
}

func TestReadingAQuantileDoesNotChangeIt(t *testing.T) {
	walk := mc.MetropolisHastings(logPhi, 0, mc.RandomWalk(2), mc.ChainOptions{})
	opt := mc.Options{N: 4e5, ProgressAt: []int64{1e5, 2e5}}
	unread := must(mc.Quantile(ctx, walk, identity, 0.3, opt))
	opt.Progress = func(mc.Estimate) {}
	if read := must(mc.Quantile(ctx, walk, identity, 0.3, opt)); read != unread {
		t.Errorf("got %#v, and without Progress %#v", read, unread)
	}
}

func TestUnfinishedBatchCountsAgainstTooFew(t *testing.T) {
	opt := mc.Options{Method: mc.Plain{}, ProgressAt: []int64{10}}
	if e := must(cancelledAt(500, unit, identity, opt)(0)); e.Warnings != 0 || e.ESS < 250 {
		t.Errorf("got %#v", e)
	}
}

func TestRunDoesNotStopBecauseItsErrorCameOutSmall(t *testing.T) {
	t.Parallel()
	below := func(x []float64) float64 { return indicator(x[0]+x[1]+x[2]+x[3]+x[4] < 2.5) }
	s := repeat(3000, 0.5, seeded(cube(5), below, mc.Options{Method: mc.Sobol{}, AbsTol: 0.012}))
	if s.silent > 0.055+s.noise(0.055) || s.stdErr < 0.002 {
		t.Errorf("%+v", s)
	}
}

func TestUnmetToleranceNamesTheOutput(t *testing.T) {
	both := func(dst []float64, z float64) { dst[0], dst[1] = z*z, z }
	fails(t, errOf(mc.MeanVec(ctx, standard, 2, both, mc.Options{N: 1e5, RelTol: 0.01})), mc.ErrTolerance, "output 1", "set AbsTol")
	fails(t, errOf(mc.Mean(ctx, unit, square, mc.Options{N: 1e4, RelTol: 1e-6, Method: mc.Plain{}})), mc.ErrTolerance, "raise N")
}

func TestShardsRevealNoBias(t *testing.T) {
	t.Parallel()
	long(t)
	for _, m := range methods {
		e := must(mc.Job{N: 8192, Method: m.Method, Run: func(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
			return mc.Mean(ctx, standard, square, opt)
		}}.Estimate(ctx, 1000))
		t.Run(m.name, func(t *testing.T) { holds(t, e, 1, 1.1*math.Sqrt(4.0/8192/1000)) })
	}
}

func TestShardsOfARareEventDoNotWarn(t *testing.T) {
	e := must(mc.Job{N: 1e4, Method: mc.Plain{}, Run: func(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
		return mc.Probability(ctx, unit, func(x float64) bool { return x < 2e-4 }, opt)
	}}.Estimate(ctx, 200))
	matches(t, e, 2e-4, 1e-5)
}

func TestShardThatMissesItsToleranceIsKept(t *testing.T) {
	runs := 0
	job := counting(mc.Job{N: 5000, Method: mc.Plain{}, Checkpoint: filepath.Join(t.TempDir(), "run.json"),
		Run: func(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
			opt.AbsTol = 1e-6
			return mc.Mean(ctx, unit, identity, opt)
		}}, &runs)
	e, err := job.Estimate(ctx, 4)
	fails(t, err, mc.ErrTolerance, "shard 0")
	matches(t, e, 0.5, math.Sqrt(1.0/12/20_000))
	if again, _ := job.Estimate(ctx, 4); again != e || runs != 4 {
		t.Errorf("resuming gives %v after %d runs in all, want %v after 4", again, runs, e)
	}
}

var errModel = errors.New("the model failed")

// failing returns a context, and a function that returns its argument until it fails at a call.
func failing(call int64, instead float64) (context.Context, func(float64) float64) {
	failed, fail := context.WithCancelCause(ctx)
	var calls atomic.Int64
	return failed, func(x float64) float64 {
		if calls.Add(1) != call {
			return x
		}
		fail(errModel)
		return instead
	}
}

func isModelFailure(err error) bool {
	return errors.Is(err, context.Canceled) && errors.Is(err, errModel)
}

func TestFailedValueIsNotUsed(t *testing.T) {
	t.Parallel()
	everywhere(t, func(t *testing.T, c combination) {
		last := must(c.with(ctx, square, mc.Options{N: 20_000})).N
		if c.adapts { // f is called only after the fit
			last /= 2
		}
		for workers, instead := range []float64{nan, 1e9, nan} {
			failed, pass := failing(last-500, instead)
			e, err := c.with(failed, func(x float64) float64 { return pass(x * x) }, mc.Options{N: 20_000, Workers: workers})
			if !isModelFailure(err) || hasNaN(e) || math.Abs(e.Mean-c.truth) > 8*e.StdErr || e.StdErr > 0.05 {
				t.Errorf("with %v in place of a value, got %v, %v; want %v", instead, e, err, c.truth)
			}
		}
	})
}

func TestValuesBeforeAFailureAreKept(t *testing.T) {
	for name, mean := range map[string]func(context.Context, scalar) (mc.Estimate, error){
		"Mean": func(ctx context.Context, f scalar) (mc.Estimate, error) { return mc.Mean(ctx, unit, f, plain(1e6)) },
		"Simulate": func(ctx context.Context, f scalar) (mc.Estimate, error) {
			return mc.Mean(ctx, mc.Simulate((*rand.Rand).Float64), f, plain(1e6))
		},
		"MeanVec": func(ctx context.Context, f scalar) (mc.Estimate, error) {
			j, err := mc.MeanVec(ctx, unit, 1, func(dst []float64, x float64) { dst[0] = f(x) }, plain(1e6))
			return j.Estimates[0], err
		},
	} {
		// After a pause, the run hears of the cancellation before it gets the NaN.
		for _, pause := range []time.Duration{0, 10 * time.Millisecond} {
			failed, pass := failing(700, nan)
			e, err := mean(failed, func(x float64) float64 {
				if x = pass(x); math.IsNaN(x) {
					time.Sleep(pause)
				}
				return x
			})
			if matches(t, e, 0.5, math.Sqrt(1.0/12/699)); !isModelFailure(err) || e.ESS != 699 {
				t.Errorf("%s, after a pause of %v: got %#v, %v", name, pause, e, err)
			}
		}
	}
}

func TestFailedBatchIsLeftOutWhole(t *testing.T) {
	failed, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	finished := 0
	e, err := mc.MeanBatch(failed, unit, func(dst, x []float64) {
		if finished < 2000 {
			finished += copy(dst, x)
			return
		}
		dst[0] = 1e9 // half computed
		fail(errModel)
	}, plain(1e6))
	if matches(t, e, 0.5, math.Sqrt(1.0/12/float64(finished))); !isModelFailure(err) || e.ESS != float64(finished) {
		t.Errorf("got %#v, %v; want the mean of %d points", e, err, finished)
	}
}

func TestEveryCallbackCanFail(t *testing.T) {
	// Each sampler is uniform on (0,1), and sends some number through pass.
	for name, sampler := range map[string]func(pass scalar) mc.Sampler[float64]{
		"InverseCDF": mc.InverseCDF,
		"FromCube":   func(pass scalar) mc.Sampler[float64] { return mc.FromCube(1, onFirst(pass)) },
		"Map":        func(pass scalar) mc.Sampler[float64] { return mc.Map(unit, pass) },
		"Simulate": func(pass scalar) mc.Sampler[float64] {
			return mc.Simulate(func(r *rand.Rand) float64 { return pass(r.Float64()) })
		},
		"Within": func(pass scalar) mc.Sampler[float64] {
			return mc.Within(mc.Uniform(0, 1.2), func(x float64) bool { return !(pass(x) > 1) })
		},
		"Watch": func(pass scalar) mc.Sampler[float64] { return mc.Watch(unit, func(x, _ float64) { pass(x) }) },
		"a target": func(pass scalar) mc.Sampler[float64] {
			return mc.SelfWeighted(unit, func(float64) float64 { return pass(0) })
		},
		"a density": func(pass scalar) mc.Sampler[float64] {
			return mc.SelfWeighted(mc.WithDensity(unit, func(float64) float64 { return pass(0) }), flat)
		},
		"Rejection": func(pass scalar) mc.Sampler[float64] {
			return mc.Rejection(unit, func(float64) float64 { return pass(0) }, 0.1)
		},
		"Metropolis": func(pass scalar) mc.Sampler[float64] {
			return mc.Map(mc.Metropolis(func(x []float64) float64 { return pass(flat(x[0])) }, []float64{0.5}, mc.ChainOptions{Warmup: 300}), first)
		},
		"a proposal": func(pass scalar) mc.Sampler[float64] {
			return mc.MetropolisHastings(flat, 0.5, func(r *rand.Rand, _, _ float64) (float64, float64) { return pass(r.Float64()), 0 }, mc.ChainOptions{Warmup: 10})
		},
	} {
		for _, instead := range []float64{nan, 1e9} {
			failed, pass := failing(10_000, instead)
			e, err := mc.Mean(failed, sampler(pass), func(x float64) float64 {
				if !(x > 0 && x < 1) {
					t.Errorf("%s: f was given %v", name, x)
				}
				return x
			}, mc.Options{})
			if !isModelFailure(err) || math.Abs(e.Mean-0.5) > 5*e.StdErr || e.StdErr > 0.02 {
				t.Errorf("%s returns %v: got %v, %v", name, instead, e, err)
			}
		}
	}

	for name, call := range map[string]func(ctx context.Context, pass scalar) error{
		"FromDensity": func(ctx context.Context, pass scalar) error {
			return errOf(mc.Mean(ctx, mc.FromDensity(pass, 0, 1), identity, mc.Options{}))
		},
		"a control": func(ctx context.Context, pass scalar) error {
			return errOf(mc.ControlVariates(ctx, unit, square, []mc.Control[float64]{{F: pass, Mean: 0.5}}, mc.Options{}))
		},
		"a score": func(ctx context.Context, pass scalar) error {
			_, _, err := mc.RareEvent(ctx, mc.Product(standard), onFirst(pass), 4, mc.AdaptOptions{}, mc.Options{})
			return err
		},
		"a fitted target": func(ctx context.Context, pass scalar) error {
			_, _, err := mc.AdaptiveImportance(ctx, mc.Product(standard), first, onFirst(func(x float64) float64 { return pass(-x * x) }), mc.AdaptOptions{}, mc.Options{})
			return err
		},
		"a warm-up": func(ctx context.Context, pass scalar) error {
			return errOf(mc.Sample(ctx, mc.Metropolis(onFirst(func(x float64) float64 { return pass(-x * x) }), []float64{0}, mc.ChainOptions{}), mc.Options{}))
		},
		"a shard": func(ctx context.Context, pass scalar) error {
			return errOf(mc.Job{N: 60, Run: func(ctx context.Context, opt mc.Options) (mc.Estimate, error) { return mc.Mean(ctx, unit, pass, opt) }}.Estimate(ctx, 5))
		},
	} {
		if err := call(failing(100, nan)); !isModelFailure(err) {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
}

// TestDeadlineEndsARun is also run on js/wasm, where nothing pre-empts the run.
func TestDeadlineEndsARun(t *testing.T) {
	slowWarmup := mc.Map(mc.MetropolisHastings(flat, 0.5, mc.RandomWalk(0.5), mc.ChainOptions{Warmup: math.MaxInt32}), identity)
	for _, s := range []mc.Sampler[float64]{unit, slowWarmup} {
		timed, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
		e, err := mc.Mean(timed, s, square, plain(1e10))
		cancel()
		if fails(t, err, context.DeadlineExceeded); e.N > 1e9 || e.Warmup > 1e9 {
			t.Errorf("got %#v", e)
		}
	}
}

func brokenModel(float64) float64 { panic("broken") }

func TestCrashOnAWorkerShowsTheCallback(t *testing.T) {
	if os.Getenv("MONTECARLO_CHILD") != "" {
		must(mc.Mean(ctx, unit, func(x float64) float64 {
			if onCaller() {
				time.Sleep(time.Millisecond)
				return x
			}
			return brokenModel(x)
		}, mc.Options{Workers: 16}))
	}
	child := exec.Command(must(os.Executable()), "-test.run=^TestCrashOnAWorkerShowsTheCallback$")
	child.Env = append(os.Environ(), "MONTECARLO_CHILD=1")
	if out, err := child.CombinedOutput(); err == nil || !strings.Contains(string(out), "apitest.brokenModel") {
		t.Errorf("the child ended with %v, and printed:\n%s", err, out)
	}
}

// onCaller reports whether it runs on a test's own goroutine.
func onCaller() bool { return strings.Contains(string(debug.Stack()), "testing.tRunner") }

func TestShardsOfFittedControlsRevealNoBias(t *testing.T) {
	t.Parallel()
	long(t)
	for _, m := range []mc.Method{mc.Auto{}, mc.Sobol{}} {
		e := must(mc.Job{N: 4096, Method: m, Run: func(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
			return mc.ControlVariates(ctx, standard, func(z float64) float64 { return math.Exp(0.2 * z) }, []mc.Control[float64]{{F: identity}}, opt)
		}}.Estimate(ctx, 1000))
		holds(t, e, math.Exp(0.02), 1e-5)
	}
}

func TestShardsOfAQuantileBetweenAtomsWarn(t *testing.T) {
	count := mc.Discrete([]float64{0.8, 0.151, 0.049})
	s := repeat(10, 1, func(seed uint64) (mc.Estimate, error) {
		return mc.Job{N: 2048, Method: mc.Plain{}, Seed: seed, Run: func(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
			return mc.Quantile(ctx, count, func(k int) float64 { return float64(k) }, 0.95, opt)
		}}.Estimate(ctx, 60)
	})
	if s.silent > 0.15 {
		t.Errorf("%+v", s)
	}
}
