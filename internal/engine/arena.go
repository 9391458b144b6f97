package engine

import (
	"sync"

	"github.com/montecarlo/montecarlo/internal/record"
)

// An Arena is the memory of a small run. Allocating that afresh would take longer than a thousand points do.
type Arena struct {
	run    run
	worker Worker
	tally  [1]Tally
	views  [3][1]record.Views

	held bool // something may still write to it
}

var arenas = sync.Pool{New: func() any { return new(Arena) }}

// NewArena returns one for a single run.
func NewArena() *Arena { return arenas.Get().(*Arena) }

// Release gives a back. The result of its run must not be used after that.
func (a *Arena) Release() {
	if !a.held {
		*a = Arena{}
		arenas.Put(a)
	}
}

// furnish gives a branch the memory of a, before it allocates any of its own.
func (a *Arena) furnish(b *Branch) {
	b.tallies, b.firstWorker = a.tally[:], &a.worker
	b.settled.Views, b.recent.Views, a.tally[0].batches.Views = a.views[0][:], a.views[1][:], a.views[2][:]
}
