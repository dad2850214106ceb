"""Matrices like the ones that users bring, and checks against their true values.

Each generator takes a NumPy generator and a shape, and returns a float64 array.
"""

import os

import numpy as np
import pytest
import scipy.sparse

from .matrices import double, eps, gejsv_values

DRAWS = int(os.environ.get("RNLA_DRAWS", 40))
FIRST_SEED = int(os.environ.get("RNLA_SEED", 0))


def _correlated(rng, m, n):
    factors = rng.standard_normal((m, 3)) @ rng.standard_normal((3, n))
    return rng.standard_normal((m, n)) + rng.choice([0, 0.3, 1]) * factors


def mixed_units(rng, m, n):
    """Any units, over as many decades as single precision has digits, or four times that."""
    return _correlated(rng, m, n) * 10 ** rng.uniform(-rng.choice([3, 14]), 7, n)


def few_long_columns(rng, m, n):
    """Ordinary features beside prices, identifiers or timestamps."""
    X = _correlated(rng, m, n) / np.arange(1, n + 1) ** rng.choice([0, 0.5])
    for j in rng.choice(n, min(n - 1, rng.integers(1, 5)), replace=False):
        X[:, j] = rng.random(m) * 10 ** rng.uniform(2, 17)
    return X


def large_means(rng, m, n):
    """Years and coordinates, beside a column whose spread is larger than any of their means."""
    X = _correlated(rng, m, n) + 10 ** rng.uniform(0, 3.5, n) * (rng.random(n) < 0.4)
    X[:, rng.integers(n)] = rng.standard_normal(m) * 10 ** rng.uniform(0, 6)
    return X


def heavy_tails(rng, m, n):
    return rng.standard_t(rng.choice([1, 1.5, 3]), (m, n)) * rng.lognormal(0, 2, n)


def counts(rng, m, n):
    """Zipf's frequencies, in rows of very different lengths, some of them empty."""
    rates = np.outer(rng.lognormal(0, 1.5, m), 30 / rng.permutation(np.arange(1, n + 1)) ** 1.2)
    return rng.poisson(rates).astype(float)


def one_hot_blocks(rng, m, n):
    """Each block sums to one, so they depend on each other. The last column is an amount."""
    blocks = [
        np.eye(len(part))[rng.integers(len(part), size=m)]
        for part in np.array_split(range(n - 1), 3)
        if len(part)
    ]
    return np.column_stack([*blocks, rng.lognormal(rng.uniform(0, 20), 1, m)])


def duplicate_rows(rng, m, n):
    distinct = few_long_columns(rng, rng.integers(2, m), n)
    return distinct[rng.integers(len(distinct), size=m)]


def totals_and_parts(rng, m, n):
    """Correlated measurements in mixed units, and sums of some of them."""
    X = (_correlated(rng, m, n) + 3) * 10 ** rng.uniform(-2.5, 3, n)
    X[:, 0] = X[:, 2:].sum(axis=1)
    X[:, 1] = X[:, 2 : 2 + n // 3].sum(axis=1)
    return X


def graph(rng, m, n):
    """A normalised adjacency matrix, whose separate parts each have the value 1."""
    parts = rng.integers(1, 9)
    same = rng.integers(parts, size=(m, 1)) == rng.integers(parts, size=n)
    edges = (same & (rng.random((m, n)) < 0.3)).astype(float)
    return edges / np.sqrt(np.outer(np.maximum(edges.sum(1), 1), np.maximum(edges.sum(0), 1)))


def spikes_over_noise(rng, m, n):
    strengths = (m * n) ** -0.25 * rng.uniform(0.8, 2, 4)  # about where they leave the bulk
    return rng.standard_normal((m, n)) + (
        rng.standard_normal((m, 4)) * strengths
    ) @ rng.standard_normal((4, n))


REALISTIC = {
    generator.__name__: generator
    for generator in (
        mixed_units,
        few_long_columns,
        large_means,
        heavy_tails,
        counts,
        one_hot_blocks,
        duplicate_rows,
        totals_and_parts,
        graph,
        spikes_over_noise,
    )
}


def draw(name, seed):
    rng = np.random.default_rng(seed)
    n = int(10 ** rng.uniform(0.6, 2.2))
    m = min(int(n * rng.choice([0.4, 2, 6, 30])) + 4, 1500)
    return rng, REALISTIC[name](rng, m, n).astype(rng.choice(["float32", "float64"]))


def for_draws(count, names=REALISTIC):
    """A test of `check(name, rng, A)` on so many matrices from each generator."""

    def decorate(check):
        @pytest.mark.parametrize("name", names)
        def test(name):
            for seed in range(FIRST_SEED, FIRST_SEED + count):
                print(f"seed {seed}")
                check(name, *draw(name, seed))

        test.check = check
        return test

    return decorate


def any_rank(rng, A):
    return min(rng.choice([1, 2, 5, 12, 40, 1000]), *A.shape)


def sparse_with_values(rng, values, dtype="float64", rows=None):
    """A sparse matrix with these values: a diagonal, mixed by rotations of random pairs of rows
    and of columns."""

    def rotations(size):
        order = rng.permutation(size)
        first, second = order[: size // 2], order[size // 2 : size // 2 * 2]
        angle = rng.uniform(0, 2 * np.pi, size // 2)
        cos = np.ones(size)
        cos[first] = cos[second] = np.cos(angle)
        sin = scipy.sparse.coo_array((np.sin(angle), (first, second)), (size, size))
        return scipy.sparse.diags(cos) + sin - sin.T

    n = len(values)
    diagonal = scipy.sparse.diags(values, shape=(rows or n, n))
    return scipy.sparse.csr_array(rotations(rows or n) @ diagonal @ rotations(n)).astype(dtype)


def exactly_centred(A, center=True):
    """In double precision, with means that are right to the spread's last digit."""
    A = A.astype(double(A.dtype))
    for _ in range(2 if center else 0):
        A -= A.mean(axis=0)
    return A


def true_values(A, center=False):
    """Each to its own precision, if the columns are graded."""
    return gejsv_values(exactly_centred(A, center))


def allowed_errors(A, k, tol, center=False):
    """The true values, and the errors that a user could accept in them.

    A value near the length of the column of its rank is right to `tol`, relative to itself. One far
    under that comes from dependent columns, whose rounding errors it has.
    """
    true = true_values(A, center)[:k]
    lengths = np.sort(np.hypot.reduce(np.abs(exactly_centred(A, center)), axis=0))[::-1]
    allowed = max(tol, 1000 * eps(A.dtype)) * true
    dependent = true <= lengths[:k] / 100
    stored = np.linalg.norm(A.astype(double(A.dtype))) if center else true[0]
    return true, allowed + dependent * 50 * eps(A.dtype) * stored
