package chain

import (
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/moments"
)

// Method runs the given number of chains.
type Method struct{ Chains int }

// Name is that of the method.
const Name = "MCMC"

// Plan implements engine.Method.
func (m Method) Plan(int, int64) (engine.Plan, error) {
	return engine.Plan{Name: Name, Min: int64(m.Chains), Growth: 1.5, Serial: true}, nil
}

// Start implements engine.Method.
func (m Method) Start(j *engine.Job) engine.Design {
	d := &design{job: j, tracks: make([]track, m.Chains)}
	for k := range d.tracks {
		t := &d.tracks[k]
		t.worker = j.Private(k)
		t.points.Init(j.Width)
		t.batch.Init(j.Width)
		t.means = make([]moments.Scaled, 0, maxBatches*j.Width)
	}
	return d
}

const (
	maxBatches = 256 // that a chain keeps; then they are joined in pairs
	maxStates  = 128 // likewise; then every other one is dropped

	// A run that is stopped loses the batches under way, so they start short.
	maxFirstBatch = 64
)

type design struct {
	job    *engine.Job
	tracks []track
	goal   int64 // draws over all chains at the end of this round
}

// A track is what is kept of one chain.
type track struct {
	worker *engine.Worker
	points moments.Summary // all of its draws
	batch  moments.Summary // those since the last whole batch

	length int64            // of a batch
	means  []moments.Scaled // of each whole batch, component by component

	every  int64     // draws between states
	states []float64 // one after another
}

// Extend works in rounds, so that all chains advance even on one worker.
func (d *design) Extend(total int64) error {
	chains := int64(len(d.tracks))
	if d.goal == 0 {
		length := int64(1)
		for length < maxFirstBatch && length*maxBatches*chains <= total {
			length *= 2
		}
		for k := range d.tracks {
			d.tracks[k].length, d.tracks[k].every = length, length
		}
	}
	for d.goal < total {
		unit := chains * maxFirstBatch
		d.goal = min(total, (d.goal+d.goal/2+4*unit)/unit*unit)
		err := d.job.Do(len(d.tracks), d)
		if d.goal == total || d.job.Watched() {
			d.settle()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Run takes a chain to the end of the round.
func (d *design) Run(_ *engine.Worker, chain int, out *engine.Tally) error {
	t, chains := &d.tracks[chain], int64(len(d.tracks))
	w, goal := t.worker, (d.goal+chains-1-int64(chain))/chains
	for done := int64(t.points.Weight()); done < goal; {
		n := min(goal-done, t.length-done%t.length, t.every-done%t.every, int64(d.job.BlockSize))
		if _, err := w.Eval(engine.Batch{U: w.Points(int(n)), Fair: true}, out); err != nil {
			return err
		}
		t.points.Merge(&w.Stats)
		t.batch.Merge(&w.Stats)
		if done += n; done%t.length == 0 {
			t.endBatch()
		}
		if done%t.every == 0 {
			t.keepState()
		}
	}
	return nil
}

func (*design) Collect(int, *engine.Tally) {}

func (t *track) endBatch() {
	width := t.batch.Width()
	for c := range width {
		t.means = append(t.means, moments.Scaled{Frac: t.batch.Mean(c), Exp: t.batch.Exp(c)})
	}
	t.batch.Reset()
	if len(t.means) < maxBatches*width {
		return
	}
	for i := range len(t.means) / 2 {
		pair := t.means[i+i/width*width:]
		exp := t.points.Exp(i % width)
		t.means[i] = moments.Scaled{Frac: (pair[0].In(exp) + pair[width].In(exp)) / 2, Exp: exp}
	}
	t.means, t.length = t.means[:len(t.means)/2], 2*t.length
}

func (t *track) keepState() {
	state := t.worker.Env.State
	if t.states == nil {
		t.states = make([]float64, 0, maxStates*len(state))
	}
	if t.states = append(t.states, state...); len(t.states) < cap(t.states) {
		return
	}
	for i := range maxStates / 2 {
		copy(t.states[i*len(state):], t.states[(2*i+1)*len(state):][:len(state)])
	}
	t.states, t.every = t.states[:len(t.states)/2], 2*t.every
}
