"""Which precision and which cut a least squares problem gets."""

import math
from dataclasses import replace

import numpy as np

from .._arrays import in_double, rounded_to
from .._inputs import Input, LazyInput
from .._inputs.kinds import is_sparse
from .._progress import continued
from .._types import Array, DType
from . import graded_rows, routes
from .bands import column_lengths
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


def _is_cheap_to_probe(source: Input) -> bool:
    m, n = source.shape
    return not isinstance(source, LazyInput) and (is_sparse(source.matrix) or m < 8 * n)


def _entries_settle(source: Input, options: Options) -> bool:
    """Whether the rounding of each entry, relative to itself, hardly moves x (Skeel 1979)."""
    m, rng = source.shape[0], np.random.default_rng(options.seed)
    options, dtype = replace(options, max_iters=None, progress=None), in_double(source.dtype)
    # A random right side makes an x that leans on the smallest values.
    x = routes.solve(source, rng.standard_normal((m, 1)).astype(dtype), options).x
    terms = abs(source.matrix.copy() if is_sparse(source.matrix) else source.matrix) @ abs(x)
    changes = options.entry_eps * terms * rng.choice([-1, 1], (m, 4))
    moves = routes.solve(source, changes.astype(dtype), options).x
    # Random signs cancel over the rows, as the errors that make up a false value do not.
    return bool(math.sqrt(m) * column_lengths(moves).max() <= 0.1 * column_lengths(x)[0])


def best_answer(source: Input, b: Array, options: Options) -> Answer:
    """In the type of `b`. `options.rtol` is ignored if the columns are to be scaled."""
    shape, dtype, double = source.shape, b.dtype, in_double(b.dtype)
    cut, done, is_short = final_cut(shape, dtype), 0, False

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

    if dtype != double and not isinstance(source, LazyInput):
        answer, capped = solve(b, default_cut(shape, dtype))
        if _is_settled(answer, shape, _HARMLESS_IN_SINGLE) or (capped and not answer.converged):
            return answer
        # The last iteration under a cap is given again, since QR needs only one.
        done, is_short = answer.iterations - capped, answer.rank < min(shape)

    if dtype != double:
        b, options = b.astype(double), replace(options, entry_eps=float(np.finfo(dtype).eps))
        # Entries in unlike units may settle values far under the norm of their rounding.
        if is_short and options.scales_columns and not options.damp and _is_cheap_to_probe(source):
            if _entries_settle(source, replace(options, rtol=default_cut(shape, double))):
                cut = default_cut(shape, double)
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
