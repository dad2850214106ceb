"""Row weights in `lstsq` and in streams, and `lstsq` of an operator."""

import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KINDS, LAZY_KINDS, Operator, Weighted, count_table, eps, low_rank, noise

import rnla

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("synchronous")]
INPUTS = KINDS | LAZY_KINDS
TALL = ["dense", "fortran", "csr", "csc", "operator", "store", "csr store", "dask tiles"]


def counts(size):
    return np.random.default_rng(1).integers(0, 4, size)


def by_lapack(A, b, w, damp=0):
    root, n = np.sqrt(w)[:, None], A.shape[1]
    rows, sides = np.vstack([root * A, damp * np.eye(n)]), np.pad(root * b, [(0, n), (0, 0)])
    x = np.linalg.lstsq(rows, sides, rcond=1e-12)[0]
    return x, np.linalg.norm(root * (A @ x - b), axis=0)


@pytest.mark.parametrize("damp", [0, 3])
@pytest.mark.parametrize(
    ("kind", "shape"), [(own, (300, 20)) for own in TALL] + [(own, (20, 90)) for own in TALL[:5]]
)
def test_lstsq_weighs_the_squared_residuals(kind, shape, damp, dtype, small_blocks):
    A, b, w = noise(*shape, dtype), noise(shape[0], 2, dtype, seed=1), 100 * counts(shape[0])
    result = rnla.lstsq(INPUTS[kind](A), b, damp=damp, row_weights=w, rng=0)
    x, norms = by_lapack(A, b, w, damp)
    assert result.converged and result.x.dtype == dtype
    assert_allclose(result.x, x, atol=200 * eps(dtype))
    assert_allclose(result.residual_norm, norms, atol=1e4 * eps(dtype))


@pytest.mark.parametrize("kind", ["dense", "csr", "operator", "store"])
@pytest.mark.parametrize("heavy", [1e16, 1e60])
def test_heavy_weights_act_as_constraints(heavy, kind):
    A, b, w = noise(30, 6), noise(30, 1, seed=1)[:, 0], np.where(np.arange(30) % 13 == 5, heavy, 1)
    with mpmath.workdps(150):
        left = mpmath.matrix(A.T) * mpmath.diag(w)
        x = mpmath.lu_solve(left * mpmath.matrix(A), left * mpmath.matrix(b))
    assert_allclose(
        rnla.lstsq(INPUTS[kind](A), b, row_weights=w).x, np.array(list(x), float), 1e-10
    )


@pytest.mark.parametrize("kind", ["dense", "csc", "store"])
def test_a_row_of_no_weight_may_hold_anything(kind):
    A, b, w = noise(2000, 30), noise(2000, 1, seed=1), counts(2000)
    x = by_lapack(A, b, w)[0]
    A[w == 0] *= 1e100
    b[w == 0] *= 1e100
    assert_allclose(rnla.lstsq(INPUTS[kind](A), b, row_weights=w).x, x, atol=1e-13)


@pytest.mark.parametrize("shape", [(40000, 40), (40, 40000)])
@pytest.mark.parametrize("rank", [40, 7])
def test_lstsq_of_an_operator_that_is_too_large_to_read(shape, rank):
    A, b, w = low_rank(*shape, rank), noise(shape[0], 2, seed=1), 1 + counts(shape[0])
    root = np.sqrt(w)[:, None]
    x = np.linalg.lstsq(root * A, root * b, rcond=1e-12)[0]
    if rank < 40:
        with pytest.warns(rnla.RankWarning, match="rank 7"):
            result = rnla.lstsq(Operator(A), b, row_weights=w, rng=0)
    else:
        result = rnla.lstsq(Operator(A), b, row_weights=w, rng=0)
    assert result.converged
    assert_allclose(result.x, x, atol=1e-10 * abs(x).max())


@pytest.mark.parametrize("kind", ["dense", "csr", "store", "dask"])
@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("shape", [(120, 15), (24, 2100)])
def test_a_stream_weighs_its_rows(shape, center, kind, dtype):
    A, w = count_table(*shape, dtype), counts(shape[0]) / 3
    batches = np.split(np.arange(len(A)), 4)
    w[batches[1]], w[batches[2]] = 0, 1
    stream, other = (rnla.StreamingSVD(5, center=center) for _ in range(2))
    for rows in batches[:2]:
        stream = pickle.loads(pickle.dumps(stream.update(INPUTS[kind](A[rows]), w[rows])))
    other.update(INPUTS[kind](A[batches[2]])).update(INPUTS[kind](A[batches[3]]), w[batches[3]])
    result, expected = stream.merge(other).result(), Weighted(A, center, row_weights=w)
    assert stream.n_rows == len(A)
    assert_allclose(result.S, expected.values[:5], 1e-6)
    assert_allclose(
        result.error, np.linalg.norm(expected.values[5:]) / np.linalg.norm(expected.values), 0.01
    )
    if center:
        assert_allclose(result.mean, expected.mean, 1e-6, 1e-12)


def test_light_rows_keep_their_small_values_in_a_stream():
    w = 10.0 ** -(4 * np.arange(6))
    Q = np.linalg.qr(noise(6, 6))[0]
    assert_allclose(rnla.StreamingSVD(6).update(Q, w).result().S, np.sqrt(w), 1e-4)


def test_weights_in_another_order_than_b_get_a_warning():
    b = pytest.importorskip("pandas").Series([1.0, 2, 3, 4])
    with pytest.warns(UserWarning, match="b and row_weights have the same row labels"):
        rnla.lstsq(noise(4, 2), b, row_weights=b[::-1])


def test_bad_weights_change_no_stream():
    stream, A = rnla.StreamingSVD(2), noise(4, 3)
    for weights, words in (([0] * 4, "all are zero"), ([1, 1, -1, 1], "negative"), ([1], "shape")):
        with pytest.raises(ValueError, match=words):
            stream.update(A, weights)
        with pytest.raises(ValueError, match=words):
            rnla.lstsq(A, A[:, 0], row_weights=weights)
    assert stream.n_rows == 0
