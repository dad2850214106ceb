"""StreamingSVD."""

import _thread
import copy
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from support import (
    LAZY_KINDS,
    Operator,
    Reference,
    assert_at_most,
    assert_stream,
    bits,
    count_table,
    extreme_scales,
    matrix,
    noise,
    orthonormal,
    scaled,
)

import rnla

either_centring = pytest.mark.parametrize("center", [False, True])
FORMS = {
    "dense": [np.asarray],
    "csr": [scipy.sparse.csr_array],
    "mixed": [np.asfortranarray, scipy.sparse.coo_matrix],
}


def streamed(A, k, center=False, heights=(0, 1, 40, 7, 300), form="dense"):
    stream, top, step = rnla.StreamingSVD(k, center=center), 0, 0
    while top < len(A):
        rows = A[top : top + heights[step % len(heights)]]
        assert stream.update(FORMS[form][step % len(FORMS[form])](rows)) is stream
        top, step = top + len(rows), step + 1
    return stream


@either_centring
@pytest.mark.parametrize("form", FORMS)
def test_values_and_vectors(mode, center, form, dtype):
    A = count_table(900, 120, dtype)
    stream = streamed(A, 5, center, form=form)
    assert_stream(A, stream, 5, center)
    assert (stream.bound == 0) == (mode == "short rows")


@either_centring
@pytest.mark.parametrize("values", [[], [3, 2, 1], [1] * 12], ids=len)
def test_nothing_is_dropped_of_a_low_rank(mode, center, values):
    A = matrix(700, 150, values)
    stream = streamed(A, 6, center)
    assert_stream(A, stream, 6, center)
    assert stream.bound == 0


@pytest.mark.slow
def test_nothing_is_dropped_of_2048_columns():
    A = noise(300, 2048)
    stream = streamed(A, 2, heights=[100])
    assert_stream(A, stream, 2)
    assert stream.bound == 0


@pytest.mark.slow
def test_longer_rows_take_little_memory_and_a_useful_bound():
    A = matrix(600, 2500)
    stream = streamed(A, 5, heights=[50])
    assert_stream(A, stream, 5)
    assert 0 < stream.bound < stream.result().S[-1] / 4
    assert len(pickle.dumps(stream)) < 10 * 8 * 2500 * 5


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("offset", [1e6, 1e13])
def test_large_means(form, offset, monkeypatch):
    monkeypatch.setattr("rnla._streaming._LEAST_ENTRIES", 1)
    A = np.round(1024 * noise(2000, 8)) / 256 + np.linspace(0, 4, 2000).round()[:, None]
    A[0] += 100
    S = streamed(A + offset, 8, True, form=form).result().S
    assert_at_most(
        abs(S**2 - np.linalg.svdvals(A - A.mean(axis=0)) ** 2), 1e-14 * S[0] ** 2, "error"
    )


@pytest.mark.parametrize("offset", [1e5, 1e9])
def test_large_means_that_stay_in(mode, offset):
    A = 100 * matrix(400, 60, "geometric") + offset
    np.testing.assert_allclose(streamed(A, 3).result().S, np.linalg.svdvals(A)[:3], rtol=1e-5)


def test_errors_do_not_grow_with_the_steps(monkeypatch):
    monkeypatch.setattr("rnla._streaming._LEAST_ENTRIES", 1)
    S = streamed(np.full((3000, 1), 0.3), 1, heights=[1]).result().S
    np.testing.assert_allclose(S, 0.3 * 3000**0.5, rtol=1e-15)


@either_centring
def test_any_magnitude(mode, center, dtype):
    A = matrix(500, 70, "geometric", dtype)
    parts = [scaled(A, scale) for scale in sorted(extreme_scales(dtype))]
    for B in (*parts, np.vstack([0 * A, *parts]), np.vstack(parts[::-1])):
        assert_stream(B, streamed(B, 3, center, heights=[250]), 3, center)


def test_columns_in_different_units_lose_nothing(mode):
    scales = np.r_[1e18, 1e9, 0.3 ** np.arange(98)]
    A = np.c_[orthonormal(800, 100) * scales, np.zeros(800)]
    np.testing.assert_allclose(streamed(A, 5).result().S, scales[:5], rtol=1e-9)


def test_all_the_values_of_dependent_columns_in_different_units():
    A = np.c_[np.eye(3)[np.arange(300) % 3], 1e15 * noise(300, 1), np.full(300, 1e200)]
    S = streamed(A, 5, True).result().S
    np.testing.assert_allclose(S[:3], rnla.svdvals(A[:, :4] - A[:, :4].mean(axis=0))[:3], rtol=1e-9)
    assert not S[3:].any()


def test_values_that_dependent_long_columns_swamp_are_reported():
    A = noise(300, 6)
    A[:, 1] = A[:, 0] = 1e18 * A[:, 0]
    A[:, 1] /= 3
    with pytest.warns(rnla.ConvergenceWarning, match="similar units"):
        assert streamed(A, 3).result().converged is False


@either_centring
def test_merging(mode, center):
    A = count_table(700, 100)
    parts = [streamed(rows, 4, center) for rows in np.split(A, [0, 1, 300, 320])]
    stream = parts[0]
    for part in parts[1:]:
        assert stream.merge(pickle.loads(pickle.dumps(part))) is stream
    assert_stream(A, stream, 4, center)
    assert_stream(A[1:], parts[2].merge(parts[3]).merge(parts[4]), 4, center)
    assert_stream(A[320:], parts[4], 4, center)
    assert_stream(np.vstack([A, A]), stream.merge(stream), 4, center)


def test_it_goes_on_after_a_result_a_copy_or_a_pickle(mode):
    A = matrix(600, 100)
    stream = streamed(A[:333], 4, True)
    assert_stream(A[:333], stream, 4, True)
    twins = [pickle.loads(pickle.dumps(stream)), copy.copy(stream), copy.deepcopy(stream)]
    for twin in (*twins, stream):
        assert_stream(A, twin.update(A[333:]), 4, True)
        np.testing.assert_array_equal(twin.result().Vh, twins[0].result().Vh)


def test_its_size_does_not_grow(mode):
    sizes = [len(pickle.dumps(streamed(noise(m, 90), 3))) for m in (300, 3000)]
    assert sizes[1] <= sizes[0] + 10


def test_few_rows_or_none():
    stream = rnla.StreamingSVD(3, center=True)
    assert stream.result().rank == 0 and stream.bound == 0
    assert stream.update(np.empty((0, 5))).result().Vh.shape == (0, 5)
    assert_stream(noise(1, 5), stream.update(noise(1, 5)), 3, True)
    assert_stream(noise(9, 2), streamed(noise(9, 2), 3), 3)
    assert repr(stream) == "StreamingSVD(k=3, center=True, n_rows=1)"


def test_types_are_promoted(mode):
    batches = [
        noise(200, 90, "float32"),
        np.ones((3, 90), int),
        noise(200, 90, "complex64", seed=1),
    ]
    stream = rnla.StreamingSVD(3, center=True)
    for batch, dtype in zip(batches, ("float32", "float64", "complex128"), strict=True):
        assert stream.update(batch).result().Vh.dtype == dtype
    true = Reference(np.vstack(batches), center=True)
    assert_at_most(
        abs(stream.result().S ** 2 - (true.s[:3] / true.factor) ** 2),
        stream.bound**2 + 1e-2,
        "error",
    )


def test_the_caller_may_reuse_its_buffer():
    A, stream = noise(20, 4), rnla.StreamingSVD(4)
    buffer = np.empty((5, 4))
    for rows in np.split(A, 4):
        buffer[:] = rows
        stream.update(buffer)
    assert_stream(A, stream, 4)


@either_centring
def test_bits_do_not_depend_on_the_thread_count(mode, center):
    A = count_table(1500, 200)

    def run():
        return bits(streamed(A, 5, center, heights=[750], form="mixed").result())

    assert rnla._core.call_with_threads(1, run) == rnla._core.call_with_threads(3, run)


def test_several_threads(mode):
    A, stream = matrix(800, 80), rnla.StreamingSVD(3)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(stream.update, np.split(A, 40)))
    assert_stream(A, stream, 3)


@pytest.mark.parametrize("kind", LAZY_KINDS)
def test_a_lazy_batch(mode, kind, synchronous, small_blocks):
    A = count_table(500, 80)
    stream = streamed(A[:50], 3, True).update(LAZY_KINDS[kind](A[50:]))
    assert_stream(A, stream, 3, True)
    A[400, 7] = np.inf
    with pytest.raises(ValueError, match=r"Inf.*\(400, 7\)"):
        stream.update(LAZY_KINDS[kind](A))
    assert stream.n_rows == 500


def test_a_lazy_batch_in_small_chunks_of_long_sparse_rows(synchronous):
    A = count_table(300, 2100)
    chunks = pytest.importorskip("dask.array").from_array(A, (7, 2100))
    stream = rnla.StreamingSVD(3, center=True).update(chunks.map_blocks(scipy.sparse.csr_array))
    assert_stream(A, stream, 3, True)


def spoilt(value, height=6):
    rows = noise(height, 70)
    rows[4, 2] = value
    return rows


def corrupt():
    rows = scipy.sparse.csr_array(noise(6, 70))
    rows.indices[3] = 99
    return rows


@pytest.mark.parametrize(
    ("batch", "error", "cause"),
    [
        (spoilt(np.nan), ValueError, r"NaN.*\(4, 2\).*\(104, 2\) of the stream"),
        (spoilt(np.inf, 5000), ValueError, r"Inf.*\(4, 2\)"),
        (scipy.sparse.csc_array(spoilt(np.nan)), ValueError, r"NaN.*\(4, 2\)"),
        (np.ma.masked_invalid(spoilt(np.nan)), ValueError, r"masked.*\(4, 2\)"),
        (np.full((6, 70), 1e308), ValueError, "overflows"),
        (corrupt(), ValueError, "corrupt"),
        (noise(6, 69), ValueError, "69 columns.*70"),
        (noise(0, 69), ValueError, "69 columns.*70"),
        (np.ones(70), ValueError, r"2-D.*reshape\(1, -1\)"),
        (np.ones((2, 2, 70)), ValueError, "2-D"),
        (np.full((2, 70), "1"), TypeError, "text"),
        (Operator(noise(6, 70)), TypeError, "LinearOperator"),
        (None, TypeError, "NoneType"),
    ],
    ids=range(13),
)
def test_a_refused_batch_changes_nothing(mode, batch, error, cause):
    A = matrix(200, 70)
    stream = streamed(A[:100], 3, True)
    with pytest.raises(error, match=cause):
        stream.update(batch)
    np.testing.assert_array_equal(
        stream.update(A[100:]).result().S, streamed(A[:100], 3, True).update(A[100:]).result().S
    )


def test_an_interrupted_step_changes_nothing(mode):
    A = matrix(200, 70)
    stream = streamed(A, 3)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.01, _thread.interrupt_main).start()
        while True:
            stream.update(A)
    assert_stream(np.vstack([A] * (stream.n_rows // len(A))), stream, 3)


def test_bad_arguments():
    stream = rnla.StreamingSVD(2).update(noise(5, 3))
    for other, cause in (
        (rnla.StreamingSVD(3), "k=3"),
        (rnla.StreamingSVD(2, center=True), "center"),
        (streamed(noise(5, 4), 2), "4 columns"),
    ):
        with pytest.raises(ValueError, match=cause):
            stream.merge(other)
    with pytest.raises(TypeError, match="StreamingSVD"):
        stream.merge(noise(5, 3))
    with pytest.raises(ValueError, match="k must"):
        rnla.StreamingSVD(0)
    with pytest.raises(TypeError, match="k must"):
        rnla.StreamingSVD(2.5)
