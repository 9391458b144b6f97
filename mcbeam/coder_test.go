package mcbeam

import (
	"bytes"
	"math"
	"reflect"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	mc "github.com/montecarlo/montecarlo"
)

func TestBeamCodesEveryField(t *testing.T) {
	want, err := mc.Job{Run: probability, N: 1000, Seed: math.MaxUint64}.Estimate(t.Context(), 3)
	if err != nil {
		t.Fatal(err)
	}
	want.StdErr = math.Inf(1)
	var wire bytes.Buffer
	if err := beam.NewElementEncoder(reflect.TypeOf(want)).Encode(want, &wire); err != nil {
		t.Fatal(err)
	}
	if got, err := beam.NewElementDecoder(reflect.TypeOf(want)).Decode(&wire); err != nil || got != want {
		t.Errorf("got %#v and error %v, want %#v", got, err, want)
	}
}
