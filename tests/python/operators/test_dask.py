import os

import numpy as np
import pytest
from support import (
    EDGE_SHAPES,
    LAYOUTS,
    STREAMING,
    TAKE_LAZY,
    CountedChunks,
    Reference,
    all_but,
    assert_truncated,
    call,
    extreme_scales,
    isolated,
    linux_only,
    low_rank,
    matrix,
    noise,
    recorded,
    scaled,
    verify,
    verify_sketch,
    verify_truncated,
)

import rnla

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
pytest.importorskip("dask.callbacks")

every_function = pytest.mark.parametrize("name", STREAMING)
tall_and_wide = pytest.mark.parametrize("shape", [(400, 120), (120, 400)], ids=str)

pytestmark = pytest.mark.usefixtures("synchronous")


def uneven(A):
    """Uneven chunks along the long side, one of them a single row or column."""
    length = max(A.shape)
    sizes = (length // 2, 1, 7, length - length // 2 - 8)
    return da.from_array(A, chunks=(sizes, -1) if len(A) == length else (-1, sizes))


def verify_all(A, given, center=False):
    return [
        verify_truncated(A, 8, given=given, center=center),
        verify_truncated(A, 8, given=given, center=center, power_iters=2),
        verify_sketch(A, 0.05, given=given, center=center),
        verify_sketch(A, 0.05, given=given, center=center, power_iters=1),
    ]


@tall_and_wide
@pytest.mark.parametrize("center", [False, True])
def test_uneven_chunks_and_a_lazy_long_factor(shape, center, dtype, route):
    A = matrix(*shape, "geometric", dtype) + noise(1, shape[1], dtype) / 100
    tall = shape[0] >= shape[1]
    for result in verify_all(A, uneven(A), center):
        long, short = (result.U, result.Vh) if tall else (result.Vh, result.U)
        assert isinstance(long, da.Array)
        assert isinstance(short, np.ndarray) and isinstance(result.S, np.ndarray)
        if center:
            assert isinstance(result.mean, np.ndarray if tall else da.Array)


@pytest.mark.slow
@tall_and_wide
@pytest.mark.parametrize("chunks", [(70, 50), -1], ids=str)
def test_other_chunkings_on_the_threaded_scheduler(shape, chunks, route):
    A = matrix(*shape, "geometric")
    with dask.config.set(scheduler="threads"):
        verify_all(A, da.from_array(A, chunks=chunks))


def test_an_empty_chunk():
    A = matrix(200, 60, "geometric")
    verify_all(A, da.from_array(A, chunks=((120, 0, 80), -1)))


@tall_and_wide
def test_means_that_dwarf_the_spread(shape):
    A = 100 * matrix(*shape, "geometric") + 1e8
    verify_all(A, uneven(A), center=True)


@tall_and_wide
def test_extreme_scales(shape, dtype):
    for scale in extreme_scales(dtype):
        A = scaled(matrix(*shape, "geometric", dtype), scale)
        verify_truncated(A, 5, given=uneven(A))


@tall_and_wide
@pytest.mark.parametrize("values", [[], [1, 0.8, 0.6, 0.4], [1] * 30], ids=len)
def test_low_rank_and_repeated_values(shape, values, route):
    A = matrix(*shape, values)
    verify_truncated(A, 35, given=uneven(A))
    assert verify_sketch(A, given=uneven(A)).rank == len(values)


@pytest.mark.parametrize("shape", EDGE_SHAPES, ids=str)
def test_smallest_shapes(shape):
    A = noise(*shape)
    verify_truncated(A, min(shape), given=da.from_array(A, chunks=2))
    verify_sketch(A, given=da.from_array(A, chunks=2))


def test_integers_are_promoted():
    A = np.random.default_rng(0).poisson(2, (300, 40))
    verify_truncated(A, 3, given=uneven(A))


@tall_and_wide
def test_very_small_values_are_right_or_reported(shape, route):
    A = matrix(*shape, "hundredths")
    with recorded(rnla.ConvergenceWarning) as found:
        result = rnla.svd_truncated(uneven(A), 8, rng=0)
    assert_truncated(A, result, 8, converged=not found)
    # Those well above the Gram matrix's rounding errors are right in either case.
    np.testing.assert_allclose(result.S[:3], [1, 1e-2, 1e-4], rtol=1e-6)


@tall_and_wide
@every_function
def test_first_nan_is_named(name, shape):
    A = low_rank(*shape, 4)
    A[-2, -3] = A[-1, 0] = np.nan
    with pytest.raises(ValueError, match=rf"\({shape[0] - 2}, {shape[1] - 3}\)"):
        call(name, uneven(A))


@pytest.mark.parametrize("name", all_but(TAKE_LAZY))
def test_other_functions_refuse(name):
    with pytest.raises(ValueError if name == "svd_truncated:dct" else TypeError):
        call(name, uneven(noise(40, 30)))


def array_sizes(value):
    if isinstance(value, np.ndarray):
        return [value.size]
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, (list, tuple)):
        return [size for item in value for size in array_sizes(item)]
    if type(value).__module__ == "rnla._core":
        return array_sizes(value.__getstate__())
    return array_sizes(vars(value)) if hasattr(value, "__dict__") else []


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(60_000, 50), (50, 60_000)], ids=str)
@pytest.mark.parametrize("center", [False, True])
def test_few_rounds_bring_only_short_arrays_to_the_driver(shape, center, route):
    rounds = []

    def spy(graph, keys, **options):
        results = dask.get(graph, keys, **options)
        rounds.append(sum(array_sizes(results)))
        return results

    # With 60 chunks, partial sums that are not reduced on the workers exceed the limit too.
    given = da.from_array(matrix(*shape, "geometric"), chunks=1000)
    with dask.config.set(scheduler=spy):
        rnla.svd_truncated(given, 10, center=center, rng=0)
    assert 0 < len(rounds) <= 16
    assert 0 < max(rounds) < 20_000


def threads_started_by_tasks_and_after():
    """The driver keeps to one thread, and the scheduler would allow its tasks three."""

    def scheduler(graph, keys, **options):
        return rnla._core.call_with_threads(3, lambda: dask.get(graph, keys, **options))

    A = noise(8000, 300)
    given, before = da.from_array(A, chunks=(4000, -1)), len(os.listdir("/proc/self/task"))
    with dask.config.set(scheduler=scheduler):
        rnla._core.call_with_threads(1, lambda: rnla.svd_truncated(given, 20, rng=0)).U.compute()
    by_tasks = len(os.listdir("/proc/self/task")) - before
    rnla.svd_truncated(A[:4000], 20, rng=0)
    return by_tasks, len(os.listdir("/proc/self/task")) - before


@pytest.mark.slow
@linux_only
def test_tasks_keep_to_their_one_thread():
    assert isolated(threads_started_by_tasks_and_after, env={"OMP_NUM_THREADS": 3}) == [0, 2]


def test_arrays_that_arrive_unaligned():
    def unaligning(graph, keys, **options):
        def move(value):
            if isinstance(value, (list, tuple)):
                return type(value)(map(move, value))
            return LAYOUTS["unaligned"](value) if isinstance(value, np.ndarray) else value

        return move(dask.get(graph, keys, **options))

    A = matrix(400, 90)
    with dask.config.set(scheduler=unaligning):
        verify_all(A, da.from_array(A, chunks=(100, -1)), center=True)


@pytest.mark.parametrize(("dtype", "top"), [("float64", 1e10), ("float32", 3e3)])
def test_copies_under_a_dominant_value(dtype, top, route):
    s = np.r_[top, np.ones(20), 0.5 ** np.arange(1, 100), np.zeros(280)]
    result = rnla.svd_truncated(
        da.from_array(np.diag(s).astype(dtype), chunks=(100, -1)), 21, rng=0
    )
    assert result.converged
    np.testing.assert_allclose(result.S, s[:21], rtol=1e-3)


@pytest.mark.parametrize("chunks", [(500, -1), (700, 40)], ids=str)
@pytest.mark.parametrize("center", [False, True])
def test_one_pass_for_the_values_and_one_for_the_long_factor(chunks, center, dtype):
    A = matrix(2000, 150, "inverse_sqrt", dtype)
    given = CountedChunks(A, chunks)
    result = rnla.svd_truncated(given.array, 10, center=center, rng=0)
    assert given.passes == 1
    result.U = result.U.compute()
    assert given.passes == 2
    assert_truncated(Reference(A, center), result, 10)


def factor_expressions():
    from rnla.sklearn import PCA

    assert not hasattr(da.Array, "to_delayed")
    for shape in [(200, 60), (60, 200)]:
        A = matrix(*shape, "geometric")
        for chunks in [50, tuple(50 if size > 60 else -1 for size in shape)]:
            given = (da.from_array(A.T / 2, chunks=50).T * 2).rechunk(chunks)
            for result in verify_all(A, given, center=True):
                assert isinstance(result.U if shape[0] > shape[1] else result.Vh, da.Array)
        verify_truncated(A, 3, given=given.persist())
        verify_truncated(A, 3, given=da.core.from_array(A, chunks=50))
        scores = PCA(3).fit_transform(given)
        np.testing.assert_allclose((scores + 0)[:9].compute(), PCA(3).fit_transform(A)[:9])
    for name in ("lstsq", "StreamingSVD"):
        verify(name, A.T, given=given.T)


@pytest.mark.slow
def test_array_expressions(monkeypatch):
    monkeypatch.setenv("DASK_ARRAY__QUERY_PLANNING", "True")
    isolated(factor_expressions)


class Watch(dask.callbacks.Callback):
    """The largest result of a task, and the most that were held at once, in bytes."""

    largest = held = 0

    def _posttask(self, key, result, graph, state, worker):
        self.largest = max(self.largest, 8 * sum(array_sizes(result)))
        self.held = max(self.held, 8 * sum(array_sizes(list(state["cache"].values()))))


@pytest.mark.slow
@pytest.mark.parametrize("wide", [False, True])
def test_chunks_that_lie_along_the_long_side_are_never_joined(wide):
    m, n, height, width = 12_000, 600, 6000, 30
    left, right = noise(m, 5), noise(5, n, seed=1) * np.logspace(0, -1, 5)[:, None]
    given = da.from_array(left, chunks=(height, -1)) @ da.from_array(right, chunks=(-1, width))
    with dask.config.set({"array.chunk-size": "1MiB"}), Watch() as watch:
        result = rnla.svd_truncated(given.T if wide else given, 3, scale=True, rng=0)
    assert watch.largest <= 8 * height * width
    assert watch.held < 8 * height * n * 2 / 3
    A = left @ right
    assert_truncated(Reference(A.T if wide else A, scale=result.scale), result, 3)
