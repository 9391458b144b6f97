package montecarlo

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/fault"
)

// Every error of this package, other than a context's or the file system's,
// matches one of these under errors.Is.
var (
	// ErrInvalid reports a bad argument.
	ErrInvalid = fault.ErrInvalid
	// ErrNotFinite reports a NaN or an infinity from a callback, and names the point.
	ErrNotFinite = fault.ErrNotFinite
	// ErrTolerance comes with an estimate that did not meet the tolerance.
	ErrTolerance = fault.ErrTolerance
)

// An Estimate is a number with its error. Estimates can be compared with ==, and
// survive a round trip through JSON. One that is returned without an error has no
// NaN in it.
type Estimate struct {
	Mean float64

	// StdErr is the standard error of Mean. It is +Inf if unknown, and 0 only
	// with the warning NoVariation or for an integral over nothing.
	StdErr float64

	// ESS is the number of independent plain draws that the run is worth,
	// Var(f)/StdErr². Under importance weights it is (Σw)²/Σw².
	ESS float64

	N        int64   // points at which f was evaluated, adaptation included
	Seed     uint64  // as Options.Seed, replays this run
	Warnings Warning // 0 when nothing is suspect

	// These three are 0 where they do not apply.
	Acceptance float64 // the share of proposals that a chain or Rejection accepted
	RHat       float64 // split R-hat of the chains, near 1 if they agree
	ParetoK    float64 // the tail shape of w·f, and of w if self-normalised; see Weights

	DF      float64 // the degrees of freedom of StdErr; 0 if it is unknown
	Method  string  // what ran, in words; Auto names its choice
	Points  int64   // N, and the points of weight 0 at which f was not called
	Warmup  int64   // steps that chains took before those that count
	Weights Weights

	form  form
	parts string // the seeds of the runs in a combination, 8 bytes each
}

// Weights describes a run's importance weights, and is zero if it had none.
type Weights struct {
	LogMean  float64 // the log of their mean; also set for the 0s and 1s of a region
	CV       float64 // their standard deviation over their mean
	MaxShare float64 // the largest over their sum

	// ParetoK is the shape of a generalised Pareto distribution fitted to the
	// largest 400 at most. From 0.5 on the variance is infinite.
	ParetoK float64
}

// A form says how an estimate was made from means, which its interval and its
// combining depend on. The values are stored in JSON.
type form uint8

const (
	proportion form = 1 << iota // of points, and so within [0,1]
	ratio                       // over the sum of the weights
	logarithm                   // of a mean
	quantile
	anyForm = 1<<iota - 1
)

// with returns e with the numbers of r.
func (e Estimate) with(r closing.Reading) Estimate {
	e.Mean, e.StdErr, e.ESS, e.DF, e.ParetoK, e.Warnings = r.Mean, r.StdErr, r.ESS, r.DF, r.ParetoK, Warning(r.Doubts)
	return e
}

func (e Estimate) reading() closing.Reading {
	return closing.Reading{Mean: e.Mean, StdErr: e.StdErr, ESS: e.ESS, DF: e.DF, ParetoK: e.ParetoK, Doubts: closing.Doubts(e.Warnings)}
}

// Interval returns a confidence interval at the given level, such as 0.95: Mean
// plus and minus StdErr times a quantile of Student's t with DF degrees of
// freedom. For a [Probability] without importance weights it is Wilson's interval
// for ESS trials, which holds even if there were no hits. A level outside [0,1]
// gives NaN.
func (e Estimate) Interval(level float64) (lo, hi float64) {
	unknown := level == 1 || math.IsInf(e.StdErr, 1)
	switch {
	case !(level >= 0 && level <= 1):
		return math.NaN(), math.NaN()
	case e.form&proportion != 0 && (unknown || e.ESS == 0):
		return 0, 1
	case unknown:
		return math.Inf(-1), math.Inf(1)
	}
	t := closing.Critical(level, e.DF)
	if e.form&proportion == 0 {
		return e.Mean - t*e.StdErr, e.Mean + t*e.StdErr
	}
	// This form of Wilson's bounds is exact at 0 and at 1.
	lower := func(p float64) float64 {
		s := t * t / (2 * e.ESS)
		if p == 0 {
			return 0
		}
		return p * p / (p + s + math.Sqrt(s*(s+2*p*(1-p))))
	}
	return lower(e.Mean), 1 - lower(1-e.Mean)
}

// String shows the error to two digits, the mean to the same place, and any
// warnings: "3.1416 ± 0.0035".
func (e Estimate) String() string {
	text := fmt.Sprintf("%.6g ± %v", e.Mean, e.StdErr)
	switch size := math.Abs(e.Mean); {
	case e.StdErr == 0:
		text = fmt.Sprintf("%.15g ± 0", e.Mean)
	case !(e.StdErr > 0 && e.StdErr+size < math.Inf(1)):
	case max(size, e.StdErr) >= 1e-3 && size < 1e15 && e.StdErr < 99.5:
		places := min(1-exponent(e.StdErr, 1), 20)
		text = fmt.Sprintf("%.*f ± %.*f", places, e.Mean, places, e.StdErr)
	default:
		digits := min(max(exponent(size, 16)-exponent(e.StdErr, 1)+1, 0), 16)
		if size == 0 {
			digits = 0
		}
		text = fmt.Sprintf("%.*e ± %.1e", digits, e.Mean, e.StdErr)
	}
	if e.Warnings != 0 {
		text += " (" + e.Warnings.String() + ")"
	}
	return text
}

// exponent returns the decimal exponent of x, once rounded to the given places.
func exponent(x float64, places int) int {
	_, digits, _ := strings.Cut(strconv.FormatFloat(x, 'e', places, 64), "e")
	exp, _ := strconv.Atoi(digits)
	return exp
}

// A Warning is a set of reasons why an error bar may not hold. Test for one with
// e.Warnings&HeavyTail != 0.
type Warning uint32

const (
	// HeavyTail says that the largest values fall off too slowly for the variance
	// to be finite, or to have been seen yet.
	HeavyTail = Warning(closing.HeavyTail)
	// Dominated says that a handful of points make up most of the variance.
	Dominated = Warning(closing.Dominated)
	// NoVariation says that all values were equal, or all that controls left of them.
	// The function may be constant, or every point may have missed what matters.
	NoVariation = Warning(closing.NoVariation)
	// TooFew says that too few points counted for the mean to be near normal.
	TooFew = Warning(closing.TooFew)
	// NotMixed says that chains are stuck, disagree, or have moved too little.
	NotMixed = Warning(closing.NotMixed)
	// Inconsistent says that combined runs disagree beyond their errors, or that
	// a control came out far from its stated mean.
	Inconsistent = Warning(closing.Inconsistent)
)

var warningTexts = [...]struct {
	Warning
	text string
}{
	{HeavyTail, "heavy tail: use a proposal with wider tails, or transform the singularity away"},
	{Dominated, "a few points dominate: raise N, or sample where f is large"},
	{NoVariation, "no variation seen: unless f is constant, raise N or sample where it varies"},
	{TooFew, "too few points: raise N"},
	{NotMixed, "chains not mixed: raise N or Warmup, or improve the proposal"},
	{Inconsistent, "inconsistent: check that the parts estimate the same thing, and any control's Mean"},
}

// String names each warning with its remedy, and is "none" for 0.
func (w Warning) String() string {
	if w == 0 {
		return "none"
	}
	var texts []string
	for _, known := range warningTexts {
		if w&known.Warning != 0 {
			texts, w = append(texts, known.text), w&^known.Warning
		}
	}
	if w != 0 {
		texts = append(texts, fmt.Sprintf("unknown warning %#x: upgrade this library", uint32(w)))
	}
	return strings.Join(texts, "; ")
}

// stored points at the fields of an Estimate under their names in JSON, which are
// part of the checkpoint format.
type stored struct {
	Mean, StdErr, ESS         *number
	N                         *int64
	Seed                      *uint64
	Warnings                  *Warning
	Acceptance, RHat, ParetoK *number
	DF                        *number
	Method                    *string
	Points, Warmup            *int64
	Weights                   storedWeights
	Form                      *form
	Parts                     []byte `json:",omitempty"`
}

type storedWeights struct{ LogMean, CV, MaxShare, ParetoK *number }

func (e *Estimate) stored() *stored {
	n, w := func(x *float64) *number { return (*number)(x) }, &e.Weights
	return &stored{
		n(&e.Mean), n(&e.StdErr), n(&e.ESS), &e.N, &e.Seed, &e.Warnings,
		n(&e.Acceptance), n(&e.RHat), n(&e.ParetoK), n(&e.DF), &e.Method, &e.Points, &e.Warmup,
		storedWeights{n(&w.LogMean), n(&w.CV), n(&w.MaxShare), n(&w.ParetoK)},
		&e.form, []byte(e.parts),
	}
}

// MarshalJSON writes an object with the names of the fields, and with what
// [Estimate.Interval] and [Combine] need besides. Infinities are the strings
// "+Inf" and "-Inf".
func (e Estimate) MarshalJSON() ([]byte, error) { return json.Marshal(e.stored()) }

// UnmarshalJSON reads what MarshalJSON wrote, in this or any earlier release.
func (e *Estimate) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	var read Estimate
	s := read.stored()
	if err := json.Unmarshal(data, s); err != nil {
		return fault.In("Estimate", fault.Invalid("%w", err))
	}
	if read.form > anyForm || len(s.Parts)%8 != 0 {
		return fault.In("Estimate", fault.Invalid("Form or Parts is damaged, or from a later release"))
	}
	read.parts = string(s.Parts)
	*e = read
	return nil
}

// storedJoint is a Joint in JSON. Correlations are lower triangles, row by row, without
// the diagonal.
type storedJoint struct {
	Estimates        []Estimate
	ErrorCorrelation []number
	ValueCorrelation []number // null under importance weights
	Hidden           []closing.Doubts
}

// MarshalJSON writes an object with the estimates, and with what [Joint.Func] and
// [CombineJoints] need besides.
func (j Joint) MarshalJSON() ([]byte, error) {
	return json.Marshal(storedJoint{j.Estimates, triangle(j.shared.Noise), triangle(j.shared.Spread), j.shared.Hidden})
}

// UnmarshalJSON reads what MarshalJSON wrote, in this or any earlier release.
func (j *Joint) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	var s storedJoint
	if err := json.Unmarshal(data, &s); err != nil {
		return fault.In("Joint", fault.Invalid("%w", err))
	}
	noise, err1 := correlation(len(s.Estimates), s.ErrorCorrelation)
	spread, err2 := correlation(len(s.Estimates), s.ValueCorrelation)
	if err := cmp.Or(err1, err2); err != nil {
		return fault.In("Joint", err)
	}
	*j = Joint{s.Estimates, closing.Shared{Noise: noise, Spread: spread, Hidden: s.Hidden}}
	return nil
}

func triangle(c *mat.SymDense) []number {
	if c == nil {
		return nil
	}
	t := []number{}
	for i := range c.SymmetricDim() {
		for j := range i {
			t = append(t, number(c.At(i, j)))
		}
	}
	return t
}

// correlation undoes triangle, for n outputs.
func correlation(n int, t []number) (c *mat.SymDense, err error) {
	if t == nil {
		return c, nil
	}
	if n == 0 || len(t) != n*(n-1)/2 || slices.ContainsFunc(t, func(x number) bool { return !(x >= -1 && x <= 1) }) {
		return nil, fault.Invalid("the correlations are damaged, or not those of %d outputs", n)
	}
	c = mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i {
			c.SetSym(i, j, float64(t[i*(i-1)/2+j]))
		}
		c.SetSym(i, i, 1)
	}
	return c, nil
}

// A number is a float64 that JSON can hold even if it is not finite.
type number float64

func (x number) MarshalJSON() ([]byte, error) {
	if v := float64(x); math.IsNaN(v) || math.IsInf(v, 0) {
		return json.Marshal(strconv.FormatFloat(v, 'g', -1, 64))
	}
	return json.Marshal(float64(x))
}

func (x *number) UnmarshalJSON(data []byte) error {
	switch string(data) {
	case `"+Inf"`:
		*x = number(math.Inf(1))
	case `"-Inf"`:
		*x = number(math.Inf(-1))
	case `"NaN"`:
		*x = number(math.NaN())
	default:
		return json.Unmarshal(data, (*float64)(x))
	}
	return nil
}
