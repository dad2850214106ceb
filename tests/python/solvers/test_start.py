"""`start` saves work, and changes nothing that is promised."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from support import (
    EDGE_SHAPES,
    KINDS,
    LAZY_KINDS,
    Operator,
    bits,
    extreme_scales,
    forcing,
    matrix,
    noise,
    orthonormal,
    scaled,
    verify_truncated,
)

import rnla

tall_and_wide = pytest.mark.parametrize("shape", [(700, 500), (500, 700)], ids=str)


@pytest.fixture(autouse=True)
def routes():
    """Those that are taken. Each call begins warm, however cheap a cold run is."""
    with forcing("warm start") as taken:
        yield taken


def nudged(A, size):
    return A + (size / np.sqrt(max(A.shape)) / 2 * noise(*A.shape, A.dtype, seed=5)).astype(A.dtype)


def some_triplets(A, indices):
    U, S, Vh = np.linalg.svd(A, full_matrices=False)
    return rnla.SVDResult(U[:, indices], S[indices], Vh[indices])


@pytest.mark.parametrize("kind", ["dense", "csr", "operator"])
@tall_and_wide
@pytest.mark.parametrize("change", [0, 1e-4, 3e-3])
def test_a_nearby_start_is_refined(kind, shape, change, dtype, routes):
    A = matrix(*shape, "inverse", dtype)
    start, B = rnla.svd_truncated(A, 12, rng=0), nudged(A, change / 12)
    verify_truncated(B, 12, given=KINDS[kind](B), start=start)
    assert routes[-1] == "warm start"


@tall_and_wide
@pytest.mark.parametrize("tol", [0, 1e-9, 0.1])
def test_other_tolerances_with_centring_and_scaling(shape, tol):
    A = matrix(*shape) + noise(1, shape[1])
    start = rnla.svd_truncated(A, 10, tol=tol, center=True, scale=True, rng=0)
    for B in (A, nudged(A, 1e-8)):
        verify_truncated(B, 10, tol, center=True, scale=True, start=start)


@pytest.mark.slow
def test_a_chain_of_warm_calls_does_not_drift(routes):
    A = matrix(700, 500)
    result = rnla.svd_truncated(A, 10, rng=0)
    for step in range(12):
        A = A + 1e-4 / 50 * noise(700, 500, seed=step + 1)
        result = verify_truncated(A, 10, start=result)
        assert routes[-1] == "warm start"


STALE = {
    "smaller values": lambda A: some_triplets(A, np.arange(8, 16)),
    "all but the first": lambda A: some_triplets(A, np.arange(1, 12)),
    "all but the last": lambda A: some_triplets(A, np.r_[:7, 8:20]),
    "reversed": lambda A: some_triplets(A, np.arange(40)[::-1]),
    "unrelated": lambda A: rnla.svd_truncated(noise(*A.shape), 8, power_iters=0, rng=0),
    "lower rank": lambda A: some_triplets(A, np.arange(3)),
    "rank zero": lambda A: rnla.svdsketch(0 * A),
    "full": lambda A: some_triplets(A, slice(None)),
    "zeros": lambda A: rnla.SVDResult(
        np.zeros((len(A), 8)), np.zeros(8), np.zeros((8, A.shape[1]))
    ),
    "one vector, repeated": lambda A: some_triplets(A, [2] * 8),
    "complex": lambda A: some_triplets(1j * A, np.arange(8)),
    "single precision": lambda A: some_triplets(A.astype("float32"), np.arange(8)),
    "other rows": lambda A: some_triplets(A[:-9], np.arange(8)),
    "no U": lambda A: rnla.StreamingSVD(8).update(A).result(),
    "no Vh": lambda A: rnla.svd_rowext(A[:, :9] @ A[:9], 14, compute_vh=False, rng=0),
    "of Dask": lambda A: rnla.svd_truncated(LAZY_KINDS["dask"](A), 8),
}


@pytest.mark.parametrize("shape", [(300, 200), (200, 300)], ids=str)
@pytest.mark.parametrize("name", STALE)
def test_any_start_gives_the_leading_triplets(shape, name, synchronous):
    A = matrix(*shape)
    verify_truncated(A, 8, start=STALE[name](A))


@pytest.mark.parametrize("spike", [1.006, 1.02, 3])
@pytest.mark.parametrize("n", [2000, 40_000])
def test_a_value_that_has_appeared_outside_the_start(n, spike):
    d = np.r_[2, 1.5, 1, 0.99 - 1e-4 * np.random.default_rng(0).random(n - 3)]
    start = rnla.svd_truncated(scipy.sparse.diags_array(d).tocsr(), 3, tol=1e-6, rng=0)
    d[n // 2] = spike
    for seed in range(8):
        S = rnla.svd_truncated(scipy.sparse.diags_array(d).tocsr(), 3, start=start, rng=seed).S
        np.testing.assert_allclose(S, np.sort(d)[:-4:-1], rtol=1e-3)


@pytest.mark.parametrize("tol", [0, 1e-3])
@pytest.mark.parametrize("values", [[1] * 20, [3, 2, 1], [], "hundredths"], ids=str)
def test_copies_zeros_and_tiny_values(values, tol):
    A = matrix(300, 200, values)
    verify_truncated(A, 6, tol, start=some_triplets(A, np.arange(6)))


@pytest.mark.parametrize("kind", ["dense", "csr", "operator"])
def test_any_magnitude_of_the_matrix_and_of_its_start(kind, dtype):
    A = matrix(150, 100, "geometric", dtype)
    both = [scaled(A, size) for size in extreme_scales(dtype)]
    for start in [rnla.svd_truncated(B, 4, rng=0) for B in both]:
        for B in both:
            verify_truncated(B, 4, given=KINDS[kind](B), start=start)


@pytest.mark.parametrize("shape", EDGE_SHAPES, ids=str)
def test_smallest_shapes(shape):
    A, start = noise(*shape), rnla.svd(noise(*shape, seed=1))
    for kind in ("dense", "csr", "operator"):
        verify_truncated(A, min(shape), given=KINDS[kind](A), start=start)


def test_one_seed_gives_the_same_bits_at_any_thread_count(routes):
    A = matrix(700, 500)
    start, B = rnla.svd_truncated(A, 12, rng=0), nudged(A, 1e-4)
    one, three = (
        rnla._core.call_with_threads(n, lambda: rnla.svd_truncated(B, 12, start=start, rng=0))
        for n in (1, 3)
    )
    assert bits(one) == bits(three) and routes[-1] == "warm start"


def test_graded_columns_lose_nothing():
    scales = np.r_[1e18, 1e9, 1 / np.arange(1, 149)]
    A = orthonormal(600, 150) * scales
    result = rnla.svd_truncated(A, 6, start=some_triplets(A, np.arange(6)), rng=0)
    np.testing.assert_allclose(result.S, scales[:6], rtol=1e-3)


def test_a_cap_that_leaves_no_search_is_reported():
    A = matrix(300, 200)
    with pytest.warns(rnla.ConvergenceWarning, match="skipped.*max_iters"):
        result = rnla.svd_truncated(A, 5, max_iters=1, start=some_triplets(A, np.arange(1, 6)))
    assert result.converged is False


def test_a_store_and_a_fixed_cost_run_take_one():
    A = matrix(300, 200)
    start = some_triplets(A, np.arange(3, 8))
    verify_truncated(A, 5, given=KINDS["store"](A), start=start)
    verify_truncated(A, 5, power_iters=1, start=start)


def test_the_start_is_left_alone_and_pickles_with_its_worth():
    A = matrix(700, 500)
    start = rnla.svd_truncated(Operator(A), 10, rng=0)
    stored = pickle.dumps(start)
    results = [rnla.svd_truncated(A, 10, start=own, rng=1) for own in (start, pickle.loads(stored))]
    assert bits(results[0]) == bits(results[1]) and pickle.dumps(start) == stored


@pytest.mark.parametrize(
    ("start", "error", "cause"),
    [
        ((noise(9, 2), noise(2, 5)), TypeError, "SVDResult, got tuple"),
        (noise(2, 5), TypeError, "SVDResult, got ndarray"),
        (rnla.svd(noise(9, 4)), ValueError, "4 columns, but A has 5"),
        (rnla.SVDResult(noise(8, 2), np.ones(2), None), ValueError, "8 rows, but A has 9"),
        (rnla.SVDResult(None, np.ones(2), None), ValueError, "neither"),
        (rnla.SVDResult(None, np.ones(2), noise(1, 5)), ValueError, "shape"),
        (rnla.SVDResult(None, np.ones(2), np.full((2, 5), np.nan)), ValueError, "NaN"),
    ],
)
def test_a_bad_start(start, error, cause):
    with pytest.raises(error, match=f"start.*{cause}"):
        rnla.svd_truncated(noise(9, 5), 2, start=start)
