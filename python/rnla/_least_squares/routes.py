"""One solution by the core, for each kind of input."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _core
from .._inputs import DenseInput, Input, LazyInput
from .._inputs.blocks import cast
from .._inputs.sparse import SparseInput
from .._types import Array, ProgressCallback
from .bands import Bands, BandSurvey, column_lengths, stacked

# From this many columns, QR of a lazy sparse matrix costs more than the Gram route's passes.
_SPARSE_GRAM_COLUMNS = 128
_MEASURED_SCALE = np.empty(0)  # as `as_scale` gives for scale=True


@dataclass(frozen=True)
class Options:
    damp: float
    rtol: float
    scales_columns: bool  # before rtol judges the rank
    seed: int
    max_iters: int | None = None
    progress: ProgressCallback | None = None
    entry_eps: float = 0.0  # if A is stored in single precision, and the work is in double


@dataclass
class Answer:
    """See `LeastSquaresAnswer` in the core."""

    x: Array
    residual_norm: Array
    backward_error: Array
    rank: int
    cond: float
    sensitivity: float
    converged: bool
    least_norm: bool
    iterations: int
    route: _core.Route
    bands: Bands | None = None  # if A was reduced to them


def solve(source: Input, b: Array, options: Options, route: _core.Route | None = None) -> Answer:
    """In the type of `b`, which is of double precision if A is lazy."""
    m, n = source.shape
    if isinstance(source, DenseInput) and source.dtype != b.dtype and m >= 8 * n:
        source = source.for_casting()
    if isinstance(source, LazyInput):
        return _solve_lazily(source, b, options)
    source.dtype = b.dtype
    if isinstance(source, SparseInput):
        source.sort_indices()
    plain = source.operator(False) if m < n else None
    scaled = _scaled(source, float(np.finfo(np.float32 if options.entry_eps else b.dtype).tiny))
    assert source.scale is not None
    fields = _core.lstsq(
        scaled, b, divisors=source.scale, plain=plain, route=route, **vars(options)
    )
    assert fields is not None
    return Answer(**fields)


def _scaled(source: Input, least_normal: float) -> _core.Operator:
    """A column of subnormal numbers is left as small as it is, and so counts as zero."""
    with suppress(_core.DivisorTooSmall):
        scaled = source.operator(False, _MEASURED_SCALE)
        if source.scale is not None and source.scale.min() >= least_normal:
            return scaled
    sizes = column_lengths(cast(source.matrix, source.dtype)) / np.sqrt(source.shape[0])
    return source.operator(False, np.where(sizes < least_normal, sizes.max(), sizes))


def _solve_lazily(source: LazyInput, b: Array, options: Options) -> Answer:
    n = source.shape[1]
    if source.sparse and n >= _SPARSE_GRAM_COLUMNS:
        source.dtype = b.dtype
        scaled = source.operator_with_gram(_MEASURED_SCALE)
        assert source.scale is not None
        fields = _core.lstsq(
            scaled, b, divisors=source.scale, plain=None, route=None, **vars(options)
        )
        if fields is not None:
            return Answer(**fields)
    bands = stacked(source.fold(partial(BandSurvey, n, b)), n)
    answer = solve(DenseInput(bands.rows), bands.sides, options, _core.Route.QR)
    # That problem's own errors leave out those of its making.
    answer.backward_error = np.hypot(answer.backward_error, np.finfo(b.dtype).eps / 2)
    answer.bands = bands
    return answer
