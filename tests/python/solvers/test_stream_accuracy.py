"""A stream against its rows in double precision, to what their entries determine."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from support import REALISTIC, assert_at_most, double, eps, exactly_centred, matrix, noise

import rnla

pytestmark = pytest.mark.filterwarnings("error")
either_centring = pytest.mark.parametrize("center", [False, True])

TABLES = REALISTIC | {
    "powers": lambda rng, m, n: rng.uniform(0, 3, (m, 1)) ** np.linspace(1, 9, n),
    "fading": lambda rng, m, n: matrix(m, n, np.logspace(0, -rng.uniform(3, 30), min(m, n))),
    "huge_means": lambda rng, m, n: rng.standard_normal((m, n)) + 10 ** rng.uniform(4, 7.3),
}


def streamed(batches, k, center=False):
    stream = rnla.StreamingSVD(k, center=center)
    for batch in batches:
        stream.update(batch)
    return stream


def in_any_batches(rng, A):
    batches = np.split(A, np.sort(rng.integers(len(A), size=rng.integers(6))))
    return [scipy.sparse.csr_array(rows) if rng.random() < 0.3 else rows for rows in batches]


def assert_as_good_as_the_entries(A, stream, center):
    result, bound, exact = stream.result(), stream.bound, exactly_centred(A, center)
    k, rounding = result.rank, 200 * eps("float64")
    true = rnla.svdvals(exact)[:k]
    lengths = np.sort(np.linalg.norm(exact, axis=0))[::-1][:k]
    # Only a value of dependent columns has errors that are not relative to itself.
    allowed = 5e-7 * true + (true < lengths / 100) * rounding * true[0]
    assert_at_most(result.S, true + allowed, "value")
    assert_at_most(true, np.hypot(result.S, bound) + allowed, "true value")
    V = np.linalg.qr(result.Vh.conj().T.astype(exact.dtype))[0]
    error = np.linalg.norm(exact - exact @ V @ V.conj().T) / np.linalg.norm(exact)
    assert result.error >= 0.99 * error - 50 * eps(A.dtype)
    assert bound or result.error <= 1.01 * error + 50 * eps(A.dtype)
    if center:
        mean = A.mean(axis=0, dtype=double(A.dtype))
        assert_at_most(
            abs(result.mean - mean), eps(A.dtype) * abs(mean) + 1e-13 * abs(A).max(0), ""
        )


@pytest.mark.parametrize("name", TABLES)
def test_any_table(mode, name, dtype):
    for seed in range(3):
        rng = np.random.default_rng([seed, len(name), ord(np.dtype(dtype).char)])
        m, n = rng.integers(50, 500), rng.integers(90, 120) // (1 if mode == "long rows" else 6)
        A = TABLES[name](rng, m, n)
        A = (A * np.exp(1j * rng.random(n)) if "complex" in dtype else A).astype(dtype)
        k, center = rng.integers(1, 7 if mode == "long rows" else n + 1), rng.random() < 0.6
        assert_as_good_as_the_entries(A, streamed(in_any_batches(rng, A), k, center), center)


@either_centring
@pytest.mark.parametrize("name", ["mixed_units", "large_means", "powers", "huge_means", "counts"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_order_of_rows_and_columns_and_repeated_rows_do_not_matter(name, dtype, center):
    rng = np.random.default_rng(0)
    A = TABLES[name](rng, 300, 9).astype(dtype)
    first, columns = streamed([A], 5, center).result(), rng.permutation(9)
    parts = [streamed(in_any_batches(rng, rows), 5, center) for rows in (A[100:], A[:100])]
    for stream, order, times in [
        (streamed(in_any_batches(rng, rng.permutation(A)), 5, center), slice(None), 1),
        (parts[0].merge(parts[1]), slice(None), 1),
        (streamed([A[:, columns]], 5, center), columns, 1),
        (streamed([A] * 400, 5, center), slice(None), 400),
    ]:
        result = stream.result()
        assert_allclose(result.S, first.S * times**0.5, rtol=1e-6)
        assert_allclose(result.Vh, first.Vh[:, order], atol=1e-6)
        assert result.error == pytest.approx(first.error, rel=1e-6, abs=50 * eps("float64"))


@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("dtype", ["float32", "complex64"])
@pytest.mark.parametrize(("shape", "mean"), [((2000, 20), 1e6), ((200, 2100), 1e7)], ids=str)
def test_large_means_in_single_precision(shape, mean, dtype, layout):
    A = (noise(*shape) + mean).astype(dtype)
    assert_as_good_as_the_entries(A, streamed([layout(A)], 3, True), True)


def test_small_values_under_means_that_single_precision_rounds():
    A = (noise(4000, 1) * np.ones(4) + 1e7).astype("float32")
    A[range(3), range(3)] += 1
    assert_as_good_as_the_entries(A, streamed([A], 4, True), True)


@pytest.mark.slow
def test_a_tall_batch_of_long_rows_in_single_precision():
    A = matrix(1000, 2100, np.logspace(0, -6, 12), "float32")
    assert_as_good_as_the_entries(A, streamed([A], 2), False)


@pytest.mark.slow
@either_centring
@pytest.mark.parametrize("k", [3, 4, 5])
def test_values_and_errors_that_squares_would_lose(mode, center, k):
    A = matrix(900, 400, [1, 0.5, 0.1, 1e-9, 1e-11, 1e-13])
    stream = streamed(np.split(A, 3), k, center)
    assert_as_good_as_the_entries(A, stream, center)
    assert stream.result().converged and stream.result().S.all()


@pytest.mark.parametrize("order", [1, -1])
def test_rows_that_swamp_the_others_may_come_at_any_time(mode, order):
    batches = [noise(300, 90), 1e9 * matrix(300, 90, [1, 1]), noise(40, 90, seed=1)][::order]
    stream = pickle.loads(pickle.dumps(streamed(batches[:2], 4))).update(batches[2])
    assert_as_good_as_the_entries(np.vstack(batches), stream, False)


def test_squares_are_summed_wherever_they_are_enough():
    A = noise(3000, 30) * np.logspace(12, 0, 30) * (np.arange(30) != 4) + 1e3
    stream = streamed([A[:3]], 5, True)
    stream.result()
    stream.update(A[3:100]).result()
    assert_as_good_as_the_entries(A, stream.update(A[100:]), True)
    assert stream.__getstate__()["seen"]["gram"] is not None


def test_what_long_rows_drop_beside_a_long_column_is_in_the_bound():
    A = noise(200, 2100)
    A[:, 0] *= 1e18
    stream = streamed(np.split(A, 4), 3)
    assert_as_good_as_the_entries(A, stream, False)
    assert 0 < stream.bound < np.linalg.norm(A[:, 1:]) and stream.result().converged is None


def as_released(stream, **fields):
    state = stream.__getstate__()
    del state["seen"]["lost"], state["seen"]["safe"], state["labels"]
    state["seen"] |= fields
    old = rnla.StreamingSVD.__new__(rnla.StreamingSVD)
    old.__setstate__(state)
    return old


def test_a_released_stream_of_long_rows_still_owns_up_to_what_it_dropped():
    A = matrix(200, 2100, "inverse")
    stream = as_released(streamed(np.split(A[:150], 3), 3, True)).update(A[150:])
    assert_as_good_as_the_entries(A, stream, True)


def test_released_squares_that_are_not_enough_do_not_flatter():
    A = exactly_centred(matrix(200, 6, [1, 0.5, 1e-9]))
    stream = as_released(streamed([A], 2, True), gram=A.T @ A, exponent=0, kept=None)
    assert 9e-10 < stream.result().error < 1e-6
    assert 9e-10 < stream.update(A).result().error < 1e-6

    A = exactly_centred(noise(300, 6))
    A[:, :2] = 1e15 * A[:, :1] + A[:, :2] * [0, 1e3]
    stream = as_released(streamed([A], 3, True), gram=A.T @ A, exponent=0, kept=None)
    with pytest.warns(rnla.ConvergenceWarning, match="similar units"):
        assert stream.update(A).result().converged is False
