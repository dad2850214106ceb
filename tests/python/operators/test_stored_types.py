"""Entries of small types, which are read as they are stored."""

from functools import partial

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    KINDS,
    LAZY_KINDS,
    assert_weighted,
    call,
    count_table,
    forcing,
    noise,
    suited,
    true_values,
    verify,
    working_dtype,
)

import rnla

INTEGERS = ["bool", "int8", "uint8", "int16", "uint16", "int32", "uint32"]
types = pytest.mark.parametrize("stored", [*INTEGERS, "float16", "bfloat16"])


def entries(m, n, stored):
    """As they are stored and in their working type. They span the range, and half are zero."""
    rng = np.random.default_rng(0)
    values = np.tanh(noise(m, 3) @ noise(3, n, seed=1) + noise(m, n, seed=2) / 3)
    values *= rng.random((m, n)) < 0.5
    if stored == "bfloat16":
        A = values.astype(pytest.importorskip("ml_dtypes").bfloat16)
        return A, A.astype(np.float32)
    if stored in INTEGERS[1:]:
        values = np.iinfo(stored).max * (abs(values) if stored[0] == "u" else values)
    return values.astype(stored), values.astype(stored).astype(working_dtype(stored))


def as_kind(kind, A, plain):
    """SciPy builds no matrix of a 16-bit float."""
    if kind not in ("csr", "csc"):
        return (KINDS | LAZY_KINDS)[kind](A)
    given = KINDS[kind](plain)
    given.data = given.data.astype(A.dtype)
    return given


@types
@pytest.mark.parametrize("kind", ["dense", "fortran", "csr", "csc", "store", "dask tiles"])
@pytest.mark.parametrize("shape", [(150, 67), (35, 200)])
def test_the_svd_is_that_of_the_converted_entries(shape, kind, stored, small_input_in_single):
    A, plain = entries(*shape, stored)
    given = as_kind(kind, A, plain)
    weights = {"row_weights": np.arange(shape[0]) % 3}
    for options in ({}, {"center": True, "scale": True} | weights):
        result = rnla.svd_truncated(given, 3, rng=0, **options)
        assert result.U.dtype == plain.dtype
        assert_weighted(plain, result, 1e-3, **options)


@pytest.mark.parametrize("stored", ["int8", "float16", "bfloat16"])
@pytest.mark.parametrize("kind", ["dense", "fortran"])
@pytest.mark.parametrize("shape", [(150, 67), (35, 200)])
def test_lanczos_fills_them(shape, kind, stored, small_input_in_single, monkeypatch):
    forced = partial(rnla._core.svd_truncated, route=rnla._core.routes[stored != "int8"])
    monkeypatch.setattr(rnla._core, "svd_truncated", forced)
    A, plain = entries(*shape, stored)
    options = {"center": True, "missing": "mean", "missing_values": 0}
    result = rnla.svd_truncated(KINDS[kind](A), 3, rng=0, **options)
    assert_weighted(np.where(plain == 0, np.nan, plain), result, 1e-3, **options)


@pytest.mark.parametrize("stored", ["uint8", "int32", "float16", "bfloat16"])
@pytest.mark.parametrize("kind", ["dense", "fortran", "csr", "csc"])
@pytest.mark.parametrize(
    "function", ["svdsketch", "StreamingSVD", "lstsq", "cur", "eigh_truncated"]
)
def test_the_other_functions_read_them(function, kind, stored, mode):
    A, plain = entries(70, 70 if function == "eigh_truncated" else 21, stored)
    if function == "eigh_truncated":
        A, plain = (np.where(np.tri(70, dtype=bool), own, own.T) for own in (A, plain))
    given = as_kind(kind, A, plain)
    if function == "StreamingSVD":
        result = rnla.StreamingSVD(3, center=True).update(given).update(given).result()
        expected = np.linalg.svd(plain - plain.mean(axis=0, dtype=float), compute_uv=False)
        assert result.S.dtype == plain.dtype
        assert_allclose(result.S, 2**0.5 * expected[:3], 1e-6)
    elif function == "cur":
        for own, other in zip(
            *(rnla.cur(a, 3, rng=0) for a in (given, as_kind(kind, plain, plain))), strict=True
        ):
            assert_allclose(own, other, 1e-3)
    else:
        verify(function, plain, given=given)


@pytest.mark.parametrize("stored", ["float16", "bfloat16"])
@pytest.mark.parametrize("width", [1, 64])
def test_every_number_of_16_bits_is_read_exactly(stored, width):
    dtype = np.float16 if stored == "float16" else pytest.importorskip("ml_dtypes").bfloat16
    A = np.arange(2**16, dtype=np.uint16).view(dtype)
    with np.errstate(invalid="ignore"):
        A = A[np.isfinite(A.astype(np.float32))].reshape(-1, width)
    for working in (np.float32, np.float64):
        identity = np.eye(width, dtype=working)
        assert_array_equal(
            rnla._core.product(A, identity, rnla._core.Action.FORWARD), A.astype(working)
        )
    for bad in (np.inf, -np.inf, np.nan):
        A[5, width - 1] = bad
        with pytest.raises(ValueError, match=rf"(Inf|NaN), first at \(5, {width - 1}\)"):
            rnla.svdsketch(A)


def test_large_means_of_integers_cost_no_digits(small_input_in_single):
    A = 4_000_000_000 + np.random.default_rng(0).integers(0, 3, (400, 300), np.uint32)
    result = rnla.svd_truncated(A, 2, center=True, rng=0)
    assert_allclose(result.S, np.linalg.svd(A - A.mean(axis=0), compute_uv=False)[:2], 1e-4)


def test_any_byte_but_zero_is_true():
    A = (50 * count_table(40, 75).clip(0, 5)).astype(np.uint8)
    verify("svd_truncated", (A != 0).astype(float), given=A.view(bool))


def test_duplicates_are_summed_as_numbers_but_true_twice_is_true():
    structure = (np.array([0, 0, 1]), np.array([0, 2, 3]))
    for values, expected in (([True] * 3, [1, 1]), (np.int8([100, 100, 1]), [200, 1])):
        A = scipy.sparse.csr_array((values, *structure), shape=(2, 2))
        assert_allclose(rnla.svd_truncated(A, 2).S, expected)
        assert A.nnz == 3


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("stored", ["float32", "bfloat16", "float16", "int8"])
@pytest.mark.parametrize("layout", ["dense", "coo", "csr", "csc", "bsr", "rows"])
def test_a_tensor_is_read_dense_or_sparse(layout, stored):
    torch = pytest.importorskip("torch")
    tensor = torch.from_numpy(count_table(40, 12)).to(getattr(torch, stored))
    plain = tensor.to(torch.float64 if stored == "int8" else torch.float32).numpy()
    if layout != "dense":
        form, arguments = {"rows": ("", [1]), "bsr": ("_bsr", [(2, 2)]), "coo": ("", [])}.get(
            layout, (f"_{layout}", [])
        )
        tensor = getattr(tensor, f"to_sparse{form}")(*arguments)
    for function in ("svd_truncated", "lstsq", "cur", "PCA", "StreamingSVD"):
        if not (function == "PCA" and stored == "float16"):  # scikit-learn widens that further
            verify(function, plain, 11, given=tensor)
    if layout != "dense":
        with pytest.raises(TypeError, match=r"svd does not take a sparse.*A.to_dense\(\)"):
            call("svd", tensor)


@pytest.mark.slow
def test_pydatas_sparse_arrays_are_sparse():
    pydata, A = pytest.importorskip("sparse"), count_table(40, 6)
    for given in (pydata.COO(A), pydata.GCXS(A), pydata.DOK(A)):
        for function in ("svd_truncated", "cur", "PCA"):
            verify(function, suited(function, A), given=given)
    for given in (pydata.COO(A.astype("f2")), pydata.GCXS(A.T).T):
        plain = given.todense().astype(np.promote_types(given.dtype, "f4"))
        verify("svd_truncated", plain, given=given)
    chunks = pytest.importorskip("dask.array").from_array(pydata.COO(A), (15, 4))
    verify("svd_truncated", A, given=chunks)
    with pytest.raises(ValueError, match="fill_value=1"):
        rnla.svdsketch(pydata.COO(A) + 1)


@pytest.mark.parametrize("stored", ["bool", "int8", "uint8"])
@pytest.mark.parametrize("kind", ["dense", "fortran", "store"])
@pytest.mark.parametrize("shape", [(3001, 37), (37, 3001), (700, 270)], ids=str)
def test_the_integer_gram_matrix_of_columns_that_hardly_vary(shape, kind, stored):
    rng = np.random.default_rng(0)
    A = (rng.random(shape) < rng.choice([0.02, 0.5, 0.98], shape[1])).astype(stored)
    if stored == "bool":
        A = (A * np.uint8(201)).view(bool)
    else:
        A += np.iinfo(stored).max - 1
    for center in (True, False):
        with forcing("Gram matrix"):
            result = rnla.svd_truncated(KINDS[kind](A), 5, tol=0, center=center, rng=0)
        assert_allclose(result.S, true_values(A.astype(float), center)[:5], rtol=2e-13)
