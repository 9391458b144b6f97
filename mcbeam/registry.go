package mcbeam

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	mc "github.com/montecarlo/montecarlo"
)

var registry = struct {
	sync.Mutex
	jobs map[string]mc.Job
}{jobs: map[string]mc.Job{}}

// Register makes job known under job.Name. Call it from an init function, and with
// the same job in every process: a worker never gets past beam.Init, and does not
// see the program's flags. A shard fails if the worker's Seed, N or Method differs from
// the launcher's. Run cannot be compared, nor can the contents of a VEGAS map.
//
// Several shards may call job.Run at once. Checkpoint and Progress do not apply on
// a cluster, and are ignored.
func Register(job mc.Job) error {
	registry.Lock()
	defer registry.Unlock()
	switch _, taken := registry.jobs[job.Name]; {
	case job.Name == "":
		return invalid{errors.New("mcbeam: Register: the job has no Name; workers need one to find it")}
	case job.Run == nil:
		return invalid{fmt.Errorf("mcbeam: Register: job %q has no Run", job.Name)}
	case taken:
		return invalid{fmt.Errorf("mcbeam: Register: there is already a job %q; give each job its own Name", job.Name)}
	}
	job.Checkpoint, job.Progress = "", nil
	registry.jobs[job.Name] = job
	return nil
}

func lookup(name string) (mc.Job, error) {
	registry.Lock()
	defer registry.Unlock()
	job, ok := registry.jobs[name]
	if !ok {
		return job, fmt.Errorf("there is no job %q among %q; call Register from an init function", name, slices.Sorted(maps.Keys(registry.jobs)))
	}
	return job, nil
}
