"""Lazy input that does not give the same entries in each pass, and a type that changes between."""

import collections
import itertools

import numpy as np
import pytest
import scipy.sparse
from support import (
    LAZY_KINDS,
    STREAMING,
    ColumnStore,
    Reference,
    Store,
    call,
    count_table,
    matrix,
    noise,
    verify_sketch,
    verify_truncated,
)

import rnla

pd, dask, da, dd = map(pytest.importorskip, ("pandas", "dask", "dask.array", "dask.dataframe"))
estimators = pytest.importorskip("rnla.sklearn")

pytestmark = pytest.mark.usefixtures("synchronous", "small_blocks")
tall_and_wide = pytest.mark.parametrize("shape", [(300, 40), (40, 300)], ids=str)


def rewritten(cls, first, later, after=1):
    class Rewritten(cls):
        def __getitem__(self, key):
            if self.passes >= after:
                self._array = cls(later)._array
            return super().__getitem__(key)

    return Rewritten(first)


def recomputed(first, later, chunks, convert=np.asarray, after=1):
    reads = collections.Counter()

    def chunk(old, new, block_id):
        reads[block_id] += 1
        return convert(new if reads[block_id] > after else old)

    arrays = (da.from_array(A, chunks=chunks) for A in (first, later))
    return da.map_blocks(chunk, *arrays, meta=convert(first[:0, :0]))


csr = scipy.sparse.csr_array
# Each gives A for `after` passes, and then B.
SOURCES = {
    "store": lambda A, B, after=1: rewritten(Store, A, B, after),
    "csr store": lambda A, B, after=1: rewritten(Store, csr(A), csr(B), after),
    "csc store": lambda A, B, after=1: rewritten(ColumnStore, A, B, after),
    "dask": lambda A, B, after=1: recomputed(A, B, [min(n, 100) for n in A.shape], after=after),
    "dask tiles": lambda A, B, after=1: recomputed(A, B, (170, 25), after=after),
    "csr tiles": lambda A, B, after=1: recomputed(A, B, (170, 25), csr, after),
}


def with_change(A, change):
    B = A.copy()
    if change == "rows swapped":
        B[[21, 22]] = A[[22, 21]]
    elif change == "columns swapped":
        B[:, [21, 22]] = A[:, [22, 21]]
    elif change == "one column":
        B[:, 33] *= 2
    else:
        B[17, 33] = np.nan if change == "NaN" else 5
    return B


def run(name, given):
    """Lazy factors are computed, since that may be the second pass."""
    return [np.asarray(part) for part in call(name, given, 3)]


@tall_and_wide
@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("change", ["rows swapped", "columns swapped", "one entry", "NaN"])
def test_a_change_between_passes_is_an_error(shape, source, change, route):
    A = noise(*shape)
    with pytest.raises(ValueError, match=r"changed between two passes|NaN, first at \(17, 33\)"):
        run("svd_truncated", SOURCES[source](A, with_change(A, change)))


@pytest.mark.parametrize("source", ["store", "dask"])
@pytest.mark.parametrize("name", [*STREAMING, "PCA", "IncrementalPCA", "randomized_svd"])
def test_in_every_function_that_reads_twice(source, name):
    A = noise(300, 40, "float32")
    with pytest.raises(ValueError, match="changed between two passes"):
        run(name, SOURCES[source](A, A[::-1]))


@tall_and_wide
@pytest.mark.parametrize("source", ["store", "dask tiles"])
def test_a_sample_sees_every_row_and_column(shape, source, sampled_checksums):
    A = noise(*shape)
    verify_truncated(A, 3, given=SOURCES[source](A, A), power_iters=1, oversample=30)
    for change in ("rows swapped", "one column"):
        with pytest.raises(ValueError, match="changed"):
            run("svd_truncated", SOURCES[source](A, with_change(A, change)))


@tall_and_wide
@pytest.mark.parametrize("source", ["csr store", "csc store", "csr tiles"])
def test_a_sample_of_sparse_blocks(shape, source, sampled_checksums):
    A = count_table(*shape)
    verify_truncated(A, 3, given=SOURCES[source](A, A), power_iters=1, oversample=30)
    with pytest.raises(ValueError, match="changed"):
        run("svd_truncated", SOURCES[source](A, A[::-1]))


@tall_and_wide
@pytest.mark.parametrize("source", SOURCES)
def test_rounding_errors_are_no_change(shape, source, dtype):
    A = matrix(*shape, "geometric", dtype)
    B = (A * (1 + 2 * np.finfo(dtype).eps * noise(*shape, seed=1))).astype(dtype)
    assert (A != B).any()
    verify_truncated(A, 3, given=SOURCES[source](A, B))


def test_sparse_entries_may_come_in_any_order():
    A, seeds = count_table(300, 40, "float32"), itertools.count()

    def scrambled(block):
        block = scipy.sparse.coo_array(block)
        order = np.random.default_rng(next(seeds)).permutation(block.nnz)
        order = order[np.argsort(block.row[order], kind="stable")]
        return csr((block.data[order], block.col[order], csr(block).indptr), block.shape)

    class Scrambled(Store):
        def __getitem__(self, rows):
            return scrambled(super().__getitem__(rows))

    for given in (Scrambled(A), da.from_array(A, (100, -1)).map_blocks(scrambled, meta=csr(A[:0]))):
        verify_truncated(A, 3, given=given, center=True)


@tall_and_wide
@pytest.mark.parametrize("kind", LAZY_KINDS)
@pytest.mark.parametrize("single", ["float32", "complex64"])
def test_the_same_input_goes_on_in_double_precision(shape, kind, single, route):
    A = matrix(*shape, 0.1 ** np.arange(40.0), single)
    result = verify_truncated(A, 6, tol=0, given=LAZY_KINDS[kind](A), center=True)
    ref = Reference(A, center=True)
    # Errors of eps·s1 would leave the last value two digits.
    np.testing.assert_allclose(ref.rescale(result.S), ref.s[:6], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
def test_a_change_is_seen_across_a_change_of_precision(source, no_lazy_gram):
    """The small values need double precision. A change at any pass is an error, or too late."""
    values = 0.1 ** np.arange(40.0)
    A = matrix(300, 40, values, "float32")
    for after in itertools.count(1):
        try:
            S = rnla.svd_truncated(SOURCES[source](A, 2 * A, after), 6, tol=0, rng=0).S
            break
        except ValueError as error:
            assert "changed" in str(error)
    assert after > 2
    np.testing.assert_allclose(S, values[:6], rtol=1e-2)


def reordered(A, how):
    """A frame whose first column is the row's number."""
    table = pd.DataFrame(A).add_prefix("x")
    frame = dd.from_pandas(table, npartitions=16)
    if how == "shuffle":
        return frame.shuffle("x0", shuffle_method="disk")
    other = dd.from_pandas(table[["x0", table.columns[-1]]][::-1], npartitions=16, sort=False)
    return frame[list(table.columns[:-1])].merge(other, on="x0", shuffle_method="disk")


FORMS = {
    "frame": lambda frame: frame,
    "array": lambda frame: frame.to_dask_array(lengths=True),
    "derived array": lambda frame: frame.to_dask_array(lengths=True).rechunk((20, 60)) * 1,
}


@pytest.fixture
def threads():
    with dask.config.set(scheduler="threads", num_workers=8):
        yield


@pytest.mark.slow
@pytest.mark.parametrize("how", ["shuffle", "merge"])
@pytest.mark.parametrize(
    ("form", "shape"), [*((form, (64, 100)) for form in FORMS), ("array", (200, 9))]
)
def test_a_reordered_frame_gives_the_right_vectors(how, form, shape, threads):
    A = 100 * matrix(*shape, "geometric")
    A[:, 0] = np.arange(len(A))
    centred, given = A - A.mean(axis=0), FORMS[form](reordered(A, how))
    _, s, Vh = np.linalg.svd(centred)
    with pytest.warns(UserWarning, match="shuffle or merge"):
        result = rnla.svd_truncated(given, 3, center=True, tol=1e-9, rng=0)
        sketch = rnla.svdsketch(given, 1e-10, center=True, rng=0)
        model = estimators.PCA(3).fit(given)
    for found in (result.Vh, sketch.Vh[:3], model.components_):
        np.testing.assert_allclose(abs(np.asarray(found) @ Vh[:3].T), np.eye(3), atol=1e-7)
    np.testing.assert_allclose(result.S, s[:3])
    rows = np.asarray(sketch.U) * sketch.S @ np.asarray(sketch.Vh) + np.asarray(sketch.mean)
    np.testing.assert_allclose(rows[rows[:, 0].argsort()], A, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_least_squares_on_a_reordered_frame_gets_advice_that_works(form, threads):
    A, x = noise(200, 5), np.arange(5.0)
    frame = reordered(A, "merge")
    with pytest.warns(UserWarning, match="with b, persist or store the frame first"):
        rnla.lstsq(FORMS[form](frame), frame.compute() @ x)
    frame = frame.persist()
    np.testing.assert_allclose(rnla.lstsq(FORMS[form](frame), frame.compute() @ x).x, x, atol=1e-12)


@pytest.mark.filterwarnings("error")
def test_what_keeps_its_order_is_not_loaded():
    A = matrix(60, 8)
    frame = dd.from_pandas(pd.DataFrame(A).add_prefix("x"), npartitions=4)
    by_tasks = frame.shuffle("x0", shuffle_method="tasks")
    verify_sketch(by_tasks.compute().to_numpy(), 0.1, given=by_tasks.to_dask_array(lengths=True))
    verify_sketch(A, 0.1, given=da.from_array(A, chunks=20, name="barrier-reef"))
