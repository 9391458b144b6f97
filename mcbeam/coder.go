package mcbeam

import (
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	mc "github.com/montecarlo/montecarlo"
)

// Beam's own coder for structs would drop the unexported fields, on which
// Interval and Combine depend.
func init() { beam.RegisterCoder(reflect.TypeFor[mc.Estimate](), encode, decode) }

func encode(e mc.Estimate) ([]byte, error) { return e.MarshalJSON() }

func decode(data []byte) (mc.Estimate, error) {
	var e mc.Estimate
	err := e.UnmarshalJSON(data)
	return e, err
}
