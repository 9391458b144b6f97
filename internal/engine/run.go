package engine

import (
	"context"
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// Settings say how a problem is run.
type Settings struct {
	Method  Method
	Budget  int64
	Seed    uint64
	Workers int

	// Done, if set, is asked after each stage whether the run may end.
	Done func(*Result) bool
	// Progress, if set, is called a few times a second, or else after the stages
	// that Marks, an ascending list of totals, cuts the run into.
	Progress func(*Result)
	Marks    []int64
}

// MaxWorkers bounds the goroutines of a run.
const MaxWorkers = 1024

const (
	firstStage     = 1024
	reportInterval = 250 * time.Millisecond
)

// errStopped unwinds a design once the run has a reason to end.
var errStopped = errors.New("stopped")

type run struct {
	Problem
	Settings
	jobs   []Job
	oneJob [1]Job
	result Result

	cancel <-chan struct{}
	stop   atomic.Bool
	start  time.Time

	// watched says that an estimate may be wanted at any moment, and paced that
	// time must be kept, for that or to share out slow points.
	watched, paced bool

	reporting sync.Mutex
	reportAt  atomic.Int64 // nanoseconds after start

	mu      sync.Mutex // guards what follows, and what the jobs have gathered
	err     error
	rethrow func()
	centre  centre
}

// Run runs p. If ctx ends first, it returns the result so far with the
// context's error; after any other error the result is nil.
func Run(ctx context.Context, p Problem, s Settings) (*Result, error) {
	least, err := Least(&p, s.Method, s.Budget, 0)
	if err != nil {
		return nil, err
	}
	r := &run{Problem: p, Settings: s, cancel: ctx.Done()}
	r.Workers = min(max(r.Workers, 1), MaxWorkers)
	r.watched = r.cancel != nil || r.Progress != nil && r.Marks == nil
	r.paced = r.watched || r.Workers > 1
	r.centre.final.Store(p.Weighting != Centred)

	r.jobs = r.oneJob[:]
	if p.Shares != nil {
		r.jobs = make([]Job, len(p.Shares))
	}
	for term := range r.jobs {
		r.jobs[term].init(r, term)
	}

	if r.paced {
		r.start = time.Now()
		r.reportAt.Store(int64(reportInterval))
	}
	if r.cancel != nil {
		defer context.AfterFunc(ctx, func() { r.stop.Store(true) })()
	}
	err = r.stages(least)
	for i := range r.jobs {
		for _, w := range r.jobs[i].workers {
			w.dismiss()
		}
	}
	switch {
	case r.err != nil:
		return nil, r.err
	case errors.Is(err, errStopped):
		return r.gather(true), ctx.Err()
	case err != nil:
		return nil, err
	}
	return &r.result, nil
}

// Least returns the smallest budget with which m can run p, or an error if the
// given one does not have that many points and a reserve.
func Least(p *Problem, m Method, budget, reserve int64) (least int64, err error) {
	var plan Plan
	for _, fraction := range p.shares() {
		if plan, err = m.Plan(p.Dim, share(budget, fraction)); err != nil {
			return 0, err
		}
		need := int64(math.Ceil(float64(plan.Min) / fraction))
		if share(need, fraction) < plan.Min {
			need++
		}
		least = max(least, need)
	}
	if budget < least+reserve {
		return 0, fault.Invalid("N = %d is too small for %s here; the minimum is %d", budget, plan.Name, least+reserve)
	}
	return least, nil
}

func share(n int64, fraction float64) int64 { return int64(float64(n) * fraction) }

// stages extends the designs until the budget is spent or Done is content.
func (r *run) stages(least int64) error {
	marks, reported := r.Marks, int64(0)
	for total := int64(0); total < r.Budget; {
		total = max(r.nextStage(total), least)
		marked := len(marks) > 0 && marks[0] <= total
		if marked {
			total = max(marks[0], least)
			for len(marks) > 0 && marks[0] <= total {
				marks = marks[1:]
			}
		}
		for i := range r.jobs {
			if err := r.jobs[i].extend(total); err != nil {
				return err
			}
		}
		res := r.gather(false)
		if r.Done != nil && r.Done(res) {
			break
		}
		if marked && total < r.Budget && r.Progress != nil && res.Drawn > reported {
			reported = res.Drawn
			r.Progress(res)
		}
	}
	return nil
}

// nextStage returns the total to reach after the given one.
func (r *run) nextStage(total int64) int64 {
	growth := r.jobs[0].plan.Growth
	if r.Done == nil {
		// Terms take turns, or a run that is cut short would have some with no points.
		// Turns cost a method that spreads its points evenly, so it gets few.
		if r.jobs[0].plan.Even {
			growth = 16
		}
		next := r.Budget
		for len(r.jobs) > 1 && float64(next)/growth >= float64(max(total+1, firstStage)) {
			next = int64(float64(next) / growth)
		}
		return next
	}
	next := max(firstStage, float64(total)*growth)
	if next*math.Sqrt(growth) > float64(r.Budget) { // leave no stub of a stage
		return r.Budget
	}
	return int64(next)
}

// stopped reports whether the run has a reason to end. It looks at the context
// too, since on one thread nothing else may get to.
func (r *run) stopped() bool {
	if r.cancel != nil {
		select {
		case <-r.cancel:
			r.stop.Store(true)
		default:
		}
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
			r.mu.Lock()
			if r.rethrow == nil {
				r.rethrow = func() { panic(value) }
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
		r.Progress(r.gather(true))
		r.reportAt.Store(int64(time.Since(r.start) + reportInterval))
	}
}
