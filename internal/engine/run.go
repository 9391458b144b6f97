package engine

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/record"
)

// Settings say how a problem is run.
type Settings struct {
	Method  Method
	Budget  int64
	Seed    uint64
	Workers int
	Arena   *Arena // if set, the run and its result are in it

	// Done, if set, is asked after each stage whether the run may end.
	Done func(*record.Result) bool
	// Progress, if set, is called a few times a second, or else as the run passes Marks, an
	// ascending list of totals.
	Progress func(*record.Result)
	Marks    []int64
}

const reportInterval = 250 * time.Millisecond

// errStopped unwinds a design once the run has a reason to end.
var errStopped = errors.New("stopped")

type run struct {
	Problem
	Settings
	branches []Branch
	plan     *Plan // that which the stages follow
	centre   record.Centre
	result   record.Result

	// Most runs have one branch, and need no allocation for it.
	oneBranch [1]Branch
	onePart   [1]*record.Part

	ctx   context.Context
	stop  atomic.Bool
	start time.Time

	// watched says that an estimate may be wanted at any moment, and timed that
	// time must be kept, for that or to share out slow points.
	watched, timed bool

	reporting sync.Mutex
	reportAt  atomic.Int64 // nanoseconds after start

	mu      sync.Mutex // guards what follows, and the branches while tasks are under way
	err     error
	rethrow func()
}

// Run runs p. If ctx ends first, it returns the result so far with the
// context's error; after any other error the result is nil.
func Run(ctx context.Context, p Problem, s Settings) (*record.Result, error) {
	if s.Arena == nil {
		s.Arena = new(Arena)
	}
	r := &s.Arena.run
	r.Problem, r.Settings, r.ctx = p, s, ctx
	least, err := leastPoints(&r.Problem, s.Method, s.Budget)
	if err != nil {
		return nil, err
	}
	r.init()
	if ctx.Done() != nil {
		prevent := context.AfterFunc(ctx, func() { r.stop.Store(true) })
		defer func() { r.Arena.held = !prevent() }()
	}
	err = r.stages(least)
	for i := range r.branches {
		for _, w := range r.branches[i].workers {
			w.recycle()
		}
	}
	switch {
	case err == nil:
		return r.settled(), nil
	case ctx.Err() != nil: // any failure may be that of a callback which has cancelled the run
		return r.soFar(), fault.Cancelled(ctx)
	case r.err != nil:
		return nil, r.err
	}
	return nil, err
}

func (r *run) init() {
	r.Workers = min(max(r.Workers, 1), maxWorkers(&r.Problem))
	r.watched = r.ctx.Done() != nil || r.Progress != nil && r.Marks == nil
	r.timed = r.watched || r.Workers > 1
	if r.timed {
		r.start = time.Now()
		r.reportAt.Store(int64(reportInterval))
	}
	r.branches, r.result.Parts = r.oneBranch[:], r.onePart[:0]
	if r.Shares != nil {
		r.branches = make([]Branch, len(r.Shares))
	}
	r.Arena.furnish(&r.branches[0])
	for i := range r.branches {
		r.branches[i].init(r, i)
		// Plans differ with the branches' budgets. One that restarts asks the most of the stages.
		if plan := &r.branches[i].plan; i == 0 || plan.Restarts {
			r.plan = plan
		}
		r.result.Parts = append(r.result.Parts, &r.branches[i].settled)
	}
	r.result.Spec = &r.Spec
}

// stopped reports whether the run has a reason to end.
func (r *run) stopped() bool {
	if isClosed(r.ctx.Done()) {
		r.stop.Store(true)
	}
	return r.stop.Load()
}

// fail stops the run, and records err if it is the first real error.
func (r *run) fail(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err == nil && !errors.Is(err, errStopped) {
		r.err = err
	}
	r.stop.Store(true)
}

// guard runs work on a goroutine that is not the caller's, and keeps its panic
// for the caller's.
func (r *run) guard(work func()) {
	returned := false
	defer func() {
		if returned {
			return
		}
		if value := recover(); value != nil {
			trace := fmt.Sprintf("%v\n\non a worker: %s", value, debug.Stack())
			r.mu.Lock()
			if r.rethrow == nil {
				// A caller that recovers gets the later panic, with the original value.
				// A crash prints both, and so shows the frames of the callback.
				r.rethrow = func() {
					defer panic(value)
					panic(trace)
				}
			}
			r.mu.Unlock()
		}
		r.fail(fault.Invalid("a callback ended its goroutine"))
	}()
	work()
	returned = true
}

// report calls Progress if it is due and no other worker is doing so.
func (r *run) report(now time.Duration) {
	if r.Progress == nil || r.Marks != nil || int64(now) < r.reportAt.Load() || !r.reporting.TryLock() {
		return
	}
	defer r.reporting.Unlock()
	if int64(now) >= r.reportAt.Load() {
		r.Progress(r.soFar())
		r.reportAt.Store(int64(time.Since(r.start) + reportInterval))
	}
}
