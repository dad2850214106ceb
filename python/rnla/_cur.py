"""A matrix through some of its own columns and rows."""

from __future__ import annotations

from . import _core
from ._inputs import Kind, input_among
from ._options import as_rank, draw_seed
from ._results import CURDecomposition
from ._types import InMemory, Seed


def cur(A: InMemory, k: int, *, rng: Seed | None = None) -> CURDecomposition:
    """Compute ``A ≈ A[:, columns] @ core @ A[rows]``, with `k` distinct columns and rows.

    The outer factors are parts of `A`, so they keep its sparsity and its meaning.

    Parameters
    ----------
    A : array_like or sparse matrix
        The m × n matrix. It is never written to.
    k : int
        From 1 to min(m, n).
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    columns, core, rows : named tuple
        `core` is k × k, and the best one for that choice in the Frobenius norm. Where the rank is
        under `k`, it stays finite and the product reproduces `A`.

    Notes
    -----
    On values that fall to nothing, the relative error stops near ``sqrt(eps)``. The product's own
    rounding errors are about ``eps·s1/sk``, where sk is the kth value, so `core` leaves out what
    those would dominate. `interp_decomp` has no such limit.

    Examples
    --------
    >>> import rnla
    >>> columns, core, rows = rnla.cur([[1, 2], [2, 4]], 1, rng=0)
    >>> columns, core.round(3), rows
    (array([1]), array([[0.25]]), array([1]))
    """
    given = input_among(A, "cur", Kind.SPARSE)
    k = as_rank(k, min(given.shape))
    seed = draw_seed(rng)
    with given.locating_faults():
        return CURDecomposition(*_core.cur(given.source(), k=k, seed=seed))
