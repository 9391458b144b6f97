package mcbeam

import (
	"testing"

	mc "github.com/montecarlo/montecarlo"
)

func TestRegisterRejectsIncompleteJobs(t *testing.T) {
	wantInvalid(t, Register(mc.Job{Run: integral}), "no Name")
	wantInvalid(t, Register(mc.Job{Name: "idle"}), `"idle" has no Run`)
}

func TestRegisterKeepsTheFirstJobOfAName(t *testing.T) {
	first := registered(t, plain)
	second := first
	second.Seed++
	wantInvalid(t, Register(second), "already a job")
	if job, err := lookup(first.Name); err != nil || job.Seed != first.Seed {
		t.Errorf("got seed %d and error %v, want seed %d", job.Seed, err, first.Seed)
	}
}
