package metropolis

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// MaxDim is the most parameters that a chain may have. Memory, the cost of a
// leap and the steps needed to learn a full covariance all grow as dim².
const MaxDim = 500

// MaxWarmup returns the most steps that automatic warm-up takes.
func MaxWarmup(dim int) int { return 50_000 + 5000*dim + 500*dim*dim }

// A Config describes a target and how to start on it.
type Config struct {
	// LogTarget is the log density, up to a constant. It must not keep or
	// change its argument, which is finite and strictly within the bounds.
	// A result of −Inf is an ordinary rejection.
	LogTarget func([]float64) float64

	Start []float64

	// Lower and Upper are nil or hold a bound for each parameter, ±Inf for none.
	Lower, Upper []float64

	// Warmup is the number of warm-up steps: automatic if 0, none if negative.
	Warmup int
}

// Check returns an error if c is invalid. It does not call LogTarget.
func (c Config) Check() error {
	dim := len(c.Start)
	switch {
	case c.LogTarget == nil:
		return fault.Invalid("logTarget is nil")
	case dim == 0:
		return fault.Invalid("start is empty; give a value for each parameter")
	case dim > MaxDim:
		return fault.Invalid("start has %d parameters; the limit is %d", dim, MaxDim)
	case c.Lower != nil && len(c.Lower) != dim:
		return fault.Invalid("Lower has %d bounds for %d parameters; use -Inf where there is none", len(c.Lower), dim)
	case c.Upper != nil && len(c.Upper) != dim:
		return fault.Invalid("Upper has %d bounds for %d parameters; use +Inf where there is none", len(c.Upper), dim)
	}
	for i, x := range c.Start {
		switch lo, hi := c.limits(i); {
		case !finite(x):
			return fault.Invalid("start[%d] is %v; it must be finite", i, x)
		case !(lo < hi):
			return fault.Invalid("Lower[%d] = %v must be below Upper[%d] = %v", i, lo, i, hi)
		case x <= lo || x >= hi:
			return fault.Invalid("start[%d] = %v must lie strictly between its bounds, %v and %v", i, x, lo, hi)
		}
	}
	return nil
}

// limits returns the bounds of parameter i.
func (c Config) limits(i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if c.Lower != nil {
		lo = c.Lower[i]
	}
	if c.Upper != nil {
		hi = c.Upper[i]
	}
	return lo, hi
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
