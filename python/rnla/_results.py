"""What the functions return. Users pickle these: keep their names, fields and module."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._optional import require
from ._types import Array


@dataclass(repr=False, eq=False)
class SVDResult:
    """A singular value decomposition, and how accurate it is. Unpacks as ``U, S, Vh``.

    Attributes
    ----------
    U, Vh : ndarray
        Orthonormal columns and rows. The largest entry of each row of `Vh` is real and positive.
        For a Dask array, the longer of the two is one too. A stream has no `U`.
    S : ndarray
        The singular values, descending.
    converged : bool or None
        Whether the accuracy asked for was reached. None for a fixed-cost run.
    error : float or None
        ``‖A - U S Vh‖ / ‖A‖`` in the Frobenius norm. None where that would take a further look
        at `A`; `estimate_error` then gives a bound.
    residuals : ndarray or None
        For each triplet, the larger of ``‖A v - s u‖`` and ``‖Aᴴ u - s v‖``.
    history : ndarray or None
        The error after each iteration of `svdsketch`, or the final `error` where that is larger.
    mean : ndarray or None
        The column means removed by ``center=True``.
    scale : ndarray or None
        What `scale` divided each column by. The other attributes are of the scaled matrix.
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

    @property
    def rank(self) -> int:
        """The number of triplets."""
        return len(self.S)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.U, self.S, self.Vh))

    def __len__(self) -> int:
        return 3

    def __getitem__(self, index: int | slice) -> Any:
        return tuple(self)[index]

    def __repr__(self) -> str:
        facts = [f"rank={self.rank}"]
        if self.U is not None and self.Vh is not None:
            facts += [f"shape={(self.U.shape[0], self.Vh.shape[1])}", f"dtype={self.U.dtype}"]
        if self.rank:
            facts.append(f"S={self.S[0]:.4g}" + (f"..{self.S[-1]:.4g}" if self.rank > 1 else ""))
        if self.error is not None:
            facts.append(f"error={self.error:.3g}")
        if self.converged is not None:
            facts.append(f"converged={self.converged}")
        return f"SVDResult({', '.join(facts)})"

    def plot(self, ax: Any = None) -> Any:
        """Draw the singular values on the matplotlib axes `ax`, or on new ones, and return them."""
        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        ax.plot(np.arange(1, self.rank + 1), self.S, marker="." if self.rank <= 100 else None)
        if self.rank and self.S[0] > 0:
            ax.set_yscale("log", nonpositive="mask")
        ax.xaxis.get_major_locator().set_params(integer=True)
        title = f"rank {self.rank}"
        if self.error is not None:
            title += f", relative error {self.error:.3g}"
        if self.converged is False:
            title += " (not converged)"
        ax.set(xlabel="index", ylabel="singular value", title=title)
        ax.grid(True, alpha=0.3)
        return ax


class PivotedQR(NamedTuple):
    """``A[:, perm] ≈ Q @ R``."""

    Q: Array
    R: Array
    perm: Array


class InterpolativeDecomposition(NamedTuple):
    """The columns or rows chosen, and how to combine them into all the others."""

    indices: Array
    coefficients: Array
