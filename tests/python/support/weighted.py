"""The promises for weights and gaps, against a matrix that is formed in double precision."""

import numpy as np
import scipy.sparse

from .matrices import double, eps
from .promises import assert_at_most, assert_signs, working_dtype


def with_gaps(A, fraction=0.1, seed=0):
    """A copy with NaN in some of the places that are not zero."""
    missing = (np.random.default_rng(seed).random(A.shape) < fraction) & (A != 0)
    return np.where(missing, np.nan, A).astype(A.dtype)


def mass_matrix(size, dtype="float64", seed=0):
    """Of linear elements on an uneven mesh. A complex one has phases between its nodes."""
    rng = np.random.default_rng(seed)
    lengths = np.exp(2 * rng.standard_normal(size + 1))
    beside = lengths[1:-1] / 6
    if np.dtype(dtype).kind == "c":
        beside = beside * np.exp(2j * np.pi * rng.random(size - 1))
    diagonals = [beside.conj(), (lengths[:-1] + lengths[1:]) / 3, beside]
    return scipy.sparse.diags_array(diagonals, offsets=[-1, 0, 1], dtype=beside.dtype).tocsr()


def _root(weights, size):
    """A function that multiplies by an F with Fᴴ F = the weights."""
    if weights is None:
        weights = np.ones(size)
    weights = weights.toarray() if scipy.sparse.issparse(weights) else np.asarray(weights)
    if weights.ndim == 1:
        return lambda X, adjoint=False: np.sqrt(weights.astype(float))[:, None] * X
    F = np.linalg.cholesky(weights.astype(double(weights.dtype))).conj().T
    return lambda X, adjoint=False: (F.conj().T if adjoint else F) @ X


class Weighted:
    """`plain` is A filled, centred and scaled, and `whole` is that with its weights."""

    def __init__(self, A, center=False, scale=False, row_weights=None, column_weights=None, **_):
        self.eps = eps(working_dtype(A.dtype))
        A = A.astype(double(A.dtype))
        self.weights = (row_weights, column_weights)
        self.left, self.right = map(_root, self.weights, A.shape)
        w = np.asarray(row_weights, float) if np.ndim(row_weights) == 1 else np.ones(len(A))
        counted = np.where(np.isnan(A), 0, w[:, None] / w.max())
        self.empty = ~counted.any(axis=0)
        known = np.where(self.empty, 1, counted.sum(axis=0))
        self.mean = np.zeros(A.shape[1], A.dtype)
        for _ in range(2):
            self.mean += (counted * np.nan_to_num(A - self.mean)).sum(axis=0) / known
        A = np.where(np.isnan(A), self.mean, A)
        self.sizes = np.sqrt(np.average(abs(A[w > 0]) ** 2, axis=0, weights=w[w > 0]))
        self.plain = A - center * self.mean
        self.scale = 1 if scale is False else scale
        if scale is True:
            rms = np.sqrt(np.average(abs(self.plain[w > 0]) ** 2, axis=0, weights=w[w > 0]))
            self.scale = np.where(rms > 1e-13 * self.sizes, rms, 1)
        self.plain /= self.scale
        self.whole = self.weigh(self.plain)
        self.values = np.linalg.svd(self.whole, compute_uv=False)
        means = np.ones((len(A), 1)) * self.mean / self.scale
        self.floor = self.eps * (520 * self.values[0] + 4 * np.linalg.norm(self.weigh(means)))

    def weigh(self, X):
        return self.right(self.left(X).conj().T).conj().T


def assert_weighted(A, result, tol=None, **options):
    """With `tol`, they are the leading triplets. Returns the true error."""
    ref = Weighted(A, **options)
    U, S, Vh = (np.asarray(own).astype(double(own.dtype)) for own in result)
    left, right = ref.left(U), ref.right(Vh.conj().T)
    for vectors in (left, right):
        loss = abs(vectors.conj().T @ vectors - np.eye(len(S)))
        assert_at_most(loss, 500 * ref.eps, "loss of orthogonality")
    assert_signs(np.asarray(result.Vh))
    assert not Vh[S > ref.floor][:, ref.empty].any()
    if options.get("center"):
        mean = np.asarray(result.mean)
        assert (np.isnan(mean) == ref.empty).all()
        assert_at_most(abs(np.nan_to_num(mean) - ref.mean), 200 * ref.eps * ref.sizes, "mean")
    if options.get("scale") is True:
        np.testing.assert_allclose(np.asarray(result.scale), ref.scale, ref.eps**0.6)

    norm = np.linalg.norm(ref.whole) or 1
    error = np.linalg.norm(ref.whole - left * S @ right.conj().T) / norm
    if result.error is not None:
        assert result.error >= 0.9 * error - ref.floor / norm
    if tol is None:
        return error
    true = ref.values[: len(S)]
    assert result.converged
    assert_at_most(abs(S - true), tol * true + ref.floor, "error in S")
    residuals = np.maximum(
        np.linalg.norm(ref.whole @ right - left * S, axis=0),
        np.linalg.norm(ref.whole.conj().T @ left - right * S, axis=0),
    )
    assert_at_most(residuals, tol * S + ref.floor, "residuals")
    assert_at_most(residuals, 1.5 * result.residuals + ref.floor, "residuals beyond those told")

    # Each line is near its projection, however light it is.
    for matrix, own, other in (
        (ref.plain, U, ref.right(right, adjoint=True)),
        (ref.plain.conj().T, Vh.conj().T, ref.left(left, adjoint=True)),
    ):
        terms = np.sqrt(abs(matrix) ** 2 @ abs(other) ** 2) + S * abs(own).mean(axis=0)
        allowed = (100 * tol + ref.eps**0.5) * terms.max(axis=1, keepdims=True)
        misses = abs(matrix @ other - own * S) * (S > ref.eps * ref.floor)
        assert_at_most(misses, allowed + ref.floor * abs(own), "projection")
    return error
