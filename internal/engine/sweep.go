package engine

import "github.com/montecarlo/montecarlo/internal/vec"

// A Span is a run of consecutive items: points or pairs.
type Span struct {
	First int64
	Count int
}

// Blocks are the work of a [Branch.Sweep].
type Blocks interface {
	// Block adds some items to out. The worker's generator is seeded for them.
	Block(w *Worker, s Span, out *Tally) error
}

// Sweep cuts n items into blocks of up to size, and has work do them. Blocks are
// grouped into tasks by n alone, so that the bits do not depend on the workers.
func (b *Branch) Sweep(n int64, size int, work Blocks) error {
	const (
		minTasks   = 16      // so that workers end together
		maxPerTask = 32      // blocks, beside which a merge costs little
		maxTasks   = 1 << 30 // at a time, since their number must fit in an int
	)
	blocks := (n + int64(size) - 1) / int64(size)
	perTask := min(max(blocks/minTasks, 1), maxPerTask, b.MaxTask()/int64(b.BlockSize))
	b.sweep = sweep{work: work, key: b.Key(), n: n, size: int64(size), perTask: perTask}
	for left := (blocks + perTask - 1) / perTask; ; left -= maxTasks {
		if err := b.Do(int(min(left, maxTasks)), &b.sweep); err != nil || left <= maxTasks {
			return err
		}
		b.sweep.done += maxTasks
	}
}

type sweep struct {
	work             Blocks
	key              uint64
	n, size, perTask int64
	done             int64 // tasks before those under way
}

func (s *sweep) Run(w *Worker, task int, out *Tally) error {
	first := (s.done + int64(task)) * s.perTask
	for i := first; i < first+s.perTask && i*s.size < s.n; i++ {
		w.Rand.Seed(vec.Derive(s.key, uint64(i)))
		if err := s.work.Block(w, Span{i * s.size, int(min(s.n-i*s.size, s.size))}, out); err != nil {
			return err
		}
	}
	return nil
}

func (*sweep) Collect(int, *Tally) {}
