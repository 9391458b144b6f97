// Package fault makes the errors that the library returns.
package fault

import (
	"context"
	"errors"
	"fmt"
)

// The kinds of error, which the root package exports.
var (
	ErrInvalid   = errors.New("montecarlo: invalid argument")
	ErrNotFinite = errors.New("montecarlo: value is not finite")
	ErrTolerance = errors.New("montecarlo: tolerance not met")
)

// A fault matches its kind under errors.Is, but prints only its cause.
type fault struct{ kind, cause error }

func (f fault) Error() string   { return f.cause.Error() }
func (f fault) Unwrap() []error { return []error{f.kind, f.cause} }

// Invalid returns an ErrInvalid with a message formatted as by fmt.Errorf.
func Invalid(format string, args ...any) error {
	return fault{ErrInvalid, fmt.Errorf(format, args...)}
}

// NotFinite returns an ErrNotFinite with a message formatted as by fmt.Errorf.
func NotFinite(format string, args ...any) error {
	return fault{ErrNotFinite, fmt.Errorf(format, args...)}
}

// Tolerance returns an ErrTolerance with a message formatted as by fmt.Errorf.
func Tolerance(format string, args ...any) error {
	return fault{ErrTolerance, fmt.Errorf(format, args...)}
}

// In prefixes err, unless it is nil, with the exported call that it leaves.
func In(call string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("montecarlo: %s: %w", call, err)
}

// Cancelled returns nil until ctx ends, and then its error. That also matches the cause, if
// ctx was given one.
func Cancelled(ctx context.Context) error {
	err := ctx.Err()
	if cause := context.Cause(ctx); err != nil && !errors.Is(err, cause) {
		return fmt.Errorf("%w: %w", err, cause)
	}
	return err
}
