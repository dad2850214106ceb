"""What a `StreamingSVD` keeps of its rows. States are immutable, so a failed step loses none.

Short rows are summed into their Gram matrix. Where that would blur a wanted value, or what those
leave, they go into a triangular factor. Long ones go into a few rows that stand for all, by
incremental SVD (Brand 2002). Each step then drops a positive semidefinite piece of the Gram matrix,
so the sum of the pieces' norms bounds the error in every squared value.

All of it is in double precision, whatever the type of the rows.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _core
from ._arrays import in_double
from ._core import Action
from ._inputs.blocks import Block, cast, cut, even_slices
from ._inputs.kinds import is_sparse
from ._inputs.moments import Moments
from ._inputs.squares import Squares, SquareSum
from ._inputs.surveys import Rows, RowSurvey, Summing
from ._stream_factors import (
    BLURRED,
    Leading,
    leading_rows,
    of_rows,
    root_of,
    safe_lengths,
    svd_of_squares,
)
from ._types import Array

_LONGEST_SHORT_ROW = 2048
# Of a tall batch's own leading triplets. What this leaves is added to the bound.
_BATCH_TOL = 1e-4
# Of a dense batch of long rows in single precision, no more entries than this are widened at once.
_WIDENED_ENTRIES = 2**25
# Beside the first value: what a Gram matrix cannot tell from zero.
_LOST_IN_SQUARES = 1e-7


def working_rank(k: int) -> int:
    return 4 * k + 16


def sums_squares(k: int, cols: int) -> bool:
    return cols <= max(_LONGEST_SHORT_ROW, 2 * working_rank(k))


@dataclass(frozen=True)
class Seen:
    """What it holds of short rows is about their mean, whether or not the stream is centred."""

    moments: Moments
    squares: Squares | None = None
    kept: Array | None = None  # where there are no squares
    bound: float = 0.0
    lost: Array | None = None  # the lengths that long rows have dropped of the columns
    safe: Array | None = None  # the lengths up to which the squares are known to be enough

    def __getitem__(self, columns: Array) -> "Seen":
        return replace(
            self,
            moments=self.moments[columns],
            squares=self.squares and self.squares[columns],
            kept=None if self.kept is None else self.kept[:, columns],
            lost=None if self.lost is None else self.lost[columns],
            safe=None if self.safe is None else self.safe[columns],
        )

    def rows(self) -> Array:
        if self.squares is not None:
            return root_of(self.squares)
        assert self.kept is not None
        return self.kept

    def is_blurred(self, k: int) -> bool:
        """Only a pickle can be: one from a release that summed all short rows into squares."""
        if self.squares is None or self.safe is not None:
            return False
        return safe_lengths(self.squares, self.moments.spreads, k) is None

    def losses(self, center: bool) -> Array:
        """`lost`, or what can be told of it where a pickle does not have it."""
        if self.lost is not None:
            return self.lost
        lengths = self.moments.lengths(center)
        if not self.bound:
            return np.zeros_like(lengths)
        shares = (abs(self.rows() / np.where(lengths > 0, lengths, np.inf)) ** 2).sum(axis=0)
        return np.asarray(lengths * np.sqrt(abs(1 - shares)))


def _widened(block: Block, height: int) -> Iterator[Block]:
    if height < block.shape[0] and is_sparse(block):
        block = cut(block, 0, slice(None)).tocsr()
    for rows in even_slices(block.shape[0], height):
        yield cast(cut(block, 0, rows), in_double(block.dtype))


def _as_they_are(block: Block, center: bool) -> Seen:
    moments = Moments.of(block)
    kept = np.array(block.toarray() if is_sparse(block) else block)
    if center:
        kept -= moments.mean
        kept -= moments.rest
    return Seen(moments, kept=kept)


def _stacked(parts: Sequence[Seen], center: bool) -> tuple[Moments, Array]:
    moments, rows = parts[0].moments, [part.rows() for part in parts]
    for part in parts[1:]:
        moments, between = moments.merged(part.moments)
        rows += [between[None]] * center
    return moments, np.concatenate(rows)


def _summed(parts: Sequence[Seen], blocks: Sequence[Block]) -> Rows:
    examples = [*(part.moments.mean for part in parts), *blocks]
    dtype = in_double(np.result_type(*(example.dtype for example in examples)))
    survey = RowSurvey(examples[0].shape[-1], dtype, True, Summing.DOUBLE)
    for part in parts:
        if part.squares is None:
            survey.add_stand_ins(part.moments, part.rows().astype(dtype, copy=False))
        else:
            survey.merge(Rows(part.moments, part.squares))
    for block in blocks:
        survey.add(block if block.dtype.kind == dtype.kind else cast(block, dtype))
    return survey.result(carry=True)


def _squared(parts: Sequence[Seen], blocks: Sequence[Block], k: int) -> Seen | None:
    """None if the squares might not be enough. Rows that were squared earlier stay harmless,
    since their errors do not grow and the values do not fall."""
    rows = _summed(parts, blocks)
    assert rows.squares is not None
    lengths = rows.moments.spreads
    for part in parts:
        if part.safe is not None and (lengths <= part.safe).all():
            return Seen(rows.moments, rows.squares, safe=part.safe)
    safe = safe_lengths(rows.squares, lengths, k)
    if safe is None and not any(part.is_blurred(k) for part in parts):
        return None
    return Seen(rows.moments, rows.squares, safe=safe)


def _triangular(parts: Sequence[Seen], blocks: Sequence[Block], cols: int) -> Seen:
    def reduced(*states: Seen) -> Seen:
        moments, rows = _stacked(states, center=True)
        return Seen(moments, kept=_core.triangular_factor(rows) if len(rows) > cols else rows)

    states = list(parts)
    for block in blocks:
        for band in _widened(block, max(4 * cols, 2**20 // cols)):
            states = [reduced(*states, _as_they_are(band, center=True))]
    return states[0] if blocks else reduced(*states)


def _of_short_rows(parts: Sequence[Seen], blocks: Sequence[Block], k: int, cols: int) -> Seen:
    before = parts[0].moments.rows if parts else 0
    rows = sum(part.moments.rows for part in parts) + sum(block.shape[0] for block in blocks)
    # Squares that were not enough get another try each time that the rows have doubled.
    due = rows.bit_length() > before.bit_length() and rows > min(k + 1, cols)
    if (due or any(part.squares for part in parts)) and (seen := _squared(parts, blocks, k)):
        return seen
    return _triangular(parts, blocks, cols)


def _sketch_of(block: Block, center: bool, rank: int, known: Array | None) -> Seen:
    if block.shape[0] <= (2 if is_sparse(block) else 4) * rank:
        return _as_they_are(block, center)
    kept, bound, lost = leading_rows(block, center, rank, _BATCH_TOL, known)
    return Seen(Moments.of(block), kept=kept, bound=bound, lost=lost)


def _sketched(parts: Sequence[Seen], center: bool, rank: int) -> Seen:
    moments, kept = _stacked(parts, center)
    bounds, losses = [part.bound for part in parts], [part.losses(center) for part in parts]
    if len(kept) > rank:
        kept, bound, lost = leading_rows(kept, False, rank, 0)
        bounds, losses = [*bounds, bound], [*losses, lost]
    return Seen(moments, kept=kept, bound=math.hypot(*bounds), lost=np.hypot.reduce(losses))


def _of_long_rows(parts: Sequence[Seen], blocks: Sequence[Block], rank: int, center: bool) -> Seen:
    states = list(parts)
    for block in blocks:
        height, cols = block.shape
        if not (is_sparse(block) or block.dtype == in_double(block.dtype)):
            height = max(16 * rank, _WIDENED_ENTRIES // cols)
        for band in _widened(block, height):
            new = _sketch_of(band, center, rank, states[0].kept if states else None)
            states = [_sketched([*states, new], center, rank)]
    return states[0] if blocks else _sketched(states, center, rank)


def combined(parts: Sequence[Seen], blocks: Sequence[Block], k: int, center: bool) -> Seen:
    """The state of all these rows. The longest sum goes first."""
    cols = len(parts[0].moments.mean) if parts else blocks[0].shape[1]
    if sums_squares(k, cols):
        return _of_short_rows(parts, blocks, k, cols)
    return _of_long_rows(parts, blocks, working_rank(k), center)


def _with_the_mean(moments: Moments, squares: Squares) -> Squares:
    row, norm = moments.away_from(0), moments.norm(False)
    both = SquareSum(len(row), row.dtype, Action.GRAM, single=False)
    both.add_squares(squares, norm)
    both.add_row(row, norm)
    return both.total()


def _plainly(seen: Seen, k: int, center: bool) -> Leading | None:
    """From the squares as they are, unless long columns or large means swamp what is wanted."""
    moments, squares = seen.moments, seen.squares
    if squares is None:
        return None
    found = svd_of_squares(squares if center else _with_the_mean(moments, squares), k)
    S, norm = found["S"], moments.norm(center)
    if not found["converged"] and seen.is_blurred(k):
        return Leading(S, found["Vh"], 0.0, _LOST_IN_SQUARES * norm, _LOST_IN_SQUARES * S[0])
    if not S[-1] > BLURRED * S[0]:
        return None
    if k == min(moments.rows, len(moments.mean)):
        return Leading(S, found["Vh"], 0.0)
    share = 1 - float(np.sum((S / norm) ** 2))
    return Leading(S, found["Vh"], norm * math.sqrt(share)) if share > BLURRED**2 else None


def factors_of(seen: Seen, k: int, center: bool) -> Leading:
    moments, cols = seen.moments, len(seen.moments.mean)
    count, rank = min(k, moments.rows, cols), working_rank(k)
    if found := _plainly(seen, count, center):
        return found
    rows, lost = seen.rows(), seen.losses(center)
    if sums_squares(k, cols) and not center:
        rows = np.vstack([moments.away_from(0), rows])
    if min(rows.shape) > 8 * rank:  # too many to take every value
        rows, _, lost = leading_rows(rows, False, rank, 0)
    found = of_rows(rows, count, moments.lengths(center), lost)
    if count < cols and seen.is_blurred(k):
        return replace(found, rounding=_LOST_IN_SQUARES * moments.norm(True))
    return found


def to_plain(seen: Seen) -> dict[str, Any]:
    """Users store this: a later release may only add to it."""
    squares = seen.squares
    gram = {"gram": squares and squares.matrix, "exponent": squares and squares.exponent}
    rest = {"kept": seen.kept, "bound": seen.bound, "lost": seen.lost, "safe": seen.safe}
    return vars(seen.moments) | gram | rest


def from_plain(state: dict[str, Any]) -> Seen:
    moments = Moments(*(state[name] for name in ("rows", "mean", "rest", "spreads", "sparse")))
    squares = None if state["gram"] is None else Squares(state["gram"], state["exponent"])
    return Seen(
        moments, squares, state["kept"], state["bound"], state.get("lost"), state.get("safe")
    )
