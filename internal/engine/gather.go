package engine

import "github.com/montecarlo/montecarlo/internal/moments"

// gather returns the state of the run. Midway, while designs may be at work, it
// also considers the points that they have not yet settled.
func (r *run) gather(midway bool) *Result {
	r.mu.Lock()
	defer r.mu.Unlock()
	res := &r.result
	res.Init(r.jobs[0].Width)
	res.Counts, res.Drawn, res.Jumps = Counts{}, 0, res.Jumps[:0]
	res.Centre = append(res.Centre[:0], r.centre.values...)
	all := &r.jobs[0].evidence
	if len(r.jobs) > 1 || midway { // workers go on changing the job's own
		copied := r.jobs[0].newEvidence()
		all = &copied
		for i := range r.jobs {
			all.merge(&r.jobs[i].evidence)
		}
	}

	points, complete := 0.0, true
	for i := range r.jobs {
		j := &r.jobs[i]
		j.best.Copy(&j.settled)
		res.Facts = j.facts
		for _, w := range j.workers {
			w.mu.Lock()
			res.Add(w.counts)
			res.Drawn += w.drawn
			w.mu.Unlock()
		}
		if midway {
			j.considerPool(&res.Facts)
		}
		res.Jumps = append(append(res.Jumps, j.evidence.probe.find()...), j.evidence.steps...)
		points += j.best.Weight()
		complete = complete && j.best.Weight() > 0
	}
	res.Tails, res.Sketch = all.tails, &all.sketch
	if !complete {
		return res
	}
	for i := range r.jobs {
		j := &r.jobs[i]
		j.best.Reweight(points * j.share)
		res.Merge(&j.best)
	}
	res.Independent = res.Independent && len(r.jobs) == 1
	return res
}

// considerPool replaces the job's best estimate with the mean of all its fair
// points, if that is better. Its error is that of independent points, which a
// method that reduces variance can only improve on.
func (j *Job) considerPool(facts *Facts) {
	var pool moments.Summary
	pool.Init(j.Width)
	for _, w := range j.workers {
		w.mu.Lock()
		pool.Merge(&w.pace.finished)
		pool.Merge(&w.pace.begun)
		w.mu.Unlock()
	}
	if pool.Weight() == 0 {
		return
	}
	if !j.plan.Serial {
		pool.SetNoise(&pool, j.dependence)
	}
	if j.best.Weight() > 0 && !facts.Independent {
		if pool.Align(&j.best); j.plan.Serial || j.best.Noise(0, 0) <= pool.Noise(0, 0) {
			return
		}
	}
	j.best.Copy(&pool)
	facts.PerStratum, facts.Even, facts.Paired = 0, false, false
}
