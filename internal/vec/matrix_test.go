package vec

import (
	"math"
	"slices"
	"testing"
)

func TestMatrixGivesTheBitsOfAPlainProduct(t *testing.T) {
	shapes := map[string]func(i, j int) bool{
		"dense":     func(_, _ int) bool { return true },
		"lower":     func(i, j int) bool { return j <= i },
		"banded":    func(i, j int) bool { return j <= i && j >= i-2 },
		"zero rows": func(i, _ int) bool { return i >= Lanes },
	}
	sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	onEachISA(t, func(t *testing.T) {
		for name, nonzero := range shapes {
			for _, size := range [][2]int{{1, 1}, {2, 2}, {5, 3}, {8, 8}, {9, 9}, {20, 2}, {23, 17}, {67, 67}} {
				rows, cols := size[0], size[1]
				entries := uniforms(1, rows*cols)
				for k := range entries {
					entries[k] -= 0.5
					if !nonzero(k/cols, k%cols) {
						entries[k] = 0
					}
				}
				multiply := NewMatrix(rows, cols, entries).Multiplier()
				for _, stride := range []int{rows, rows + 3} {
					for _, points := range []int{0, 1, 3, 4, 7, 37} {
						x := uniforms(2, points*stride+Lanes) // to show an overrun
						want := slices.Clone(x)
						for p := range points {
							for i := range rows {
								sum := 0.0
								for j, entry := range entries[i*cols:][:cols] {
									sum += float64(entry * x[p*stride+j])
								}
								want[p*stride+i] = sum
							}
						}
						multiply(x[:points*stride], stride)
						if !slices.EqualFunc(x, want, sameBits) {
							t.Errorf("%s, %d by %d: differs on %d points %d apart", name, rows, cols, points, stride)
						}
					}
				}
			}
		}
	})
}
