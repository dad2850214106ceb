import sys
import threading

import numpy as np
import pytest
from support import (
    TAKE_LAZY,
    Store,
    all_but,
    call,
    cap_memory_growth,
    isolated,
    linux_only,
    low_rank,
    matrix,
    noise,
    orthonormal,
    spectrum,
    verify,
    verify_sketch,
    verify_truncated,
)

import rnla

every_function = pytest.mark.parametrize("name", TAKE_LAZY)


@pytest.fixture(params=["h5py", "zarr"])
def on_disk(request, tmp_path):
    """Writes an array in chunks that do not divide its shape, and opens it read-only."""
    package = pytest.importorskip(request.param)
    path, files = str(tmp_path / "store"), []

    def write(A):
        if request.param == "zarr":
            package.open(path, mode="w", shape=A.shape, dtype=A.dtype, chunks=(64, 70))[:] = A
            return package.open(path, mode="r")
        with package.File(path, "w") as file:
            file.create_dataset("A", data=A, chunks=(64, 70))
        files.append(package.File(path, "r"))
        return files[0]["A"]

    yield write
    for file in files:
        file.close()


@pytest.mark.parametrize("shape", [(230, 110), (110, 230)], ids=str)
def test_files(on_disk, shape, dtype, route):
    A = matrix(*shape, "geometric", dtype)
    store = on_disk(A)
    verify_truncated(A, 8, given=store)
    verify_truncated(A, 8, given=store, power_iters=1, center=True)
    verify_sketch(A, 1e-2, given=store)


def test_other_functions_do_not_load_a_file_silently(on_disk):
    store = on_disk(noise(100, 80))
    for name in all_but([*TAKE_LAZY, "svd_truncated:dct"]):
        with pytest.raises(TypeError):
            call(name, store)


@every_function
@pytest.mark.parametrize("given", ["bool", "int16", "float16", ">f8"])
def test_other_dtypes_are_promoted(name, given):
    A = np.kron(np.eye(4), np.ones((20, 15))).astype(given)
    verify(name, A, given=Store(A))


@every_function
def test_reads_are_aligned_to_chunks(name, small_blocks):
    A = low_rank(5000, 60, 4)
    store = Store(A, chunk_rows=333)
    verify(name, A, given=store)
    assert {rows.start % 333 for rows in store.reads} == {0}
    assert all(rows.stop % 333 == 0 or rows.stop == 5000 for rows in store.reads)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(900, 300), (300, 900)], ids=str)
@pytest.mark.parametrize("center", [False, True])
def test_few_passes(shape, center, route, small_blocks):
    A = matrix(*shape)
    adaptive, fixed, sketch = Store(A), Store(A), Store(A)
    verify_truncated(A, 20, given=adaptive, center=center)
    verify_truncated(A, 20, given=fixed, center=center, power_iters=2)
    verify_sketch(A, 0.2, given=sketch, center=center)
    assert adaptive.passes <= 16 and sketch.passes <= 16
    # Six products, and a pass each for the norm and the means.
    assert fixed.passes <= 8


@pytest.mark.parametrize(
    "values", ["inverse", "flat", np.logspace(0, -3.5, 20)], ids=["1/i", "flat", "steep"]
)
@pytest.mark.parametrize("center", [False, True])
def test_a_short_side_takes_two_passes(values, center, dtype, small_blocks):
    A = matrix(1500, 200, values, dtype)
    store = Store(A)
    verify_truncated(A, 20, given=store, center=center, scale=center)
    assert store.passes == 2


def test_svdsketch_takes_two_passes(dtype, small_blocks):
    A = matrix(1500, 200, "inverse", dtype)
    store = Store(A)
    verify_sketch(A, 0.1, given=store)
    assert store.passes == 2


@pytest.mark.parametrize(
    ("shape", "chunks"),
    [((60, 2000), (20, 15)), ((60, 2000), None), ((2000, 60), (2000, 2))],
    ids=str,
)
def test_a_file_is_read_by_columns_where_that_suits_it(shape, chunks, tmp_path, small_blocks):
    h5py = pytest.importorskip("h5py")
    A, sizes = matrix(*shape) + noise(1, shape[1]), []

    class Counted(h5py.Dataset):
        def __getitem__(self, key):
            block = super().__getitem__(key)
            sizes.append(block.size)
            return block

    with h5py.File(tmp_path / "A.h5", "w") as file:
        store = Counted(file.create_dataset("A", data=A, chunks=chunks).id)
        verify_truncated(A, 5, given=store, center=True, scale=True)
        assert max(sizes) <= A.size / 3
        assert shape[0] > shape[1] or sum(sizes) == 2 * A.size
        store[40, 3] = store[2, -1] = np.nan
        with pytest.raises(ValueError, match=rf"\(2, {shape[1] - 1}\)"):
            rnla.svd_truncated(store, 5)


def test_means_that_drift_from_block_to_block(small_blocks):
    A = 100 * matrix(3000, 40) + 1e9 + np.linspace(0, 1, 3000)[:, None]
    A[:5] += 30
    S = rnla.svd_truncated(Store(A), 40, tol=0, center=True).S
    np.testing.assert_allclose(S, np.linalg.svdvals((A - 1e9) - (A - 1e9).mean(axis=0)), rtol=1e-9)


def test_the_next_block_is_read_while_this_one_is_multiplied(small_blocks):
    """Each thread that the call starts is held back until its pass has read a third block."""
    third, readers, overlaps = threading.Semaphore(0), set(), []

    class Watched(Store):
        def __getitem__(self, rows):
            readers.add(threading.get_ident())
            if len(self.reads) % 8 == 2:
                third.release()
            return super().__getitem__(rows)

    def hold_back(*event):
        sys.setprofile(None)
        overlaps.append(third.acquire(timeout=10))

    store = Watched(matrix(1000, 20))
    threading.setprofile(hold_back)
    try:
        verify_truncated(matrix(1000, 20), 3, given=store)
    finally:
        threading.setprofile(None)
    assert len(store.reads) == 16 and overlaps == [True, True]
    assert readers == {threading.get_ident()}


def test_a_store_that_reads_every_block_into_one_buffer(small_blocks):
    A = matrix(4000, 50)

    class Reusing(Store):
        buffer = np.empty_like(A)

        def __getitem__(self, rows):
            block = super().__getitem__(rows)
            self.buffer[: len(block)] = block
            return self.buffer[: len(block)]

    verify_truncated(A, 5, given=Reusing(A), center=True)


def solve_without_room_for_the_gram_matrix():
    n, values = 3000, spectrum("geometric", 10)
    A = (orthonormal(n + 100, 10) * values) @ orthonormal(n, 10, seed=1).T
    rnla.svd_truncated(Store(A[:, :1000]), 5, rng=0)  # makes the threads' stacks and buffers
    cap_memory_growth(8 * n * n * 3 // 4)
    for result in (rnla.svd_truncated(Store(A), 5, rng=0), rnla.svdsketch(Store(A), 1e-6, rng=0)):
        np.testing.assert_allclose(result.S[:5], values[:5], rtol=1e-6)
    return result.rank


@pytest.mark.slow
@linux_only
def test_lanczos_takes_over_if_the_gram_matrix_does_not_fit():
    assert isolated(solve_without_room_for_the_gram_matrix) == 10


@every_function
def test_a_failed_read_reaches_the_caller(name, small_blocks):
    class Failing(Store):
        def __getitem__(self, rows):
            # These two read it only once.
            if self.passes >= (1 / 2 if name in ("lstsq", "StreamingSVD") else 1):
                raise OSError("the disk went away")
            return super().__getitem__(rows)

    with pytest.raises(OSError, match="went away"):
        call(name, Failing(noise(200, 150)))


@every_function
def test_a_store_smaller_than_it_claims(name):
    store = Store(noise(200, 150))
    store.shape = (210, 150)
    with pytest.raises(ValueError):
        call(name, store)


CAP = 128 * 2**20
FILE_VALUES = spectrum("geometric", 40)


def factor_under_a_cap(path):
    import h5py

    with h5py.File(path, "r") as file:
        dataset = file["A"]
        # Thread stacks and buffers that are made once should not count against the cap.
        rnla.svd_truncated(Store(dataset[:2048]), 10, rng=0)
        cap_memory_growth(CAP)
        first, second = (Store(dataset, dataset.chunks[0]) for _ in range(2))
        truncated = rnla.svd_truncated(first, 10, rng=0)
        sketch = rnla.svdsketch(second, 0.1, rng=0)
    return truncated.S.tolist(), sketch.S.tolist(), first.passes, second.passes


@pytest.mark.slow
@linux_only
def test_a_file_four_times_the_memory_cap(tmp_path):
    h5py = pytest.importorskip("h5py")
    m, n, path = 32768, 4096, tmp_path / "large.h5"
    left = (orthonormal(m, 40) * FILE_VALUES).astype(np.float32)
    right = orthonormal(n, 40, "float32", seed=1).T
    try:
        with h5py.File(path, "w") as file:
            dataset = file.create_dataset("A", (m, n), "float32", chunks=(256, n))
            for start in range(0, m, 2048):
                dataset[start : start + 2048] = left[start : start + 2048] @ right
        assert path.stat().st_size >= 4 * CAP
        truncated, sketch, *passes = isolated(factor_under_a_cap, str(path))
    finally:
        path.unlink(missing_ok=True)
    np.testing.assert_allclose(truncated, FILE_VALUES[:10], rtol=1e-3)
    assert 11 <= len(sketch) <= 14
    np.testing.assert_allclose(sketch, FILE_VALUES[: len(sketch)], rtol=0.1)
    assert min(passes) >= 1 and max(passes) <= 12


def read_once_under_a_cap(repeats):
    block, x = noise(4096, 256), noise(256, 1, seed=1)[:, 0]

    class Repeated:
        shape, dtype, ndim = (repeats * len(block), 256), block.dtype, 2

        def __getitem__(self, index):
            rows, columns = index if isinstance(index, tuple) else (index, slice(None))
            return block[np.arange(*rows.indices(self.shape[0])) % len(block), columns]

    b = np.tile(block @ x, repeats)
    expected = np.linalg.svd(block, compute_uv=False)[:5] * repeats**0.5
    # As above, for what is made once.
    rnla.lstsq(Store(block), block @ x)
    cap_memory_growth(CAP)
    np.testing.assert_allclose(rnla.lstsq(Repeated(), b).x, x, atol=1e-10)
    S = rnla.StreamingSVD(5).update(Repeated()).result().S
    np.testing.assert_allclose(S, expected, rtol=1e-10)
    return len(b) * block[0].nbytes


@pytest.mark.slow
@linux_only
def test_the_one_pass_functions_on_four_times_the_memory_cap():
    assert isolated(read_once_under_a_cap, 64) >= 4 * CAP
