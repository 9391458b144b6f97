package draw

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/markov"
	"github.com/montecarlo/montecarlo/internal/vec"
	"github.com/montecarlo/montecarlo/internal/walk"
)

// MaxChains bounds the number of chains.
const MaxChains = 1024

// fixedWarmup is the default warm-up of a chain that has nothing to tune.
const fixedWarmup = 1000

// ChainOptions are those of the root package.
type ChainOptions struct {
	Chains, Warmup, Thin int
	Lower, Upper         []float64
	Starts               [][]float64
}

// shape returns the shape of the named chain. vector says that it takes the
// options for vectors.
func (o ChainOptions) shape(name string, vector bool) Shape {
	s := Shape{Dim: 1, Kind: Chain, Chains: cmp.Or(o.Chains, len(o.Starts), 4)}
	switch {
	case min(o.Chains, o.Warmup, o.Thin) < 0 || s.Chains > MaxChains:
		s.Err = fault.Invalid("%s: Chains is %d, Warmup %d and Thin %d; none may be negative, nor Chains above %d", name, s.Chains, o.Warmup, o.Thin, MaxChains)
	case !vector && len(o.Lower)+len(o.Upper)+len(o.Starts) > 0:
		s.Err = fault.Invalid("%s: only Metropolis takes Lower, Upper and Starts", name)
	case len(o.Starts) > 0 && len(o.Starts) != s.Chains:
		s.Err = fault.Invalid("%s: there are %d starts for %d chains", name, len(o.Starts), s.Chains)
	}
	return s
}

// A walker is a Markov chain under way.
type walker[T any] interface {
	step() // which counts its proposals and reports its errors to the run
	state() T
	monitor(dst []float64) []float64 // appends numbers that show where it is
}

// walked returns the sampler whose chains are made, and warmed up, by start,
// which returns nil only if it has failed the run.
func walked[T any](shape Shape, thin int, start func(*engine.Env) walker[T]) Source[T] {
	return Source[T]{shape, func(env *engine.Env) Drawer[T] {
		var w walker[T]
		var last int
		return Drawer[T]{
			Load: func(u, _ []float64) []T {
				if last = len(u) - 1; w == nil {
					w = start(env)
				}
				return nil
			},
			At: func(i int) (x T) {
				for range max(thin, 1) {
					if env.Stop.Load() {
						return x
					}
					w.step()
				}
				if i == last {
					env.State = w.monitor(env.State[:0])
				}
				return w.state()
			},
		}
	}}
}

// burn takes w through a warm-up that tunes nothing.
func burn[T any](w walker[T], env *engine.Env, steps int) walker[T] {
	for steps = cmp.Or(steps, fixedWarmup); steps > 0 && !env.Stop.Load(); steps-- {
		w.step()
		env.Warmup++
	}
	env.Tried, env.Accepted = 0, 0
	return w
}

func chainRand(env *engine.Env) *rand.Rand {
	return rand.New(rand.NewPCG(vec.Derive(env.Seed, 0), vec.Derive(env.Seed, 1)))
}

// Metropolis is the self-tuning chain on vectors.
func Metropolis(logTarget func([]float64) float64, start []float64, opt ChainOptions) Source[[]float64] {
	shape := opt.shape("Metropolis", true)
	if shape.Err != nil {
		return Source[[]float64]{Shape: shape}
	}
	configs := make([]walk.Config, shape.Chains)
	lower, upper := slices.Clone(opt.Lower), slices.Clone(opt.Upper)
	for k := range configs {
		if len(opt.Starts) > 0 {
			start = opt.Starts[k]
		}
		configs[k] = walk.Config{LogTarget: logTarget, Start: slices.Clone(start), Lower: lower, Upper: upper, Warmup: opt.Warmup}
		if err := configs[k].Check(); err != nil {
			return Broken[[]float64](fmt.Errorf("Metropolis: chain %d: %w", k, err)).Source
		}
		if shape.Len = len(configs[0].Start); len(start) != shape.Len {
			return invalid[[]float64]("Metropolis: start %d has dimension %d, and start 0 has %d", k, len(start), shape.Len).Source
		}
	}
	return walked(shape, opt.Thin, func(env *engine.Env) walker[[]float64] {
		chain, err := walk.New(configs[env.Chain], env.Seed)
		if err == nil {
			var steps int
			steps, err = chain.WarmUp(env.Stop.Load)
			env.Warmup += int64(steps)
		}
		if err != nil {
			env.Fail(fmt.Errorf("Metropolis: chain %d: %w", env.Chain, err))
			return nil
		}
		return &tuned{chain, env}
	})
}

type tuned struct {
	chain *walk.Chain
	env   *engine.Env
}

func (t *tuned) step() {
	accepted, err := t.chain.Step()
	if err != nil {
		t.env.Fail(fmt.Errorf("Metropolis: chain %d: %w", t.env.Chain, err))
	}
	moved := int64(0)
	if accepted {
		moved = 1
	}
	t.env.Tried++
	t.env.Accepted += moved
}

func (t *tuned) state() []float64 { return t.chain.State() }

func (t *tuned) monitor(dst []float64) []float64 {
	return append(append(dst, t.chain.LogDensity()), t.chain.State()...)
}

// A Proposal is that of the root package.
type Proposal[T any] = func(r *rand.Rand, dst, from T) (to T, logRatio float64)

// MetropolisHastings is the chain that accepts or rejects what propose offers.
func MetropolisHastings[T any](logTarget func(T) float64, start T, propose Proposal[T], opt ChainOptions) Source[T] {
	shape := opt.shape("MetropolisHastings", false)
	switch {
	case logTarget == nil:
		shape.Err = fault.Invalid("MetropolisHastings: logTarget is nil")
	case propose == nil:
		shape.Err = fault.Invalid("MetropolisHastings: the proposal is nil, as it is from RandomWalk for a step that is not " +
			"positive and finite, and from Independent for an invalid sampler")
	}
	start = reuse(new(T), start, true)
	return walked(shape, opt.Thin, func(env *engine.Env) walker[T] {
		h := &hastings[T]{logTarget: logTarget, propose: propose, env: env, rand: chainRand(env), copies: keepable[T](), shared: true}
		keep(&h.current, start)
		switch h.logP = logTarget(start); {
		case h.logP == logZero:
			env.Fail(fault.Invalid("MetropolisHastings: the target is 0 at the start, x = %v; start inside its support", start))
		case !finite(h.logP):
			env.Fail(NotFiniteTarget(start, h.logP))
		}
		return burn(h, env, opt.Warmup)
	})
}

type hastings[T any] struct {
	logTarget func(T) float64
	propose   Proposal[T]
	env       *engine.Env
	rand      *rand.Rand

	current, spare T
	logP           float64
	copies         bool // states are copied, and so never shared
	shared         bool // the caller has current too
}

func (h *hastings[T]) step() {
	to, logRatio := h.propose(h.rand, h.spare, h.current)
	logP := h.logTarget(to)
	switch {
	case !(logP < math.Inf(1)):
		h.env.Fail(NotFiniteTarget(to, logP))
	case !(logRatio < math.Inf(1)) && logP > logZero:
		h.env.Fail(fault.NotFinite("the proposal's log ratio is %v from x = %v to %v", logRatio, h.current, to))
	}
	h.env.Tried++
	accept := logP-h.logP+logRatio > -h.rand.ExpFloat64()
	if accept {
		h.env.Accepted++
		h.logP = logP
	}
	switch {
	case h.copies:
		if accept {
			keep(&h.current, to)
		}
		keep(&h.spare, to)
	case !accept:
		h.spare = to
	case h.shared:
		h.current, h.spare, h.shared = to, *new(T), false
	default:
		h.current, h.spare = to, h.current
	}
}

func (h *hastings[T]) state() T {
	h.shared = h.shared || h.env.Fresh
	return h.current
}

func (h *hastings[T]) monitor(dst []float64) []float64 {
	dst = append(dst, h.logP)
	if x, ok := any(&h.current).(*float64); ok {
		dst = append(dst, *x)
	}
	return dst
}

// Finite is the chain with transition matrix p.
func Finite(p mat.Matrix, start int, opt ChainOptions) Source[int] {
	chain, err := markov.New(p)
	if err != nil {
		return Broken[int](fmt.Errorf("MarkovChain: %w", err)).Source
	}
	if start < 0 || start >= len(chain.Rows) {
		return invalid[int]("MarkovChain: the start is %d; the states are 0 to %d", start, len(chain.Rows)-1).Source
	}
	rows := make([]ladder, len(chain.Rows))
	for i, row := range chain.Rows {
		rows[i] = newLadder(row)
	}
	return walked(opt.shape("MarkovChain", false), opt.Thin, func(env *engine.Env) walker[int] {
		return burn(&hopper{rows, chainRand(env), start}, env, opt.Warmup)
	})
}

type hopper struct {
	rows []ladder
	rand *rand.Rand
	at   int
}

func (h *hopper) step()                           { h.at = h.rows[h.at].at(vec.Unit(h.rand.Uint64())) }
func (h *hopper) state() int                      { return h.at }
func (h *hopper) monitor(dst []float64) []float64 { return append(dst, float64(h.at)) }
