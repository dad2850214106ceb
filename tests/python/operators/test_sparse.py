import functools
import importlib
import itertools

import numpy as np
import pytest
import scipy.sparse
from support import (
    MATRIX_FREE,
    SCALED,
    bits,
    call,
    installed_estimators,
    isolated,
    noise,
    sparse_noise,
    suited,
    verify,
    verify_as,
    verify_sketch,
    verify_truncated,
)

import rnla

compressed = pytest.mark.parametrize("layout", ["csr", "csc"])
# `scale` and `start` do not change how a sparse matrix is converted and checked.
OTHERS = ["eigh_truncated", "lstsq", "cur", "StreamingSVD"]
every_function = pytest.mark.parametrize("name", MATRIX_FREE + OTHERS)


BAD_STRUCTURES = [
    ("indices", 5, 30),
    ("indices", -1, 2**31 - 1),
    ("indices", 0, -1),
    ("indptr", 0, -1),
    ("indptr", 7, 2**30),
    ("indptr", 7, 0),
    ("indptr", -1, 2**30),
]


def rank_four(dtype="float64"):
    return sparse_noise(40, 4, dtype, 0.4) @ sparse_noise(30, 4, dtype, 0.4).T


def symmetric():
    """So that `eigh_truncated` has only the structure to refuse."""
    return noise(30, 30) + noise(30, 30).T


def verify_both(A, given):
    verify_truncated(A, 8, 1e-5, given=given)
    verify_sketch(A, 0.6, given=given)


@pytest.mark.filterwarnings("ignore:Constructing a DIA")
@every_function
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"])
@pytest.mark.parametrize("container", ["array", "matrix"])
def test_every_format(name, layout, container):
    verify_as(getattr(scipy.sparse, f"{layout}_{container}"), name, rank_four())


@every_function
@pytest.mark.parametrize("given", ["bool", "int8", "int64"])
def test_integers_and_bools_are_promoted(name, given):
    A = np.kron(np.eye(4), np.full((9, 7), 100)).astype(given)
    verify_as(scipy.sparse.csr_array, name, A)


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


@pytest.mark.parametrize("name", [*OTHERS, *SCALED, *installed_estimators()])
@compressed
@pytest.mark.parametrize("index_dtype", ["int32", "int64"])
def test_untidy_read_only_structure_in_the_other_functions(name, layout, index_dtype):
    for A in (suited(name, rank_four()), suited(name, rank_four("float32").T)):
        S = untidy(A, layout, index_dtype)
        before = bits((S.data, S.indices, S.indptr))
        verify(name, A, given=S)
        assert bits((S.data, S.indices, S.indptr)) == before
        for part in (S.data, S.indices, S.indptr):
            part.flags.writeable = False
        verify(name, A, given=S)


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


@pytest.mark.slow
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
    np.testing.assert_allclose(rnla.svd_truncated(S, 1, scale=True, rng=0).S, n**0.5)
    np.testing.assert_allclose(rnla.eigh_truncated(abs(S + S.T), 2, rng=0).eigenvalues, [4, 2])


@every_function
@compressed
@pytest.mark.parametrize(("part", "position", "value"), BAD_STRUCTURES)
@pytest.mark.parametrize("given", ["float64", "bool"])
def test_bad_structure_is_refused(name, layout, part, position, value, given):
    S = scipy.sparse.coo_array(symmetric().astype(given)).asformat(layout)
    # SciPy caches this flag, so it must not be trusted.
    assert S.has_canonical_format
    getattr(S, part)[position] = value
    with pytest.raises(ValueError):
        call(name, S)


@every_function
@pytest.mark.parametrize("part", ["data", "indices", "indptr"])
def test_short_arrays_are_refused(name, part):
    S = scipy.sparse.csr_array(symmetric())
    setattr(S, part, getattr(S, part)[:-2].copy())
    with pytest.raises(ValueError):
        call(name, S)


@every_function
@pytest.mark.parametrize(("layout", "part"), [("coo", "row"), ("coo", "col"), ("bsr", "indices")])
@pytest.mark.parametrize("value", [-1, 2**30])
def test_bad_indices_do_not_reach_a_conversion(name, layout, part, value):
    S = scipy.sparse.coo_array(symmetric()).asformat(layout)
    getattr(S, part)[5] = value
    with pytest.raises(ValueError):
        call(name, S)


def refusals_by_the_estimators(given):
    faults = [(layout, *fault) for layout in ("csr", "csc") for fault in BAD_STRUCTURES]
    faults += [("coo", "row", 5, -1), ("coo", "col", 5, 2**30), ("bsr", "indices", 5, 2**30)]
    module = importlib.import_module("rnla.sklearn")
    pca, truncated = (cls(2).fit(symmetric()) for cls in (module.PCA, module.TruncatedSVD))
    uses = [functools.partial(call, name) for name in installed_estimators()]
    uses += [module.IncrementalPCA(2).partial_fit, pca.transform, pca.score, truncated.transform]
    for use, (layout, part, position, value) in itertools.product(uses, faults):
        S = scipy.sparse.coo_array(symmetric().astype(given)).asformat(layout)
        getattr(S, part)[position] = value
        with pytest.raises(ValueError):
            use(S)


def refusals_with_and_without_a_cast():
    for given in ("float64", "bool"):
        refusals_by_the_estimators(given)


@pytest.mark.slow
def test_bad_structure_does_not_reach_scikit_learns_conversions():
    """SciPy would crash or hang on it, so this runs in a subprocess."""
    pytest.importorskip("sklearn", minversion="1.6")
    isolated(refusals_with_and_without_a_cast, timeout=30)
