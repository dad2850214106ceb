"""The calls that `rnla.sklearn` makes to the core."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .. import _core
from .._arrays import eps_of
from .._inputs import Input
from .._results import SVDResult
from .._truncated import leading_triplets
from .._types import Array
from ._errors import calling_core

# The residual asked for where scikit-learn would run a few power steps and check nothing. Values
# are then right to rounding, and the last digits of the vectors are not worth more passes.
APPROXIMATE_TOL = 1e-8
# ARPACK takes any tolerance; beyond this one a residual says nothing about the vectors.
_LOOSEST_TOL = 0.1

_own = threading.local()


@dataclass(repr=False, eq=False)
class Factors(SVDResult):
    error_eps: float = 0.0  # the rounding errors in the square of `error`
    work_eps: float = 0.0  # of the precision that the vectors were found in
    empty: Any = False  # which features have no entry. Their `mean` is 0 here
    rest: float | None = None  # the norm of what is left out, where X cannot show it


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


def _solve(given: Input, source: _core.Source, k: int, tol: float, seed: int) -> Factors:
    result, figures = leading_triplets(given, source, k=k, tol=tol, left_vectors=False, seed=seed)
    found = Factors(**vars(result), error_eps=figures.error_eps, work_eps=eps_of(figures))
    if given.gaps.filled:
        found.empty, found.mean = np.isnan(found.mean), np.nan_to_num(found.mean)
    return found


def _source(X: Input, center: bool, scale: bool) -> _core.Source:
    return X.source(center, np.empty(0) if scale else None)


def most_triplets(X: Input) -> int:
    """Any more would have the value zero, since their rows have no weight."""
    weights = X.weights[0]
    return min(X.shape[0] if weights is None else int(np.count_nonzero(weights)), X.shape[1])


def with_null_vectors(Vh: Array, S: Array, count: int) -> tuple[Array, Array]:
    """`count` components and their values.

    Where there is a choice of those with the value zero, it depends on the others alone, and so not
    on whether samples were repeated or weighted.
    """
    rank = int(np.count_nonzero(S[:count]))
    if rank == count or len(S) == Vh.shape[1] == rank + 1:
        return Vh[:count].copy(), S[:count]
    return np.ascontiguousarray(_core.completed_rows(Vh[:rank], count)), np.pad(
        S[:rank], (0, count - rank)
    )


def factor(
    X: Input, k: int, *, tol: float, center: bool, scale: bool = False, seed: int
) -> Factors:
    """Return the leading values and right vectors, up to `most_triplets`. `U` is None."""
    with calling_core(X):
        return _solve(X, _source(X, center, scale), min(k, most_triplets(X)), tol, seed)


def factor_to_fraction(
    X: Input,
    fraction: float,
    ratios_of: Callable[[SVDResult], Array],
    *,
    tol: float,
    center: bool,
    scale: bool = False,
    seed: int,
) -> tuple[Factors, int]:
    """Factor `X`, and count the leading components that explain more than `fraction`.

    Squared values or a sketch only guess the count. Converged triplets decide
    it, so that it does not depend on the seed.
    """
    with calling_core(X):
        most, source = most_triplets(X), _source(X, center, scale)  # its first pass serves any k
        with X.locating_faults():
            k = min(_core.rank_for_fraction(source, fraction, tol=tol, seed=seed), most)
    while True:
        with calling_core(X):
            result = _solve(X, source, k, tol, seed)
        ratios = ratios_of(result)
        enough = np.flatnonzero(np.cumsum(ratios) > fraction)
        if enough.size:
            return result, int(enough[0]) + 1
        if not ratios.any():
            return result, 1
        # Rounding can keep the sum under a fraction close to 1 when no variance is left.
        significant = int(np.count_nonzero(result.S > 10 * eps_of(result.S) * result.S[0]))
        if k == most or significant < k:
            return result, significant
        k = min(2 * k, most)
