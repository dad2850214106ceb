"""The DCT random projection."""

from __future__ import annotations

from typing import Literal

from numpy.typing import ArrayLike

from . import _core
from ._gaps import locating_non_finite
from ._inputs import as_dense
from ._options import as_choice, as_rank, draw_seed
from ._types import Array, Seed


def randproj_dct(
    A: ArrayLike, k: int, *, side: Literal["right", "left"] = "right", rng: Seed | None = None
) -> Array:
    """Project the rows or columns of `A` to `k` dimensions, in O(mn log k).

    Ω is random placement, random signs, an orthonormal DCT and `k` outputs sampled without
    replacement, scaled to keep lengths in expectation. Awkward lengths are padded with zeros. It
    has rank `k`, and depends only on the seed, the projected length and `k`, so batches of rows
    can be projected separately.

    Parameters
    ----------
    A : array_like
        The m × n matrix. It is never written to.
    k : int
        At most n for "right", and m for "left".
    side : {"right", "left"}
        Whether to return ``A @ Ω`` (m × k) or ``Ω @ A`` (k × n).
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> import numpy as np, rnla
    >>> rnla.randproj_dct(np.ones((5, 1000)), 20, rng=0).shape
    (5, 20)
    """
    a = as_dense(A, "randproj_dct")
    left = as_choice("side", side, ("right", "left")) == "left"
    k = as_rank(k, a.shape[0], "m") if left else as_rank(k, a.shape[1], "n")
    with locating_non_finite(a):
        projection = _core.randproj_dct(a.T if left else a, k=k, seed=draw_seed(rng))
    return projection.T if left else projection
