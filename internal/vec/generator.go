package vec

import (
	"math"
	"math/bits"
)

// A Generator is Lanes copies of xoshiro256++ (Blackman and Vigna, 2021),
// whose outputs it interleaves. Word w of lane l is at [w][l].
type Generator [4][Lanes]uint64

// golden is 2⁶⁴/φ, the increment of SplitMix64.
const golden = 0x9e3779b97f4a7c15

// mix is the output function of SplitMix64, a bijection.
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// A SplitMix is the state of SplitMix64 (Steele, Lea and Flood, 2014), a source of math/rand/v2 that costs
// nothing to seed.
type SplitMix uint64

// Uint64 returns the next output.
func (s *SplitMix) Uint64() uint64 {
	*s += golden
	return mix(uint64(*s))
}

// Skip returns the state after n more outputs.
func (s SplitMix) Skip(n uint64) SplitMix { return s + SplitMix(n*golden) }

// Derive returns the key of the i-th child of key. The children of one key
// are distinct, and those of neighbouring keys are unrelated.
func Derive(key, i uint64) uint64 {
	return mix(mix(key+golden) + (i+1)*golden)
}

// Seed sets the state to the first outputs of SplitMix64 started at key, as
// the generator's authors advise.
func (g *Generator) Seed(key uint64) {
	source := SplitMix(key)
	for w := range g {
		for l := range g[w] {
			g[w][l] = source.Uint64()
		}
	}
}

const (
	oneBits  = 0x3ff0000000000000 // of 1.0
	belowOne = 1 - 0x1p-53
)

// Unit returns (k+½)/2⁵² for the top 52 bits k of x. The result u lies
// strictly inside (0,1), and 1−u is exact.
func Unit(x uint64) float64 {
	return math.Float64frombits(x>>12|oneBits) - belowOne
}

// Inside returns u, moved into the range of [Unit] if rounding took it out.
func Inside(u float64) float64 {
	if u < 0x1p-53 {
		return 0x1p-53
	}
	if u > belowOne {
		return belowOne
	}
	return u
}

// Fill sets dst to uniform numbers in (0,1). Every lane advances equally, so
// a length that is no multiple of Lanes discards a few outputs.
func (g *Generator) Fill(dst []float64) {
	n := len(dst) &^ (Lanes - 1)
	g.fill(dst[:n])
	if n < len(dst) {
		var last [Lanes]float64
		g.fill(last[:])
		copy(dst[n:], last[:])
	}
}

func (g *Generator) fill(dst []float64) {
	if whole(len(dst)) > 0 {
		fillAsm((*[4][Lanes]uint64)(g), dst)
		return
	}
	for l := range Lanes {
		s0, s1, s2, s3 := g[0][l], g[1][l], g[2][l], g[3][l]
		for i := uint(l); i < uint(len(dst)); i += Lanes {
			dst[i] = Unit(bits.RotateLeft64(s0+s3, 23) + s0)
			t := s1 << 17
			s2 ^= s0
			s3 ^= s1
			s1 ^= s2
			s0 ^= s3
			s2 ^= t
			s3 = bits.RotateLeft64(s3, 45)
		}
		g[0][l], g[1][l], g[2][l], g[3][l] = s0, s1, s2, s3
	}
}
