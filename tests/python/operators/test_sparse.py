import numpy as np
import pytest
import scipy.sparse
from support import (
    MATRIX_FREE,
    bits,
    call,
    noise,
    sparse_noise,
    verify,
    verify_sketch,
    verify_truncated,
)

import rnla

compressed = pytest.mark.parametrize("layout", ["csr", "csc"])
every_function = pytest.mark.parametrize("name", MATRIX_FREE)


def rank_four(dtype="float64"):
    return sparse_noise(40, 4, dtype, 0.4) @ sparse_noise(30, 4, dtype, 0.4).T


def verify_both(A, given):
    verify_truncated(A, 8, 1e-5, given=given)
    verify_sketch(A, 0.6, given=given)


@every_function
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"])
@pytest.mark.parametrize("container", ["array", "matrix"])
def test_every_format(name, layout, container):
    A = rank_four()
    verify(name, A, given=getattr(scipy.sparse, f"{layout}_{container}")(A))


@every_function
@pytest.mark.parametrize("given", ["bool", "int8", "int64"])
def test_integers_and_bools_are_promoted(name, given):
    A = np.kron(np.eye(4), np.full((9, 7), 100)).astype(given)
    verify(name, A, given=scipy.sparse.csr_array(A))


def untidy(A, layout, index_dtype):
    """Each entry split in two, explicit zeros added, and the order shuffled within rows."""
    rng = np.random.default_rng(0)
    B = A if layout == "csr" else A.T
    rows, columns = np.nonzero((B != 0) | (rng.random(B.shape) < 0.02))
    # The parts differ in sign, so that the sum of their squares is far from the entry's square.
    data = np.concatenate([2 * B[rows, columns], -B[rows, columns]])
    rows, columns = np.tile(rows, 2), np.tile(columns, 2)
    order = np.lexsort((rng.random(len(rows)), rows))
    indptr = np.searchsorted(rows[order], np.arange(len(B) + 1))
    S = getattr(scipy.sparse, f"{layout}_array")((data[order], columns[order], indptr), A.shape)
    S.indices, S.indptr = S.indices.astype(index_dtype), S.indptr.astype(index_dtype)
    return S


@compressed
@pytest.mark.parametrize("index_dtype", ["int32", "int64"])
@pytest.mark.parametrize("shape", [(200, 120), (120, 200)], ids=str)
def test_untidy_structure_equals_the_dense_matrix(shape, layout, index_dtype, dtype):
    A = sparse_noise(*shape, dtype)
    A[:3] = A[50:60] = A[-3:] = A[:, :2] = A[:, -2:] = 0
    S = untidy(A, layout, index_dtype)
    before = bits((S.data, S.indices, S.indptr))
    verify_both(A, S)
    verify_truncated(A, 8, given=S, center=True)
    verify_truncated(A, 8, given=S, power_iters=1)
    verify_sketch(A, 0.6, given=S, power_iters=1)
    verify("estimate_error", A, given=S)
    assert bits((S.data, S.indices, S.indptr)) == before


@every_function
@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_true_stored_twice_is_true(name, layout):
    parts = ([True] * 3, [0, 0, 1], [0, 2, 3, 3, 3, 3, 3, 3])
    S = scipy.sparse.csr_array(parts, (7, 7)).asformat(layout)
    verify(name, np.diag([1.0, 1, 0, 0, 0, 0, 0]), given=S)
    assert len(S.data) == 3


def test_coo_duplicates_are_summed_on_a_copy():
    A = sparse_noise(90, 70)
    S = untidy(A, "csr", "int32").tocoo()
    before = bits((S.data, S.row, S.col))
    verify_both(A, S)
    assert bits((S.data, S.row, S.col)) == before


def test_strided_and_read_only_arrays_and_mixed_index_types():
    A = sparse_noise(90, 70)
    S = scipy.sparse.csr_array(A)
    S.data, S.indptr = np.repeat(S.data, 2)[::2], S.indptr.astype(np.int64)
    for part in (S.data, S.indices, S.indptr):
        part.flags.writeable = False
    verify_both(A, S)


@compressed
def test_a_few_rows_hold_most_entries(layout, dtype):
    A = sparse_noise(150, 3000, dtype, 0.002)
    A[[0, 1, 149]] = noise(3, 3000, dtype) / 10
    verify_both(A, scipy.sparse.coo_array(A).asformat(layout))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_is_never_made_dense(layout):
    # Dense, this would take 320 GB.
    n = 200_000
    S = scipy.sparse.coo_array(([3.0, -2.0, 1.0], ([0, 77, n - 1], [n - 1, 5, 0])), (n, n))
    S = S.asformat(layout)
    result = rnla.svdsketch(S, rng=0)
    np.testing.assert_allclose(result.S, [3, 2, 1])
    np.testing.assert_allclose(rnla.svd_truncated(S, 2, center=True, rng=0).S, [3, 2], rtol=1e-3)
    assert rnla.estimate_error(S, result, rng=0) < 1e-9


@every_function
@compressed
@pytest.mark.parametrize(
    ("part", "position", "value"),
    [
        ("indices", 5, 30),
        ("indices", -1, 2**31 - 1),
        ("indices", 0, -1),
        ("indptr", 0, -1),
        ("indptr", 7, 2**30),
        ("indptr", 7, 0),
        ("indptr", -1, 2**30),
    ],
)
@pytest.mark.parametrize("given", ["float64", "bool"])
def test_bad_structure_is_refused(name, layout, part, position, value, given):
    S = scipy.sparse.coo_array(noise(30, 30).astype(given)).asformat(layout)
    # SciPy caches this flag, so it must not be trusted.
    assert S.has_canonical_format
    getattr(S, part)[position] = value
    with pytest.raises(ValueError):
        call(name, S)


@every_function
@pytest.mark.parametrize("part", ["data", "indices", "indptr"])
def test_short_arrays_are_refused(name, part):
    S = scipy.sparse.csr_array(noise(30, 30))
    setattr(S, part, getattr(S, part)[:-2].copy())
    with pytest.raises(ValueError):
        call(name, S)


@every_function
@pytest.mark.parametrize(("layout", "part"), [("coo", "row"), ("coo", "col"), ("bsr", "indices")])
@pytest.mark.parametrize("value", [-1, 2**30])
def test_bad_indices_do_not_reach_a_conversion(name, layout, part, value):
    S = scipy.sparse.coo_array(noise(30, 30)).asformat(layout)
    getattr(S, part)[5] = value
    with pytest.raises(ValueError):
        call(name, S)
