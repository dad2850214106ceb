"""The calls that `rnla.sklearn` makes to the core.

`X` is always a validated float32 or float64 array, or a CSR or CSC matrix.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn import exceptions
from sklearn.utils import assert_all_finite, check_random_state

from .. import SVDResult, _warnings, svd_truncated, svdsketch
from .._arrays import eps_of
from .._types import Array

# The residual asked for where scikit-learn would run a few power steps and check nothing. Values
# are then right to rounding, and the last digits of the vectors are not worth more passes.
APPROXIMATE_TOL = 1e-8
# ARPACK takes any tolerance; beyond this one a residual says nothing about the vectors.
_LOOSEST_TOL = 0.1
# Up to this short side, the whole spectrum is cheaper than a search for the rank.
_SHORT_SIDE = 64


class ConvergenceWarning(_warnings.ConvergenceWarning, exceptions.ConvergenceWarning):
    """A filter on either library's class catches it."""


def seed_from(random_state: Any) -> int:
    """Advance scikit-learn's kind of random state; None is NumPy's global one, as it is there."""
    return int(check_random_state(random_state).randint(2**63 - 1, dtype=np.int64))


def residual_tolerance(tol: float, *, exact: bool) -> float:
    """Translate an estimator's `tol`; `exact` says that scikit-learn's solver would be."""
    if tol > 0:
        return min(float(tol), _LOOSEST_TOL)
    return 0.0 if exact else APPROXIMATE_TOL


@contextmanager
def reporting_non_finite(X: Any) -> Iterator[None]:
    """The core finds NaN and Inf, which saves a pass. Report them in scikit-learn's words."""
    try:
        yield
    except ValueError as error:
        if hasattr(error, "position"):
            try:
                assert_all_finite(X, input_name="X")
            except ValueError as worded:
                raise ValueError(f"{worded} The first such entry is at {error.position}.") from None
        raise


def call_core(function: Callable[..., SVDResult], X: Any, *args: Any, **options: Any) -> SVDResult:
    with reporting_non_finite(X), _warnings.convergence_category(ConvergenceWarning):
        return function(X, *args, **options)


def factor(X: Any, k: int, *, tol: float, center: bool, seed: int) -> SVDResult:
    return call_core(svd_truncated, X, k, tol=tol, center=center, rng=seed)


def factor_to_share(
    X: Any,
    share: float,
    ratios_of: Callable[[SVDResult], Array],
    *,
    tol: float,
    center: bool,
    seed: int,
) -> tuple[SVDResult, int]:
    """Factor `X`, and count the leading components that explain more than `share`.

    A sketch only guesses the count, since its rank need not be the least. Converged triplets
    decide it, so that it does not depend on the seed.
    """
    k = most = min(X.shape)
    if most > _SHORT_SIDE or issparse(X):
        error = min(math.sqrt(max(1 - share, 100 * eps_of(X))), 0.99)
        k = min(call_core(svdsketch, X, error, center=center, rng=seed).rank + 1, most)
    while True:
        result = factor(X, k, tol=tol, center=center, seed=seed)
        ratios = ratios_of(result)
        enough = np.flatnonzero(np.cumsum(ratios) > share)
        if enough.size:
            return result, int(enough[0]) + 1
        if not ratios.any():
            return result, 1
        # Rounding can keep the sum under a share close to 1 when no variance is left.
        significant = int(np.count_nonzero(result.S > 10 * eps_of(X) * result.S[0]))
        if k == most or significant < k:
            return result, significant
        k = min(2 * k, most)
