"""More than 2**31 elements. Set RNLA_HUGE=1; the functions that copy need up to 19 GB."""

import os

import numpy as np
import pytest
from support import SCALED, call, modes

import rnla

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.environ.get("RNLA_HUGE") != "1", reason="set RNLA_HUGE=1"),
]

VALUES = [4, 3, 2]


def huge(m, n, order="C"):
    """Lazily zeroed, with its largest entry beyond offset 2**31."""
    assert m * n > 2**31
    A = np.zeros((m, n), np.float32, order)
    rows, columns = [m - 1, 0, m // 2], [n - 1, 1, n // 2]
    A[rows, columns] = VALUES
    return A, rows, columns


@pytest.fixture(params=["C", "F"])
def case(request):
    return huge(66_000, 33_000, request.param)


@pytest.mark.parametrize(
    "name",
    [name for name in modes("svd_truncated", "svdsketch", "svd_rowext") if name not in SCALED],
)
def test_triplets(name, case):
    A, rows, columns = case
    U, S, Vh = call(name, A, 8)
    np.testing.assert_allclose(S[:3], VALUES, rtol=1e-4)
    np.testing.assert_allclose(U[rows, :3], np.eye(3), atol=1e-4)
    np.testing.assert_allclose(Vh[:3, columns], np.eye(3), atol=1e-4)


@pytest.mark.parametrize("name", SCALED)
def test_scaled_columns(name, case):
    A, _, columns = case
    result = call(name, A, 8)
    np.testing.assert_allclose(result.scale[columns] * len(A) ** 0.5, VALUES, rtol=1e-4)
    np.testing.assert_allclose(result.S[:3], len(A) ** 0.5, rtol=1e-4)


@pytest.mark.parametrize("order", ["C", "F"])
def test_eigenpairs(order):
    n = 46_400
    A, places = np.zeros((n, n), np.float32, order), [n - 1, 0, n // 2]
    A[places, places] = VALUES
    values, vectors = rnla.eigh_truncated(A, 3, rng=0)
    np.testing.assert_allclose(values, VALUES, rtol=1e-4)
    np.testing.assert_allclose(vectors[places], np.eye(3), atol=1e-4)


def test_cur(case):
    A, rows, columns = case
    found = rnla.cur(A, 3, rng=0)
    assert (set(found.rows), set(found.columns)) == (set(rows), set(columns))
    np.testing.assert_allclose(
        found.core @ A[np.ix_(found.rows, found.columns)], np.eye(3), atol=1e-4
    )


@pytest.mark.parametrize("order", ["C", "F"])
def test_least_squares(order):
    A, rows, columns = huge(2**25 + 9, 64, order)
    b = np.zeros(len(A), np.float32)
    b[rows] = 1
    with pytest.warns(rnla.RankWarning, match="rank 3"):
        x = rnla.lstsq(A, b, rtol=1e-3, rng=0).x
    np.testing.assert_allclose(x[columns] * VALUES, 1, rtol=1e-4)


@pytest.mark.parametrize("shape", [(2**25 + 9, 64), (66_000, 33_000)], ids=str)
def test_one_batch_of_a_stream(shape):
    A, _, columns = huge(*shape)
    result = rnla.StreamingSVD(3).update(A).result()
    np.testing.assert_allclose(result.S, VALUES, rtol=1e-4)
    np.testing.assert_allclose(result.Vh[:, columns], np.eye(3), atol=1e-4)


@pytest.mark.parametrize("name", ["PCA", "IncrementalPCA", "TruncatedSVD", "randomized_svd"])
def test_estimators(name):
    pytest.importorskip("sklearn", minversion="1.6")
    A, rows, columns = huge(2**25 + 9, 64)
    scores, S, Vh = call(name, A, 3)
    np.testing.assert_allclose(S, VALUES, rtol=1e-4)
    np.testing.assert_allclose(abs(scores[rows]), np.diag(VALUES), atol=1e-3)
    np.testing.assert_allclose(abs(Vh[:, columns]), np.eye(3), atol=1e-4)


def test_a_stack():
    A = np.zeros((2**21 + 1, 256, 4), np.float32)
    A[-1, [255, 0, 9], [3, 1, 2]] = VALUES
    for values in (rnla.svdvals, lambda stack: rnla.svd(stack).S):
        S = values(A)
        np.testing.assert_allclose(S[-1], [*VALUES, 0], atol=1e-4)
        assert not S[:-1].any()
    A[-1, -1, -2] = np.nan
    with pytest.raises(ValueError, match=rf"\({2**21}, 255, 2\)"):
        rnla.svdvals(A)


def test_projection(case):
    A, rows, columns = case
    right, left = (rnla.randproj_dct(A, 8, side=side, rng=0) for side in ("right", "left"))
    np.testing.assert_allclose(right[rows], rnla.randproj_dct(A[rows], 8, rng=0), atol=1e-4)
    expected = rnla.randproj_dct(A[:, columns], 8, side="left", rng=0)
    np.testing.assert_allclose(left[:, columns], expected, atol=1e-4)


def test_estimate_error(case):
    A, rows, _ = case
    Q = np.zeros((len(A), 2), np.float32)
    Q[rows[1:], [0, 1]] = 1
    assert 4 <= rnla.estimate_error(A, Q, rng=0) <= 200


def test_pivots(case):
    A, rows, columns = case
    for pivoting in ("greedy", "random"):
        assert set(rnla.qr_pivoted(A, 3, pivoting=pivoting, rng=0).perm[:3]) == set(columns)
    assert set(rnla.interp_decomp(A, 3).indices) == set(columns)
    assert set(rnla.interp_decomp(A, 3, axis=0).indices) == set(rows)


def test_svd():
    A, rows, columns = huge(2**25 + 9, 64)
    U, S, Vh = rnla.svd(A)
    np.testing.assert_allclose(S, VALUES + [0] * 61, atol=1e-4)
    np.testing.assert_allclose(U[rows, :3], np.eye(3), atol=1e-4)
    np.testing.assert_allclose(Vh[:3, columns], np.eye(3), atol=1e-4)


def test_svdvals():
    S = rnla.svdvals(huge(2**25 + 9, 64)[0])
    np.testing.assert_allclose(S, VALUES + [0] * 61, atol=1e-4)


def test_position_of_a_nan(case):
    A = case[0]
    A[-1, -2] = np.nan
    with pytest.raises(ValueError, match=r"\(65999, 32998\)"):
        rnla.svd_truncated(A, 3)
