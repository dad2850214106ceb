"""The calls that `rnla.sklearn` makes to the core.

`X` is always a validated float32 or float64 array, a CSR or CSC matrix, or a `StreamedInput`.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import issparse
from sklearn.utils import check_random_state

from .. import _core
from .._arrays import eps_of
from .._inputs import Input, StreamedInput, as_input
from .._precision import Fields
from .._results import SVDResult
from .._truncated import resolved_triplets
from .._types import Array, DType
from ._errors import calling_core

# The residual asked for where scikit-learn would run a few power steps and check nothing. Values
# are then right to rounding, and the last digits of the vectors are not worth more passes.
APPROXIMATE_TOL = 1e-8
# ARPACK takes any tolerance; beyond this one a residual says nothing about the vectors.
_LOOSEST_TOL = 0.1
# Up to this short side, the whole spectrum is cheaper than a search for the rank.
_SHORT_SIDE = 64
# For this share of a lazy matrix's columns or more, U would be nearly a copy of it. A Gram matrix
# needs U for values that are further under the first than this, in single and in double precision.
_MOST_COLUMNS = 0.25
_SQUARED_RANGE = {"float32": 1e4, "float64": 16}

_T = TypeVar("_T")
_own = threading.local()


@dataclass(repr=False, eq=False)
class Factors(SVDResult):
    error_eps: float = 0.0  # the rounding errors in the square of `error`


def seed_from(random_state: Any) -> int:
    """Advance scikit-learn's kind of random state; None is NumPy's global one, as it is there."""
    if isinstance(random_state, Integral):
        # Seeding a generator again is far quicker than making one.
        if not hasattr(_own, "generator"):
            _own.generator = np.random.RandomState()
        _own.generator.seed(random_state)
        random_state = _own.generator
    return int(check_random_state(random_state).randint(2**63 - 1, dtype=np.int64))


def spans_all(X: Any, asked: Any, oversamples: int) -> bool:
    """Whether scikit-learn's randomized solver would sketch all of `X`, and so be exact."""
    return bool((asked if isinstance(asked, Integral) else 1) >= min(X.shape) - int(oversamples))


def residual_tolerance(tol: float, *, exact: bool) -> float:
    """Translate an estimator's `tol`; `exact` says that scikit-learn's solver would be."""
    if tol > 0:
        return min(float(tol), _LOOSEST_TOL)
    return 0.0 if exact else APPROXIMATE_TOL


def _goal(k: int, tol: float) -> _core.Goal:
    return _core.Goal(k=k, tol=tol, left_vectors=False)


def _sparing_u(source: Input, operator: _core.Operator, k: int) -> _core.Operator:
    """Nearly all the components of a tall, lazy matrix may come from its triangular factor."""
    m, n = source.shape
    if (
        not isinstance(source, StreamedInput)
        or m < 2 * n
        or k < _MOST_COLUMNS * n
        or not source.can_gather(0)
    ):
        return operator
    values = _core.values_at_hand(operator)
    if values is not None and values[k - 1] * _SQUARED_RANGE[source.dtype.name] >= values[0]:
        return operator
    return source.triangular_operator()


class _Solver:
    """Its operators serve for any k, and are planned for the first."""

    def __init__(
        self, X: Any, tol: float, center: bool, seed: int, share: float | None = None
    ) -> None:
        self.source = as_input(X)
        self._tol, self._center, self._seed, self._share = tol, center, seed, share
        self._operators: dict[DType, _core.Operator] = {}

    def operator(self, source: Input, k: int) -> _core.Operator:
        if source.dtype not in self._operators:
            goal = _goal(k, self._tol)
            self._operators[source.dtype] = source.operator_for(
                goal, self._center, share=self._share
            )
        return self._operators[source.dtype]

    def solve(self, k: int) -> Factors:
        error_eps = 0.0

        def iterate(source: Input, tol: float, done: int) -> tuple[_core.Goal, Fields]:
            nonlocal error_eps
            goal = _goal(k, tol)

            def attempt() -> Fields:
                operator = _sparing_u(source, self.operator(source, k), k)
                return _core.svd_truncated(
                    operator, goal, start=None, seed=self._seed, progress=None
                )

            fields = self.frugally(source, attempt)
            error_eps = fields.get("error_eps", source.eps)
            return goal, fields | {"U": None}

        result = resolved_triplets(self.source, iterate, self._tol, None, self._center)
        return Factors(**vars(result), error_eps=error_eps)

    def frugally(self, source: Input, attempt: Callable[[], _T]) -> _T:
        def afresh() -> _T:
            try:
                return attempt()
            except MemoryError:
                self._operators.clear()
                raise

        return source.frugally(afresh)


def factor(X: Any, k: int, *, tol: float, center: bool, seed: int) -> Factors:
    """Return the leading values and right vectors. `U` is None."""
    with calling_core(X):
        return _Solver(X, tol, center, seed).solve(k)


def _guess_rank(X: Any, operator: _core.Operator, share: float, seed: int) -> int:
    left = max(1 - share, 100 * eps_of(X))
    if (values := _core.values_at_hand(operator)) is not None:
        tails = np.cumsum(values[::-1] ** 2)
        return int(np.count_nonzero(tails > left * tails[-1])) + 1
    if min(X.shape) <= _SHORT_SIDE and not issparse(X):
        return _SHORT_SIDE
    uncapped: dict[str, Any] = dict.fromkeys(("max_rank", "block_size", "max_iters", "power_iters"))
    error = min(math.sqrt(left), 0.99)
    return len(_core.svdsketch(operator, tol=error, seed=seed, progress=None, **uncapped)["S"]) + 1


def factor_to_share(
    X: Any,
    share: float,
    ratios_of: Callable[[SVDResult], Array],
    *,
    tol: float,
    center: bool,
    seed: int,
) -> tuple[Factors, int]:
    """Factor `X`, and count the leading components that explain more than `share`.

    Squared values or a sketch only guess the count. Converged triplets decide
    it, so that it does not depend on the seed.
    """
    solver, most = _Solver(X, tol, center, seed, share), min(X.shape)
    source = solver.source

    def guess() -> int:
        with calling_core(X):
            operator = solver.operator(source, most)
        return _guess_rank(X, operator, share, seed)

    k = min(solver.frugally(source, guess), most)
    while True:
        with calling_core(X):
            result = solver.solve(k)
        ratios = ratios_of(result)
        enough = np.flatnonzero(np.cumsum(ratios) > share)
        if enough.size:
            return result, int(enough[0]) + 1
        if not ratios.any():
            return result, 1
        # Rounding can keep the sum under a share close to 1 when no variance is left.
        significant = int(np.count_nonzero(result.S > 10 * eps_of(result.S) * result.S[0]))
        if k == most or significant < k:
            return result, significant
        k = min(2 * k, most)
