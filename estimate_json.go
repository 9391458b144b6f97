package montecarlo

import (
	"encoding/json"
	"math"
	"strconv"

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
