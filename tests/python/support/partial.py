"""Matrices that are known only in part, and plain references for their solvers."""

import numpy as np
import scipy.sparse


def planted(m, n, rank, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    left = rng.standard_normal((m, rank)) * 0.8 ** np.arange(rank)
    # Without BLAS, whose bits depend on its threads.
    signal = np.einsum("ik,kj->ij", left, rng.standard_normal((rank, n)))
    return signal + noise * rng.standard_normal((m, n))


def hidden(X, share, pattern="uniform", seed=1):
    """With NaN in all but about this share of the entries."""
    rng, (m, n) = np.random.default_rng(seed), X.shape
    chances = np.full((m, n), float(share))
    if pattern == "power law":
        chances *= np.outer(rng.pareto(2, m) + 0.1, rng.pareto(2, n) + 0.3)
    if pattern == "blocks":
        chances[: m // 2, : n // 3] = chances[-m // 4 :, -n // 2 :] = 0
    if pattern == "short lines":
        chances[::5], chances[:, ::7] = 2 / n, 2 / m
        chances[3] = chances[:, 4] = 0
    return np.where(rng.random((m, n)) < chances, X, np.nan)


def known_as_sparse(A, layout="csr"):
    rows, columns = np.nonzero(~np.isnan(A))
    return scipy.sparse.coo_array((A[rows, columns], (rows, columns)), A.shape).asformat(layout)


def fill_and_shrink(A, Z, offsets, k, shrink):
    """One step, by LAPACK. `offsets` is None without centring."""
    filled = np.where(np.isnan(A), Z + (0 if offsets is None else offsets), A)
    if offsets is not None:
        offsets = filled.mean(axis=0)
        filled = filled - offsets
    U, S, Vh = np.linalg.svd(filled, full_matrices=False)
    return U[:, :k] * np.maximum(S[:k] - shrink, 0) @ Vh[:k], offsets


def penalised_error(A, Z, offsets, shrink):
    rest = A - Z - (0 if offsets is None else offsets)
    return np.nansum(rest**2) / 2 + shrink * np.linalg.svd(Z, compute_uv=False).sum()


def gaussian_kernel(X, Y=None, width=1.0):
    differences = X[:, None] - (X if Y is None else Y)
    return np.exp(-np.square(differences / width).sum(axis=2))


def clusters_with_outliers(n=600, seed=0):
    """Five tight clusters, and twenty points that are far from all others."""
    rng = np.random.default_rng(seed)
    X = 20 * rng.standard_normal((5, 3))[rng.integers(5, size=n)] + rng.normal(0, 1e-3, (n, 3))
    X[:20] = 50 * rng.standard_normal((20, 3))
    return X


class Blocks:
    """A matrix as a function of rows and columns, which counts what it is asked for."""

    def __init__(self, K):
        self.K, self.calls, self.entries = K, 0, 0

    def __call__(self, rows, columns):
        self.calls, self.entries = self.calls + 1, self.entries + len(rows) * len(columns)
        return self.K[np.ix_(rows, columns)]
