package replicate

import "testing"

func TestPermutationsVisitEverythingOnce(t *testing.T) {
	for _, n := range []uint64{1, 2, 3, 64, 65, 1000} {
		for key := range uint64(20) {
			p, seen := newPermutation(n, key), make([]bool, n)
			for i := range n {
				if seen[p.at(i)] {
					t.Fatalf("key %d gives %d of %d twice", key, p.at(i), n)
				}
				seen[p.at(i)] = true
			}
		}
	}
}

func TestSplitUsesMostOfItsPoints(t *testing.T) {
	for n := int64(1); n < 1<<40; n += 1 + n/7 {
		count, size := Split(n, 8, 1<<32)
		if used := int64(count) * size; used > n || 9*used < 8*n || size&(size-1) != 0 || size > 1<<32 {
			t.Fatalf("%d points make %d sets of %d", n, count, size)
		}
	}
}
