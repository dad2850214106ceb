"""Which precision and which cut a least squares problem gets."""

import math
from dataclasses import replace

import numpy as np

from .._arrays import in_double, rounded_to
from .._inputs import Input, StreamedInput
from .._progress import continued
from .._types import Array, DType
from . import graded_rows, routes
from .routes import Answer, Options

# The most relative error in x that needs no second thought, in single and in double precision.
_HARMLESS_IN_SINGLE, _HARMLESS_IN_DOUBLE = 1e-4, 1e-9


def default_cut(shape: tuple[int, int], dtype: DType) -> float:
    """Just over the rounding errors of a factorisation in this type."""
    return min(float(np.finfo(dtype).eps) * min(16 * math.sqrt(min(shape)), max(shape)), 0.5)


def final_cut(shape: tuple[int, int], dtype: DType) -> float:
    """That in double precision, but not under the rounding of entries of this type."""
    entries = float(np.finfo(dtype).eps) * math.sqrt(min(shape))
    return max(default_cut(shape, in_double(dtype)), entries)


def _is_settled(answer: Answer, shape: tuple[int, int], harmless: float) -> bool:
    error = float(np.finfo(answer.x.dtype).eps) * answer.sensitivity
    return answer.converged and answer.rank == min(shape) and error <= harmless


def best_answer(source: Input, b: Array, options: Options) -> Answer:
    """In the type of `b`. `options.rtol` is ignored if the columns are to be scaled."""
    shape, dtype, double = source.shape, b.dtype, in_double(b.dtype)
    cut, done = final_cut(shape, dtype), 0

    def solve(sides: Array, default: float) -> tuple[Answer, bool]:
        own = replace(
            options,
            rtol=default if options.scales_columns else options.rtol,
            max_iters=options.max_iters and options.max_iters - done,
            progress=continued(options.progress, done),
        )
        answer = routes.solve(source, sides, own)
        answer.iterations += done
        return answer, answer.iterations >= (options.max_iters or math.inf)

    if dtype != double and not isinstance(source, StreamedInput):
        answer, capped = solve(b, default_cut(shape, dtype))
        if _is_settled(answer, shape, _HARMLESS_IN_SINGLE) or (capped and not answer.converged):
            return answer
        # The last iteration under a cap is given again, since QR needs only one.
        done = answer.iterations - capped

    if dtype != double:
        b, options = b.astype(double), replace(options, entry_eps=float(np.finfo(dtype).eps))
    answer, capped = solve(b, cut)
    keeps_to_rtol = not options.scales_columns and answer.rank < min(shape)
    given_up = capped and not answer.converged
    if not (_is_settled(answer, shape, _HARMLESS_IN_DOUBLE) or keeps_to_rtol or given_up):
        answer = graded_rows.mended(source, b, answer, options.damp, cut, options.seed)
    return answer if dtype == double else _rounded(answer, dtype)


def _rounded(answer: Answer, dtype: DType) -> Answer:
    x = rounded_to(answer.x, dtype)
    if not np.isfinite(x).all():
        raise ValueError(
            "the solution overflows its floating-point type; scale b down, or raise rtol or damp"
        )
    error = np.hypot(answer.backward_error, np.finfo(dtype).eps / 4)
    return replace(
        answer,
        x=x,
        residual_norm=rounded_to(answer.residual_norm, dtype),
        backward_error=rounded_to(error, dtype),
    )
