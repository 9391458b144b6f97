package fault

import (
	"context"
	"errors"
	"io"
	"testing"
)

func TestErrorsMatchTheirKindAndCauseAndPrintOnlyTheCause(t *testing.T) {
	makers := map[error]func(string, ...any) error{ErrInvalid: Invalid, ErrNotFinite: NotFinite, ErrTolerance: Tolerance}
	for kind, newError := range makers {
		err := In("Mean", newError("at %d: %w", 3, io.EOF))
		if err.Error() != "montecarlo: Mean: at 3: EOF" || !errors.Is(err, io.EOF) {
			t.Errorf("%q has the wrong text, or does not match its cause", err)
		}
		for other := range makers {
			if got := errors.Is(err, other); got != errors.Is(kind, other) {
				t.Errorf("whether %q matches %q is %v", kind, other, got)
			}
		}
	}
	if err := In("Mean", nil); err != nil {
		t.Errorf("no error has become %v", err)
	}
}

func TestCancelledMatchesTheContextAndItsCause(t *testing.T) {
	for cause, want := range map[error]string{nil: "context canceled", io.EOF: "context canceled: EOF"} {
		ctx, cancel := context.WithCancelCause(t.Context())
		if err := Cancelled(ctx); err != nil {
			t.Errorf("before the end the error is %v", err)
		}
		cancel(cause)
		err := Cancelled(ctx)
		if !errors.Is(err, context.Canceled) || !errors.Is(err, context.Cause(ctx)) || err.Error() != want {
			t.Errorf("the error is %q, want %q", err, want)
		}
	}
}
