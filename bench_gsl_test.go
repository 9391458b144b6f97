//go:build gsl

package montecarlo_test

import (
	"math"
	"testing"

	"github.com/montecarlo/montecarlo/internal/gsl"
)

func init() {
	peers = append(peers, func(b *testing.B) {
		for method, name := range gsl.Methods {
			by(b, "GSL-"+name, func() int64 {
				integral, calls := gsl.Run(method, benchN)
				if math.Abs(integral-5.0/3) > 0.01 {
					b.Errorf("GSL's %s gives %v, want 5/3", name, integral)
				}
				return calls
			})
		}
	})
}
