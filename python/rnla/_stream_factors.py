"""The values and right vectors of what stands for a stream's rows: a Gram matrix, or other rows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._arrays import eps_of, length_of, times_power_of_two
from ._core import Action
from ._inputs import as_input
from ._inputs.blocks import Block
from ._inputs.moments import Moments
from ._inputs.squares import Squares
from ._left_over import ROUNDING, left_over
from ._types import Array

# Beside the columns that make it up: squaring leaves a smaller value with under half its digits.
BLURRED = 1e-4


@dataclass(frozen=True)
class Leading:
    """In double precision."""

    S: Array
    Vh: Array
    left_out: float  # the Frobenius norm of the rest of the rows
    rounding: float = 0.0  # and that of what counts as zero
    doubt: float = 0.0  # the size of rounding errors that have swamped values of other columns


def _unit_columns(block: Array) -> Array:
    sizes = abs(block).max(axis=0)
    return np.asarray(block / np.where(sizes > 0, sizes, 1))


def leading_rows(
    block: Block, center: bool, rank: int, tol: float, known: Array | None = None
) -> tuple[Array, float, Array]:
    """The block's projection on `rank` left vectors, a bound on the spectral norm of what that
    drops, and the lengths that it drops of the columns.

    Further vectors keep all that it has along the `known` rows.
    """
    k = min(rank + 1, *block.shape)
    goal = _core.Goal(k=k, tol=tol)
    source = as_input(block)
    operator = source.operator_for(goal, center)
    found = _core.svd_truncated(operator, goal, start=None, seed=0, progress=None)  # no `rng`
    left, last = found["U"][:, :rank], float(found["S"][-1])
    if known is not None:
        directions = _unit_columns(known.conj().T if block.dtype.kind == "c" else known.real.T)
        along = _core.product(operator, directions.astype(block.dtype), Action.FORWARD)
        left = _core.thin_qr(np.hstack([left, _unit_columns(along)]))[0]
    parts = _core.product(operator, left, Action.ADJOINT).conj()
    mean = np.zeros(block.shape[1]) if source.mean is None else source.mean[0]
    lengths = Moments.of(block).lengths_about(mean)
    lost = left_over(block, left, mean, parts, lengths)
    # The Frobenius norm is a bound too, and has none of the rounding errors of long columns.
    bound = length_of(lost * (lost > ROUNDING * lengths)) if k > rank else 0.0
    if found["converged"]:
        bound = min(bound, math.hypot(last * (1 + 5 * tol), _core.norm(found["residuals"][None])))
    return parts.T, bound, lost


def svd_of_squares(squares: Squares, k: int) -> dict[str, Any]:
    exponent = -(math.frexp(squares.matrix.trace().real)[1] // 2)
    gram = times_power_of_two(squares.matrix, 2 * exponent)
    found = _core.svd_of_gram(np.require(gram, None, "A"), k)
    return found | {"S": times_power_of_two(found["S"], -exponent - squares.exponent)}


def root_of(squares: Squares) -> Array:
    """A square matrix with this Gram matrix. Each column's errors are relative to its length."""
    lengths = np.sqrt(squares.matrix.diagonal().real.clip(min=0))
    units = np.where(lengths > 0, lengths, np.inf)
    found = svd_of_squares(Squares(squares.matrix / units / units[:, None], 0), len(units))
    return times_power_of_two(found["S"][:, None] * found["Vh"] * lengths, -squares.exponent)


def _levels(Vh: Array, lengths: Array) -> Array:
    """The length of the columns that make up each right vector, to which its errors are due."""
    return np.asarray(np.hypot.reduce(abs(Vh) * lengths, axis=1))


def safe_lengths(squares: Squares, lengths: Array, k: int) -> Array | None:
    """How long the columns may grow before squaring blurs the first `k + 1` values, or None if it
    may have done so. More rows or columns lower no value, so a few columns can vouch for all.
    """
    longest = np.argsort(-lengths, kind="stable")[: min(np.count_nonzero(lengths), 4 * k + 64)]
    if not longest.size:
        return lengths
    few, count = squares[longest], min(k + 1, len(longest))
    last = svd_of_squares(few, count)["S"][-1]
    if last < BLURRED * lengths.max():  # which columns in different units can explain
        found = _core.svd(root_of(few), vectors=True)
        last, levels = found["S"][count - 1], _levels(found["Vh"], lengths[longest])
        if not last or (np.maximum(found["S"], last) < BLURRED * levels).any():
            return None
    with np.errstate(over="ignore"):
        return np.asarray(np.maximum(4 * lengths, last / BLURRED))


def of_rows(rows: Array, k: int, lengths: Array, lost: Array) -> Leading:
    """`lengths` are those of the stream's columns, and `lost` what the rows lack of them."""
    if len(rows) < k:
        rows = np.vstack([rows, np.zeros((k - len(rows), rows.shape[1]))])
    found = _core.svd(rows, vectors=True)
    values, Vh = found["S"], found["Vh"]
    levels = _levels(Vh, lengths)
    is_noise = values <= 50 * eps_of(values) * levels
    order = np.argsort(is_noise, kind="stable")
    S = np.where(is_noise, 0, values)[order]
    noise = float((values * is_noise).max())
    # The rounding errors of long columns that depend on each other take in the short columns.
    swamped = max(S[k - 1], lengths[lengths > 0].min(initial=np.inf)) / 100 < noise
    is_lost = lost > ROUNDING * lengths
    return Leading(
        S[:k],
        Vh[order[:k]],
        left_out=length_of(np.r_[S[k:], lost * is_lost]),
        rounding=length_of(np.r_[values * is_noise, lost * ~is_lost]),
        doubt=noise if swamped else 0.0,
    )
