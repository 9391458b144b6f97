package mcbeam

import mc "github.com/montecarlo/montecarlo"

// An invalid is an error that matches mc.ErrInvalid, but keeps its own text.
type invalid struct{ error }

func (invalid) Unwrap() error { return mc.ErrInvalid }
