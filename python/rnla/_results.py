"""What the functions return. Users pickle these: keep their names, fields and module."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ._optional import require
from ._types import Array


def _span(values: Array) -> str:
    return f"{values[0]:.4g}" + (f"..{values[-1]:.4g}" if len(values) > 1 else "")


def line_plot(
    ax: Any, values: Array, label: str, title: str, converged: bool | None, along: str = "index"
) -> Any:
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    ax.plot(np.arange(1, len(values) + 1), values, marker="." if len(values) <= 100 else None)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set(xlabel=along, ylabel=label, title=title + " (not converged)" * (converged is False))
    ax.grid(True, alpha=0.3)
    return ax


@dataclass(repr=False, eq=False)
class SVDResult:
    """A singular value decomposition, and how accurate it is. Unpacks as ``U, S, Vh``.

    ``A ≈ U * S @ Vh``. With `center` or `scale`, the factors, `error` and `residuals` are those of
    the centred and scaled matrix. It pickles, as every result does.

    Attributes
    ----------
    U, Vh : ndarray
        Columns and rows that are orthonormal to ``500·eps``, also where values are zero. In each
        row of `Vh`, the entry of largest modulus is real and positive. For a Dask array, the longer
        of the two is one too. A stream has no `U`.
    S : ndarray
        The singular values, descending. For a stack, all three have its leading axes.
    converged : bool or None
        Whether the accuracy asked for was reached. None where that is not checked: in `svd_rowext`,
        in `svd_truncated` with `power_iters`, and in a stream whose `bound` is not 0.
    error : float or None
        ``‖A - U S Vh‖ / ‖A‖`` in the Frobenius norm. None from `svd_rowext`, and from
        `svd_truncated` of an operator or for the smallest triplets. `estimate_error` gives a bound.
    residuals : ndarray or None
        For each triplet, the larger of ``‖A v - s u‖`` and ``‖Aᴴ u - s v‖``. Only `svd_truncated`
        without `power_iters` has them.
    history : ndarray or None
        The error after each iteration of `svdsketch`, or the final `error` where that is larger.
    mean : ndarray or None
        The column means removed by ``center=True``. That of a column with no entry is NaN.
    scale : ndarray or None
        What `scale` divided each column by.
    row_weights, column_weights : ndarray, sparse matrix or None
        R and C, or their diagonals, in the order of A. Then ``Uᴴ R U = I`` and ``Vh C Vhᴴ = I``,
        and `error` and `residuals` are those of ``R^½ A C^½``. A stream keeps none.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> result = rnla.svd_truncated(np.diag([4.0, 3.0]), 1)
    >>> result
    SVDResult(rank=1, shape=(2, 2), dtype=float64, S=4, error=0.6, converged=True)
    >>> U, S, Vh = result
    """

    U: Any
    S: Array
    Vh: Any
    converged: bool | None = None
    error: float | None = None
    residuals: Array | None = None
    history: Array | None = None
    mean: Any = None
    scale: Any = None
    _spare: Array | None = None  # rough vectors of the next few values, for `start`
    row_weights: Any = None
    column_weights: Any = None
    # How gaps were read, for `estimate_error`.
    _filled: bool = False
    _missing_values: float | None = None

    @property
    def rank(self) -> int:
        """The number of triplets, of each matrix in a stack."""
        return int(np.shape(self.S)[-1])

    def _economy(self) -> "SVDResult":
        """Without the vectors that ``full_matrices=True`` adds."""
        if np.ndim(self.U) != 2 or np.ndim(self.Vh) != 2:
            return self
        (m, left), (right, n) = np.shape(self.U), np.shape(self.Vh)
        if (left, right, self.rank) != (m, n, min(m, n)) or m == n:
            return self
        return replace(self, U=self.U[:, : self.rank], Vh=self.Vh[: self.rank])

    def __iter__(self) -> Iterator[Any]:
        return iter((self.U, self.S, self.Vh))

    def __len__(self) -> int:
        return 3

    def __getitem__(self, index: int | slice) -> Any:
        return tuple(self)[index]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._facts())})"

    def _facts(self) -> list[str]:
        facts = [f"rank={self.rank}"]
        if self.U is not None and self.Vh is not None:
            shape = (*self.U.shape[:-1], self.Vh.shape[-1])
            facts += [f"shape={shape}", f"dtype={self.U.dtype}"]
        if self.rank and np.ndim(self.S) == 1:
            facts.append(f"S={_span(self.S)}")
        if self.error is not None:
            facts.append(f"error={self.error:.3g}")
        if self.converged is not None:
            facts.append(f"converged={self.converged}")
        return facts

    def plot(self, ax: Any = None) -> Any:
        """Draw the singular values on the matplotlib axes `ax`, or on new ones, and return them.

        For a stack it draws their medians, and their range as a band.
        """
        title = f"rank {self.rank}"
        if self.error is not None:
            title += f", relative error {self.error:.3g}"
        values = np.asarray(self.S)
        rows = values.reshape(-1, self.rank) if values.size else np.empty((1, 0))
        ax = line_plot(ax, np.median(rows, axis=0), "singular value", title, self.converged)
        if len(rows) > 1:
            ax.fill_between(np.arange(1, self.rank + 1), rows.min(0), rows.max(0), alpha=0.3)
        if rows.any():
            ax.set_yscale("log", nonpositive="mask")
        return ax


@dataclass(repr=False, eq=False)
class EighResult:
    """Eigenpairs, and how accurate they are. Unpacks as ``eigenvalues, eigenvectors``.

    Attributes
    ----------
    eigenvalues : ndarray
        Real, with the most wanted first.
    eigenvectors : ndarray
        Orthonormal columns, in M if there is one. The largest entry of each is real and positive.
    residuals : ndarray
        ``‖A v - λ v‖`` for each pair, or ``‖A v - λ M v‖ / ‖M v‖``.
    converged : bool
        Whether the accuracy asked for was reached, with no value skipped.

    Examples
    --------
    >>> import rnla
    >>> values, vectors = rnla.eigh_truncated([[2, 1], [1, 2]], 1)
    >>> values.round(3), vectors.round(3).tolist()
    (array([3.]), [[0.707], [0.707]])
    """

    eigenvalues: Array
    eigenvectors: Array
    residuals: Array | None = None
    converged: bool | None = None

    def __iter__(self) -> Iterator[Array]:
        return iter((self.eigenvalues, self.eigenvectors))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int | slice) -> Any:
        return tuple(self)[index]

    def __repr__(self) -> str:
        (n, k), dtype = self.eigenvectors.shape, self.eigenvectors.dtype
        values = f"eigenvalues={_span(self.eigenvalues)}, " if k else ""
        return f"EighResult(k={k}, n={n}, dtype={dtype}, {values}converged={self.converged})"

    def plot(self, ax: Any = None) -> Any:
        """Draw the eigenvalues on the matplotlib axes `ax`, or on new ones, and return them."""
        title = f"{len(self.eigenvalues)} eigenvalues"
        return line_plot(ax, self.eigenvalues, "eigenvalue", title, self.converged)


@dataclass(repr=False, eq=False)
class LstsqResult:
    """A least squares solution, and how accurate it is. It does not unpack.

    Attributes
    ----------
    x : ndarray
        Of shape (n,) or (n, p), as b is (m,) or (m, p).
    residual_norm : float or ndarray
        ``‖A x - b‖`` for each column of b, with any weights and without any damping term.
    backward_error : float or ndarray
        For each column, an estimate of the least change to A that makes x exact, relative to the
        Frobenius norm of A. It includes what counting small values as zero has changed.
    rank : int
        The singular values of A that count.
    cond : float
        An estimate of the largest of those over the least, after any damping.
    converged : bool
        Whether the backward error is no more than rounding and that cut explain.

    Examples
    --------
    >>> import rnla
    >>> fit = rnla.lstsq([[1], [1]], [1, 3])
    >>> fit.x.round(3), round(fit.residual_norm, 3), fit.backward_error < 1e-15
    (array([2.]), 1.414, True)
    """

    x: Array
    residual_norm: Any
    backward_error: Any
    rank: int
    cond: float
    converged: bool

    def __repr__(self) -> str:
        return (
            f"LstsqResult(shape={self.x.shape}, rank={self.rank}, cond={self.cond:.3g}, "
            f"residual_norm={np.max(self.residual_norm):.3g}, "
            f"backward_error={np.max(self.backward_error):.2g}, converged={self.converged})"
        )


def _shapes(parts: Any) -> str:
    """The repr of a named tuple of arrays."""
    shown = (
        f"{name}=<{getattr(part, 'dtype', type(part).__name__)} {np.shape(part)}>"
        for name, part in parts._asdict().items()
    )
    return f"{type(parts).__name__}({', '.join(shown)})"


class CURDecomposition(NamedTuple):
    """``A ≈ A[:, columns] @ core @ A[rows]``."""

    columns: Array
    core: Array
    rows: Array

    def __repr__(self) -> str:
        return _shapes(self)


class PivotedQR(NamedTuple):
    """``A[:, perm] ≈ Q @ R``."""

    Q: Array
    R: Array
    perm: Array

    def __repr__(self) -> str:
        return _shapes(self)


class InterpolativeDecomposition(NamedTuple):
    """The columns or rows chosen, and how to combine them into all the others."""

    indices: Array
    coefficients: Array

    def __repr__(self) -> str:
        return _shapes(self)
