"""The leading singular triplets, for a given rank."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from . import _core
from ._arrays import centred_bands
from ._inputs import DenseInput, Input, OperatorInput, as_dense, as_input
from ._inputs.kinds import is_array_like
from ._options import (
    as_choice,
    as_count,
    as_flag,
    as_fraction,
    as_optional_count,
    as_rank,
    as_scale,
    draw_seed,
)
from ._precision import (
    EPS,
    Fields,
    has_got_further,
    is_single,
    means_are_harmless,
    needs_double,
    rounded,
    triplets_are_mixed_up,
    triplets_are_resolved,
    vectors_underflow,
)
from ._progress import continued, reporting
from ._results import EighResult, SVDResult
from ._start import start_vectors
from ._types import Array, ProgressCallback
from ._warnings import ConvergenceWarning, warn


def svd_truncated(
    A: Any,
    k: int,
    *,
    tol: float = 1e-3,
    max_iters: int | None = None,
    power_iters: int | None = None,
    oversample: int = 10,
    sketch: Literal["gaussian", "dct"] = "gaussian",
    center: bool = False,
    scale: Any = False,
    start: SVDResult | EighResult | None = None,
    rng: Any = None,
    progress: bool | ProgressCallback = False,
) -> SVDResult:
    """Compute the `k` largest singular triplets of `A`, to a checked accuracy.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator, row-sliceable store or Dask array
        The m × n matrix. It is never written to.
    k : int
        How many triplets, from 1 to min(m, n).
    tol : float
        The knob to turn first. Each residual ends at most ``tol·s + 500·eps·s1``, and the values
        are then typically right to ``tol²``. No value more than ``5·tol`` above the last is
        skipped, and columns in different units cost the small values no digits. It is under 1,
        and 0 asks for working precision.
    max_iters : int, optional
        A cap on the iterations, each of which multiplies by `A` and by its adjoint.
    power_iters : int, optional
        Run the fixed-cost scheme of Halko, Martinsson and Tropp with this many power steps.
        It checks no accuracy, so `tol` and `max_iters` play no part.
    oversample : int
        Columns beyond `k` in the fixed-cost scheme's sketch, or in a block where passes are few.
    sketch : {"gaussian", "dct"}
        The random projection to start from. "dct" needs a dense `A`.
    center : bool
        Factor `A` minus its column means, without forming that.
    scale : bool or array_like
        Divide each column by its root mean square, taken after any centring, or by these n
        positive numbers. That is not formed either.
    start : SVDResult or EighResult, optional
        An earlier result for a nearby matrix with the same columns. It only saves work: a stale
        one still gives the true leading triplets.
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    progress : bool or callable
        Show a bar, or call ``progress(iteration, error_so_far)``. The error is the largest
        relative residual, or with `power_iters` the relative Frobenius error of the sketch
        (NaN for a LinearOperator, whose norm is unknown).

    Returns
    -------
    SVDResult

    Warns
    -----
    ConvergenceWarning
        If `tol` was not reached.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> U, S, Vh = rnla.svd_truncated(np.diag(np.arange(100.0)), 3, rng=0)
    >>> S.round(3)
    array([99., 98., 97.])
    """
    use_dct = as_choice("sketch", sketch, ("gaussian", "dct")) == "dct"
    source = as_input(as_dense(A, "sketch='dct'") if use_dct and is_array_like(A) else A)
    k = as_rank(k, min(source.shape))
    tol = as_fraction("tol", tol)
    max_iters = as_optional_count("max_iters", max_iters)
    power_iters = as_optional_count("power_iters", power_iters, least=0)
    oversample = as_count("oversample", oversample, least=0)
    center = as_flag("center", center)
    divisors = as_scale(scale, source.shape[1], source.dtype, A)
    if use_dct and not isinstance(source, DenseInput):
        raise ValueError("sketch='dct' needs a dense array in memory: use sketch='gaussian'")
    seed = draw_seed(rng)

    width = min(k + oversample, *source.shape)

    def iterate(source: Input, tol: float, done: int) -> tuple[_core.Goal, Fields]:
        left, right = start_vectors(start, source, k)
        goal = _core.Goal(
            k=k,
            tol=tol,
            max_iters=max_iters and max_iters - done,
            oversample=oversample,
            warm=left is not None or right is not None,
        )

        def attempt() -> Fields:
            operator = source.operator_for(goal, center, divisors)
            return _core.svd_truncated(
                operator,
                goal,
                start=_dct_sketch(source, width, seed, short_side=True) if use_dct else None,
                near_left=left,
                near_right=right,
                seed=seed,
                progress=continued(report, done),
            )

        return goal, source.frugally(attempt)

    if power_iters is None:
        with reporting(progress, "svd_truncated", "residual") as report:
            return resolved_triplets(source, iterate, tol, max_iters, center)

    start_vectors(start, source, k)  # it is checked, but has no use here

    def power_scheme(source: Input, done: int) -> Fields:
        if isinstance(source, DenseInput) and not (center or use_dct) and divisors is None:
            operator, first = source.sketched_operator(width, seed)
        else:
            operator = source.operator(center, divisors)
            first = _dct_sketch(source, width, seed, short_side=False) if use_dct else None
        return _core.svd_fixed_cost(
            operator,
            k=k,
            width=width,
            power_iters=power_iters,
            sketch=first,
            seed=seed,
            progress=continued(report, done),
        )

    with reporting(progress, "svd_truncated", "error", power_iters + 1) as report:
        fields = power_scheme(source, 0)
        if is_single(source) and not means_are_harmless(source, fields["S"], fields["error"]):
            if wider := source.widened:
                source, fields = wider, power_scheme(wider, fields["iterations"])
    del fields["iterations"]
    return rounded(source.result(fields), source.given_dtype)


def resolved_triplets(
    source: Input,
    iterate: Callable[[Input, float, int], tuple[_core.Goal, Fields]],
    tol: float,
    max_iters: int | None,
    center: bool,
) -> SVDResult:
    """Call `iterate(source, tol, iterations_done)`, and again in double if single is not enough."""
    goal, fields = iterate(source, tol, 0)
    done = fields["iterations"]
    if is_single(source) and not triplets_are_resolved(source, fields, tol, center):
        if done >= (max_iters or math.inf):
            fields["converged"] &= isinstance(source, OperatorInput)
        elif wider := source.widened:
            again = iterate(wider, max(tol, EPS), done)[1]
            again["iterations"] += done
            if not has_got_further(again, fields):
                wider, again = (
                    source,
                    fields | {"converged": False, "iterations": again["iterations"]},
                )
            elif not fields["converged"] and vectors_underflow(again["S"]):
                again |= {"converged": False, "relative_residual": 1.0}
            source, fields = wider, again
    return rounded(checked_result(source, goal, fields), source.given_dtype)


def checked_result(source: Input, goal: _core.Goal, fields: dict[str, Any]) -> SVDResult:
    """The core's answer to `goal`, with a warning if it falls short."""
    del fields["methods"]
    for name in ("error_eps", "zero_columns"):
        fields.pop(name, None)
    iterations, sharp = fields.pop("iterations"), fields.pop("sharp")
    graded_residual = fields.pop("relative_residual", None)
    result = source.result(fields)
    if not result.converged:
        warn(_missed(result, goal.tol, source.eps, iterations, goal.max_iters, graded_residual))
    elif not sharp and source.hides_grading(result.S):
        result.converged = False
        warn(_out_of_reach(result, source.eps))
    elif isinstance(source, OperatorInput) and is_single(source) and triplets_are_mixed_up(result):
        result.converged = False
        warn(needs_double("svd_truncated", result.S, EPS * float(result.S[0])))
    return result


def _dct_sketch(source: Input, width: int, seed: int, *, short_side: bool) -> Array:
    """Random combinations of the columns of A, or of Aᴴ if those are shorter and wanted."""
    a, mean, scale = source.matrix, source.mean, source.scale
    if short_side and a.shape[0] >= a.shape[1]:
        sketch = _core.randproj_dct(a.T, k=width, seed=seed).conj()  # only a start: means may stay
        return np.asarray(sketch if scale is None else sketch / scale[:, None], source.dtype)
    if mean is None and scale is None:
        return np.asarray(_core.randproj_dct(a, k=width, seed=seed), source.dtype)
    # Centring a band at a time keeps the digits that large means would cancel.
    bands = centred_bands(a, 0 if mean is None else mean, max(2**19, 64 * a.shape[1]))
    scaled = (band if scale is None else band / scale for _, band in bands)
    return np.vstack([_core.randproj_dct(band, k=width, seed=seed) for band in scaled])


def _out_of_reach(result: SVDResult, eps: float) -> ConvergenceWarning:
    floor = 500 * eps * float(result.S[0])
    return ConvergenceWarning(
        f"svd_truncated got the values only to within {floor:.2e}, and the last is "
        f"{result.S[-1]:.2e}: the columns of this wide Dask array differ greatly in size. Raise "
        "tol, bring the columns to similar units, or pass A.compute() if it fits in memory"
    )


def _missed(
    result: SVDResult,
    tol: float,
    eps: float,
    iterations: int,
    max_iters: int | None,
    graded_residual: float | None,
) -> ConvergenceWarning:
    assert result.residuals is not None
    values, residuals = result.S.astype(np.float64), result.residuals.astype(np.float64)
    with np.errstate(all="ignore"):
        reached = np.nan_to_num((residuals - 500 * eps * values[0]) / values, posinf=np.inf).max()
    if graded_residual is not None:
        reached = max(reached, graded_residual)
    if reached <= tol:
        problem = "could not rule out that it skipped a larger, repeated or very small value"
        problem += f" (relative residual {max(reached, 0):.2e})"
    else:
        problem = f"reached a relative residual of {reached:.2e}, not tol={tol:g}"
    if max_iters is not None and iterations >= max_iters:
        advice = f"raise max_iters (now {max_iters}) or tol"
    else:
        advice = (
            "raise tol, or max_iters if it was still improving. Rounding limits the accuracy for "
            "inexact operators, centred operators with large means, and columns whose sizes differ "
            "by more than the range of their type"
        )
    return ConvergenceWarning(f"svd_truncated {problem}, after {iterations} iterations: {advice}")
