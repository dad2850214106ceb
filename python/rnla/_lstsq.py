"""Linear least squares."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._inputs import Kind, LazyInput, SparseInput, input_among
from ._inputs.kinds import way_to_dense
from ._inputs.labels import check_row_order
from ._inputs.right_sides import as_right_sides
from ._options import as_fraction, as_optional_count, as_real, draw_seed
from ._progress import reporting
from ._results import LstsqResult
from ._types import Matrix, ProgressCallback, Seed
from ._warnings import ConvergenceWarning, RankWarning, warn
from ._weights import as_weight_vector


def lstsq(
    A: Matrix,
    b: ArrayLike,
    *,
    damp: float = 0.0,
    rtol: float | None = None,
    max_iters: int | None = None,
    row_weights: ArrayLike | None = None,
    rng: Seed | None = None,
    progress: bool | ProgressCallback = False,
) -> LstsqResult:
    """Find the x that minimises ``‖A x - b‖² + damp²·‖x‖²``, as accurately as Householder QR.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator, store or Dask array
        The m × n matrix. It is never written to. A dense square matrix of its short side must fit
        in memory, and a store or Dask array must be tall.
    b : array_like
        Of shape (m,) or (m, p). x has the wider of its type and that of `A`.
    damp : float
        For ridge regression: the square root of the penalty.
    rtol : float, optional
        Singular values under ``rtol·s1`` count as zero, and x then has the least norm. By default
        the rank is judged at rounding level, and no row or column is dropped for its units.
    max_iters : int, optional
        A cap on the iterations, each of which multiplies by `A` and by its adjoint. QR counts as
        one.
    row_weights : array_like, optional
        A weight for each row's squared residual. They are not negative. The result's figures are
        those of the weighted `A` and `b`.
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes.
    progress : bool or callable
        Show a bar, or call ``progress(iteration, error_so_far)``. The error is a rough bound on
        the backward error.

    Returns
    -------
    LstsqResult

    Warns
    -----
    RankWarning
        If the rank is under min(m, n), and there is no damping.
    ConvergenceWarning
        If the backward error has not come down to rounding level.

    Notes
    -----
    By default the rank is judged with the rows and columns scaled to one length. For a short side
    of r, the cut is then ``16·eps·sqrt(r)``, or ``eps·max(m, n)`` if that is less. In single
    precision it is ``eps·sqrt(r)``, the rounding of the entries themselves, unless rounding each
    entry would hardly move x. That is tried for `A` in memory that is sparse or has under 8n rows.
    Damping takes the cut's place, unless it is under that of double precision.

    A tall `A` is not copied, unless it is CSC with unsorted indices or has 64-bit integers. A wide
    one may take two dense copies, for QR, and more if its rows are graded. If it is sparse, it gets
    them only where m·n is at most 3e7, or n is at most 4m.

    Examples
    --------
    >>> import rnla
    >>> result = rnla.lstsq([[1, 0], [1, 1], [1, 2]], [1, 3, 5])
    >>> result.x.round(3), result.rank
    (array([1., 2.]), 2)
    """
    given = input_among(A, "lstsq", Kind.SPARSE, Kind.OPERATOR, Kind.STORE, Kind.DASK)
    m, n = given.shape
    if isinstance(given, LazyInput) and not (m >= n and given.can_gather(0)):
        way = way_to_dense(A).removesuffix(".toarray()")
        problem = f"is wide, of shape {(m, n)}" if m < n else "can be read only by columns"
        raise (ValueError if m < n else TypeError)(
            "lstsq needs a store or Dask array to be tall and to give blocks of rows, but this "
            f"one {problem}: pass {way} if that fits in memory"
        )
    sides, is_vector = as_right_sides(b, m, A)
    if (damp := as_real("damp", damp)) < 0:
        raise ValueError(f"damp must be at least 0, got damp={damp}")
    rtol = None if rtol is None else as_fraction("rtol", rtol)
    max_iters = as_optional_count("max_iters", max_iters)
    weights = as_weight_vector("row_weights", row_weights, m, A)
    check_row_order(b, row_weights, "row_weights", "b")
    given = given.weighted(weights)
    seed = draw_seed(rng)
    if isinstance(given, SparseInput):
        given.sort_indices()

    with reporting(progress, "lstsq", "error") as report, given.locating_faults():
        x, norms, errors, figures = _core.lstsq(
            given.source(),
            sides.astype(np.result_type(given.dtype, sides.dtype), copy=False),
            damp=damp,
            rtol=rtol,
            max_iters=max_iters,
            seed=seed,
            progress=report,
        )
    most = min(m if weights is None else int(np.count_nonzero(weights)), n)
    if figures.rank < most and not damp:
        warn(_short_rank(figures, most, rtol))
    if not figures.converged:
        warn(_missed(figures, errors.max(), max_iters))
    if is_vector:
        x, norms, errors = x[:, 0], norms.item(), errors.item()
    return LstsqResult(x, norms, errors, figures.rank, figures.condition, figures.converged)


def _short_rank(figures: _core.LeastSquaresFigures, most: int, rtol: float | None) -> RankWarning:
    rule = f"rtol={rtol:g}" if rtol is not None else f"{figures.rtol:.1e} with its columns scaled"
    return RankWarning(
        f"A has rank {figures.rank}, not {most}, at {rule}, so x is the solution of least norm: "
        "set rtol to choose the cut, or damp for ridge regression"
    )


def _missed(
    figures: _core.LeastSquaresFigures, error: float, max_iters: int | None
) -> ConvergenceWarning:
    iterations = figures.iterations
    if not figures.least_norm:
        problem = "found the x of least norm only with the columns scaled to one length"
        advice = "dependent columns differ too much in size: scale them, or set damp"
    else:
        problem = "did not reach rounding level in each column of A"
        capped = max_iters is not None and iterations >= max_iters
        advice = f"raise max_iters (now {max_iters})" if capped else "raise rtol or damp"
    return ConvergenceWarning(
        f"lstsq {problem} (backward error {error:.2e}), after {iterations} iterations: {advice}"
    )
