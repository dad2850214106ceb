"""The `start` argument."""

from typing import Any

import numpy as np

from ._inputs import Input, LazyInput, as_finite
from ._results import EighResult, SVDResult
from ._types import Array


def _as_triplets(start: Any) -> SVDResult:
    if isinstance(start, tuple | list) and len(start) in (2, 3):
        # As a result unpacks, or as NumPy and SciPy give one.
        parts = [None if part is None else np.asarray(part) for part in start]
        values = parts[len(parts) - 2]
        if values is not None and values.ndim == 1 and values.dtype.kind in "iuf":
            return _from_plain(*parts)
    if isinstance(start, EighResult):
        return _from_plain(np.asarray(start.eigenvalues), np.asarray(start.eigenvectors))
    if not isinstance(start, SVDResult):
        raise TypeError(
            "start must be (U, S, Vh), (eigenvalues, eigenvectors), or an earlier EighResult or "
            f"SVDResult, got {type(start).__name__}"
        )
    if np.ndim(start.S) > 1:
        raise ValueError("start is for a stack of matrices: pass the SVDResult of one")
    return start


def _from_plain(*parts: Any) -> SVDResult:
    """Eigenvectors are singular vectors, up to sign."""
    if len(parts) == 3:
        return SVDResult(*parts)
    values, vectors = parts
    return SVDResult(vectors, values, None if vectors is None else vectors.conj().T)


def _leading(vectors: Array, name: str, start: SVDResult, order: Array, given: Input) -> Array:
    """The spare vectors are on the short side of the matrix that they came from."""
    vectors = as_finite(vectors[:, order], name)
    weights = given.weights[name == "start.Vh"]
    if weights is not None and weights.ndim == 1:  # the core works on the weighted matrix
        vectors = vectors * np.sqrt(weights)[:, None]
        vectors /= abs(vectors).max(initial=np.finfo(float).tiny)
    if start._spare is not None and len(start._spare) == len(vectors) == min(given.shape):
        vectors = np.hstack([vectors, start._spare])
    return np.array(vectors if given.dtype.kind == "c" else vectors.real, given.dtype)


def checked_start(start: Any, shape: tuple[int, int]) -> SVDResult:
    """Its rows need not be those of A, which may have gained or lost some."""
    result = _as_triplets(start)._economy()
    U, Vh, (m, n) = result.U, result.Vh, shape
    if U is None and Vh is None:
        raise ValueError("start has neither U nor Vh: compute it with one of them")
    for name, factor, axis in (("start.U", U, 1), ("start.Vh", Vh, 0)):
        if factor is not None and (np.ndim(factor) != 2 or np.shape(factor)[axis] != result.rank):
            raise ValueError(
                f"{name} has shape {np.shape(factor)}, but start.S has {result.rank} values"
            )
    if Vh is not None and np.shape(Vh)[1] != n and result.rank:
        raise ValueError(f"start is for a matrix with {np.shape(Vh)[1]} columns, but A has {n}")
    if Vh is None and len(U) != m:
        raise ValueError(f"start is for a matrix with {len(U)} rows, but A has {m}")
    return result


def start_vectors(start: Any, given: Input, k: int, which: str = "magnitude") -> Array | None:
    """Its vectors on the short side of A, as columns, if they can save work."""
    if start is None:
        return None
    is_plain = not isinstance(start, SVDResult | EighResult)
    start = checked_start(start, given.shape)
    U, Vh, (m, n) = start.U, start.Vh, given.shape
    if start.rank < k or isinstance(given, LazyInput):
        return None
    order = np.arange(start.rank)
    if is_plain:  # SciPy's values ascend
        keys = {"largest": -start.S, "smallest": start.S, "magnitude": -abs(start.S)}
        order = np.argsort(keys[which], kind="stable")
    # A factor that is still on a cluster is not worth fetching.
    if m >= n and isinstance(Vh, np.ndarray):
        return _leading(Vh.conj().T, "start.Vh", start, order[: 2 * k], given)
    if m <= n and isinstance(U, np.ndarray) and len(U) == m:
        return _leading(U, "start.U", start, order[: 2 * k], given)
    return None
