package montecarlo

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/fault"
)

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
