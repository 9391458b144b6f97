"""Prints cdfNum and cdfDen of package vec. It needs mpmath.

They are the P and Q for which P(x)/Q(x) is close to Phi(-x)*exp(x*x/2) on
[0, 37.5]. The fit is by least squares in the relative error, made linear by
dividing by the Q of the round before (Sanathanan and Koerner's iteration).
"""
from mpmath import cospi, exp, matrix, mp, mpf, ncdf, polyval, qr_solve

mp.dps = 80
P_DEGREE, Q_DEGREE, NODES = 10, 11, 120


def target(x):
    return ncdf(-x) * exp(x * x / 2)


def at(coefficients, x):
    return polyval(coefficients[::-1], x)


# Chebyshev nodes in x/(x + 5), in which the target is nearly a polynomial.
ts = [(1 - cospi(mpf(i + 1) / NODES)) / 2 * 37.5 / 42.5 for i in range(NODES)]
xs = [5 * t / (1 - t) for t in ts]
p, q = [mpf(0.5)], [mpf(1)]  # the constant terms are fixed, so that Phi(0) is exact
for _ in range(6):
    rows, right = [], []
    for x in xs:
        y = target(x)
        weight = 1 / (y * at(q, x))
        rows.append([weight * x**k for k in range(1, P_DEGREE + 1)]
                    + [-weight * y * x**k for k in range(1, Q_DEGREE + 1)])
        right.append(weight * (y - p[0]))
    solution = list(qr_solve(matrix(rows), matrix(right))[0])
    p, q = p[:1] + solution[:P_DEGREE], q[:1] + solution[P_DEGREE:]

p, q = [float(c) for c in p], [float(c) for c in q]
print("cdfNum", p)
print("cdfDen", q)
grid = [mpf(i) / 40 for i in range(1501)]
print("relative error", float(max(abs(at(p, x) / at(q, x) / target(x) - 1) for x in grid)))
