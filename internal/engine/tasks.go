package engine

import "github.com/montecarlo/montecarlo/internal/vec"

// Tasks are numbered pieces of work.
type Tasks interface {
	// Run does a task, while others may be running.
	Run(w *Worker, task int, out *Tally) error
	// Collect is given the tallies, one at a time and in order.
	Collect(task int, out *Tally)
}

// Do runs the given number of tasks on the workers.
func (j *Job) Do(tasks int, work Tasks) error {
	r := j.run
	runners := min(j.Workers, tasks)
	if need := 4*runners - 3; len(j.tallies) < need {
		j.tallies = make([]Tally, need)
	}
	j.next, j.merged = 0, 0

	// A panic on this goroutine goes on once the others have stopped.
	returned := false
	defer func() {
		if !returned {
			r.fail(errStopped)
			j.wake()
			j.runners.Wait()
		}
	}()
	// Until the centre is known, tasks must run in order.
	for j.next < tasks && !r.centre.final.Load() && !r.stop.Load() {
		j.tasks = j.next + 1
		j.serve(j.hire(), work)
	}
	j.tasks = tasks
	own := j.hire()
	for range runners - 1 {
		w := j.hire()
		if w == nil {
			break // it is helping with a slow block
		}
		j.runners.Add(1)
		go func() {
			defer j.runners.Done()
			defer j.wake()
			r.guard(func() { j.serve(w, work) })
		}()
	}
	j.serve(own, work)
	j.runners.Wait()
	returned = true

	if r.rethrow != nil {
		r.rethrow()
	}
	if j.merged < tasks {
		return errStopped
	}
	return nil
}

func (j *Job) wake() {
	j.run.mu.Lock()
	defer j.run.mu.Unlock()
	j.room.Broadcast()
}

// serve has w run tasks until none is left, and then releases it.
func (j *Job) serve(w *Worker, work Tasks) {
	defer j.release(w)
	for task, out := j.exchange(nil, work); out != nil; task, out = j.exchange(out, work) {
		out.Points.Init(j.Width)
		out.Units.Init(j.Width)
		if err := work.Run(w, task, out); err != nil {
			j.run.fail(err)
			j.wake()
			return
		}
	}
}

// exchange hands in a finished tally, merges those whose turn has come, and
// returns the next task with its tally, or nil if there is none.
func (j *Job) exchange(finished *Tally, work Tasks) (int, *Tally) {
	j.run.mu.Lock()
	defer j.run.mu.Unlock()
	tally := func(task int) *Tally { return &j.tallies[task%len(j.tallies)] }
	if finished != nil {
		finished.done = true
		for t := tally(j.merged); t.done; t = tally(j.merged) {
			j.evidence.merge(&t.evidence)
			j.evidence.probe.merge(&t.evidence.probe)
			work.Collect(j.merged, t)
			t.done = false
			j.merged++
		}
		j.room.Broadcast()
	}
	for j.next < j.tasks && !j.run.stop.Load() {
		if task := j.next; task-j.merged < len(j.tallies) {
			j.next++
			tally(task).evidence.follow(&j.evidence)
			return task, tally(task)
		}
		j.room.Wait()
	}
	return 0, nil
}

// hire returns an idle worker, or nil if all are busy.
func (j *Job) hire() *Worker {
	j.run.mu.Lock()
	defer j.run.mu.Unlock()
	if last := len(j.idle) - 1; last >= 0 {
		w := j.idle[last]
		j.idle = j.idle[:last]
		return w
	}
	if j.hired == j.Workers {
		return nil
	}
	j.hired++
	return j.newWorker(j.hired - 1)
}

func (j *Job) release(w *Worker) {
	j.run.mu.Lock()
	defer j.run.mu.Unlock()
	j.idle = append(j.idle, w)
}

// A Span is a run of consecutive items: points or pairs.
type Span struct {
	First int64
	Count int
}

// Blocks are the work of a [Job.Sweep].
type Blocks interface {
	// Block adds some items to out. The worker's generator is seeded for them.
	Block(w *Worker, s Span, out *Tally) error
	// Merge is given the tallies, one at a time and in order.
	Merge(out *Tally)
}

// Sweep cuts n items into blocks of up to size, and has work do them. Blocks are
// grouped into tasks by n alone, so that the bits do not depend on the workers.
func (j *Job) Sweep(n int64, size int, work Blocks) error {
	blocks := (n + int64(size) - 1) / int64(size)
	perTask := max(min(blocks/16, 32), 1, blocks>>30)
	j.sweep = sweep{work, j.Key(), n, int64(size), perTask}
	return j.Do(int((blocks+perTask-1)/perTask), &j.sweep)
}

type sweep struct {
	work             Blocks
	key              uint64
	n, size, perTask int64
}

func (s *sweep) Run(w *Worker, task int, out *Tally) error {
	for b := int64(task) * s.perTask; b < int64(task+1)*s.perTask && b*s.size < s.n; b++ {
		w.Rand.Seed(vec.Derive(s.key, uint64(b)))
		if err := s.work.Block(w, Span{b * s.size, int(min(s.n-b*s.size, s.size))}, out); err != nil {
			return err
		}
	}
	return nil
}

func (s *sweep) Collect(_ int, out *Tally) { s.work.Merge(out) }
