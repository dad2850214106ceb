"""Least squares where long rows swamp the short ones, as heavy weights or other units make them.

The rank is judged with the rows scaled to one length. That many independent rows, each set equal
to its fitted value, have the same solution, and may be scaled freely (Hough and Vavasis 1997).
"""

from dataclasses import replace

import numpy as np

from .. import _core
from .._inputs import Input, as_input
from .._inputs.blocks import Block, cast, for_core, joined
from .._inputs.kinds import is_sparse
from .._inputs.surveys import TriangleSurvey
from .._types import Array
from . import routes
from .bands import Bands, BandSurvey, column_lengths, stacked
from .routes import Answer, Options

# Scaling the rows is worth while if it divides the sensitivity by this much.
_LEAST_GAIN = 1000


def _divided(block: Block, rows: Array | float = 1.0, columns: Array | float = 1.0) -> Block:
    """A divisor of zero belongs to a line of zeros."""
    down, across = (
        np.broadcast_to(np.where(own, own, 1.0), size)
        for own, size in zip((rows, columns), block.shape, strict=True)
    )
    if not is_sparse(block):
        return block / down[:, None] / across
    entries = block.tocoo(copy=True)
    entries.data = entries.data / down[entries.row] / across[entries.col]
    return entries.tocsr()


def _span(lengths: Array) -> float:
    return float(lengths.max()) / float(lengths[lengths > 0].min(initial=np.inf))


def _rough_row_lengths(a: Block) -> Array:
    """At some common scale. A product with a few random vectors is the quickest pass."""
    probes = np.random.default_rng(0).uniform(-1, 1, (a.shape[1], 8)) / a.shape[1]
    operator = _core.block_operator(for_core(a))
    images = _core.product(operator, probes.astype(a.dtype), _core.Action.FORWARD)
    return np.asarray(np.einsum("ij->i", np.abs(images)))


def _reduced(a: Block, b: Array) -> Bands:
    survey = BandSurvey(a.shape[1], b)
    survey.add(a.tocsr() if is_sparse(a) else a, (0, 0))
    return stacked(survey.result(), a.shape[1])


def _bands_to_try(source: Input, b: Array) -> Bands | None:
    """None if the rows are alike. Sparse ones stay apart, as reducing them is dear."""
    a, (m, n) = cast(source.matrix, b.dtype), source.shape
    if _span(_rough_row_lengths(a)) < _LEAST_GAIN / 10:
        return None
    return Bands(a, b, np.ones(m, int)) if m <= n or is_sparse(a) else _reduced(a, b)


def _with_damping(bands: Bands, damp: float) -> Bands:
    """As further rows, or if A is wide as further unknowns."""
    m, n = bands.rows.shape
    if m < n:
        if is_sparse(bands.rows):
            from scipy.sparse import identity
        else:
            from numpy import identity
        return replace(bands, rows=joined([bands.rows, damp * identity(m)], 1))
    rows = bands.rows.toarray() if is_sparse(bands.rows) else bands.rows
    return Bands(
        np.vstack([rows, damp * np.identity(n)]),
        np.pad(bands.sides, [(0, n), (0, 0)]),
        np.append(bands.heights, np.ones(n, int)),
    )


def _independent_rows(bands: Bands, rank: int) -> tuple[Array, Array]:
    """Which they are, and their fitted values."""
    m, n = bands.rows.shape
    if rank == m:
        return np.arange(m), bands.sides
    units = column_lengths(_divided(bands.rows, bands.levels(bands.rows)))
    rows = _divided(bands.rows, columns=units)
    levels = bands.levels(rows)
    if is_sparse(rows) or m < n:  # only their lengths and angles matter
        survey = TriangleSurvey(m, None)
        survey.add(rows.T, (0, 0))
        rows = survey.result().T
    return _core.fit_independent_rows(rows, bands.sides, levels=levels, rank=rank)


def _solve_scaled(rows: Block, sides: Array, levels: Array, options: Options) -> Answer:
    scaled = as_input(_divided(rows, levels))
    return routes.solve(scaled, _divided(sides, levels), options)


def mended(source: Input, b: Array, first: Answer, damp: float, cut: float, seed: int) -> Answer:
    """A better answer than the first, if graded rows are what spoilt that. `b` is in double."""
    if first.route == _core.Route.GRAM:  # which steeply graded rows do not pass
        return first
    bands = first.bands or _bands_to_try(source, b)
    if bands is None or _span(levels := bands.levels(bands.rows)) < _LEAST_GAIN:
        return first
    least = levels[levels > 0].min()
    with np.errstate(over="ignore"):
        if not np.isfinite(_divided(bands.sides, levels)).all():
            return first
        options = Options(min(damp / least, 1.0), cut, scales_columns=True, seed=seed)
    trial = _solve_scaled(bands.rows, bands.sides, levels, options)
    # A row that has cancelled brings its rounding errors, which must not pass for a higher rank.
    to_beat = first.sensitivity if trial.rank == first.rank else np.inf
    if trial.rank < first.rank or trial.sensitivity * _LEAST_GAIN > min(to_beat, 1 / cut):
        return first

    if is_sparse(bands.rows) and source.shape[0] > source.shape[1]:
        bands = _reduced(bands.rows, b)
    system = _with_damping(bands, damp) if damp else bands
    chosen, fitted = _independent_rows(system, min(source.shape) if damp else trial.rank)
    rows = system.rows.tocsr() if is_sparse(system.rows) else system.rows
    levels = system.levels(rows)[chosen]
    answer = _solve_scaled(rows[chosen], fitted, levels, replace(options, damp=0.0, rtol=0.0))
    x = answer.x[: source.shape[1]]
    known = trial.rank == first.rank
    return replace(
        answer,
        x=x,
        residual_norm=column_lengths(np.asarray(bands.rows @ x - bands.sides)),
        backward_error=np.hypot(answer.backward_error, np.finfo(b.dtype).eps / 2),
        rank=trial.rank,
        cond=first.cond if known else answer.cond * _span(levels),
        iterations=first.iterations,
    )
