"""A good `start` saves products, and no start costs more than a tenth on top of a cold run."""

import warnings

import numpy as np
import pytest
import scipy.sparse.linalg
from support import Operator, matrix, noise, orthonormal, verify_truncated

import rnla

SPECTRA = {
    "inverse": 1 / np.arange(1, 601),
    "slow": np.arange(1, 601) ** -0.25,
    "geometric": 0.8 ** np.arange(600),
    "spikes": np.r_[np.linspace(6, 3, 10), np.linspace(1, 0.5, 590)],
}


def cost_ratio(solve, A, start):
    """Of the columns that are multiplied, over three seeds."""
    cold, warm = Operator(A), Operator(A)
    for seed in range(3):
        solve(cold, None, seed), solve(warm, start, seed)
    return warm.columns / cold.columns


def triplets(k):
    return lambda A, start, seed: rnla.svd_truncated(A, k, start=start, rng=seed)


def nudged(A, size):
    return A + size / np.sqrt(max(A.shape)) / 2 * noise(*A.shape, seed=5)


@pytest.mark.slow
def test_it_saves_products():
    A = matrix(1200, 900)
    B = nudged(A, 1e-3 / 30)
    cold, warm = Operator(B), Operator(B)
    verify_truncated(B, 30, given=cold)
    verify_truncated(B, 30, given=warm, start=rnla.svd_truncated(A, 30, rng=0))
    assert warm.columns < 0.7 * cold.columns


@pytest.mark.slow
@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize("k", [3, 20])
def test_no_change_of_the_matrix_makes_a_start_dear(spectrum, k):
    A = matrix(800, 600, SPECTRA[spectrum])
    start = rnla.svd_truncated(Operator(A), k, rng=9)
    for change in (0, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 1):
        assert cost_ratio(triplets(k), nudged(A, change * start.S[-1]), start) <= 1.1, change


@pytest.mark.slow
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_nor_does_a_stale_or_rough_one(spectrum):
    A = matrix(800, 600, SPECTRA[spectrum])
    U, S, Vh = np.linalg.svd(A, full_matrices=False)
    starts = {
        name: (U[:, own], S[own], Vh[own])
        for name, own in {
            "all but the first": np.r_[1:21],
            "all but the last": np.r_[:19, 20],
            "smaller values": np.r_[20:40],
        }.items()
    }
    starts["loose"] = rnla.svd_truncated(Operator(A), 20, tol=0.05, rng=9)
    starts["power scheme"] = rnla.svd_truncated(A, 20, power_iters=2, rng=9)
    for name, start in starts.items():
        verify_truncated(A, 20, given=Operator(A), start=start)
        assert cost_ratio(triplets(20), A, start) <= 1.1, name


@pytest.mark.slow
def test_nor_does_the_last_step_of_a_soft_impute_loop():
    A = noise(500, 8) @ noise(8, 400, seed=1) + 0.5 * noise(500, 400, seed=2)
    known, Z, start = np.random.default_rng(0).random(A.shape) < 0.3, np.zeros_like(A), None
    for _ in range(25):
        filled = np.where(known, A, Z)
        assert cost_ratio(triplets(12), filled, start) <= 1.1
        U, S, Vh = rnla.svd_truncated(Operator(filled), 12, start=start, rng=0)
        start = U, np.maximum(S - 20, 0), Vh
        Z = U * start[1] @ Vh


@pytest.mark.slow
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_nor_a_start_for_eigenpairs(spectrum):
    def solve(A, start, seed):
        return rnla.eigh_truncated(A, 12, start=start, rng=seed)

    Q, E = orthonormal(600, 600), nudged(np.zeros((600, 600)), 1)
    A = Q * SPECTRA[spectrum] @ Q.T
    start = solve(A, None, 9)
    for change in (0, 1e-6, 1e-5, 1e-4, 1e-2):
        B = A + change * start.eigenvalues[-1] * (E + E.T)
        assert cost_ratio(solve, B, start) <= 1.1, change


@pytest.mark.slow
def test_plain_tuples_are_taken_in_any_order():
    A = matrix(900, 700)
    assert cost_ratio(triplets(20), A, scipy.sparse.linalg.svds(A, 20, rng=0)) < 0.8
    assert cost_ratio(triplets(20), A, np.linalg.svd(A, full_matrices=False)) < 0.8
    H = A.T @ A
    result = rnla.eigh_truncated(H, 5, start=np.linalg.eigh(H), rng=0)
    np.testing.assert_allclose(result.eigenvalues, 1 / np.arange(1, 6) ** 2, rtol=1e-9)


@pytest.mark.parametrize("rows", [[0, 1, 2, 3, 7], [0, 2, 5, 7, 8]], ids=str)
def test_a_stale_value_in_a_dense_bulk_does_not_hold_up_the_search(rows):
    i = np.arange(2000)
    values = np.where(i < 7, 2 - i / 2000, 0.1 * (1 - i / 2000))
    A, start = scipy.sparse.diags_array(values).tocsr(), (values[rows], np.eye(2000)[:, rows])

    def solve(A, start, seed):
        result = rnla.eigh_truncated(A, 5, start=start, rng=seed)
        np.testing.assert_allclose(result.eigenvalues, values[:5], rtol=1e-6)

    assert cost_ratio(solve, A, start) <= 1.1


@pytest.mark.parametrize("max_iters", [1, 2, 4])
def test_under_a_low_cap_only_a_near_start_is_taken(max_iters):
    A = noise(500, 5) @ noise(5, 200, seed=1)
    unrelated = rnla.svd_truncated(noise(500, 200, seed=2), 8, rng=0)
    B = matrix(500, 200, SPECTRA["slow"][:200])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rnla.ConvergenceWarning)
        far = rnla.svd_truncated(Operator(A), 8, max_iters=max_iters, start=unrelated, rng=0)
        near = rnla.svd_truncated(Operator(B), 8, max_iters=max_iters, start=rnla.svd(B), rng=0)
    np.testing.assert_allclose(far.S[:5], np.linalg.svd(A, compute_uv=False)[:5], rtol=1e-9)
    np.testing.assert_allclose(near.S, np.linalg.svd(B, compute_uv=False)[:8], rtol=1e-9)
