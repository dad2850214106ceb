import re

import numpy as np
import pytest
import scipy.linalg
from support import (
    Reference,
    assert_rowext,
    assert_well_formed,
    dependent_columns_first,
    eps,
    low_rank,
    matrix,
    noise,
    rowext_error_factor,
    spectral_norm,
)

import rnla


def sketch_diagonal(A, k):
    """The diagonal that decides the rank, from the public projection and LAPACK."""
    Y = rnla.randproj_dct(A, k, rng=0)
    return np.abs(np.diag(scipy.linalg.qr(Y, mode="r", pivoting=True)[0]))


def assert_mentions(warning, *values):
    figures = np.array(re.findall(r"\d+\.?\d*(?:e[-+]?\d+)?", str(warning.message)), float)
    for value in values:
        assert np.any(np.isclose(figures, value, rtol=0.06, atol=0)), (value, warning.message)


@pytest.mark.parametrize("shape", [(300, 200), (200, 300), (1500, 61), (61, 1009)], ids=str)
@pytest.mark.parametrize("rank", [1, 12, 50])
def test_finds_the_rank(shape, rank, dtype):
    A = low_rank(*shape, rank, dtype)
    result = rnla.svd_rowext(A, rank + 5, rng=0)
    assert result.rank == rank
    assert_rowext(A, result)


@pytest.mark.slow
def test_coherent_diagonal(dtype):
    A = np.diag((np.arange(2000) < 100).astype(dtype))
    results = [rnla.svd_rowext(A, 105, rng=seed) for seed in range(10)]
    assert [result.rank for result in results] == [100] * 10
    assert_rowext(A, results[0])


def test_dependent_columns_give_the_same_rank_every_run(dtype):
    A = dependent_columns_first(dtype)
    assert {rnla.svd_rowext(A, 17, rng=seed).rank for seed in range(50)} == {12}


@pytest.mark.parametrize("name", ["inverse", "inverse_square", "geometric", "gap"])
@pytest.mark.parametrize("k", [10, 25])
def test_error_bound_for_k_below_the_rank(name, k, dtype):
    A = matrix(120, 120, name, dtype)
    ref = Reference(A)
    for seed in range(3):
        with pytest.warns(rnla.RankWarning):
            result = rnla.svd_rowext(A, k, rng=seed)
        assert result.rank == k
        assert_well_formed(ref, result)
        assert spectral_norm(ref.difference(result)) <= rowext_error_factor(120, k) * ref.s[k]


@pytest.mark.parametrize(
    ("rtol_abs", "rtol_rel"),
    [(1e-2, None), (1e-2, -1), (None, 1e-2), (-1, 1e-2), (0, 1e-6), (1, 1e-3), (1e-9, 0)],
)
def test_rank_follows_the_threshold(rtol_abs, rtol_rel):
    A = matrix(100, 80, 1e3 * 0.4 ** np.arange(80))
    diagonal = sketch_diagonal(A, 50)
    threshold = max(rtol_abs or 0, 0) + max(rtol_rel or 0, 0) * diagonal[0]
    result = rnla.svd_rowext(A, 50, rtol_abs=rtol_abs, rtol_rel=rtol_rel, rng=0)
    assert result.rank == np.count_nonzero(diagonal > threshold)


@pytest.mark.parametrize("unset", [None, 0, -1.0])
def test_default_threshold(unset, dtype):
    A = matrix(400, 90, 0.5 ** np.arange(90), dtype)
    stated = rnla.svd_rowext(A, 70, rtol_rel=10 * eps(dtype) * np.sqrt(400), rng=0)
    assert rnla.svd_rowext(A, 70, rtol_abs=unset, rtol_rel=unset, rng=0).rank == stated.rank


def test_warns_that_the_rank_may_be_larger():
    A = noise(60, 40) / 1000
    diagonal = sketch_diagonal(A, 8)
    with pytest.warns(rnla.RankWarning) as caught:
        assert rnla.svd_rowext(A, 8, rtol_abs=3e-7, rng=0).rank == 8
    assert_mentions(caught[0], diagonal[-1], 3e-7)
    assert caught[0].filename == __file__


def test_warns_of_rank_zero():
    A = noise(60, 40) / 1000
    with pytest.warns(rnla.RankWarning) as caught:
        result = rnla.svd_rowext(A, 8, rtol_abs=700, rng=0)
    assert result.rank == 0
    assert_well_formed(Reference(A), result)
    assert_mentions(caught[0], sketch_diagonal(A, 8)[0], 700)


@pytest.mark.parametrize("compute_u", [True, False])
@pytest.mark.parametrize("compute_vh", [True, False])
def test_a_factor_not_asked_for_is_none(compute_u, compute_vh, dtype):
    A = low_rank(60, 40, 5, dtype)
    whole = rnla.svd_rowext(A, 10, rng=0)
    result = rnla.svd_rowext(A, 10, compute_u=compute_u, compute_vh=compute_vh, rng=0)
    for part, expected, wanted in zip(result, whole, (compute_u, True, compute_vh), strict=True):
        if wanted:
            np.testing.assert_allclose(part, expected, atol=500 * eps(dtype))
        else:
            assert part is None


def test_only_r_rows_are_read_beyond_the_projection():
    # The projection cannot see `hidden`, so Vh learns of it only from the rows that are read again.
    omega = rnla.randproj_dct(np.eye(200), 12, rng=0)
    hidden = noise(90, 188) @ scipy.linalg.null_space(omega.T).T
    A = low_rank(90, 200, 7) + hidden / 10_000
    Vh = rnla.svd_rowext(A, 12, rtol_abs=0.01, rng=0).Vh
    outside = np.linalg.norm(A - A @ Vh.T @ Vh, axis=1)
    assert len(Vh) == 7 == np.count_nonzero(outside < 1e-12) == np.count_nonzero(outside < 1e-4)


@pytest.mark.parametrize(("n", "rank", "k"), [(16, 2, 3), (32, 3, 4), (64, 4, 5), (128, 6, 8)])
@pytest.mark.parametrize("order", "CF")
def test_no_direction_of_a_few_coordinates_is_missed(n, rank, k, order, dtype):
    A = np.zeros((n, n), dtype, order)
    A[range(rank), range(rank)] = np.arange(rank, 0, -1)
    for seed in range(300):
        S = rnla.svd_rowext(A, k, rng=seed).S
        np.testing.assert_allclose(S, np.arange(rank, 0, -1), rtol=1000 * eps(dtype), err_msg=seed)


@pytest.mark.parametrize("seen", [0, 7])
def test_directions_that_the_projection_cannot_see_are_found(seen):
    omega = rnla.randproj_dct(np.eye(200), 14, rng=0)
    hidden = noise(90, 5) @ scipy.linalg.null_space(omega.T).T[:5]
    A = low_rank(90, 200, seen) + hidden / 1000
    result = rnla.svd_rowext(A, 14, rtol_abs=1e-10, rng=0)
    assert result.rank == seen + 5
    assert_rowext(A, result)
