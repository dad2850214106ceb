import numpy as np
import pytest
import scipy.linalg
from support import (
    assert_qr,
    dependent_columns_first,
    double,
    eps,
    kahan,
    matrix,
    noise,
)

import rnla

both_pivotings = pytest.mark.parametrize("pivoting", ["greedy", "random"])
SHAPES = [(40, 40), (150, 130), (2000, 30), (30, 400)]


def verify_qr(A, k=None, rng=0, **options):
    result = rnla.qr_pivoted(A, k, rng=rng, **options)
    assert_qr(A, result, k, **options)
    return result


def test_named_tuple():
    assert rnla.qr_pivoted(noise(5, 4))._fields == ("Q", "R", "perm")


@both_pivotings
def test_every_small_shape(pivoting, dtype):
    for m in range(1, 14):
        for n in range(1, 14):
            verify_qr(noise(m, n, dtype), pivoting=pivoting)


@both_pivotings
@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("k", [None, 1, 17])
def test_larger_shapes(shape, k, pivoting, dtype):
    verify_qr(noise(*shape, dtype), k, pivoting=pivoting)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("shape", [*SHAPES, (400, 300)], ids=str)
@pytest.mark.parametrize("k", [None, 20])
def test_greedy_pivots_are_those_of_geqp3(shape, k, dtype):
    A = noise(*shape, dtype)
    expected, pivots = scipy.linalg.qr(A, mode="r", pivoting=True)
    _, R, perm = rnla.qr_pivoted(A, k)
    r = k or min(shape)
    np.testing.assert_array_equal(perm[:r], pivots[:r])
    np.testing.assert_allclose(np.abs(np.diag(R)), np.abs(np.diag(expected))[:r], rtol=1e-10)


def test_column_norms_that_cancel(dtype):
    # Nearly parallel columns: after one step, downdated norms have no correct digits.
    wide = double(dtype)
    spread = noise(80, 40, wide, seed=1) * np.geomspace(0.1, 1, 40)
    verify_qr((noise(80, 1, wide) + np.sqrt(eps(dtype)) * spread).astype(dtype))


@both_pivotings
@pytest.mark.parametrize("rtol", [0.5, 1e-2, 1e-4])
@pytest.mark.parametrize("k", [None, 10])
def test_stops_at_k_or_rtol_whichever_is_first(k, rtol, pivoting, dtype):
    result = verify_qr(matrix(150, 100, "geometric", dtype), k, rtol=rtol, pivoting=pivoting)
    assert 0 < len(result.R) < 100


def test_an_entry_equal_to_the_threshold_is_left_out(dtype):
    A = np.diag([1, 8, 2, 4]).astype(dtype)
    assert list(rnla.qr_pivoted(A, rtol=0.25).perm[:2]) == [1, 3]
    assert [len(rnla.qr_pivoted(A, rtol=rtol).R) for rtol in (0.25, 0.24, 0)] == [2, 3, 4]


@both_pivotings
def test_zero_matrix_has_rank_zero(pivoting, dtype):
    assert verify_qr(np.zeros((9, 6), dtype), rtol=1e-3, pivoting=pivoting).R.shape == (0, 6)


@both_pivotings
def test_dependent_columns_give_the_same_rank_every_run(pivoting, dtype):
    A = dependent_columns_first(dtype)
    runs = [verify_qr(A, rtol=1e-4, pivoting=pivoting, rng=seed) for seed in range(10)]
    assert {len(run.R) for run in runs} == {12}
    if pivoting == "greedy":
        assert len({tuple(run.perm) for run in runs}) == 1


def test_kahan_matrix_keeps_its_order(dtype):
    np.testing.assert_array_equal(verify_qr(kahan(40, dtype)).perm, np.arange(40))


@pytest.mark.parametrize("name", ["inverse", "geometric", "gap"])
def test_random_pivots_are_nearly_as_good_as_geqp3(name, dtype):
    A = (matrix(300, 200, name, dtype) * np.geomspace(1e-2, 1, 200)).astype(dtype)
    greedy = scipy.linalg.qr(A, mode="r", pivoting=True)[0]
    Q, R, perm = verify_qr(A, 30, pivoting="random")
    assert np.linalg.norm(A[:, perm] - Q @ R) <= 1.5 * np.linalg.norm(greedy[30:])
