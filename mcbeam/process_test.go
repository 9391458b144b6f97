package mcbeam

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"

	mc "github.com/montecarlo/montecarlo"
)

// replicatesVariable is set for workers alone, so that their job can differ from the launcher's.
const replicatesVariable = "MCBEAM_WORKER_REPLICATES"

var remote = mc.Job{Name: "remote", Run: integral, N: 4096, Method: mc.Sobol{Replicates: 8}, Seed: 7}

func init() { register.DoFn1x1[mc.Estimate, error](&saveFn{}) }

// registerInWorker registers the remote job, if this process is a worker.
func registerInWorker() error {
	text, isWorker := os.LookupEnv(replicatesVariable)
	if !isWorker {
		return nil
	}
	replicates, err := strconv.Atoi(text)
	if err != nil {
		return err
	}
	job := remote
	job.Method = mc.Sobol{Replicates: replicates}
	return Register(job)
}

// A saveFn carries an estimate out of a worker's process, in a file.
type saveFn struct{ Path string }

func (f *saveFn) ProcessElement(e mc.Estimate) error {
	data, err := encode(e)
	if err != nil {
		return err
	}
	return os.WriteFile(f.Path, data, 0o600)
}

// bootScript stands in for the boot program of Beam's container. Prism gives it a worker's
// id, in quotes that are no part of it, and one endpoint that serves everything.
const bootScript = `#!/bin/sh
id=$(printf %s "${1#*=}" | tr -d "'")
exec "$MCBEAM_WORKER" --worker --id="$id" --logging_endpoint="${2#*=}" --control_endpoint="${2#*=}"
`

func setFlag(t *testing.T, name, value string) {
	t.Helper()
	old := flag.Lookup(name).Value.String()
	must(t, flag.Set(name, value))
	t.Cleanup(func() { must(t, flag.Set(name, old)) })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// inWorkerProcess runs n shards of the remote job on Prism. The worker is a second copy of
// the test binary, whose method has the given replicates.
func inWorkerProcess(t *testing.T, n, replicates int) (mc.Estimate, error) {
	t.Helper()
	requireIsolation(t)
	self, err := os.Executable()
	must(t, err)
	dir := t.TempDir()
	boot, output := filepath.Join(dir, "boot"), filepath.Join(dir, "estimate.json")
	must(t, os.WriteFile(boot, []byte(bootScript), 0o700))
	t.Setenv("MCBEAM_WORKER", self)
	t.Setenv(replicatesVariable, strconv.Itoa(replicates))
	setFlag(t, "endpoint", "") // for a Prism of this test's own
	setFlag(t, "environment_type", "process")
	setFlag(t, "environment_config", fmt.Sprintf(`{"command": %q}`, boot))
	setFlag(t, "worker_binary", boot) // it is not used, but Beam would otherwise compile one

	p, s := beam.NewPipelineWithRoot()
	beam.ParDo0(s, &saveFn{Path: output}, beam.Must(Estimate(s, remote.Name, n)))
	// Prism waits for ever if a worker fails to start.
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if _, err := prism.Execute(ctx, p); err != nil {
		return mc.Estimate{}, err
	}
	data, err := os.ReadFile(output)
	must(t, err)
	return decode(data)
}

func TestWorkerInAProcessOfItsOwn(t *testing.T) {
	registerForTest(t, remote)
	got, err := inWorkerProcess(t, 13, 8)
	wantLocal(t, remote, 13, got, err)

	_, err = inWorkerProcess(t, 1, 16)
	wantError(t, err, "the worker has Seed 7, N 4096 and Method Sobol{Replicates:16}")
}
