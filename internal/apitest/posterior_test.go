package apitest

import (
	"cmp"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	mc "github.com/montecarlo/montecarlo"
)

// These models are from posteriordb (Magnusson, Bürkner and Vehtari). Their data and
// reference summaries are not part of the module.
func TestRealPosteriors(t *testing.T) {
	t.Parallel()
	dir := cmp.Or(os.Getenv("MONTECARLO_POSTERIORS"), "../../../shared/data/posteriors")
	for name, write := range map[string]func(posterior) model{
		"eight_schools_noncentered": eightSchools, "kidscore_momiq": kidScore, "arK": autoregression, "garch11": garch,
	} {
		t.Run(name, func(t *testing.T) {
			text, err := os.ReadFile(filepath.Join(dir, name+".json"))
			if err != nil {
				t.Skipf("the reference data is not part of the module, and MONTECARLO_POSTERIORS does not lead to it: %v", err)
			}
			var p posterior
			must(0, json.Unmarshal(text, &p))
			m := write(p)
			for bounds, opt := range map[string]mc.ChainOptions{"default options": {}, "bounds": {Lower: m.lower, Upper: m.upper}} {
				draws := must(mc.Sample(ctx, mc.Metropolis(m.walled, m.start, opt), mc.Options{Workers: 2}))
				for i, got := range must(draws.Summary()) {
					want := p.Parameters[i]
					if math.Abs(got.Mean-want.Mean) > 4*math.Hypot(got.MCSEMean, want.MCSE) || !(got.RHat < 1.01) {
						t.Errorf("with %s, got %+v, want %+v", bounds, got, want)
					}
				}
			}
		})
	}
}

// A posterior is one file of the reference data.
type posterior struct {
	Data struct {
		Y, Sigma []float64
		Sigma1   float64
		K        int
		KidScore []float64 `json:"kid_score"`
		MomIQ    []float64 `json:"mom_iq"`
	}
	Parameters []struct {
		Name     string
		Mean, SD float64
		MCSE     float64 `json:"mcse_mean"`
	}
}

type model struct {
	logTarget           func([]float64) float64
	start, lower, upper []float64
}

// walled is the target, with −Inf beyond the bounds.
func (m model) walled(x []float64) float64 {
	for i := range x {
		if x[i] <= m.lower[i] || m.upper != nil && x[i] >= m.upper[i] {
			return -inf
		}
	}
	return m.logTarget(x)
}

func logHalfCauchy(x, scale float64) float64 { return -math.Log1p(square(x / scale)) }

// lastPositive starts at zeros, but for a last parameter that is positive.
func lastPositive(dim int, logTarget func([]float64) float64) model {
	c := model{logTarget: logTarget, start: make([]float64, dim), lower: make([]float64, dim)}
	for i := range dim - 1 {
		c.lower[i] = -inf
	}
	c.start[dim-1] = 1
	return c
}

// eightSchools has the parameters z[1..8], mu, tau.
func eightSchools(p posterior) model {
	return lastPositive(10, func(x []float64) float64 {
		mu, tau := x[8], x[9]
		squares := square(mu / 5)
		for j, z := range x[:8] {
			squares += z*z + square((p.Data.Y[j]-mu-tau*z)/p.Data.Sigma[j])
		}
		return logHalfCauchy(tau, 5) - squares/2
	})
}

// kidScore has the parameters beta[1], beta[2], sigma.
func kidScore(p posterior) model {
	return lastPositive(3, func(x []float64) float64 {
		sigma, squares := x[2], 0.0
		for i, y := range p.Data.KidScore {
			squares += square(y - x[0] - x[1]*p.Data.MomIQ[i])
		}
		return logHalfCauchy(sigma, 2.5) - float64(len(p.Data.KidScore))*math.Log(sigma) - squares/(2*sigma*sigma)
	})
}

// autoregression has the parameters alpha, beta[1..K], sigma.
func autoregression(p posterior) model {
	y, order := p.Data.Y, p.Data.K
	return lastPositive(order+2, func(x []float64) float64 {
		sigma, prior, squares := x[order+1], 0.0, 0.0
		for _, b := range x[:order+1] {
			prior -= square(b/10) / 2
		}
		for t := order; t < len(y); t++ {
			residual := y[t] - x[0]
			for k := 1; k <= order; k++ {
				residual -= x[k] * y[t-k]
			}
			squares += residual * residual
		}
		return prior + logHalfCauchy(sigma, 2.5) - float64(len(y)-order)*math.Log(sigma) - squares/(2*sigma*sigma)
	})
}

// garch has the parameters mu, alpha0, alpha1, beta1; alpha1 + beta1 < 1 is a wall.
func garch(p posterior) model {
	return model{
		start: []float64{0, 1, 0.25, 0.25},
		lower: []float64{-inf, 0, 0, 0},
		upper: []float64{inf, inf, 1, 1},
		logTarget: func(x []float64) float64 {
			mu, alpha0, alpha1, beta1 := x[0], x[1], x[2], x[3]
			if alpha1+beta1 >= 1 {
				return -inf
			}
			variance, sum := square(p.Data.Sigma1), 0.0
			for _, y := range p.Data.Y {
				sum -= (math.Log(variance) + square(y-mu)/variance) / 2
				variance = alpha0 + alpha1*square(y-mu) + beta1*variance
			}
			return sum
		},
	}
}
