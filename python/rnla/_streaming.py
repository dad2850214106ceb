"""The leading values and right vectors of rows that are seen once."""

from __future__ import annotations

import copy
import math
import threading
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import working_dtype
from ._gaps import locating_non_finite
from ._inputs import LAZY, LazyInput, as_input, kind_of
from ._inputs.blocks import Block, as_block, cast, for_core, joined
from ._inputs.kinds import is_sparse
from ._inputs.labels import Labels, column_labels, matching_order
from ._options import as_count, as_flag
from ._results import SVDResult
from ._types import Array, DType, Readable
from ._warnings import ConvergenceWarning, warn
from ._weights import as_weight_vector

# Small batches wait until they are worth a step: this many entries at least, or so many batches.
_LEAST_ENTRIES, _MOST_BATCHES = _core.Stream.step_overhead, 1024
_SPARSE_ENTRY = 8  # the work of a stored entry or a sparse row, in dense entries


class _Batch(NamedTuple):
    block: Block
    factors: Array | None  # the roots of its rows' weights
    load: int  # its work, in dense entries


def _together(batches: list[_Batch]) -> _Batch:
    block, load = joined([own.block for own in batches], 0), sum(own.load for own in batches)
    if all(own.factors is None for own in batches):
        return _Batch(block, None, load)
    parts = [np.ones(own.block.shape[0]) if own.factors is None else own.factors for own in batches]
    return _Batch(block, np.concatenate(parts), load)


@dataclass(frozen=True)
class _Contents:
    """All that an update changes, so that one assignment makes it."""

    rows: int = 0
    cols: int | None = None
    dtype: DType | None = None
    norm: float = 0.0
    seen: _core.Stream | None = None  # never changed, and so shared between copies
    waiting: tuple[_Batch, ...] = ()
    load: int = 0  # of those batches
    labels: Labels | None = None  # of the first batch that had any


def _in_order(stored: dict[str, Any], columns: Array) -> dict[str, Any]:
    """Each array of a stored state runs along the columns, and the Gram matrix does so twice."""
    arrays = {key: own[..., columns] for key, own in stored.items() if np.ndim(own)}
    if "gram" in arrays:
        arrays["gram"] = arrays["gram"][columns]
    return stored | arrays


class StreamingSVD:
    """The `k` largest singular values and right vectors of rows that are seen once.

    Its memory does not grow with the number of rows. Of rows with up to 2048 entries nothing is
    dropped, so the batches and their order do not matter. For longer ones it holds O(n·k) numbers,
    and `bound` says what that has cost. It works in double precision. It pickles in
    mid-stream, and several threads may update it.

    Parameters
    ----------
    k : int
        How many values to find.
    center : bool
        Factor the rows less their mean.

    Notes
    -----
    For n up to 2048, it holds an n × n sum or R factor: up to three times ``8·n²`` bytes between
    updates. Beyond that it holds ``4k + 16`` rows that stand for all, and lets up to twice as many
    wait. Tall batches then give a smaller `bound` than many short ones.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> stream = rnla.StreamingSVD(2)
    >>> for row in np.diag([1.0, 4.0, 2.0, 3.0]):
    ...     stream = stream.update(row[None])
    >>> stream.result().S, stream.n_rows, stream.bound
    (array([4., 3.]), 4, 0.0)
    """

    def __init__(self, k: int, *, center: bool = False) -> None:
        self._k = as_count("k", k)
        self._center = as_flag("center", center)
        self._empty = _core.Stream(self._k, self._center)
        self._contents = _Contents()
        self._lock = threading.RLock()

    @property
    def n_rows(self) -> int:
        """The rows seen."""
        return self._contents.rows

    @property
    def bound(self) -> float:
        """Each true value lies between ``S[i]`` and ``sqrt(S[i]**2 + bound**2)``, to rounding."""
        if self._empty.is_exact(self._contents.cols or 0):
            return 0.0
        seen = self._settled().seen
        return seen.bound if seen else 0.0

    def update(self, rows: Readable, row_weights: ArrayLike | None = None) -> StreamingSVD:
        """Add a dense or sparse batch of rows, of any height, or those of a store or Dask array.

        `row_weights` has a weight for each row, which counts as so many copies of it. Once the
        stream has rows, they may all be zero. Labelled columns are matched to those of the first
        batch that had labels. A batch that is refused or interrupted changes nothing. Returns this
        stream.
        """
        return self._update(rows, rows, row_weights)

    def _update(
        self, rows: Any, given: Any, row_weights: Any = None, dtype: DType | None = None
    ) -> StreamingSVD:
        """`given` is the batch before any conversion. `dtype` may widen its working type."""
        try:
            if isinstance(rows, LazyInput) or kind_of(rows) in LAZY:
                return self._add_lazy(rows, given, row_weights)
            if getattr(rows, "ndim", 2) == 1:
                raise ValueError(
                    f"the batch must be 2-D, got shape {rows.shape}: "
                    "for one row, pass rows.reshape(1, -1)"
                )
            block = as_block(rows, "the batch")
            factors = self._factors(row_weights, block.shape[0], given)
            self._add(
                block,
                factors,
                dtype or working_dtype(block.dtype),
                column_labels(given, block.shape[1]),
            )
        except ValueError as error:
            if hasattr(error, "position") and self.n_rows:
                i, j = error.position
                error.args = (f"{error}. That is ({self.n_rows + i}, {j}) of the stream",)
            raise
        return self

    def merge(self, other: StreamingSVD) -> StreamingSVD:
        """Add the rows of another stream with the same `k` and `center`.

        Columns are matched by label, as in `update`. Returns this stream.
        """
        if not isinstance(other, StreamingSVD):
            raise TypeError(f"other must be a StreamingSVD, got {type(other).__name__}")
        theirs = other._contents
        if other._center != self._center:
            raise ValueError(
                f"other has center={other._center}, but this stream has center={self._center}"
            )
        if other._k != self._k:
            raise ValueError(f"other has k={other._k}, but this stream has k={self._k}")
        return self._merge(theirs, "other")

    def result(self) -> SVDResult:
        """The SVD of the rows so far, with ``U=None`` and at most `k` triplets.

        It is rounded to the widest type of the batches. `converged` is None where `bound` is not
        zero. Updates may go on after it.
        """
        return self._factored()[0]

    def __repr__(self) -> str:
        return f"StreamingSVD(k={self._k}, center={self._center}, n_rows={self.n_rows})"

    def __copy__(self) -> StreamingSVD:
        twin = StreamingSVD(self._k, center=self._center)
        twin._contents = self._contents
        return twin

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            contents = self._settled()
            plain = contents.seen.stored() if contents.seen else None
            # This stream goes on from what is stored, so that the two give the same bits.
            self._contents = replace(contents, seen=self._restored(plain))
        dtype = contents.dtype and contents.dtype.name
        sizes = {"rows": contents.rows, "cols": contents.cols, "norm": contents.norm}
        arguments = {"k": self._k, "center": self._center}
        return arguments | sizes | {"dtype": dtype, "seen": plain, "labels": contents.labels}

    def __setstate__(self, state: dict[str, Any]) -> None:
        StreamingSVD.__init__(self, state["k"], center=state["center"])
        dtype = state["dtype"] and np.dtype(state["dtype"])
        seen = self._restored(state["seen"])
        self._contents = _Contents(
            state["rows"], state["cols"], dtype, state["norm"], seen, labels=state.get("labels")
        )

    def _restored(self, stored: dict[str, Any] | None) -> _core.Stream | None:
        return _core.Stream(self._k, self._center, stored) if stored else None

    def _factored(self) -> tuple[SVDResult, tuple[_core.StreamFactors, _core.Moments] | None]:
        """The result, and what it was rounded from if there are any rows."""
        contents = self._settled()
        seen, dtype = contents.seen, contents.dtype or np.dtype(np.float64)
        real = np.finfo(dtype).dtype
        if seen is None:
            Vh = np.empty((0, contents.cols or 0), dtype)
            return SVDResult(None, np.empty(0, real), Vh), None
        found = seen.factors()
        if found.doubt:
            warn(
                ConvergenceWarning(
                    f"StreamingSVD got the values only to within {found.doubt:.2e}: columns in "
                    "large units depend on each other, and dominate the rest. Drop one of them, or "
                    "bring the columns to similar units"
                )
            )
        result = SVDResult(
            None,
            found.S.astype(real),
            np.array(found.Vh, dtype, order="C"),
            converged=found.converged,
            error=found.error,
            mean=seen.moments.mean(dtype) if self._center else None,
        )
        return result, (found, seen.moments)

    def _check_width(self, cols: int, name: str) -> None:
        if not cols:
            raise ValueError(f"{name} must have at least one column")
        if self._contents.cols not in (None, cols):
            raise ValueError(
                f"{name} has {cols} columns, but the stream's rows have {self._contents.cols}"
            )

    def _factors(self, row_weights: Any, count: int, given: Any) -> Array | None:
        weights = as_weight_vector(
            "row_weights", row_weights, count, given, may_be_zero=self.n_rows > 0
        )
        return None if weights is None else np.sqrt(weights)

    def _add_lazy(self, rows: Any, given: Any, row_weights: Any) -> StreamingSVD:
        if _is_empty(rows):
            return self.update(np.empty(rows.shape), row_weights)
        source = as_input(rows)
        assert isinstance(source, LazyInput)
        self._check_width(source.shape[1], "the batch")
        seen = source.reduce(
            copy.copy(self._empty), self._factors(row_weights, source.shape[0], given)
        )
        labels = column_labels(given, source.shape[1])
        batch = _Contents(*source.shape, source.dtype, seen.moments.norm, seen, labels=labels)
        return self._merge(batch, "the batch")

    def _merge(self, theirs: _Contents, name: str) -> StreamingSVD:
        with self._lock:
            self._contents = self._joined(theirs, name)
        return self

    def _add(
        self, block: Block, factors: Array | None, dtype: DType, labels: Labels | None
    ) -> None:
        rows, cols = block.shape
        with self._lock:
            self._check_width(cols, "the batch")
            batch = _Contents(cols=cols, labels=labels)
            if rows:
                load = _SPARSE_ENTRY * (block.nnz + rows) if is_sparse(block) else rows * cols
                with locating_non_finite(block, "the batch"):
                    own = for_core(block)
                    norm = _core.norm(own) if factors is None else _core.Moments(own, factors).norm
                block = block if load >= self._full_load(cols) else cast(block, dtype)
                batch = _Contents(
                    rows, cols, dtype, norm, None, (_Batch(block, factors, load),), load, labels
                )
            contents = self._joined(batch, "the batch")
            if rows and contents.waiting:  # the caller may fill the same memory again
                *earlier, last = contents.waiting
                contents = replace(
                    contents, waiting=(*earlier, last._replace(block=last.block.copy()))
                )
            self._contents = contents

    def _joined(self, theirs: _Contents, name: str) -> _Contents:
        ours, cols = self._contents, theirs.cols
        if cols is None:
            return ours
        self._check_width(cols, name)
        order = matching_order(theirs.labels, ours.labels, f"{name} and the stream")
        if order is not None:
            seen = theirs.seen and self._restored(_in_order(theirs.seen.stored(), order))
            waiting = tuple(own._replace(block=cast(own.block)[:, order]) for own in theirs.waiting)
            theirs = replace(theirs, seen=seen, waiting=waiting)
        labels = ours.labels or theirs.labels
        if theirs.dtype is None:
            return replace(ours, cols=cols, labels=labels)
        dtype = np.promote_types(ours.dtype or theirs.dtype, theirs.dtype)
        norm = math.hypot(ours.norm, theirs.norm)
        if not norm <= np.finfo(dtype).max:
            raise ValueError(
                f"with {name}, the norm of the rows overflows {dtype}: scale them down"
            )
        both = _Contents(
            ours.rows + theirs.rows,
            cols,
            dtype,
            norm,
            ours.seen or theirs.seen,
            ours.waiting + theirs.waiting,
            ours.load + theirs.load,
            labels,
        )
        if ours.seen and theirs.seen:
            return self._folded(both, theirs.seen)
        full = both.load >= self._full_load(cols) or len(both.waiting) >= _MOST_BATCHES
        return self._folded(both) if full else both

    def _full_load(self, cols: int) -> int:
        """That is worth a step."""
        return max(_LEAST_ENTRIES, self._empty.step_rows(cols) * cols)

    def _folded(self, contents: _Contents, *others: _core.Stream) -> _Contents:
        if not (contents.waiting or others):
            return contents
        # Those that have waited are joined, and one that is worth a step is read in place.
        full = self._full_load(contents.cols or 1)
        small = [own for own in contents.waiting if own.load < full]
        kinds = [
            [own for own in small if is_sparse(own.block) == sparse] for sparse in (False, True)
        ]
        batches = [_together(kind) for kind in kinds if kind]
        batches += [own for own in contents.waiting if own.load >= full]
        given = [(for_core(own.block), own.factors) for own in batches]
        seen = (contents.seen or self._empty).combined(others, given)
        return replace(contents, seen=seen, waiting=(), load=0)

    def _settled(self) -> _Contents:
        with self._lock:
            self._contents = self._folded(self._contents)
            return self._contents


def _is_empty(rows: Any) -> bool:
    return any(isinstance(size, int) and not size for size in getattr(rows, "shape", ()))
