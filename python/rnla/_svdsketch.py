"""The leading singular triplets, for a given error."""

from __future__ import annotations

from typing import Literal

from numpy.typing import ArrayLike

from . import _core
from ._gaps import offering_to_fill
from ._inputs import as_input
from ._options import as_flag, as_gaps, as_optional_count, as_real, draw_seed
from ._progress import reporting
from ._results import SVDResult
from ._types import InMemory, Matrix, ProgressCallback, Seed
from ._warnings import ConvergenceWarning, warn
from ._weights import as_scale, with_weights


@offering_to_fill
def svdsketch(
    A: Matrix,
    tol: float | None = None,
    *,
    max_rank: int | None = None,
    block_size: int | None = None,
    max_iters: int | None = None,
    power_iters: int | None = None,
    center: bool = False,
    scale: bool | ArrayLike = False,
    row_weights: InMemory | None = None,
    column_weights: InMemory | None = None,
    missing: Literal["raise", "mean"] = "raise",
    missing_values: float | None = None,
    rng: Seed | None = None,
    progress: bool | ProgressCallback = False,
) -> SVDResult:
    """Compute an SVD of as low a rank as can be found with ``error <= tol``.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator, store or Dask array
        The m × n matrix. It is never written to.
    tol : float, optional
        The relative Frobenius error allowed, from ``500·eps`` to under 1. The default is
        ``eps**0.25``. Noisy data needs nearly full rank for that, so set this first.
    max_rank : int, optional
        A cap on the rank. The sketch grows to a small multiple of it, to find the best triplets.
    block_size : int, optional
        The vectors that the first iteration adds. Blocks widen when the error falls slowly.
    max_iters : int, optional
        A cap on the number of blocks.
    power_iters : int, optional
        Use blocked QB (Yu, Gu and Li 2018) with this many power steps a block, instead of block
        Lanczos.
    center, scale, row_weights, column_weights, missing, missing_values
        As in `svd_truncated`.
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes.
    progress : bool or callable
        Show a bar, or call ``progress(iteration, error_so_far)``.

    Returns
    -------
    SVDResult
        With `error` and its `history`, which for an operator are upper bounds. `S` is strictly
        positive, so a zero matrix gives rank 0.

    Warns
    -----
    ConvergenceWarning
        If a cap stopped it short of `tol`.

    Notes
    -----
    The rank is at most 5% + 2 above the lowest possible, or 15% + 2 with ``power_iters=1``. To get
    there, the sketch grows a little after `tol` is met, and then drops the triplets that `tol` does
    not need. Safety margins can add to the rank for an operator, and, at a `tol` under about
    ``5000·eps``, for a store, a Dask array or a large sparse matrix.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> rnla.svdsketch(np.diag(0.5 ** np.arange(100)), 0.01, rng=0).rank
    7
    """
    given = as_input(A, gaps=as_gaps(missing, missing_values))
    tol = given.eps**0.25 if tol is None else as_real("tol", tol)
    if not 500 * given.eps <= tol < 1:
        raise ValueError(
            f"tol must be at least 500·eps = {500 * given.eps:.3g} for {given.dtype} "
            f"and less than 1, got tol={tol}"
        )
    max_rank = as_optional_count("max_rank", max_rank)
    block_size = as_optional_count("block_size", block_size)
    max_iters = as_optional_count("max_iters", max_iters)
    power_iters = as_optional_count("power_iters", power_iters, least=0)
    center = as_flag("center", center)
    divisors = as_scale(scale, given.shape[1], given.dtype, A)
    given = with_weights(given, A, row_weights, column_weights, center, divisors)
    seed = draw_seed(rng)

    with reporting(progress, "svdsketch", "error") as report, given.locating_faults():
        fields, figures = _core.svdsketch(
            given.source(center, divisors),
            tol=tol,
            max_rank=max_rank,
            block_size=block_size,
            max_iters=max_iters,
            power_iters=power_iters,
            seed=seed,
            progress=report,
        )
    result = given.result(fields, figures)
    if not result.converged:
        caps = [f"max_rank (now {max_rank})"] if result.rank == max_rank else []
        caps += [f"max_iters (now {max_iters})"] if figures.iterations == max_iters else []
        advice = f"{' and '.join(caps)}, or tol" if caps else "tol, which is under rounding level"
        warn(
            ConvergenceWarning(
                f"svdsketch reached an error of {result.error:.3g} at rank {result.rank}, "
                f"not tol={tol:g}: raise {advice}"
            )
        )
    return result
