"""Data as users have it, judged by its true values and not by the floor of the promise."""

import numpy as np
import pytest
import scipy.sparse
from support import (
    DRAWS,
    KINDS,
    Reference,
    allowed_errors,
    any_rank,
    assert_at_most,
    assert_eigenpairs,
    assert_least_squares,
    assert_orthonormal,
    assert_stream,
    assert_svdvals,
    cur_error,
    eps,
    for_draws,
    recorded,
    sparse_with_values,
    true_values,
    verify_sketch,
    verify_truncated,
)

import rnla


def assert_true_values(name, A, result, k, tol, center):
    true, allowed = allowed_errors(A, k, tol, center)
    # Small values may be made of long columns that are nearly dependent.
    if name == "totals_and_parts" or (name == "large_means" and not center):
        allowed += eps(A.dtype) * true[0]
    assert result.converged
    assert_at_most(np.abs(result.S - true), allowed, "error in S")
    assert_orthonormal(result.U)
    assert_orthonormal(result.Vh.T)


@for_draws(DRAWS)
def test_truncated(name, rng, A):
    k, tol, kind = any_rank(rng, A), rng.choice([0, 1e-8, 1e-3]), rng.choice(list(KINDS))
    center = kind != "operator" and rng.random() < 0.5
    with recorded(rnla.ConvergenceWarning) as found:
        result = rnla.svd_truncated(KINDS[kind](A), k, tol=tol, center=center, rng=rng)
    if found:
        assert (name, kind, A.dtype) == ("totals_and_parts", "operator", "float32")
    else:
        assert_true_values(name, A, result, k, tol, center)


@for_draws(DRAWS // 8)
def test_start_from_half_of_the_rows(name, rng, A):
    k, tol, center = any_rank(rng, A), rng.choice([0, 1e-3]), rng.random() < 0.5
    half = A * (np.arange(len(A)) % 2).astype(A.dtype)[:, None]
    start = rnla.svd_truncated(half, any_rank(rng, A), power_iters=2, rng=rng)
    given = KINDS[rng.choice(["dense", "csr"])](A)
    result = rnla.svd_truncated(given, k, tol=tol, center=center, start=start, rng=rng)
    assert_true_values(name, A, result, k, tol, center)


@for_draws(DRAWS // 8)
def test_scaled(name, rng, A):
    given = KINDS[rng.choice(["dense", "csr", "csc", "store"])](A)
    options = {"center": rng.random() < 0.5, "scale": True, "rng": rng}
    verify_truncated(A, any_rank(rng, A), rng.choice([0, 1e-3]), given, **options)


@for_draws(DRAWS // 4)
def test_sketch(name, rng, A):
    given = KINDS[rng.choice(["dense", "csr", "store"])](A)
    verify_sketch(A, rng.choice([0.3, 0.05, 1e-3]), given=given, rng=rng)


@for_draws(DRAWS // 4, ["mixed_units", "few_long_columns", "heavy_tails"])
def test_full_svd(name, rng, A):
    if len(A) >= 2 * A.shape[1]:
        for S in (rnla.svdvals(A), *rnla.svdvals([A, A[::-1]])):
            np.testing.assert_allclose(S, true_values(A), rtol=1000 * eps(A.dtype))


@for_draws(DRAWS // 8)
def test_stack_of_windows(name, rng, A):
    height, width = rng.integers(1, 1 + np.minimum(A.shape, 40))
    members = A[: len(A) // height * height, :width].reshape(-1, height, width)[:12]
    for member, *factors in zip(members, *rnla.svd(members), strict=True):
        ref = Reference(member)
        assert_orthonormal(factors[0])
        assert_orthonormal(factors[2].T)
        assert_svdvals(ref, factors[1])
        assert ref.error(factors) <= 500 * ref.eps


@for_draws(DRAWS // 8)
def test_stream(name, rng, A):
    k, center = any_rank(rng, A), rng.random() < 0.5
    stream = rnla.StreamingSVD(k, center=center)
    for rows in np.split(A, np.sort(rng.integers(len(A), size=4))):
        stream.update(KINDS[rng.choice(["dense", "csr"])](rows))
    with recorded(rnla.ConvergenceWarning) as found:
        stream.result()
    # The squares of long columns that depend on each other dominate the values of the rest.
    assert not found or name in ("totals_and_parts", "one_hot_blocks", "duplicate_rows")
    with recorded(rnla.ConvergenceWarning):
        assert_stream(A, stream, k, center, converged=not found)


@for_draws(DRAWS // 8)
def test_eigenpairs_of_covariances_and_bipartite_graphs(name, rng, A):
    B = Reference(A[:150]).A
    H = B.T @ B if rng.random() < 0.5 else scipy.sparse.bmat([[None, B], [B.T, None]]).toarray()
    H = ((H + H.T) / 2).astype(A.dtype)
    k, which = any_rank(rng, H), str(rng.choice(["largest", "smallest", "magnitude"]))
    given = KINDS[rng.choice(["dense", "csr", "operator"])](H)
    assert_eigenpairs(H, rnla.eigh_truncated(given, k, which=which, rng=rng), k, which)


@for_draws(DRAWS // 8)
def test_regression_of_the_last_column(name, rng, A):
    X, b = A[:, :-1], A[:, -1]
    kind = rng.choice(["dense", "csr", "csc", "store"][: 3 + (len(X) >= X.shape[1])])
    with recorded(Warning) as found:
        result = rnla.lstsq(KINDS[kind](X), b, rng=rng)
    # Single precision may not tell which dependent columns give the least norm.
    in_doubt = any(isinstance(warning, rnla.ConvergenceWarning) for warning in found)
    assert not in_doubt or (name, A.dtype) == ("totals_and_parts", "float32")
    assert_least_squares(X, b, result, converged=not in_doubt)


@for_draws(DRAWS // 8)
def test_cur(name, rng, A):
    k, ref = any_rank(rng, A), Reference(A)
    error = cur_error(ref, rnla.cur(KINDS[rng.choice(["dense", "csr"])](A), k, rng=rng))
    assert error * ref.norm <= 6 * np.linalg.norm(ref.s[k:]) + 4 * ref.eps**0.5 * ref.norm


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("apart", [[], [1e9]])
@pytest.mark.parametrize("leading", [[3, 2, 2, 2, 1.5], [1.5] * 5 + [1.2]])
def test_a_large_sparse_matrix_with_known_values(leading, apart, dtype):
    rng = np.random.default_rng(0)
    A = sparse_with_values(rng, np.r_[leading, rng.random(30_000)], rows=50_000)
    A = scipy.sparse.block_diag([np.diag(apart), A], format="csr", dtype=dtype)
    result = rnla.svd_truncated(A, len(apart + leading), rng=0)
    np.testing.assert_allclose(result.S, apart + leading, rtol=1e-3)
