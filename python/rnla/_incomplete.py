"""The low-rank fit to a matrix with gaps."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import widened
from ._gaps import Gaps, require_finite
from ._inputs import Entries, Input, Kind, as_finite, as_input, kind_of
from ._inputs.blocks import for_core
from ._inputs.kinds import way_to_dense
from ._inputs.labels import Labels, column_labels, matching_order, row_labels
from ._inputs.sparse import with_valid_indices
from ._options import (
    as_flag,
    as_fraction,
    as_mark,
    as_optional_count,
    as_rank,
    as_real,
    draw_seed,
)
from ._progress import reporting
from ._results import SVDResult
from ._start import checked_start
from ._types import Array, InMemory, ProgressCallback, Seed
from ._warnings import ConvergenceWarning, warn
from ._weights import as_scale

_BAND_ENTRIES = 2**17  # which stay in cache


def _known_entries(A: Any, mark: float | None, function: str) -> Entries:
    if (kind := kind_of(A)) not in (Kind.DENSE, Kind.SPARSE):
        raise TypeError(
            f"{function} needs a matrix in memory, not {kind.value}: pass {way_to_dense(A)} if "
            "that fits"
        )
    given = as_input(A, gaps=Gaps(filled=True, mark=mark, unstored=True))
    if given.dtype.kind == "c":
        raise TypeError(f"{function} needs a real matrix, but A is complex")
    assert isinstance(given, Entries)
    return given


def _with_nan(given: Entries) -> Array:
    """A new dense array, with NaN for every gap."""
    matrix = given.matrix
    if given.sparse:
        stored = with_valid_indices(matrix).tocoo(copy=True)
        stored.sum_duplicates()
        dense = np.full(given.shape, np.nan, given.dtype)
        dense[stored.row, stored.col] = stored.data
    else:
        dense = np.array(widened(matrix))
    require_finite(dense, gaps=given.gaps)
    if given.gaps.mark is not None:
        dense[dense == np.array([given.gaps.mark])] = np.nan
    return dense


def _as_indices(name: str, value: Any, size: int) -> Array:
    indices = np.asarray(value)
    if indices.size and indices.dtype.kind not in "iu":
        raise TypeError(f"{name} must be integer positions, got entries of dtype {indices.dtype}")
    for extreme in map(int, (indices.min(), indices.max()) if indices.size else ()):
        if not -size <= extreme < size:
            raise IndexError(f"{name} has the index {extreme}, but A had {size} {name}")
    return indices.astype(np.intp, copy=False)


@dataclass(repr=False, eq=False)
class IncompleteResult(SVDResult):
    """A low-rank fit to the known entries of A: ``A ≈ (U * S @ Vh) * scale + mean``.

    It is an `SVDResult` with only positive values, so its rank may be under k. `mean` holds the
    offsets, `error` is over the known entries, and `residuals` is None.

    Attributes
    ----------
    shrink : float
        As given or chosen, in the units of the scaled matrix.
    held_out_error : float or None
        The root mean square error, in A's units, on entries that were held out to choose `shrink`.
        None if that was given, and NaN if there were too few to hold any out.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> fit = rnla.svd_incomplete([[1, 2], [2, 4], [3, np.nan]], 1, shrink=0, rng=0)
    >>> fit.predict([2, 0], [1, 1]).round(3)
    array([6., 2.])
    """

    shrink: float = 0.0
    held_out_error: float | None = None
    _labels: tuple[Labels | None, Labels | None] = (None, None)  # of the rows, and the columns

    def _facts(self) -> list[str]:
        facts = [*super()._facts(), f"shrink={self.shrink:.4g}"]
        if self.held_out_error is not None:
            facts.append(f"held_out_error={self.held_out_error:.4g}")
        return facts

    def _in_units(self, values: Array, columns: Any) -> Array:
        if self.scale is not None:
            values *= self.scale[columns]
        if self.mean is not None:
            values += self.mean[columns]
        return values

    def predict(self, rows: "ArrayLike", columns: "ArrayLike") -> Array:
        """The fit at these positions of A, in its units. They broadcast, as NumPy's indices do."""
        i = _as_indices("rows", rows, len(self.U))
        j = _as_indices("columns", columns, self.Vh.shape[1])
        try:
            i, j = np.broadcast_arrays(i, j)
        except ValueError:
            raise ValueError(
                f"rows and columns must pair up, got shapes {i.shape} and {j.shape}: for every "
                "combination, pass rows[:, None]"
            ) from None
        found, right = np.empty(i.size, self.S.dtype), np.ascontiguousarray(self.Vh.T * self.S)
        step = _BAND_ENTRIES // (self.rank + 1) + 1
        for first in range(0, i.size, step):
            part = slice(first, first + step)
            own = j.flat[part]
            products = np.einsum("ij,ij->i", self.U[i.flat[part]], right[own])
            found[part] = self._in_units(products, own)
        return found.reshape(i.shape)[()]

    def fill(self, A: "InMemory") -> Array:
        """A new dense array: the known entries of `A`, and the fit in its gaps.

        Columns are matched by label, and rows by position.
        """
        given, shape = (
            _known_entries(A, self._missing_values, "fill"),
            (len(self.U), len(self.Vh.T)),
        )
        if given.shape != shape:
            raise ValueError(f"the fit is for a matrix of shape {shape}, but A has {given.shape}")
        fitted, rows = self._labels[0], row_labels(A)
        if fitted and rows and fitted != rows and set(fitted) == set(rows):
            warn(
                UserWarning(
                    "the fit and A have the same row labels in different orders, and are matched "
                    "by position: pass A with its rows as they were fitted, or A.to_numpy()"
                )
            )
        order = matching_order(self._labels[1], column_labels(A, shape[1]), "the fit and A")
        columns = slice(None) if order is None else order
        dense, right = _with_nan(given), self.S[:, None] * self.Vh[:, columns]
        height = max(16, _BAND_ENTRIES // shape[1])
        for top in range(0, shape[0], height):
            band, fit = dense[top : top + height], self.U[top : top + height] @ right
            np.copyto(band, self._in_units(fit, columns), where=np.isnan(band))
        return dense


class Filled(NamedTuple):
    """Of the standardised matrix with the fit in its gaps."""

    S: Array  # the leading k values
    Vh: Array
    rest: float  # estimates the norm that they would leave of a matrix with no gaps
    known: Array  # the weight of each column's entries


def svd_incomplete(
    A: "InMemory",
    k: int,
    *,
    shrink: float | None = None,
    center: bool = False,
    scale: "bool | ArrayLike" = False,
    missing_values: float | None = None,
    tol: float = 1e-3,
    max_iters: int | None = None,
    start: SVDResult | tuple[Any, ...] | None = None,
    rng: "Seed | None" = None,
    progress: bool | ProgressCallback = False,
) -> IncompleteResult:
    """Fit a matrix of low rank to the entries of `A` that are known.

    Over Z of rank at most `k`, it minimises half the sum of the squares of ``A - Z`` at those
    entries, plus `shrink` times the sum of Z's singular values.

    Parameters
    ----------
    A : array_like or sparse matrix
        Real, m × n and in memory. An entry is missing if it is NaN, masked or null, or if a sparse
        matrix does not store it. A stored zero is known.
    k : int
        The most that the rank may be, from 1 to min(m, n).
    shrink : float, optional
        What is taken off each singular value, which keeps the fit from following the noise. By
        default a tenth of the entries is held out to choose it, and then all are fitted. With
        under 3000 entries, several tenths are held out in turn.
    center : bool
        Fit an offset for each column too, which is not shrunk.
    scale : bool or array_like
        First divide each column by the root mean square of its known entries, about their mean
        with `center`, or by these n positive numbers.
    missing_values : float, optional
        A number that marks a missing entry too, such as 0 in ratings, even sparse ones.
    tol : float
        One more step of filling and shrinking would move Z by at most ``tol·‖Z‖``, and the
        objective is estimated to be within this fraction of where it would end. It is under 1, and
        0 asks for working precision.
    max_iters : int, optional
        A cap on the iterations, each a regression for every row and every column. Those that
        choose `shrink` count too. The default is 5000.
    start : SVDResult or tuple, optional
        An earlier fit with the same columns, of any rank, or ``(U, S, Vh)``. It is used only with a
        given `shrink`, since it has seen the entries that would be held out.
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes.
    progress : bool or callable
        Show a bar, or call ``progress(iteration, error_so_far)`` with the figure to bring to `tol`.

    Returns
    -------
    IncompleteResult

    Warns
    -----
    ConvergenceWarning
        If `tol` was not reached.

    Notes
    -----
    A row or column with no entry is predicted as the offset. That of an empty column is the mean of
    all entries. With nothing missing and ``shrink=0``, this is the truncated SVD.

    The work is in double precision. It takes about 40 bytes for each known entry, or for each entry
    if most are known, and a few arrays of (m + n) × k.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> A = np.array([[1, 2, 3], [2, 4, np.nan], [np.nan, 6, 9]])
    >>> rnla.svd_incomplete(A, 1, shrink=0, rng=0).fill(A).round(3)
    array([[1., 2., 3.],
           [2., 4., 6.],
           [3., 6., 9.]])
    """
    given = _known_entries(A, as_mark(missing_values), "svd_incomplete")
    k = as_rank(k, min(given.shape))
    if shrink is not None and (shrink := as_real("shrink", shrink)) < 0:
        raise ValueError(f"shrink must be at least 0, got shrink={shrink}")
    options: dict[str, Any] = {
        "shrink": shrink,
        "center": as_flag("center", center),
        "scale": as_scale(scale, given.shape[1], given.dtype, A),
        "tol": as_fraction("tol", tol),
        "max_iters": as_optional_count("max_iters", max_iters),
        "start": _right_factor(start, given),
        "seed": draw_seed(rng),
    }
    with reporting(progress, "svd_incomplete", "error") as report:
        result = fit_known_entries(given, k, progress=report, **options)[0]
    result._labels = row_labels(A), column_labels(A, given.shape[1])
    return result


def _right_factor(start: Any, given: Input) -> Array | None:
    """V·S. The rows may have changed, so the regressions find U again."""
    if start is None or (start := checked_start(start, given.shape)).Vh is None or not start.rank:
        return None
    values = as_finite(np.asarray(start.S)[None], "start.S")
    return np.asarray((as_finite(start.Vh, "start.Vh").T * values).real, np.float64)


def fit_known_entries(
    given: Input, k: int, *, tol: float, **options: Any
) -> tuple[IncompleteResult, Filled]:
    """The core's answer, with a warning if it falls short."""
    with given.locating_faults():
        fields, status, filled = _core.svd_incomplete(
            for_core(given.matrix, given.gaps),
            dtype=given.dtype,
            k=k,
            row_weights=given.row_factors(),
            tol=tol,
            **options,
        )
    result = IncompleteResult(**fields, _missing_values=given.gaps.mark)
    if not result.converged:
        reached = status.relative_residual
        problem = f"reached {reached:.2e}, not tol={tol:g},"
        if reached <= tol:
            problem = f"reached {reached:.2e}, but had not finished choosing shrink"
        elif reached == np.inf:
            problem = f"reached an error of {result.error:.2e}, and could not yet judge tol={tol:g}"
        warn(
            ConvergenceWarning(
                f"svd_incomplete {problem} after {status.iterations} iterations: raise max_iters "
                "or tol, or in PCA its tol. A larger shrink or a smaller k converges sooner"
            )
        )
    return result, Filled(*filled)
