"""Public matrices against LAPACK, from the folder that RNLA_MATRICES names."""

import functools
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from support import (
    Reference,
    assert_eigenpairs,
    assert_error_bound,
    assert_interp,
    assert_least_squares,
    assert_pencil_pairs,
    assert_qr,
    assert_rowext,
    assert_smallest_triplets,
    assert_svd,
    assert_svdvals,
    cur_error,
    eps,
    gejsv_values,
    verify_sketch,
    verify_truncated,
)

import rnla

FOLDER = os.environ.get("RNLA_MATRICES")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not FOLDER, reason="set RNLA_MATRICES")]

SMALL = [
    "arc130",
    "coffee_ftir",
    "fs_183_1",
    "illc1033",
    "illc1850",
    "lp_e226",
    "mbeacxc",
    "qc324",
    "well1850",
    "west0479",
    "west0989",
]
LARGE = [
    "bcspwr10",
    "bcsstk13",
    "citeseer_features",
    "classic3",
    "mhd1280b",
    "mouse_brain_nuclei",
    "zenios",
]
every_matrix = pytest.mark.parametrize("name", SMALL + LARGE)
small_matrices = pytest.mark.parametrize("name", SMALL)


@functools.cache
def sparse(name):
    return scipy.sparse.csr_array(scipy.io.mmread(str(Path(FOLDER) / f"{name}.mtx.gz")))


def dense(name):
    return sparse(name).toarray()


@functools.cache
def values(name):
    S = 1.0 * sparse(name)
    if name in SMALL:
        return np.linalg.svd(S.toarray(), compute_uv=False)
    if S.shape[0] == S.shape[1] and abs(S - S.conj().T).max() == 0:
        return np.sort(np.abs(np.linalg.eigvalsh(S.toarray())))[::-1]
    # Squaring spoils only values far below those that the tests ask for.
    return np.sqrt(np.abs(np.linalg.eigvalsh((S @ S.conj().T).toarray())))[::-1]


@every_matrix
@pytest.mark.parametrize(("form", "k", "tol"), [(dense, 10, 1e-3), (sparse, 50, 1e-8)])
def test_truncated(name, form, k, tol):
    verify_truncated(dense(name), k, tol, given=form(name), values=values(name))


@small_matrices
def test_truncated_in_single_precision(name):
    A = dense(name)
    verify_truncated(A.astype("complex64" if np.iscomplexobj(A) else "float32"), 20)


@every_matrix
def test_sketch(name):
    # A little more than the best error at rank 40, so that every matrix needs a similar rank.
    s = values(name)
    tol = max(1.001 * np.linalg.norm(s[40:]) / np.linalg.norm(s), 1e-10)
    verify_sketch(dense(name), tol, given=sparse(name), values=s)


@pytest.mark.parametrize("name", ["coffee_ftir", "lp_e226", "mouse_brain_nuclei"])
@pytest.mark.parametrize("form", [dense, sparse])
def test_centred(name, form):
    verify_truncated(dense(name), 20, given=form(name), center=True)


@small_matrices
def test_svd(name):
    A = dense(name)
    ref = Reference(A, values=values(name))
    assert_svd(ref, rnla.svd(A))
    assert_svdvals(ref, rnla.svdvals(A))


@pytest.mark.parametrize("name", ["arc130", "fs_183_1"])
def test_badly_scaled_matrices_have_small_relative_errors(name):
    A = dense(name)
    # Relative accuracy is governed by the condition number that is left after scaling.
    scalings = (A / np.linalg.norm(A, axis=axis, keepdims=True) for axis in (0, 1))
    rtol = 500 * eps(A.dtype) * min(map(np.linalg.cond, scalings))
    for S in (rnla.svd(A).S, rnla.svdvals(A)):
        np.testing.assert_allclose(S, gejsv_values(A), rtol=rtol)


@pytest.mark.parametrize(("name", "rank"), [("mbeacxc", 448), ("zenios", 265)])
def test_rank_deficient_matrices(name, rank):
    A, s = dense(name), values(name)
    # The published ranks count values above max(m, n) eps s1.
    assert np.count_nonzero(s > max(A.shape) * eps(A.dtype) * s[0]) == rank
    result = rnla.svd_rowext(A, rank + 20, rtol_rel=1e-14, rng=0)
    assert np.count_nonzero(s > 1e-10 * s[0]) <= result.rank <= rank + 5
    assert Reference(A).error(result) < 1e-10


def test_row_extraction_at_full_rank():
    A = dense("coffee_ftir")
    assert_rowext(A, rnla.svd_rowext(A, 60, rng=0))


@every_matrix
def test_random_pivots_are_within_half_of_greedy(name):
    A = dense(name)
    k = min(100, min(A.shape) // 3)
    errors = {}
    for pivoting in ("greedy", "random"):
        Q, R, perm = rnla.qr_pivoted(A, k, pivoting=pivoting, rng=0)
        errors[pivoting] = np.linalg.norm(A[:, perm] - Q @ R)
    assert errors["random"] <= 1.5 * errors["greedy"] + 500 * eps(float) * values(name)[0]


@small_matrices
@pytest.mark.parametrize("pivoting", ["greedy", "random"])
def test_whole_qr(name, pivoting):
    A = dense(name)
    assert_qr(A, rnla.qr_pivoted(A, pivoting=pivoting, rng=0), pivoting=pivoting)


@small_matrices
def test_interp_decomp_and_error_bound(name):
    A = dense(name)
    ref = Reference(A, values=values(name))
    for axis in (0, 1):
        assert_interp(ref, rnla.interp_decomp(A, 30, axis=axis, rng=0), 30, axis)
    result = rnla.svd_truncated(A, 30, power_iters=1, rng=0)
    assert_error_bound(ref, result, rnla.estimate_error(sparse(name), result, rng=1))


@pytest.mark.parametrize("k", [150, 218])
def test_nearly_all_of_a_graded_matrix_with_dependent_columns(k):
    verify_truncated(dense("lp_e226"), k, 0, center=True)


@every_matrix
def test_cur_is_within_three_times_the_optimum(name):
    ref = Reference(dense(name), values=values(name))
    for k in (10, 30):
        optimum = (
            np.sqrt(1 - np.sum((ref.s[:k] / ref.norm) ** 2))
            if name in LARGE
            else np.linalg.norm(ref.s[k:]) / ref.norm
        )
        assert cur_error(ref, rnla.cur(sparse(name), k, rng=0)) <= 3 * optimum


@pytest.mark.parametrize("name", ["bcsstk13", "mhd1280b", "zenios"])
def test_eigenpairs(name):
    A = sparse(name)
    true = np.linalg.eigvalsh(dense(name))
    for which in ("largest", "smallest", "magnitude"):
        assert_eigenpairs(A, rnla.eigh_truncated(A, 12, which=which, rng=0), 12, which, values=true)


@pytest.mark.parametrize("name", ["bcsstk13", "mhd1280b", "zenios"])
def test_eigenpairs_near_a_shift(name):
    A = sparse(name)
    true = np.linalg.eigvalsh(dense(name))
    for sigma in (0, true[len(true) // 20], (true[-30] + true[-31]) / 2):
        result = rnla.eigh_truncated(A, 12, sigma=sigma, rng=0)
        assert_pencil_pairs(A, None, result, 12, sigma=sigma, values=true)


@pytest.mark.parametrize("name", ["bcsstk13", "mhd1280b"])
def test_eigenpairs_beside_the_diagonal(name):
    A = sparse(name)
    M = scipy.sparse.diags(A.diagonal().real).tocsr()
    true = scipy.linalg.eigh(dense(name), M.toarray(), eigvals_only=True)
    for which in ("largest", "smallest"):
        result = rnla.eigh_truncated(A, 12, which=which, M=M, rng=0)
        assert_pencil_pairs(A, M, result, 12, which, values=true)


@pytest.mark.parametrize("name", [*SMALL, "bcsstk13", "mhd1280b", "mouse_brain_nuclei", "zenios"])
def test_smallest_triplets(name):
    A = 1.0 * sparse(name)
    is_squared = name in LARGE and A.shape[0] != A.shape[1]
    true = np.linalg.svd(A.toarray(), compute_uv=False) if is_squared else values(name)
    for given, k, tol in ((A, 5, 1e-3), (A, 55, 0), (A.toarray(), 5, 1e-8)):
        result = rnla.svd_truncated(given, k, which="smallest", tol=tol, rng=0)
        assert_smallest_triplets(A, result, k, tol, true)


@pytest.mark.filterwarnings("ignore::rnla.RankWarning")
@pytest.mark.parametrize(
    ("name", "rank"),
    [("illc1033", 320), ("well1850", 712), ("lp_e226", 223), ("mbeacxc", 448), ("qc324", 324)],
)
def test_least_squares(name, rank):
    A = dense(name)
    b = np.cos(np.arange(len(A)))
    assert_least_squares(A, b, rnla.lstsq(sparse(name), b, rng=0), rank)


def test_eigenpairs_of_a_power_network():
    A = 1.0 * sparse("bcspwr10")
    ends = scipy.sparse.linalg.eigsh(A, 40, which="BE", v0=np.cos(np.arange(A.shape[0])))[0]
    for which in ("largest", "smallest", "magnitude"):
        assert_eigenpairs(A, rnla.eigh_truncated(A, 12, which=which, rng=0), 12, which, values=ends)
