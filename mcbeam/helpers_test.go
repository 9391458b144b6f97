package mcbeam

import (
	"context"
	"errors"
	"flag"
	"log"
	"math"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"

	mc "github.com/montecarlo/montecarlo"
)

func TestMain(m *testing.M) {
	register.Function1x0(keep)
	if err := registerInWorker(); err != nil {
		log.Fatal(err)
	}
	flag.Parse()
	beam.Init() // a worker goes no further
	m.Run()
}

// requireIsolation ends the test unless no other machine could reach Prism.
func requireIsolation(t *testing.T) {
	t.Helper()
	stop := t.Skipf
	if os.Getenv("MCBEAM_REQUIRE_PRISM") != "" {
		stop = t.Fatalf
	}
	interfaces, err := net.Interfaces()
	if err != nil {
		stop("Prism listens on every interface, and they cannot be listed: %v", err)
	}
	for _, i := range interfaces {
		if i.Flags&net.FlagUp != 0 && i.Flags&net.FlagLoopback == 0 {
			stop("Prism listens on every interface, and %s is up; run test.sh, which uses a private network namespace", i.Name)
		}
	}
}

// kept carries estimates out of a pipeline, whose workers share the test's process.
var kept = make(chan mc.Estimate, 100)

func keep(e mc.Estimate) { kept <- e }

// onPrism runs the pipeline that build makes, and returns its one estimate.
func onPrism(t *testing.T, build func(beam.Scope) beam.PCollection) (mc.Estimate, error) {
	t.Helper()
	requireIsolation(t)
	p, s := beam.NewPipelineWithRoot()
	beam.ParDo0(s, keep, build(s))
	_, err := prism.Execute(t.Context(), p)
	var all []mc.Estimate
	for len(kept) > 0 {
		all = append(all, <-kept)
	}
	if err != nil {
		return mc.Estimate{}, err
	}
	if len(all) != 1 {
		t.Fatalf("the pipeline gave %d estimates, want 1", len(all))
	}
	return all[0], nil
}

// registered returns job, registered under the name of the test until that ends.
func registered(t *testing.T, job mc.Job) mc.Job {
	t.Helper()
	job.Name = t.Name()
	registerForTest(t, job)
	return job
}

// registerForTest registers job until the test ends.
func registerForTest(t *testing.T, job mc.Job) {
	t.Helper()
	if err := Register(job); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		registry.Lock()
		defer registry.Unlock()
		delete(registry.jobs, job.Name)
	})
}

func integral(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
	return mc.Integrate(ctx, mc.Uniform(0, 1), math.Exp, opt)
}

var plain = mc.Job{Run: integral, N: 1000, Method: mc.Plain{}, Seed: 7}

// wantLocal checks the outcome of a pipeline against n shards of job that run here.
func wantLocal(t *testing.T, job mc.Job, n int, got mc.Estimate, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	want, err := job.Estimate(t.Context(), n)
	if err != nil {
		t.Fatal(err)
	}
	if got != want {
		t.Errorf("%d shards:\n got %#v\nwant %#v", n, got, want)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func wantInvalid(t *testing.T, err error, text string) {
	t.Helper()
	wantError(t, err, text)
	if !errors.Is(err, mc.ErrInvalid) {
		t.Errorf("%v does not match ErrInvalid", err)
	}
}
