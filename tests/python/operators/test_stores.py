import numpy as np
import pytest
from support import (
    STREAMING,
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

every_function = pytest.mark.parametrize("name", STREAMING)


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
def test_files(on_disk, shape, dtype):
    A = matrix(*shape, "geometric", dtype)
    store = on_disk(A)
    verify_truncated(A, 8, given=store)
    verify_truncated(A, 8, given=store, power_iters=1, center=True)
    verify_sketch(A, 1e-2, given=store)


def test_other_functions_do_not_load_a_file_silently(on_disk):
    store = on_disk(noise(100, 80))
    for name in all_but([*STREAMING, "svd_truncated:dct"]):
        with pytest.raises(TypeError):
            call(name, store)


@every_function
@pytest.mark.parametrize("given", ["bool", "int16", "float16", ">f8"])
def test_other_dtypes_are_promoted(name, given):
    A = np.kron(np.eye(4), np.ones((20, 15))).astype(given)
    verify(name, A, given=Store(A))


@every_function
def test_reads_are_aligned_to_chunks(name):
    A = low_rank(5000, 60, 4)
    store = Store(A, chunk_rows=333)
    verify(name, A, given=store)
    assert {rows.start % 333 for rows in store.reads} == {0}
    assert all(rows.stop % 333 == 0 or rows.stop == 5000 for rows in store.reads)


@pytest.mark.parametrize("shape", [(900, 300), (300, 900)], ids=str)
@pytest.mark.parametrize("center", [False, True])
def test_few_passes(shape, center):
    A = matrix(*shape)
    adaptive, fixed, sketch = Store(A), Store(A), Store(A)
    verify_truncated(A, 20, given=adaptive, center=center)
    verify_truncated(A, 20, given=fixed, center=center, power_iters=2)
    verify_sketch(A, 0.2, given=sketch, center=center)
    assert adaptive.passes <= 16 and sketch.passes <= 16
    # Six products, and a pass each for the norm and the means.
    assert fixed.passes <= 8


@every_function
def test_a_failed_read_reaches_the_caller(name):
    class Failing(Store):
        def __getitem__(self, rows):
            if self.passes >= 1:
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
