package montecarlo

import (
	"iter"

	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/fault"
)

// A Stream is an endless sequence of draws from a sampler: independent ones, or
// the steps of one chain after its warm-up. Its methods each go on where the last
// left off, and allocate nothing per draw. It is not safe for concurrent use.
type Stream[T any] struct{ s *draw.Stream[T] }

// NewStream returns the stream of s for a seed.
func NewStream[T any](s Sampler[T], seed uint64) *Stream[T] {
	return &Stream[T]{draw.NewStream(sourceOf(s), seed)}
}

// Fill sets dst to the next draws, which are the caller's to keep. Draws that are
// []float64 or []int are copied into the slices already in dst, where those have
// room.
func (s *Stream[T]) Fill(dst []T) error {
	if s.unweighted() {
		s.s.Fill(dst)
	}
	return s.Err()
}

// All returns an iterator over the draws. A slice that it yields is valid only
// until the next draw. It ends only on an error; see [Stream.Err].
func (s *Stream[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		for s.unweighted() {
			if x, _, ok := s.s.Next(); !ok || !yield(x) {
				return
			}
		}
	}
}

// AllWeighted is like All, but yields each draw with its log weight. It is the only
// way to draw from a sampler that has importance weights.
func (s *Stream[T]) AllWeighted() iter.Seq2[T, float64] {
	return func(yield func(T, float64) bool) {
		for s.s != nil {
			if x, logWeight, ok := s.s.Next(); !ok || !yield(x, logWeight) {
				return
			}
		}
	}
}

// Err returns the error that has ended the stream, or nil.
func (s *Stream[T]) Err() error {
	if s.s == nil {
		return fault.In("Stream", fault.Invalid("there is no sampler; use NewStream"))
	}
	return fault.In("Stream", s.s.Err())
}

// unweighted ends the stream, and returns false, if its draws need their weights.
func (s *Stream[T]) unweighted() bool {
	if s.s != nil && s.s.Weights() > draw.Region {
		s.s.Fail(fault.Invalid("the draws have importance weights; range over AllWeighted"))
		return false
	}
	return s.s != nil
}
