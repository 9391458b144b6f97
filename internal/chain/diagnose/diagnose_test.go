package diagnose

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// orNaN decodes JSON's null as NaN.
type orNaN float64

func (x *orNaN) UnmarshalJSON(data []byte) error {
	*x = orNaN(math.NaN())
	return json.Unmarshal(data, (*float64)(x))
}

func checkClose(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want) || math.IsNaN(got) && math.IsNaN(want)) {
		t.Errorf("%s = %.17g, want %.17g", name, got, want)
	}
}

func checkSummary(t *testing.T, got, want Diagnostics) {
	t.Helper()
	const tolerance = 1e-9
	checkClose(t, "Mean", got.Mean, want.Mean, tolerance)
	checkClose(t, "RHat", got.RHat, want.RHat, tolerance)
	checkClose(t, "ESSBulk", got.ESSBulk, want.ESSBulk, tolerance)
	checkClose(t, "ESSTail", got.ESSTail, want.ESSTail, tolerance)
	checkClose(t, "ESSMean", got.ESSMean, want.ESSMean, tolerance)
	checkClose(t, "MCSEMean", got.MCSEMean, want.MCSEMean, tolerance)
}

func summarise(t *testing.T, chains [][]float64) Diagnostics {
	t.Helper()
	s, err := Chains(chains)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestChainsMatchesPosterior(t *testing.T) {
	var reference struct {
		Cases []struct {
			Name     string
			Draws    [][]float64
			Expected struct {
				RHat     orNaN `json:"rhat"`
				ESSBulk  orNaN `json:"ess_bulk"`
				ESSTail  orNaN `json:"ess_tail"`
				ESSMean  orNaN `json:"ess_mean"`
				MCSEMean orNaN `json:"mcse_mean"`
			}
		}
	}
	data, err := os.ReadFile("../../../testdata/diagnostics.json")
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(data, &reference); err != nil || len(reference.Cases) == 0 {
		t.Fatalf("no reference cases: %v", err)
	}
	for _, c := range reference.Cases {
		t.Run(c.Name, func(t *testing.T) {
			if c.Name == "very_short" {
				// posterior reports half the number of draws here, whatever they are.
				if _, err := Chains(c.Draws); !errors.Is(err, fault.ErrInvalid) {
					t.Errorf("got %v, want ErrInvalid", err)
				}
				return
			}
			checkSummary(t, summarise(t, c.Draws), Diagnostics{
				Mean:     stat.Mean(slices.Concat(c.Draws...), nil),
				RHat:     float64(c.Expected.RHat),
				ESSBulk:  float64(c.Expected.ESSBulk),
				ESSTail:  float64(c.Expected.ESSTail),
				ESSMean:  float64(c.Expected.ESSMean),
				MCSEMean: float64(c.Expected.MCSEMean),
			})
		})
	}
}

func TestChainsIgnoresScaleAndOffset(t *testing.T) {
	// On this grid the offset is exact. An odd count makes the median a draw, so
	// rounding cannot reorder the two draws nearest to it when they are folded.
	chains := apply(ar1(3, 301, 0.7), func(x float64) float64 { return math.Round(x*0x1p22) / 0x1p22 })
	base := summarise(t, chains)
	for _, c := range []struct{ scale, offset float64 }{{1e170, 0}, {1e-170, 0}, {1e307, 0}, {1e-305, 0}, {1, 1e9}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			want := base
			want.Mean = base.Mean*c.scale + c.offset
			want.MCSEMean *= c.scale
			moved := apply(chains, func(x float64) float64 { return x*c.scale + c.offset })
			checkSummary(t, summarise(t, moved), want)
		})
	}
}

func TestChainsFlagsStuckChains(t *testing.T) {
	var chains [][]float64
	for _, x := range []float64{0.1, 0.2, 0.7} {
		chains = append(chains, slices.Repeat([]float64{x}, 100))
	}
	if s := summarise(t, chains); !math.IsInf(s.RHat, 1) || !(s.ESSMean < 4) {
		t.Errorf("got %+v, want an infinite RHat and about one draw a chain", s)
	}
}

func TestChainsLeavesInputAlone(t *testing.T) {
	chains := ar1(2, MinDraws, 0.5)
	before := slices.Concat(chains...)
	summarise(t, chains)
	if !slices.Equal(slices.Concat(chains...), before) {
		t.Error("the chains changed")
	}
}

func TestChainsNamesBadInput(t *testing.T) {
	good := make([]float64, MinDraws)
	spoilt := func(x float64) []float64 { return slices.Insert(slices.Clone(good[1:]), 7, x) }
	for _, c := range []struct {
		chains [][]float64
		kind   error
		text   string
	}{
		{nil, fault.ErrInvalid, "no chains"},
		{[][]float64{nil}, fault.ErrInvalid, "too few draws"},
		{[][]float64{good[1:]}, fault.ErrInvalid, "at least 12"},
		{[][]float64{good, good, good[1:]}, fault.ErrInvalid, "chain 2 has 11"},
		{[][]float64{good, spoilt(math.NaN())}, fault.ErrNotFinite, "chain 1, draw 7 is NaN"},
		{[][]float64{spoilt(math.Inf(-1))}, fault.ErrNotFinite, "chain 0, draw 7 is -Inf"},
	} {
		if _, err := Chains(c.chains); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.text) {
			t.Errorf("got %v, want %v with %q", err, c.kind, c.text)
		}
	}
}

func TestQuantileInterpolates(t *testing.T) {
	nan, sorted := math.NaN(), []float64{1, 2, 2, 4, 8}
	for _, c := range []struct{ p, want float64 }{
		{0, 1}, {0.125, 1.5}, {0.3, 2}, {0.9, 6.4}, {1, 8}, {-0.1, nan}, {1.1, nan}, {nan, nan},
	} {
		checkClose(t, fmt.Sprint("quantile ", c.p), Quantile(sorted, c.p), c.want, 1e-15)
	}
	checkClose(t, "one value", Quantile([]float64{3}, 0.7), 3, 0)
	checkClose(t, "no values", Quantile(nil, 0.5), nan, 0)
}

func BenchmarkChains(b *testing.B) {
	chains := ar1(4, 1000, 0.5)
	for b.Loop() {
		if _, err := Chains(chains); err != nil {
			b.Fatal(err)
		}
	}
}
