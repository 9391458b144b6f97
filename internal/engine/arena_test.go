package engine

import "testing"

func TestUsedArenaLeavesNoTrace(t *testing.T) {
	mean := func(arena *Arena, budget int64) (mean, count float64) {
		res := mustRun(t, function(identity).problem(), Settings{Method: &ruler{random: true}, Budget: budget, Arena: arena})
		return res.Parts[0].Mean(0), res.Parts[0].Count()
	}
	wantMean, wantCount := mean(nil, 1000)
	for _, budget := range []int64{10, 5000} {
		used := NewArena()
		mean(used, budget)
		used.Release()

		next := NewArena()
		gotMean, gotCount := mean(next, 1000)
		next.Release()
		equal(t, "the mean", gotMean, wantMean)
		equal(t, "the count", gotCount, wantCount)
	}
}
