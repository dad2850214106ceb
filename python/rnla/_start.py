"""The `start` argument."""

from typing import Any

import numpy as np

from ._inputs import Input, StreamedInput, as_finite
from ._results import EighResult, SVDResult
from ._types import Array


def _with_spare(vectors: Array, start: SVDResult, source: Input) -> Array:
    """The spare vectors are on the short side of the matrix that they came from."""
    spare = start._spare
    if spare is not None and len(spare) == len(vectors) == min(source.shape):
        vectors = np.hstack([vectors, spare])
    return np.array(vectors if source.dtype.kind == "c" else vectors.real, source.dtype)


def _as_triplets(start: Any) -> SVDResult:
    """Eigenvectors are singular vectors, up to sign. They keep their order."""
    if isinstance(start, EighResult):
        vectors = np.asarray(start.eigenvectors)
        return SVDResult(vectors, abs(np.asarray(start.eigenvalues)), vectors.conj().T)
    if not isinstance(start, SVDResult):
        raise TypeError(
            f"start must be an earlier EighResult or SVDResult, got {type(start).__name__}"
        )
    if np.ndim(start.S) > 1:
        raise ValueError("start is for a stack of matrices: pass the SVDResult of one")
    return start


def start_eigenvectors(start: Any, source: Input, k: int) -> Array | None:
    """Columns to begin from, if they can save work."""
    left, right = start_vectors(start, source, k)
    vectors = left if right is None else right
    return (
        None
        if vectors is None
        else vectors[:, : min(2 * k, _as_triplets(start).rank, len(vectors))]
    )


def start_vectors(start: Any, source: Input, k: int) -> tuple[Array | None, Array | None]:
    """Its left and right vectors as columns, as far as they can save work.

    Its rows need not be those of A, which may have gained or lost some.
    """
    if start is None:
        return None, None
    start = _as_triplets(start)
    U, Vh, (m, n) = start.U, start.Vh, source.shape
    if U is None and Vh is None:
        raise ValueError("start has neither U nor Vh: compute it with one of them")
    for name, factor, axis in (("start.U", U, 1), ("start.Vh", Vh, 0)):
        if factor is not None and (np.ndim(factor) != 2 or np.shape(factor)[axis] != start.rank):
            raise ValueError(
                f"{name} has shape {np.shape(factor)}, but start.S has {start.rank} values"
            )
    if Vh is not None and np.shape(Vh)[1] != n and start.rank:
        raise ValueError(f"start is for a matrix with {np.shape(Vh)[1]} columns, but A has {n}")
    if Vh is None and len(U) != m:
        raise ValueError(f"start is for a matrix with {len(U)} rows, but A has {m}")
    if start.rank < k or isinstance(source, StreamedInput):
        return None, None
    # A factor that is still on a cluster is not worth fetching.
    has_left, has_right = isinstance(U, np.ndarray) and len(U) == m, isinstance(Vh, np.ndarray)
    if has_left and (m < n or not has_right):
        return _with_spare(as_finite(U[:, : 2 * k], "start.U"), start, source), None
    if not has_right:
        return None, None
    return None, _with_spare(as_finite(Vh[: 2 * k], "start.Vh").conj().T, start, source)
