"""The leading singular triplets, for a given rank."""

from __future__ import annotations

from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _core
from ._factoring import factoring
from ._gaps import offering_to_fill
from ._inputs import DenseInput, Input, Kind, SparseInput, as_input, kind_of
from ._inputs.containers import made_dense
from ._inputs.kinds import is_array_like, way_to_dense
from ._options import (
    as_choice,
    as_count,
    as_flag,
    as_fraction,
    as_gaps,
    as_optional_count,
    as_rank,
    draw_seed,
)
from ._progress import reporting
from ._results import EighResult, SVDResult
from ._start import start_vectors
from ._types import Array, InMemory, Matrix, ProgressCallback, Seed
from ._warnings import ConvergenceWarning, needs_double, warn
from ._weights import as_scale, require_enough_weights, with_weights


@offering_to_fill
def svd_truncated(
    A: Matrix,
    k: int,
    *,
    which: Literal["largest", "smallest"] = "largest",
    tol: float = 1e-3,
    max_iters: int | None = None,
    power_iters: int | None = None,
    oversample: int = 10,
    sketch: Literal["gaussian", "dct"] = "gaussian",
    center: bool = False,
    scale: bool | ArrayLike = False,
    row_weights: InMemory | None = None,
    column_weights: InMemory | None = None,
    missing: Literal["raise", "mean"] = "raise",
    missing_values: float | None = None,
    start: SVDResult | EighResult | tuple[Any, ...] | None = None,
    rng: Seed | None = None,
    progress: bool | ProgressCallback = False,
) -> SVDResult:
    """Compute the `k` largest or smallest singular triplets of `A`, to a checked accuracy.

    The filled, centred, scaled or weighted matrix is never formed, so sparse input stays sparse.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator, store or Dask array
        The m × n matrix. It is never written to.
    k : int
        How many triplets: from 1 to min(m, n), and at most the positive weights on either side.
    which : {"largest", "smallest"}
        "smallest" gives the last `k` of the min(m, n) triplets, still descending. See the notes.
    tol : float
        The knob to turn first. Each residual ends at most ``tol·s + 500·eps·s1``, and the values
        are then typically right to ``tol²``. No value more than ``5·tol`` above the last is
        skipped, and columns in different units cost the small values no digits. It is under 1,
        and 0 asks for working precision.
    max_iters : int, optional
        A cap on the iterations, each a product with `A` and one with its adjoint. Under a tight
        cap, each multiplies more vectors. The norm and the final vectors take a few passes more.
    power_iters : int, optional
        Run the fixed-cost scheme of Halko, Martinsson and Tropp (2011) with this many power steps.
        It checks no accuracy, so `tol` and `max_iters` play no part. With 0, the expected
        Frobenius error is at most ``sqrt(1 + k/(oversample - 1))`` times the least possible.
    oversample : int
        The fixed-cost scheme works on ``min(k + oversample, m, n)`` vectors. So, about, does the
        iteration on a store or a Dask array.
    sketch : {"gaussian", "dct"}
        The random start. "dct" needs a dense `A`, and is Gaussian beside a matrix of weights.
    center : bool
        Subtract each column's mean, as PCA does.
    scale : bool or array_like
        True divides each column by its root mean square, taken after any filling and centring: with
        `center`, that is scikit-learn's `StandardScaler`. It leaves alone a column that is zero, or
        constant but for rounding. Or give n positive divisors, as an operator needs.
    row_weights, column_weights : array_like or sparse matrix, optional
        The diagonals of R and C, for the least ``‖R^½ (A - U S Vh) C^½‖``. They are finite, not
        negative and not all zero. `center`, `scale` and `missing` use those of the rows, and a
        whole row weight acts as so many copies of its row. A row or column of weight zero does not
        affect the fit, and gets its projection: ``U = A C Vhᴴ / S`` and ``Vh = Uᴴ R A / S``.

        One of the two may instead be a Hermitian positive definite matrix, such as a mass matrix,
        which is only multiplied and never factored. A matrix of row weights does not go with
        `center` or ``scale=True``: to centre snapshots, make them the rows.
    missing : {"raise", "mean"}
        Refuse a missing entry, or read it as the mean of the others in its column, weighted by the
        diagonal of R. `error` and `residuals` are then those of the filled matrix. A column with
        no entry counts as zeros: its part of `Vh` is 0, and its `mean` is NaN.
    missing_values : float, optional
        A number that marks a missing entry, as NaN does: -127 in genotypes, say. It is rounded as
        each column's type would store it. In a sparse matrix it cannot be 0.
    start : SVDResult, EighResult or tuple, optional
        An earlier result of any rank for a nearby matrix with the same columns, or a plain
        ``(U, S, Vh)`` in any order of values. It only saves work: a stale or unrelated one still
        gives the true leading triplets.
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes.
    progress : bool or callable
        Show a tqdm bar, or call ``progress(iteration, error_so_far)``. The error is the largest
        relative residual, or with `power_iters` the relative Frobenius error of the sketch
        (NaN for an operator, whose norm is unknown).

    Returns
    -------
    SVDResult

    Warns
    -----
    ConvergenceWarning
        If `tol` was not reached.

    See Also
    --------
    svdsketch : If you know the error, and not the rank.
    svd_incomplete : If many entries are missing, when filling with means flattens the components.

    Notes
    -----
    ``which="smallest"`` needs a dense or sparse matrix in memory. It takes `scale`, but not
    `center`, weights, ``missing="mean"`` or `power_iters`, and ignores `start`, `sketch` and
    `oversample`. Nothing is lost to squaring, so the rows of `Vh` with values at rounding level
    span the null space of a tall or square `A`. A wide one has n - m further null vectors, which
    ``svd(A, full_matrices=True)`` gives.

    For that it factors a dense `A`. Of a sparse one it factors ``AᴴA`` where that is forecast to be
    quicker than products and the factors fit, as `eigh_truncated` does. It must factor a sparse `A`
    itself, or raise `MemoryError`, if the largest wanted value is under ``5e-6·s1`` and not zero.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> U, S, Vh = rnla.svd_truncated(np.diag(np.arange(100.0)), 3, rng=0)
    >>> S.round(3)
    array([99., 98., 97.])

    PCA of a table with a gap, whose last row counts twice:

    >>> X = [[1, 10], [2, np.nan], [3, 40]]
    >>> result = rnla.svd_truncated(X, 1, center=True, missing="mean", row_weights=[1, 1, 2])
    >>> result.mean.round(3), result.converged
    (array([ 2.25, 30.  ]), True)
    """
    use_dct = as_choice("sketch", sketch, ("gaussian", "dct")) == "dct"
    gaps = as_gaps(missing, missing_values)
    needs_copy = use_dct and is_array_like(A) and kind_of(A) is not Kind.DENSE
    given = as_input(made_dense(A, "sketch='dct'") if needs_copy else A, gaps=gaps)
    k = as_rank(k, min(given.shape))
    tol = as_fraction("tol", tol)
    max_iters = as_optional_count("max_iters", max_iters)
    power_iters = as_optional_count("power_iters", power_iters, least=0)
    oversample = as_count("oversample", oversample, least=0)
    center = as_flag("center", center)
    divisors = as_scale(scale, given.shape[1], given.dtype, A)
    if use_dct and not isinstance(given, DenseInput):
        raise ValueError("sketch='dct' needs a dense array in memory: use sketch='gaussian'")
    smallest = as_choice("which", which, ("largest", "smallest")) == "smallest"
    if smallest:
        _refuse_with_smallest(
            center=center,
            row_weights=row_weights is not None,
            column_weights=column_weights is not None,
            missing=gaps.filled,
            power_iters=power_iters is not None,
        )
    given = with_weights(given, A, row_weights, column_weights, center, divisors)
    require_enough_weights(given, k)
    seed = draw_seed(rng)
    vectors = start_vectors(start, given, k)
    if smallest:
        return _smallest_triplets(
            given, divisors, progress, k=k, tol=tol, max_iters=max_iters, seed=seed
        )
    source = given.source(center, divisors)

    if power_iters is None:
        with reporting(progress, "svd_truncated", "residual") as report:
            return leading_triplets(
                given,
                source,
                k=k,
                tol=tol,
                max_iters=max_iters,
                oversample=oversample,
                dct=use_dct,
                start=vectors,
                seed=seed,
                progress=report,
            )[0]

    width = min(k + oversample, *given.shape)
    with (
        reporting(progress, "svd_truncated", "error", power_iters + 1) as report,
        given.locating_faults(),
    ):
        answer = _core.svd_fixed_cost(
            source,
            k=k,
            width=width,
            power_iters=power_iters,
            dct=use_dct,
            seed=seed,
            progress=report,
        )
    return given.result(*answer)


def _refuse_with_smallest(**given: bool) -> None:
    if names := [name for name, is_given in given.items() if is_given]:
        raise ValueError(f'which="smallest" does not go with {" or ".join(names)}')


def _smallest_triplets(
    given: Input, divisors: Array | None, progress: bool | ProgressCallback, **options: Any
) -> SVDResult:
    if not isinstance(given, DenseInput | SparseInput):
        raise TypeError(
            'which="smallest" needs a dense or sparse matrix in memory, since it may factor A: '
            f"pass {way_to_dense(given.matrix)} if that fits"
        )
    advice = (
        'eigh_truncated(A.conj().T @ A, k, which="smallest") needs less, but loses the values '
        "under about sqrt(eps)·s1"
    )
    with (
        reporting(progress, "svd_truncated", "residual") as report,
        given.locating_faults(),
        factoring("A", advice) as means,
    ):
        source = given.source(False, divisors)
        fields, figures = _core.svd_smallest(source, progress=report, means=means, **options)
    if not figures.converged:
        advice = "raise tol, or take every triplet from svd of a dense A"
        warn(_missed(figures, options["tol"], options["max_iters"], advice, "smaller"))
    return given.result(fields, figures)


def leading_triplets(
    given: Input, source: _core.Source, *, tol: float, max_iters: int | None = None, **options: Any
) -> tuple[SVDResult, _core.Figures]:
    """The core's answer, with a warning if it falls short."""
    with given.locating_faults():
        fields, figures = _core.svd_truncated(source, tol=tol, max_iters=max_iters, **options)
    result = given.result(fields, figures)
    if result.converged:
        return result, figures
    floor = 500 * given.eps * float(result.S[0])
    if figures.shortfall == _core.Shortfall.HIDDEN_GRADING:
        warn(_out_of_reach(floor, result.S[-1]))
    elif figures.shortfall == _core.Shortfall.SINGLE_PRECISION:
        warn(needs_double("svd_truncated", floor, result.S[-1]))
    else:
        warn(_missed(figures, tol, max_iters))
    return result, figures


def _out_of_reach(floor: float, last: float) -> ConvergenceWarning:
    return ConvergenceWarning(
        f"svd_truncated got the values only to within {floor:.2e}, and the last is "
        f"{last:.2e}: the columns of this wide Dask array differ greatly in size. Raise "
        "tol, bring the columns to similar units, or pass A.compute() if it fits in memory"
    )


_ROUNDING_ADVICE = (
    "raise tol, or max_iters if it was still improving. Rounding limits the accuracy for "
    "inexact operators, centred operators with large means, and columns whose sizes differ "
    "by more than the range of their type, or by about 1e30 if long ones depend on each other"
)


def _missed(
    figures: _core.Figures,
    tol: float,
    max_iters: int | None,
    advice: str = _ROUNDING_ADVICE,
    beyond: str = "larger",
) -> ConvergenceWarning:
    reached, iterations = figures.relative_residual, figures.iterations
    if reached <= tol:
        problem = f"could not rule out that it skipped a {beyond}, repeated or very small value"
        problem += f" (relative residual {reached:.2e})"
    else:
        problem = f"reached a relative residual of {reached:.2e}, not tol={tol:g}"
    if figures.capped:
        advice = f"raise max_iters (now {max_iters}) or tol"
    return ConvergenceWarning(f"svd_truncated {problem}, after {iterations} iterations: {advice}")
