"""Sparse matrices on disk and in Dask."""

import errno
import io
import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from support import (
    LAZY_KINDS,
    STREAMING,
    Store,
    call,
    count_table,
    matrix,
    sparse_store,
    verify,
    verify_sketch,
    verify_truncated,
)

import rnla
from rnla._inputs.stores import spill

SPARSE_KINDS = [name for name in LAZY_KINDS if name.startswith("cs")]
every_kind = pytest.mark.parametrize("kind", SPARSE_KINDS)
tall_and_wide = pytest.mark.parametrize("shape", [(500, 90), (90, 500)], ids=str)
pytestmark = pytest.mark.usefixtures("synchronous", "small_blocks")


@pytest.fixture(params=["h5ad csr", "h5ad csc", "zarr csr", "zarr csc"])
def backed(request, tmp_path):
    anndata = pytest.importorskip("anndata")
    kind, compression = request.param.split()
    files = []

    def write(A):
        cells = anndata.AnnData(scipy.sparse.csr_matrix(A).asformat(compression))
        if kind == "zarr":
            group = pytest.importorskip("zarr").open_group(tmp_path / "cells.zarr", mode="w")
            anndata.io.write_elem(group, "X", cells.X)
            return anndata.io.sparse_dataset(group["X"])
        cells.write_h5ad(tmp_path / "cells.h5ad")
        files.append(anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r"))
        return files[0].X

    yield write
    for cells in files:
        cells.file.close()


@tall_and_wide
@pytest.mark.parametrize("size", [20_000, 2**24], ids=["many blocks", "one block"])
def test_anndata(backed, shape, size, block_bytes):
    block_bytes(size)
    A = count_table(*shape, "float32")
    X = backed(A)
    verify_truncated(A, 5, given=X, center=True, scale=True)
    verify("StreamingSVD", A, given=X)
    if shape[0] > shape[1]:
        verify("lstsq", A, given=X)
    with pytest.raises(TypeError, match=r"A\[:\]\.toarray\(\)"):
        rnla.svd(X)
    np.testing.assert_array_equal(X[:].toarray(), A)


@pytest.mark.slow
@pytest.mark.parametrize("backed", ["h5ad csr", "h5ad csc"], indirect=True)
def test_anndata_is_never_loaded_whole(backed, block_bytes):
    block_bytes(500_000)
    A = scipy.sparse.random_array((4000, 250), density=0.6, format="csr", rng=0)
    X, expected = backed(A), rnla.svd_truncated(A, 1, tol=0).S
    tracemalloc.start()
    try:
        np.testing.assert_allclose(rnla.svd_truncated(X, 1).S, expected)
        assert tracemalloc.get_traced_memory()[1] < 12 * A.nnz * 2 / 3
    finally:
        tracemalloc.stop()


@every_kind
@tall_and_wide
@pytest.mark.parametrize("center", [False, True])
def test_as_the_same_matrix_in_memory(kind, shape, center, route):
    A = count_table(*shape)
    options = {"given": LAZY_KINDS[kind](A), "center": center}
    verify_truncated(A, 7, **options)
    verify_sketch(A, 0.3, **options)


@every_kind
@tall_and_wide
def test_means_that_dwarf_the_spread(kind, shape, dtype):
    A = count_table(*shape, dtype)
    A[:, 4:9] += 1e4
    verify_truncated(A, 5, given=LAZY_KINDS[kind](A), center=True, tol=0)


@pytest.mark.parametrize(("kind", "shape"), [("csr store", (2000, 90)), ("csc store", (90, 2000))])
def test_two_passes(kind, shape, dtype):
    A = count_table(*shape, dtype)
    store = LAZY_KINDS[kind](A)
    verify_truncated(A, 10, given=store, center=True, scale=True)
    assert store.passes == 2 and len(store.reads) > 4


@every_kind
@tall_and_wide
def test_values_that_a_gram_matrix_in_single_precision_loses(kind, shape):
    A = matrix(*shape, np.logspace(0, -3.5, 12), "float32")
    verify_truncated(A, 10, given=LAZY_KINDS[kind](A))


@pytest.mark.slow
@pytest.mark.parametrize("backed", ["h5ad csc"], indirect=True)
@pytest.mark.parametrize("room", [True, False])
def test_a_large_tall_csc_store(backed, block_bytes, room, monkeypatch):
    monkeypatch.setattr(spill, "has_room", lambda _: room)
    A = count_table(800, 120)
    block_bytes(np.count_nonzero(A) // 40)
    verify_truncated(A, 5, given=backed(A), center=True, scale=True)


def test_a_tall_csc_store_takes_two_passes(dtype):
    A = count_table(2003, 90, dtype)
    A[500:1100], A[:, :30] = 0, 0
    store = LAZY_KINDS["csc store"](A)
    verify_truncated(A, 10, given=store, center=True)
    assert store.passes == 2


def test_an_error_that_is_kept_keeps_no_temporary_file(monkeypatch):
    file = io.BytesIO()
    monkeypatch.setattr(spill.tempfile, "TemporaryFile", lambda **_: file)
    A = count_table(2000, 90)
    A[700, 3] = np.nan
    with pytest.raises(ValueError, match="700") as kept:
        rnla.svd_truncated(LAZY_KINDS["csc store"](A), 3)
    assert kept.tb and file.closed


@pytest.mark.parametrize("written", [None, 0, 30_000])
def test_a_temporary_file_that_fails_costs_only_passes(written, monkeypatch):
    class FullDisk(io.BytesIO):
        def write(self, data):
            if self.tell() >= written:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    def temporary_file(**_):
        if written is None:
            raise PermissionError
        return FullDisk()

    monkeypatch.setattr(spill.tempfile, "TemporaryFile", temporary_file)
    A = count_table(2000, 90)
    store = LAZY_KINDS["csc store"](A)
    verify_truncated(A, 10, given=store, center=True)
    assert 8 < store.passes < 11


@pytest.mark.parametrize("form", ["csc", "coo", "lil", "dok", "bsr"])
@pytest.mark.parametrize("entries", ["bool", "int16"])
def test_blocks_of_other_formats_and_types(form, entries):
    A = count_table(200, 30).astype(entries)

    class Converting(Store):
        def __getitem__(self, rows):
            block = super().__getitem__(rows)
            return block if rows.start else scipy.sparse.csr_array(block).asformat(form)

    verify_truncated(A, 4, given=Converting(A), center=True)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_a_short_last_block_joins_the_same_gram_matrix(form):
    A = count_table(1209, 300) + np.tri(1209, 300)
    store = Store(form(A), chunk_rows=600)
    verify_truncated(A, 20, given=store)
    assert list(map(len, store.reads[:3])) == [600, 600, 9] and store.passes == 2


def test_blocks_with_no_entries():
    A = count_table(3000, 40)
    A[:2000] = 0
    verify_truncated(A, 4, given=sparse_store(A), center=True, scale=True)
    verify_truncated(0 * A, 4, given=sparse_store(0 * A), center=True, scale=True)


@pytest.mark.slow
def test_nothing_is_made_dense(block_bytes):
    block_bytes(2**24)
    da = pytest.importorskip("dask.array")
    n = 100_000
    A = scipy.sparse.diags_array(0.5 ** np.arange(n, dtype=float), shape=(2 * n, n), format="csr")
    for given in (Store(A), da.from_array(A, chunks=(n // 2, -1), asarray=False)):
        np.testing.assert_allclose(rnla.svd_truncated(given, 2, rng=0).S, [1, 0.5])


@every_kind
@tall_and_wide
def test_the_first_nan_is_named(kind, shape):
    A = count_table(*shape)
    A[70, 88] = A[71, 0] = A[89, 40] = np.nan
    for name in [*STREAMING[:2], "svd_truncated:scaled"]:
        with pytest.raises(ValueError, match=r"NaN.*\(70, 88\)"):
            call(name, LAZY_KINDS[kind](A))


@pytest.mark.parametrize("chunks", [(50, -1), (50, 10)], ids=str)
@pytest.mark.parametrize("name", ["svd_truncated", "svdsketch", "lstsq", "StreamingSVD"])
def test_a_corrupt_chunk(name, chunks):
    def spoil(chunk):
        chunk = scipy.sparse.csr_array(chunk)
        chunk.indices[-1] = 10**6
        return chunk

    given = pytest.importorskip("dask.array").from_array(count_table(100, 20), chunks=chunks)
    with pytest.raises(ValueError, match="corrupt"):
        call(name, given.map_blocks(spoil, meta=np.empty((0, 0))), 2)


@pytest.mark.parametrize(
    ("array", "value"), [("indptr", 10**6), ("indptr", -1), ("indices", 10**6)]
)
def test_a_corrupt_file(array, value, tmp_path):
    anndata, h5py = map(pytest.importorskip, ("anndata", "h5py"))
    with h5py.File(tmp_path / "X.h5", "w") as file:
        for kind in (scipy.sparse.csr_matrix, scipy.sparse.csc_matrix):
            anndata.io.write_elem(file, kind.__name__, kind(count_table(400, 30)))
            file[kind.__name__][array][9] = value
            with pytest.raises(ValueError, match="corrupt"):
                rnla.svd_truncated(anndata.io.sparse_dataset(file[kind.__name__]), 2)
