"""Data as users have it, judged by its true values and not by the floor of the promise."""

import os

import numpy as np
import pytest
import scipy.sparse
from support import (
    KINDS,
    REALISTIC,
    allowed_errors,
    assert_at_most,
    assert_orthonormal,
    eps,
    sparse_with_values,
    true_values,
    verify_sketch,
)

import rnla

DRAWS = int(os.environ.get("RNLA_DRAWS", 40))
every_generator = pytest.mark.parametrize("name", REALISTIC)


def draw(name, seed):
    rng = np.random.default_rng(seed)
    n = int(10 ** rng.uniform(0.6, 2.2))
    m = min(int(n * rng.choice([0.4, 2, 6, 30])) + 4, 1500)
    return rng, REALISTIC[name](rng, m, n).astype(rng.choice(["float32", "float64"]))


@every_generator
def test_truncated(name):
    for seed in range(DRAWS):
        rng, A = draw(name, seed)
        k = min(rng.choice([1, 2, 5, 12, 40, 1000]), *A.shape)
        tol, kind = rng.choice([0, 1e-8, 1e-3]), rng.choice(list(KINDS))
        center = kind != "operator" and rng.random() < 0.5
        result = rnla.svd_truncated(KINDS[kind](A), k, tol=tol, center=center, rng=seed)
        true, allowed = allowed_errors(A, k, tol, center)
        if name == "totals_and_parts":  # small values may be made of long columns
            allowed += eps(A.dtype) * true[0]
        assert result.converged
        assert_at_most(np.abs(result.S - true), allowed, f"seed {seed}: error in S")
        assert_orthonormal(result.U)
        assert_orthonormal(result.Vh.T)


@every_generator
def test_sketch(name):
    for seed in range(DRAWS // 4):
        rng, A = draw(name, seed)
        given = KINDS[rng.choice(["dense", "csr", "store"])](A)
        verify_sketch(A, rng.choice([0.3, 0.05, 1e-3]), given=given, rng=seed)


@pytest.mark.parametrize("name", ["mixed_units", "few_long_columns", "heavy_tails"])
def test_full_svd(name):
    for seed in range(DRAWS // 4):
        _, A = draw(name, seed)
        if len(A) >= 2 * A.shape[1]:
            np.testing.assert_allclose(rnla.svdvals(A), true_values(A), rtol=1000 * eps(A.dtype))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("apart", [[], [1e9]])
@pytest.mark.parametrize("leading", [[3, 2, 2, 2, 1.5], [1.5] * 5 + [1.2]])
def test_a_large_sparse_matrix_with_known_values(leading, apart, dtype):
    rng = np.random.default_rng(0)
    A = sparse_with_values(rng, np.r_[leading, rng.random(30_000)], rows=50_000)
    A = scipy.sparse.block_diag([np.diag(apart), A], format="csr", dtype=dtype)
    result = rnla.svd_truncated(A, len(apart + leading), rng=0)
    np.testing.assert_allclose(result.S, apart + leading, rtol=1e-3)
