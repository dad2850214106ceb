"""The leading singular triplets, for a given error."""

from typing import Any, Literal

from . import _core
from ._gaps import offering_to_fill
from ._inputs import as_input
from ._options import as_flag, as_gaps, as_optional_count, as_real, draw_seed
from ._progress import reporting
from ._results import SVDResult
from ._types import ProgressCallback
from ._warnings import ConvergenceWarning, warn
from ._weights import as_scale, with_weights


@offering_to_fill
def svdsketch(
    A: Any,
    tol: float | None = None,
    *,
    max_rank: int | None = None,
    block_size: int | None = None,
    max_iters: int | None = None,
    power_iters: int | None = None,
    center: bool = False,
    scale: Any = False,
    row_weights: Any = None,
    column_weights: Any = None,
    missing: Literal["raise", "mean"] = "raise",
    missing_values: float | None = None,
    rng: Any = None,
    progress: bool | ProgressCallback = False,
) -> SVDResult:
    """Compute an SVD of as low a rank as can be found with ``error <= tol``.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator, row-sliceable store or Dask array
        The m × n matrix. It is never written to.
    tol : float, optional
        The relative Frobenius error to reach, from ``500·eps`` to under 1. The default is
        ``eps**0.25``. Noisy data needs nearly full rank for that, so set this first.
    max_rank : int, optional
        A cap on the rank. The sketch itself grows to a small multiple of it.
    block_size : int, optional
        The columns that the first iteration adds. Blocks widen when the error falls slowly.
    max_iters : int, optional
        A cap on the number of blocks.
    power_iters : int, optional
        Use blocked QB with this many power steps a block, instead of block Lanczos.
    center : bool
        Factor `A` minus its column means, without forming that.
    scale : bool or array_like
        Divide each column by its root mean square, taken after any centring, or by these n
        positive numbers. That is not formed either.
    row_weights, column_weights : array_like, optional
        The diagonals of R and C, for the least ``‖R^½ (A - U S Vh) C^½‖``. They are not negative,
        and `center` and `scale` use those of the rows. One of the two may instead be a Hermitian
        positive definite matrix, dense or sparse, such as a mass matrix.
    missing : {"raise", "mean"}
        What to do with an entry that is NaN, masked or null: refuse it, or read it as the mean of
        the others in its column.
    missing_values : float, optional
        A number that marks a missing entry too, such as -127.
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    progress : bool or callable
        Show a bar, or call ``progress(iteration, error_so_far)``.

    Returns
    -------
    SVDResult
        With `error` and its `history`. For a LinearOperator these are estimates, on the safe side.

    Warns
    -----
    ConvergenceWarning
        If a cap stopped it short of `tol`.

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
