package engine

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/montecarlo/montecarlo/internal/moments"
)

// slow is how long points must take before they are worth a goroutine, or a
// summary of their own.
const slow = 500 * time.Microsecond

// A pace is a worker's means of dealing with slow points. A batch of them is
// evaluated in chunks, between which the run can stop or report, and idle
// workers are called in. Where the chunks fall depends on the clock, but no
// value depends on that.
type pace struct {
	chunk   int           // points to take next
	cost    time.Duration // of the last chunk
	taken   int           // points in the last chunk
	untimed int           // chunks to go before the next is timed
	copy    moments.Block
	part    moments.Summary

	// The estimate so far, if the run is watched; guarded by the worker's mutex.
	finished moments.Summary // fair batches
	begun    moments.Summary // the part of a slow batch that is done

	// The batch being shared, as its helpers see it.
	batch   Batch
	next    atomic.Int64
	helpers sync.WaitGroup
}

// evaluate fills w.values for b.
func (w *Worker) evaluate(b Batch) error {
	r, n := w.job.run, w.values.Len()
	if !r.paced {
		_, err := w.call(b.U, w.values, 0, n)
		return err
	}
	if r.Whole {
		_, err := w.timedCall(b.U, w.values, 0, n)
		return err
	}
	done := 0
	for done < n && w.pace.cost*time.Duration(n-done) <= slow*time.Duration(w.pace.taken) {
		var err error
		if done, err = w.timedCall(b.U, w.values, done, min(done+w.pace.size(), n)); err != nil {
			w.keep(w, b, 0, done)
			return err
		}
	}
	if done == n {
		return nil
	}
	w.keep(w, b, 0, done)
	w.pace.batch = b
	w.pace.next.Store(int64(done))
	w.share()
	if r.stop.Load() {
		return errStopped
	}
	return nil
}

func (p *pace) size() int { return max(p.chunk, 1) }

// timedCall is call, after which it sizes the next chunk and attends to the run.
func (w *Worker) timedCall(u []float64, out moments.Block, lo, hi int) (int, error) {
	r, p := w.job.run, w.pace
	if r.stopped() {
		return lo, errStopped
	}
	if p.untimed > 0 {
		p.untimed--
		return w.call(u, out, lo, hi)
	}
	began := time.Since(r.start)
	end, err := w.call(u, out, lo, hi)
	now := time.Since(r.start)
	p.cost, p.taken = now-began, hi-lo
	fits := int64(slow) * int64(p.taken) / int64(max(p.cost, 1))
	p.chunk = int(min(fits, int64(16*p.size()), int64(w.job.BlockSize)))
	if p.cost < slow/64 && p.taken == w.job.BlockSize { // the clock would be a fair part of it
		p.untimed = 7
	}
	if err == nil {
		r.report(now)
	}
	return end, err
}

// share finishes w's batch, with any workers that are or become idle.
func (w *Worker) share() {
	j, returned := w.job, false
	defer func() {
		if !returned {
			j.run.stop.Store(true)
		}
		w.pace.helpers.Wait()
	}()
	for more := true; more; more = w.chunkOf(w) {
		if j.Workers > 1 && !j.plan.Serial {
			w.recruit()
		}
	}
	returned = true
}

// recruit calls in as many idle workers as there are chunks for.
func (w *Worker) recruit() {
	j := w.job
	for range (w.values.Len()-int(w.pace.next.Load()))/w.pace.size() - 1 {
		helper := j.hire()
		if helper == nil {
			return
		}
		w.pace.helpers.Add(1)
		go func() {
			defer w.pace.helpers.Done()
			defer j.release(helper)
			j.run.guard(func() {
				for helper.chunkOf(w) {
					continue
				}
			})
		}()
	}
}

// chunkOf evaluates one chunk of owner's batch, and reports whether to go on.
func (w *Worker) chunkOf(owner *Worker) bool {
	size, n := w.pace.size(), owner.values.Len()
	lo := int(owner.pace.next.Add(int64(size))) - size
	if lo >= n {
		return false
	}
	end, err := w.timedCall(owner.pace.batch.U, owner.values, lo, min(lo+size, n))
	w.keep(owner, owner.pace.batch, lo, end)
	if err != nil {
		w.job.run.fail(err)
	}
	return err == nil
}

// keep adds rows lo to hi of owner's unfinished batch to the estimate so far.
func (w *Worker) keep(owner *Worker, b Batch, lo, hi int) {
	j, p := w.job, w.pace
	if !j.run.watched || !b.Fair || lo == hi {
		return
	}
	if p.copy == nil {
		p.copy = moments.NewBlock(j.columns(), j.BlockSize)
	}
	p.copy.Resize(hi - lo)
	for c, col := range owner.values {
		copy(p.copy[c].Values, col.Values[lo:hi])
	}
	values := w.weigh(p.copy, false)
	if b.Jacobian != nil {
		b.Jacobian = b.Jacobian[lo:hi]
		align(values, b.Centre)
	}
	p.part.Init(j.Width)
	w.summarize(&p.part, values, b.Jacobian, b.Centre)
	owner.mu.Lock()
	defer owner.mu.Unlock()
	owner.pace.begun.Merge(&p.part)
}
