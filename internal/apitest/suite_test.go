package apitest

import (
	"math"
	"strings"
	"testing"

	mc "github.com/montecarlo/montecarlo"
	"github.com/montecarlo/montecarlo/internal/suite"
)

func onCase(c suite.Case, runs int, m mc.Method, n int64) tally {
	return repeat(runs, c.Exact, seeded(cube(c.Dim), c.F, with(m, n)))
}

func long(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes some seconds")
	}
}

func TestCoverageOnTheSuite(t *testing.T) {
	t.Parallel()
	long(t)
	for _, m := range methods {
		t.Run(m.name, func(t *testing.T) {
			runs, cases, held := 100, 0.0, 0.0
			if m.name == "Plain" {
				runs = 400
			}
			for _, c := range suite.Standard() {
				s := onCase(c, runs, m.Method, 4096)
				if s.silent > 0.1+s.noise(0.1) || c.InfiniteVariance && s.warned < 0.9-s.noise(0.9) {
					t.Errorf("%s: %+v", c.Name, s)
				}
				// At this budget only a few points fall on the two narrow peaks.
				narrow := c.Name == "narrow_gaussian" || c.Name == "diagonal_peaks"
				if !c.InfiniteVariance && !narrow && s.warned > 0.05+s.noise(0.05) {
					t.Errorf("%s warns too often: %+v", c.Name, s)
				}
				cases, held = cases+1, held+s.held
			}
			if held /= cases; held < 0.93 || held > 0.97 {
				t.Errorf("on average %.3f of the intervals hold", held)
			}
		})
	}
}

// bestPeer returns the least relative RMSE of the peers whose names hold a word.
func bestPeer(c suite.Case, word string) float64 {
	best := inf
	for name, peer := range c.Peers {
		if strings.Contains(name, word) {
			best = min(best, peer.RelRMSE)
		}
	}
	return best
}

func TestAccuracyAgainstThePeers(t *testing.T) {
	t.Parallel()
	long(t)
	for _, r := range []struct {
		namedMethod
		peers string
		limit float64 // of the geometric mean of the ratio of the RMSEs
		runs  int
	}{
		{namedMethod{"MISER", mc.MISER{}}, "gsl_miser", 1, 12},
		{namedMethod{"VEGAS", mc.VEGAS{}}, "vegas", 1, 12},
		{namedMethod{"Sobol", mc.Sobol{}}, "scipy", 1.25, 24},
		{namedMethod{"Auto", mc.Auto{}}, "", 4e-6 / 2.16e-5, 50},
	} {
		t.Run(r.name, func(t *testing.T) {
			logRatio := 0.0
			for _, c := range suite.Standard() {
				ratio := onCase(c, r.runs, r.Method, 65536).rmse / math.Abs(c.Exact) / bestPeer(c, r.peers)
				if logRatio += math.Log(ratio) / 24; r.name == "Auto" && c.Dim >= 3 && !c.InfiniteVariance && ratio > 3 {
					t.Errorf("%s: the RMSE is %.2f times the best peer's", c.Name, ratio)
				}
			}
			if ratio := math.Exp(logRatio); ratio > r.limit {
				t.Errorf("the RMSE is %.2f times the peers', want at most %.2f", ratio, r.limit)
			}
		})
	}
}

func TestAutoKeepsUpWithSobolOffProducts(t *testing.T) {
	t.Parallel()
	long(t)
	for _, c := range suite.NonProduct() {
		// Their own errors measure the RMSE with a sixth of the noise, as they are honest.
		auto, sobol := onCase(c, 30, mc.Auto{}, 65536), onCase(c, 30, mc.Sobol{}, 65536)
		if auto.stdErr > 1.5*sobol.stdErr || auto.rmse > 1.5*auto.stdErr {
			t.Errorf("%s: Auto gives %+v, and Sobol %+v", c.Name, auto, sobol)
		}
	}
}
