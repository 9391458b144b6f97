package apitest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	mc "github.com/montecarlo/montecarlo"
)

const fitN = 20000

func take[T any](s mc.Sampler[T], n int) []T {
	x := make([]T, n)
	must(0, mc.NewStream(s, 1).Fill(x))
	return x
}

// follows checks by Kolmogorov's test, at a level of 1e-4, that cdf makes the draws
// uniform.
func follows[T any](t *testing.T, s mc.Sampler[T], cdf func(T) float64) {
	t.Helper()
	u := make([]float64, fitN)
	for i, x := range take(s, fitN) {
		u[i] = cdf(x)
	}
	slices.Sort(u)
	for i := range u {
		if gap := math.Abs(u[i]-(float64(i)+0.5)/fitN) * math.Sqrt(fitN); !(gap < 2.23) {
			t.Errorf("at %v the distribution function is off by %.2f/√n", u[i], gap)
			return
		}
	}
}

// counts checks by Pearson's test, at a level of 1e-4, that draws have the law p.
func counts(t *testing.T, draws []int, p []float64) {
	t.Helper()
	seen, chi, df := make([]float64, len(p)), 0.0, -1.0
	for _, i := range draws {
		seen[i]++
	}
	for i, share := range p {
		if want := share * float64(len(draws)); want > 0 || seen[i] > 0 {
			chi, df = chi+square(seen[i]-want)/want, df+1
		}
	}
	if !(chi < distuv.ChiSquared{K: df}.Quantile(1-1e-4)) {
		t.Errorf("counts are %v for the law %v", seen, p)
	}
}

type law interface {
	mc.Distribution
	CDF(float64) float64
}

func beta25(x float64) float64 { return distuv.Beta{Alpha: 2, Beta: 5}.LogProb(x) }

func TestNumbersFollowTheirLawsAndDensities(t *testing.T) {
	phi := distuv.UnitNormal.CDF
	cut := func(a, b float64) scalar {
		tail := func(x float64) float64 { return math.Erfc(x / math.Sqrt2) }
		return func(x float64) float64 { return (tail(a) - tail(x)) / (tail(a) - tail(b)) }
	}
	type row struct {
		s   mc.Sampler[float64]
		cdf scalar
	}
	rows := map[string]row{
		"Uniform":         {mc.Uniform(-2, 3), func(x float64) float64 { return (x + 2) / 5 }},
		"Normal":          {mc.Normal(3, 2), func(x float64) float64 { return phi((x - 3) / 2) }},
		"TruncatedNormal": {mc.TruncatedNormal(1, 2, -1, 5), func(x float64) float64 { return cut(-1, 2)((x - 1) / 2) }},
		"far tail":        {mc.TruncatedNormal(0, 1, 30, inf), cut(30, inf)},
		"InverseCDF":      {mc.InverseCDF(math.Sqrt), square},
		"FromDensity":     {mc.FromDensity(func(x float64) float64 { return 2*math.Log(x) - x + 1e4 }, 0, inf), distuv.Gamma{Alpha: 3, Beta: 1}.CDF},
		"Mixture":         {mc.Mixture([]float64{1, 0, 3}, standard, unit, mc.Normal(2, 1)), func(x float64) float64 { return (phi(x) + 3*phi(x-2)) / 4 }},
		"FromCube":        {mc.FromCube(2, func(u []float64) float64 { return max(u[0], u[1]) }), square},
		"Simulate":        {mc.Simulate((*rand.Rand).ExpFloat64), distuv.Exponential{Rate: 1}.CDF},
		"Map":             {mc.Map(standard, square), distuv.ChiSquared{K: 1}.CDF},
		"WithDensity":     {mc.WithDensity(mc.InverseCDF(math.Sqrt), func(x float64) float64 { return math.Log(2 * x) }), square},
		"Rejection":       {mc.Rejection(unit, beta25, math.Log(2.4576)), distuv.Beta{Alpha: 2, Beta: 5}.CDF},
		"Given":           {mc.Given(standard, func(x float64) bool { return x > 1 }), cut(1, inf)},
	}
	for _, d := range []law{
		distuv.Beta{Alpha: 2, Beta: 5}, distuv.Chi{K: 3}, distuv.ChiSquared{K: 4}, distuv.Exponential{Rate: 2}, distuv.F{D1: 5, D2: 9},
		distuv.Gamma{Alpha: 2.5, Beta: 3}, distuv.GumbelRight{Mu: 1, Beta: 2}, distuv.InverseGamma{Alpha: 3, Beta: 2},
		distuv.Laplace{Mu: 1, Scale: 2}, distuv.Logistic{Mu: 1, S: 2}, distuv.LogNormal{Mu: 1, Sigma: 0.5}, distuv.Normal{Mu: 1, Sigma: 2},
		distuv.Pareto{Xm: 2, Alpha: 3}, distuv.StudentsT{Mu: 1, Sigma: 2, Nu: 5}, distuv.NewTriangle(0, 3, 1, nil),
		distuv.Uniform{Min: 1, Max: 4}, distuv.Weibull{K: 2, Lambda: 3},
	} {
		rows[fmt.Sprintf("%T", d)] = row{mc.Dist(d), d.CDF}
	}
	for name, r := range rows {
		t.Run(name, func(t *testing.T) {
			follows(t, r.s, r.cdf)
			if d, ok := r.s.(mc.Density[float64]); ok {
				x := take(r.s, 9)
				a, b := slices.Min(x), slices.Max(x)
				mass := quad.Fixed(func(x float64) float64 { return math.Exp(d.LogProb(x)) }, a, b, 400, nil, 0)
				near(t, "the integral of the density", mass, r.cdf(b)-r.cdf(a), 1e-4)
			}
		})
	}
}

func TestVectorsFollowTheirLaws(t *testing.T) {
	norm := func(x []float64) float64 { return math.Sqrt(sumOfSquares(x)) }
	cov := mat.NewSymDense(2, []float64{4, -1, -1, 1})
	type view = func([]float64) float64
	for name, r := range map[string]struct {
		s     mc.Sampler[[]float64]
		views []view
	}{
		"Box": {mc.Box([]float64{0, -1}, []float64{2, 0}), []view{
			func(x []float64) float64 { return x[0] / 2 },
			func(x []float64) float64 { return square(max(x[0]/2, -x[1])) },
		}},
		"Disc": {mc.Map(mc.Disc(r2.Vec{X: 1, Y: 2}, 3), func(p r2.Vec) []float64 { return []float64{p.X - 1, p.Y - 2} }), []view{
			func(x []float64) float64 { return square(norm(x) / 3) },
			func(x []float64) float64 { return math.Atan2(x[1], x[0])/(2*math.Pi) + 0.5 },
		}},
		"Ball": {mc.Ball([]float64{0, 0, 0}, 2), []view{
			func(x []float64) float64 { return math.Pow(norm(x)/2, 3) },
			func(x []float64) float64 { return (x[2]/norm(x) + 1) / 2 },
		}},
		"Sphere": {mc.Sphere([]float64{1, 0, 0}, 2), []view{
			func(x []float64) float64 { return (x[0] + 1) / 4 },
			func(x []float64) float64 { return math.Atan2(x[1], x[2])/(2*math.Pi) + 0.5 },
		}},
		"Simplex": {mc.Simplex(4), []view{
			func(x []float64) float64 { return math.Pow(1-x[3], 3) },
			func(x []float64) float64 { return distuv.Beta{Alpha: 2, Beta: 2}.CDF(x[0] + x[2]) },
		}},
		"MultiNormal": {mc.MultiNormal([]float64{1, 2}, cov), []view{
			func(x []float64) float64 { return distuv.UnitNormal.CDF(x[1] - 2) },
			func(x []float64) float64 { return distuv.UnitNormal.CDF((x[0] + x[1] - 3) / math.Sqrt(3)) },
		}},
		"identity": {mc.MultiNormal(make([]float64, 9), nil), []view{func(x []float64) float64 { return distuv.ChiSquared{K: 9}.CDF(sumOfSquares(x)) }}},
		"MultiStudentT": {mc.MultiStudentT([]float64{1, 2}, cov, 3), []view{
			func(x []float64) float64 { return distuv.StudentsT{Mu: 3, Sigma: math.Sqrt(3), Nu: 3}.CDF(x[0] + x[1]) },
		}},
		"Product": {mc.Product(mc.Mixture([]float64{1}, unit), standard, unit), []view{
			func(x []float64) float64 { return math.Pow(max(x[0], distuv.UnitNormal.CDF(x[1]), x[2]), 3) },
		}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, v := range r.views {
				follows(t, r.s, v)
			}
		})
	}
}

// The mean of g/density is the integral of g only if the density matches the draws.
func TestVectorDensitiesMatchTheirDraws(t *testing.T) {
	cov := mat.NewSymDense(2, []float64{4, -1, -1, 1})
	bump := func(x []float64) float64 { return math.Exp(-2 * sumOfSquares(x)) }
	for name, r := range map[string]struct {
		d        mc.Density[[]float64]
		g        func([]float64) float64
		integral float64
	}{
		"Box":           {mc.Box([]float64{0, -1}, []float64{3, 1}), first, 9},
		"Ball":          {mc.Ball([]float64{1, 0, 0}, 2), first, 32 * math.Pi / 3},
		"Sphere":        {mc.Sphere([]float64{1, 0, 0}, 2), first, 16 * math.Pi},
		"Simplex":       {mc.Simplex(4), first, 1.0 / 24},
		"MultiNormal":   {mc.MultiNormal([]float64{0.5, 0}, cov), bump, math.Pi / 2},
		"MultiStudentT": {mc.MultiStudentT([]float64{0.5, 0}, cov, 4), bump, math.Pi / 2},
		"Product":       {mc.Product(standard, mc.Uniform(-5, 5)), bump, math.Pi / 2},
		"Mixture":       {mc.Mixture([]float64{1, 2}, mc.Ball([]float64{0, 0}, 1), mc.MultiNormal([]float64{0, 0}, nil)), bump, math.Pi / 2},
	} {
		t.Run(name, func(t *testing.T) {
			opt := mc.Options{Method: mc.Sobol{}}
			holds(t, must(mc.Mean(ctx, r.d, func(x []float64) float64 { return r.g(x) / math.Exp(r.d.LogProb(x)) }, opt)), r.integral, 0.002*r.integral)
			holds(t, must(mc.Integrate(ctx, r.d, r.g, opt)), r.integral, 0.002*r.integral)
			if got := r.d.LogProb(make([]float64, 7)); !math.IsNaN(got) {
				t.Errorf("LogProb of the wrong dimension is %v", got)
			}
		})
	}
	x := []float64{0.3, -2}
	normal, _ := distmv.NewNormal([]float64{1, 2}, cov, nil)
	student, _ := distmv.NewStudentsT([]float64{1, 2}, cov, 3, nil)
	near(t, "the normal's log density", mc.MultiNormal([]float64{1, 2}, cov).LogProb(x), normal.LogProb(x), 1e-13)
	near(t, "the t's log density", mc.MultiStudentT([]float64{1, 2}, cov, 3).LogProb(x), student.LogProb(x), 1e-13)
	disc := mc.Disc(r2.Vec{X: 1}, 2)
	near(t, "the disc's log density", disc.LogProb(r2.Vec{X: 2.9}), -math.Log(4*math.Pi), 1e-15)
	for i, outside := range []float64{
		disc.LogProb(r2.Vec{X: 3.1}), cube(2).LogProb(x), unit.LogProb(-1), mc.Ball([]float64{0, 0}, 2).LogProb(x),
		mc.Sphere([]float64{0, 0}, 3).LogProb(x), mc.Simplex(2).LogProb(x), mc.Discrete([]float64{1}).LogProb(1),
	} {
		if outside != -inf {
			t.Errorf("case %d has the log density %v outside its support", i, outside)
		}
	}
}

func TestDiscreteLaws(t *testing.T) {
	for _, p := range [][]float64{{0.25, 0.25, 0.25, 0.25}, {0, 0.7, 0, 0.01, 0.29, 0}} {
		for _, scale := range []float64{1e-300, 1.7e308} {
			weights := make([]float64, len(p))
			for i := range p {
				weights[i] = scale * p[i] / slices.Max(p)
			}
			d := mc.Discrete(weights)
			counts(t, take(d, fitN), p)
			near(t, "the mass of 1", math.Exp(d.LogProb(1)), p[1], 1e-14)
		}
	}
	coin := mc.Map(mc.Dist(distuv.Bernoulli{P: 0.3}), func(x float64) int { return int(x) })
	counts(t, take(coin, fitN), []float64{0.7, 0.3})
	sum := must(mc.Integrate(ctx, mc.Discrete([]float64{1, 2, 5}), func(i int) float64 { return float64(i * i) }, mc.Options{}))
	holds(t, sum, 5, 1e-3)
}

func TestFarTailOfTheNormal(t *testing.T) {
	holds(t, must(mc.Mean(ctx, mc.TruncatedNormal(0, 1, 10, inf), identity, mc.Options{Method: mc.Sobol{}})), 10.0980932340, 1e-5)
}

func TestRejectionCountsEveryProposal(t *testing.T) {
	acceptance := func(e mc.Estimate, want float64) {
		t.Helper()
		near(t, "the acceptance", e.Acceptance, want, 4*math.Sqrt((1-want)/float64(e.N)))
	}
	e := must(mc.Mean(ctx, mc.Rejection(unit, beta25, math.Log(2.4576)), identity, mc.Options{}))
	matches(t, e, 2.0/7, math.Sqrt(10.0/392/65536))
	acceptance(e, 0.406901)

	tries := 0
	e = must(mc.Mean(ctx, mc.Rejection(mc.Normal(0, 2), func(x float64) float64 {
		tries++
		return distuv.UnitNormal.LogProb(x)
	}, math.Ln2), square, mc.Options{}))
	acceptance(e, 0.5)
	near(t, "the acceptance", e.Acceptance, float64(e.N)/float64(tries), 0)

	mass := []float64{0.01, 0.03, 0, 0.02} // Z = 0.06 under M = 0.12
	items := mc.Rejection(mc.Discrete([]float64{1, 1, 1, 1}), func(i int) float64 { return math.Log(mass[i]) }, math.Log(0.12))
	counts(t, take(items, fitN), []float64{1.0 / 6, 0.5, 0, 1.0 / 3})
	acceptance(must(mc.Mean(ctx, items, func(i int) float64 { return float64(i) }, mc.Options{})), 0.5)
}

func TestRejectionReportsLowEnvelope(t *testing.T) {
	s := mc.Rejection(unit, distuv.Beta{Alpha: 2, Beta: 6}.LogProb, 0)
	fails(t, errOf(mc.Mean(ctx, s, identity, mc.Options{})), mc.ErrInvalid, "exceeds the envelope at x = 0.", "raise logM to at least")
	fails(t, mc.NewStream(s, 0).Fill(make([]float64, 100)), mc.ErrInvalid, "envelope")
}

func TestHopelessRejectionEnds(t *testing.T) {
	s := mc.Rejection(standard, func(x float64) float64 {
		if x > 10 {
			return standard.LogProb(x)
		}
		return -inf
	}, 0)
	fails(t, errOf(mc.Mean(ctx, s, identity, mc.Options{})), mc.ErrInvalid, "10000000 tries")
	nowhere := mc.Within(unit, func(float64) bool { return false })
	fails(t, mc.NewStream(nowhere, 0).Fill(make([]float64, 1)), mc.ErrInvalid, "10000000 tries")
	fails(t, errOf(mc.Mean(ctx, nowhere, identity, mc.Options{})), mc.ErrInvalid, "region")
}

func TestRegionWorksForMeanAndIntegrate(t *testing.T) {
	below := mc.Within(cube(2), func(x []float64) bool { return x[1] < x[0] })
	f := func(x []float64) float64 { return x[0] + 0*math.Sqrt(x[0]-x[1]) } // NaN outside
	e := must(mc.Mean(ctx, below, f, plain(1e5)))
	matches(t, e, 2.0/3, math.Sqrt(1.0/18/5e4))
	near(t, "N", float64(e.N), 5e4, 0.02)
	near(t, "ESS", e.ESS, float64(e.N), 0)
	matches(t, must(mc.Integrate(ctx, below, f, plain(1e5))), 1.0/3, math.Sqrt((0.25-1.0/9)/1e5))

	normalized := mc.WithDensity(below, func([]float64) float64 { return math.Ln2 })
	holds(t, must(mc.Integrate(ctx, normalized, f, mc.Options{})), 1.0/3, 1e-3)
}

func useOf[T any](s mc.Sampler[T]) error {
	err := errOf(mc.Mean(ctx, s, one, mc.Options{}))
	if drawing := mc.NewStream(s, 0).Fill(make([]T, 1)); (drawing == nil) != (err == nil) {
		return fmt.Errorf("only one fails of Mean (%v) and Fill (%v)", err, drawing) //nolint:errorlint // it must match neither
	}
	return err
}

type unnormalised struct{ mc.Distribution }

func (unnormalised) LogProb(x float64) float64 { return -x * x / 2 }

func TestBadSamplersAreInvalid(t *testing.T) {
	chain := mc.WithDensity(mc.MetropolisHastings(flat, 0.5, mc.RandomWalk(1), mc.ChainOptions{}), flat)
	positive := func(x float64) bool { return x > 0 }
	for _, c := range []struct {
		err   error
		words string
	}{
		{useOf[float64](nil), "nil"},
		{useOf(mc.Uniform(1, 0)), "axis 0"},
		{useOf(mc.Uniform(0, nan)), "NaN"},
		{useOf(mc.Uniform(0, inf)), "only Integrate"},
		{useOf(mc.Uniform(inf, inf)), "axis 0"},
		{useOf(mc.Uniform(1, math.Nextafter(1, 2))), "no float64"},
		{useOf(mc.Uniform(-math.MaxFloat64, math.MaxFloat64)), "wider"},
		{useOf(mc.Box([]float64{0, 2}, []float64{1, 1})), "axis 1"},
		{useOf(mc.Box([]float64{0, nan}, []float64{1, 1})), "axis 1"},
		{useOf(mc.Box([]float64{0, 0}, []float64{1})), "axis 1"},
		{useOf(mc.Box(nil, nil)), "dimension"},
		{useOf(mc.Disc(r2.Vec{}, 0)), "radius"},
		{useOf(mc.Ball([]float64{0, inf}, 1)), "axis 1"},
		{useOf(mc.Sphere(nil, 1)), "dimension"},
		{useOf(mc.Simplex(0)), "dimension"},
		{useOf(mc.Normal(0, 0)), "sigma"},
		{useOf(mc.TruncatedNormal(0, 1, 2, 2)), "empty"},
		{useOf(mc.MultiNormal([]float64{0, 0}, mat.NewSymDense(2, []float64{1, 2, 2, 1}))), "positive definite"},
		{useOf(mc.MultiNormal([]float64{0}, mat.NewSymDense(2, nil))), "dimension"},
		{useOf(mc.MultiStudentT([]float64{0}, nil, 0)), "nu"},
		{useOf(mc.Discrete([]float64{nan, 1})), "index 0"},
		{useOf(mc.Discrete([]float64{1, inf})), "index 1"},
		{useOf(mc.Discrete([]float64{-1, 2})), "index 0"},
		{useOf(mc.Discrete([]float64{0, 0})), "all 0"},
		{useOf(mc.Discrete(nil)), "no weights"},
		{useOf(mc.InverseCDF(nil)), "nil"},
		{useOf(mc.Dist(nil)), "nil"},
		{useOf(mc.Dist(distuv.Normal{Sigma: -1})), "parameters"},
		{useOf(mc.Dist(distuv.Beta{Alpha: -1, Beta: 1})), "parameters"},
		{useOf(mc.Dist(unnormalised{distuv.UnitNormal})), "normalised"},
		{useOf(mc.FromDensity(one, 0, inf)), "not integrable"},
		{useOf(mc.Product()), "dimension"},
		{useOf(mc.Product(unit, mc.Normal(nan, 1))), "mu"},
		{useOf(mc.Product(unit, chain)), "chain"},
		{useOf(mc.Mixture([]float64{1}, unit, unit)), "1 weights for 2"},
		{useOf(mc.Mixture([]float64{1, 1}, cube(2), cube(3))), "dimension 3"},
		{useOf(mc.Mixture([]float64{1, 1}, unit, mc.Within(standard, positive))), "Within"},
		{useOf(mc.FromCube(1<<21, first)), "dimension"},
		{useOf(mc.Simulate[int](nil)), "nil"},
		{useOf(mc.Map(mc.Uniform(1, 0), square)), "axis 0"},
		{useOf(mc.WithDensity(mc.Weighted(unit, flat), flat)), "weights"},
		{useOf(mc.Rejection(unit, flat, inf)), "logM"},
		{useOf(mc.Within(unit, nil)), "nil"},
		{useOf(mc.Watch(unit, nil)), "nil"},
	} {
		fails(t, c.err, mc.ErrInvalid, c.words)
	}
	fails(t, useOf(mc.InverseCDF(func(float64) float64 { return nan })), mc.ErrNotFinite, "p = 0.")
}

func TestConstructorsCopyTheirSlices(t *testing.T) {
	x, y, cov := []float64{1, 2}, []float64{3, 4}, mat.NewSymDense(2, []float64{1, 0, 0, 1})
	logTarget := func(x []float64) float64 { return -sumOfSquares(x) }
	samplers := []mc.Sampler[[]float64]{
		mc.Box(x, y), mc.Ball(x, 1), mc.Sphere(x, 1), mc.MultiNormal(x, cov), mc.MultiStudentT(x, cov, 3), mc.Mixture(x, cube(2), mc.Box(x, y)),
		mc.Metropolis(logTarget, x, mc.ChainOptions{Upper: y}), mc.MetropolisHastings(logTarget, x, mc.RandomWalkVec(y), mc.ChainOptions{}),
	}
	var before []mc.Estimate
	for _, s := range samplers {
		before = append(before, must(mc.Mean(ctx, s, first, plain(100))))
	}
	if x[0] != 1 || y[1] != 4 {
		t.Errorf("the caller's slices became %v and %v", x, y)
	}
	x[0], y[0] = nan, nan
	cov.SetSym(0, 0, nan)
	for i, s := range samplers {
		if after := must(mc.Mean(ctx, s, first, plain(100))); after != before[i] {
			t.Errorf("sampler %d changed from %v to %v", i, before[i], after)
		}
	}
}

func TestMapMayOverwriteOrReuseItsSlice(t *testing.T) {
	chain := mc.Metropolis(func(x []float64) float64 { return -sumOfSquares(x) }, []float64{0, 0}, mc.ChainOptions{})
	buffer := make([]float64, 1)
	for _, s := range []mc.Sampler[[]float64]{cube(2), chain} {
		want := must(mc.Mean(ctx, s, func(x []float64) float64 { return x[0] + 1 }, plain(3000)))
		for _, g := range []func([]float64) []float64{
			func(x []float64) []float64 { x[0]++; return x },
			func(x []float64) []float64 { buffer[0] = x[0] + 1; return buffer },
		} {
			got := must(mc.MeanBatch(ctx, mc.Map(s, g), func(dst []float64, x [][]float64) {
				for i := range x {
					dst[i] = x[i][0]
				}
			}, plain(3000)))
			if got != want {
				t.Errorf("got %v, want %v", got, want)
			}
		}
	}
}

func TestStreams(t *testing.T) {
	type row []float64 // a type that cannot be copied deeply
	named := mc.Map(cube(3), func(x []float64) row { return x })
	kept, i := take(named, 2000), 0
	for x := range mc.NewStream(named, 1).All() {
		if !slices.Equal(x, kept[i]) {
			t.Fatalf("draw %d is %v when filled, and %v when ranged over", i, kept[i], x)
		}
		if i++; i == len(kept) {
			break
		}
	}

	s, parts := mc.NewStream(standard, 1), make([]float64, 3000)
	for part := range slices.Chunk(parts, 7) {
		must(0, s.Fill(part))
	}
	if !slices.Equal(parts, take(standard, 3000)) {
		t.Error("filling in parts gives other draws")
	}

	chain := mc.Metropolis(func(x []float64) float64 { return -sumOfSquares(x) }, []float64{0, 0}, mc.ChainOptions{})
	for _, s := range []mc.Sampler[[]float64]{mc.Ball([]float64{0, 0}, 1), chain} {
		stream, rows := mc.NewStream(s, 0), make([][]float64, 5000)
		if got := testing.AllocsPerRun(3, func() {
			must(0, stream.Fill(rows))
			n := 0
			for range stream.All() {
				if n++; n == 5000 {
					break
				}
			}
		}); got > 3 {
			t.Errorf("10000 draws make %v allocations", got)
		}
	}

	weighted := mc.Weighted(mc.Normal(0, 2), standard.LogProb)
	fails(t, mc.NewStream(weighted, 0).Fill(parts), mc.ErrInvalid, "Weighted")
	for x, logWeight := range mc.NewStream(weighted, 0).AllWeighted() {
		near(t, "the log weight", logWeight, math.Ln2-3*x*x/8, 1e-12)
		break
	}
	fails(t, new(mc.Stream[int]).Fill(nil), mc.ErrInvalid, "NewStream")
}
