package apitest

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"testing"

	mc "github.com/montecarlo/montecarlo"
)

// TestSameBitsOnEveryInstructionSet compares a digest of all combinations with the one
// that another build of the tests left in a file. .ci/run gives it each set in turn.
func TestSameBitsOnEveryInstructionSet(t *testing.T) {
	path := os.Getenv("MONTECARLO_DIGEST")
	if path == "" {
		t.Skip("MONTECARLO_DIGEST does not name a file to compare builds through")
	}
	h := sha256.New()
	for _, c := range combinations {
		h.Write(must(json.Marshal(must(c.with(ctx, square, mc.Options{N: promiseN})))))
	}
	normal := mc.MultiNormal(make([]float64, 7), nil)
	for _, m := range methods {
		h.Write(must(json.Marshal(must(mc.Mean(ctx, normal, func(x []float64) float64 { return 1 / (1 + sumOfSquares(x)) }, with(m.Method, 1e5))))))
	}
	got := fmt.Sprintf("%x", h.Sum(nil))
	switch want, err := os.ReadFile(path); {
	case os.IsNotExist(err):
		must(0, os.WriteFile(path, []byte(got), 0o600))
	case string(must(want, err)) != got:
		t.Errorf("the digest is %s, and another build's is %s", got, want)
	}
}
