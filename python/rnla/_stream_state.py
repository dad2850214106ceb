"""What a `StreamingSVD` keeps of its rows. States are immutable, so a failed step loses none.

Short rows are summed into their Gram matrix. Long ones go into a few rows that stand for all, by
incremental SVD (Brand 2002). Each step then drops a positive semidefinite piece of the Gram matrix,
so the sum of the pieces' norms bounds the error in every squared value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _core
from ._arrays import eps_of, in_double, times_power_of_two
from ._core import Action
from ._inputs import as_input
from ._inputs.blocks import Block, cast
from ._inputs.kinds import is_sparse
from ._inputs.moments import Moments
from ._inputs.squares import Squares, SquareSum
from ._inputs.surveys import Rows, RowSurvey, Summing
from ._types import Array

_LONGEST_SHORT_ROW = 2048
# Of a tall batch's own leading triplets. What this leaves is added to the bound.
_BATCH_TOL = 1e-4
# Beside the first value: squaring leaves a smaller one with half its digits.
_BLURRED = 1e-4


def working_rank(k: int) -> int:
    return 4 * k + 16


def sums_squares(k: int, cols: int) -> bool:
    return cols <= max(_LONGEST_SHORT_ROW, 2 * working_rank(k))


@dataclass(frozen=True)
class Seen:
    moments: Moments
    squares: Squares | None = None  # about the mean, whether or not the stream is centred
    kept: Array | None = None  # where there are no squares
    bound: float = 0.0

    def __getitem__(self, columns: Array) -> "Seen":
        return replace(
            self,
            moments=self.moments[columns],
            squares=self.squares and self.squares[columns],
            kept=None if self.kept is None else self.kept[:, columns],
        )


def _summed(parts: Sequence[Seen], blocks: Sequence[Block]) -> Seen:
    examples = [*(part.moments.mean for part in parts), *blocks]
    dtype = in_double(np.result_type(*(example.dtype for example in examples)))
    survey = RowSurvey(examples[0].shape[-1], dtype, True, Summing.DOUBLE)
    for part in parts:
        survey.merge(Rows(part.moments, part.squares))
    for block in blocks:
        survey.add(block if block.dtype.kind == dtype.kind else cast(block, dtype))
    rows = survey.result(carry=True)
    return Seen(rows.moments, rows.squares)


def _unit_columns(block: Array) -> Array:
    sizes = abs(block).max(axis=0)
    return np.asarray(block / np.where(sizes > 0, sizes, 1))


def _truncated(
    block: Block, k: int, tol: float, center: bool
) -> tuple[dict[str, Any], _core.Operator]:
    """The core's answer, and the operator that it is of. A stream takes no `rng`."""
    goal = _core.Goal(k=k, tol=tol)
    operator = as_input(block).operator_for(goal, center)
    return _core.svd_truncated(operator, goal, start=None, seed=0, progress=None), operator


def _leading_rows(
    block: Block, center: bool, rank: int, tol: float, known: Array | None = None
) -> tuple[Array, float]:
    """The block's projection on `rank` left vectors, and a bound on the norm of what that drops.

    Further vectors keep all that it has along the `known` rows.
    """
    k = min(rank + 1, *block.shape)
    found, operator = _truncated(block, k, tol, center)
    left, S = found["U"][:, :rank], found["S"].astype(float)
    if known is not None:
        directions = _unit_columns(known.conj().T if block.dtype.kind == "c" else known.real.T)
        along = _core.product(operator, directions.astype(block.dtype), Action.FORWARD)
        left = _core.thin_qr(np.hstack([left, _unit_columns(along)]))[0]
    rows = _core.product(operator, left, Action.ADJOINT).conj().T
    if not found["converged"]:  # the Frobenius norm is still a bound
        error = math.sqrt(found["error"] ** 2 + 100 * eps_of(block))
        return rows, math.hypot(S[-1], error * Moments.of(block).norm(center))
    if k <= rank or S[-1] <= 500 * eps_of(block) * S[0]:
        return rows, 0.0
    return rows, math.hypot(S[-1] * (1 + 5 * tol), _core.norm(found["residuals"][None]))


def _sketch_of(block: Block, center: bool, rank: int, known: Array | None) -> Seen:
    moments = Moments.of(block)
    if block.shape[0] > (2 if is_sparse(block) else 4) * rank:
        kept, dropped = _leading_rows(block, center, rank, _BATCH_TOL, known)
        return Seen(moments, kept=kept.astype(moments.mean.dtype), bound=dropped)
    kept = np.array(block.toarray() if is_sparse(block) else block, moments.mean.dtype)
    if center:
        kept -= moments.mean
        kept -= moments.rest
    return Seen(moments, kept=kept)


def _sketched(parts: Sequence[Seen], center: bool, rank: int) -> Seen:
    moments, rows = parts[0].moments, [part.kept for part in parts if part.kept is not None]
    for part in parts[1:]:
        moments, between = moments.merged(part.moments)
        rows += [between[None]] * center
    kept, dropped = np.concatenate(rows), 0.0
    if len(kept) > rank:
        kept, dropped = _leading_rows(kept, False, rank, 0)
    return Seen(moments, kept=kept, bound=math.hypot(dropped, *(part.bound for part in parts)))


def combined(parts: Sequence[Seen], blocks: Sequence[Block], k: int, center: bool) -> Seen:
    """The state of all these rows. The longest sum goes first."""
    cols = len(parts[0].moments.mean) if parts else blocks[0].shape[1]
    if sums_squares(k, cols):
        return _summed(parts, blocks)
    rank, known = working_rank(k), parts[0].kept if parts else None
    new = [_sketch_of(block, center, rank, known) for block in blocks]
    return _sketched([*parts, *new], center, rank)


def _from_squares(squares: Squares, k: int) -> dict[str, Any]:
    exponent = -(math.frexp(squares.matrix.trace().real)[1] // 2)
    gram = times_power_of_two(squares.matrix, 2 * exponent)
    found = _core.svd_of_gram(np.require(gram, None, "A"), k)
    return found | {"S": times_power_of_two(found["S"], -exponent - squares.exponent)}


def _with_the_mean(moments: Moments, squares: Squares, k: int) -> dict[str, Any]:
    row, norm = moments.away_from(0), moments.norm(False)
    both = SquareSum(len(row), row.dtype, Action.GRAM, single=False)
    both.add_squares(squares, norm)
    both.add_row(row, norm)
    found = _from_squares(both.total(), k)
    if found["S"][-1] < _BLURRED * found["S"][0] and moments.norm(True) < norm / 16:
        # The mean's square has swamped the scatter, whose own factor can take the row instead.
        scatter = _from_squares(squares, min(len(row), moments.rows))
        if scatter["converged"]:
            rows = np.vstack([row, scatter["S"][:, None] * scatter["Vh"]])
            return _truncated(rows, k, tol=0, center=False)[0]
    return found


def factors_of(seen: Seen, k: int, center: bool) -> dict[str, Any]:
    """S, Vh and whether they have converged, in double precision."""
    k = min(k, seen.moments.rows, len(seen.moments.mean))
    if seen.squares is None:
        assert seen.kept is not None
        found = _core.svd(seen.kept, vectors=True)
        return found | {"S": found["S"][:k], "Vh": found["Vh"][:k]}
    return (
        _from_squares(seen.squares, k) if center else _with_the_mean(seen.moments, seen.squares, k)
    )


def to_plain(seen: Seen) -> dict[str, Any]:
    """Users store this: a later release may only add to it."""
    squares = seen.squares
    gram = {"gram": squares and squares.matrix, "exponent": squares and squares.exponent}
    return vars(seen.moments) | gram | {"kept": seen.kept, "bound": seen.bound}


def from_plain(state: dict[str, Any]) -> Seen:
    moments = Moments(*(state[name] for name in ("rows", "mean", "rest", "spreads", "sparse")))
    squares = None if state["gram"] is None else Squares(state["gram"], state["exponent"])
    return Seen(moments, squares, state["kept"], state["bound"])
