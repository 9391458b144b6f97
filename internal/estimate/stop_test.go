package estimate

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// stage returns an estimate of 10 whose 95% interval has the given half-width.
func stage(points int64, halfWidth float64, w Warning) Estimate {
	return Estimate{Mean: 10, StdErr: halfWidth / 1.959964, Points: points, Warnings: w}
}

func TestRunStopsOnceTheToleranceIsMetAndConfirmed(t *testing.T) {
	const never = -1
	for name, c := range map[string]struct {
		stages []Estimate
		want   int // the stage at which it stops
	}{
		"under a quarter at once": {[]Estimate{stage(100, 0.24, 0)}, 0},
		"over a quarter at first": {[]Estimate{stage(100, 0.26, 0), stage(125, 0.26, 0)}, 1},
		"as forecast":             {[]Estimate{stage(100, 1.98, 0), stage(400, 0.99, 0)}, 1},
		"better than forecast":    {[]Estimate{stage(100, 2.02, 0), stage(400, 0.5, 0), stage(800, 0.5, 0)}, 2},
		"forecast, and not met":   {[]Estimate{stage(100, 1.5, 0), stage(400, 1.01, 0)}, never},
		"no new points":           {[]Estimate{stage(100, 0.9, 0), stage(100, 0.9, 0)}, never},
		"with a warning":          {[]Estimate{stage(100, 0.1, Inconsistent)}, never},
		"just after a warning":    {[]Estimate{stage(100, 0.1, TooFew), stage(101, 0.1, 0)}, 1},
		"equal values":            {[]Estimate{stage(1<<17-1, 0, NoVariation), stage(1<<17, 0, NoVariation)}, 1},
		"an overflow":             {[]Estimate{{Mean: inf, StdErr: inf}}, 0},
	} {
		for _, tolerance := range []Tolerance{{Abs: 1}, {Rel: 0.1}, {Abs: 1, Rel: 1e-9}} {
			s := Stopper{Tolerance: tolerance}
			got := slices.IndexFunc(c.stages, func(e Estimate) bool { return s.Done([]Estimate{e}) })
			equal(t, fmt.Sprintf("%s, %+v: the last stage", name, tolerance), got, c.want)
		}
	}
}

func TestEveryOutputMustMeetTheTolerance(t *testing.T) {
	s := Stopper{Tolerance: Tolerance{Abs: 1}}
	equal(t, "Done", s.Done([]Estimate{stage(100, 2, 0), stage(100, 0.1, 0)}), false)
	equal(t, "IsSet", [...]bool{s.IsSet(), Tolerance{Rel: 1}.IsSet(), Tolerance{}.IsSet()}, [...]bool{true, true, false})
}

func TestShortfallNamesTheRemedy(t *testing.T) {
	met, show := stage(100, 0.9, 0), func(Estimate) string { return "E" }
	equal(t, "the error at the tolerance", Tolerance{Abs: 1}.Shortfall([]Estimate{met}, show), nil)
	for want, outputs := range map[string][]Estimate{
		"after 100 points the estimate is E, with a half-width of 2 against a tolerance of 1; raise N": {stage(100, 2, 0)},

		"output 1 is E, and no tolerance is met while it has a warning": {met, stage(100, 0.1, HeavyTail)},
		"RelTol cannot be met at a mean of 0; set AbsTol":               {{Mean: 3, StdErr: 1}},
	} {
		err := Tolerance{Rel: 0.1}.Shortfall(outputs, show)
		if !errors.Is(err, fault.ErrTolerance) || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}
