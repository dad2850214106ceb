"""Containers that hold something lazy or sparse, and types that NumPy lacks."""

import io
import re
import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from support import (
    FUNCTIONS,
    KINDS,
    LAZY_KINDS,
    TAKE_LAZY,
    TAKE_OPERATORS,
    TAKE_SPARSE,
    CountedChunks,
    Store,
    call,
    count_table,
    low_rank,
    matrix,
    noise,
    suited,
    verify,
    verify_truncated,
)

import rnla

xr, pd, h5py, netCDF4 = map(pytest.importorskip, ("xarray", "pandas", "h5py", "netCDF4"))
dask, dd, estimators = map(pytest.importorskip, ("dask", "dask.dataframe", "rnla.sklearn"))

pytestmark = pytest.mark.usefixtures("synchronous", "small_blocks")
DIMS = ("time", "place")
ARRAY_LIKES = ["lazy DataArray", "transposed", "DataArray of Dask", "Dask frame", "h5py view"]
OTHERS = ["lazy Variable", "Variable of Dask", "netCDF4"]


@pytest.fixture
def held(tmp_path):
    files = []

    def hold(name, A):
        path = tmp_path / f"{len(files)}.nc"
        stored = xr.DataArray(A.T if name == "transposed" else A, dims=DIMS, name="A")
        stored.to_netcdf(path, encoding={"A": {"zlib": True, "chunksizes": (30, 20)}})
        if name == "Dask frame":
            files.append(io.StringIO())
            return dd.from_pandas(pd.DataFrame(A).add_prefix("x"), npartitions=40)
        if name in ("h5py view", "netCDF4"):
            files.append(h5py.File(path) if name == "h5py view" else netCDF4.Dataset(path))
            return (
                files[-1]["A"].astype(A.dtype.newbyteorder())
                if name == "h5py view"
                else files[-1]["A"]
            )
        chunks = tuple(max(20, size // 30) if size == max(A.shape) else -1 for size in A.shape)
        files.append(xr.open_dataarray(path))
        array = (
            files[-1].chunk(dict(zip(DIMS, chunks, strict=True))) if "Dask" in name else files[-1]
        )
        return array.T if name == "transposed" else array.variable if "Variable" in name else array

    yield hold
    for file in files:
        file.close()


@pytest.mark.parametrize("name", ARRAY_LIKES + OTHERS)
@pytest.mark.parametrize("shape", [(300, 50), (50, 300)], ids=str)
def test_factors_are_numpys(held, name, shape):
    A = matrix(*shape, "geometric", "float32")
    result = verify_truncated(A, 5, given=held(name, A), center=True, scale=True)
    assert all(type(part) is np.ndarray for part in (*result, result.mean, result.scale))


@pytest.mark.parametrize("name", ARRAY_LIKES + OTHERS)
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_other_functions_that_stream(held, name):
    A = matrix(90, 30)
    given = held(name, A)
    for function in ("lstsq", "StreamingSVD", "IncrementalPCA"):
        verify(function, A, given=given)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in ARRAY_LIKES + OTHERS if name != "Dask frame"])
def test_nothing_is_loaded_whole(held, name, block_bytes):
    block_bytes(200_000)
    A = noise(9000, 120)
    given = held(name, A)
    tracemalloc.start()
    try:
        rnla.svd_truncated(given, 2)
        estimators.PCA(2).fit(given)
        assert tracemalloc.get_traced_memory()[1] < A.nbytes / 2
    finally:
        tracemalloc.stop()


def test_a_dask_frame_is_read_a_partition_at_a_time():
    A = matrix(400, 6)
    counted = CountedChunks(A, (100, -1))
    frame = dd.from_dask_array(counted.array, columns=list("abcdef"))
    verify_truncated(A, 2, given=frame)
    assert counted.passes == 3  # the first is for its height
    model = estimators.PCA(2).fit(frame)
    assert list(model.feature_names_in_) == list("abcdef")
    np.testing.assert_allclose(
        model.transform(frame).compute(), estimators.PCA(2).fit_transform(A), atol=1e-12
    )


def test_faults_in_a_dask_frame():
    frame = pd.DataFrame({"a": np.arange(9.0), "b": pd.array([1] * 7 + [None, 2], "Int64")})
    with pytest.raises(ValueError, match=r"\(7, 1\)"):
        rnla.svd_truncated(dd.from_pandas(frame, npartitions=3), 1)
    for column in (pd.date_range("2020", periods=9), list("123456789")):
        with pytest.raises(TypeError, match="column 'b'"):
            rnla.svd_truncated(dd.from_pandas(frame.assign(b=column), npartitions=3), 1)


def test_a_shuffled_frame_keeps_one_order():
    A = matrix(60, 90, "geometric")
    frame = dd.from_pandas(pd.DataFrame(A).rename(columns=str), npartitions=6).shuffle(
        "0", shuffle_method="disk"
    )
    with dask.config.set(scheduler="threads"):
        with pytest.warns(UserWarning, match=r"shuffle.*A\.persist\(\)"):
            S = rnla.svd_truncated(frame, 3).S
        np.testing.assert_allclose(S, np.linalg.svdvals(A)[:3])
        with pytest.warns(UserWarning, match="shuffle"):
            model = estimators.PCA(3).fit(frame.values)
    np.testing.assert_allclose(model.singular_values_, estimators.PCA(3).fit(A).singular_values_)


@pytest.mark.filterwarnings("error")
def test_partitions_are_read_as_they_are_and_not_as_declared():
    A = matrix(90, 6) + 1e4
    frame = pd.DataFrame(A, columns=list("abcdef"))
    parts = [dask.delayed(part) for part in (frame[:40], frame[:0], frame[40:][list("fedcba")])]
    given = dd.from_delayed(parts, meta=frame[:0].astype("float32"), verify_meta=False)
    verify_truncated(A, 2, given=given, center=True)
    verify_truncated(A, 2, given=given.persist(), center=True)
    with pytest.raises(ValueError, match="columns.*'b', 'x'"):
        rnla.svd_truncated(dd.from_map(lambda name: frame.rename(columns={"b": name}), "bx"), 1)
    with pytest.raises(ValueError, match="2-D"):
        rnla.svd_truncated(dd.from_pandas(frame)["a"], 1)


def test_blocks_in_double_precision_of_a_matrix_declared_in_single(tmp_path):
    A = (10 * matrix(100, 30)).astype("float32").astype(float) + 1e8
    with netCDF4.Dataset(tmp_path / "packed.nc", "w") as file:
        for name, size in zip(DIMS, A.shape, strict=True):
            file.createDimension(name, size)
        variable = file.createVariable("A", "f4", DIMS)
        variable.add_offset, variable[:] = 1e8, A
        verify_truncated(A, 3, given=variable, center=True)
    store = Store(A)
    store.dtype = np.dtype("float32")
    with pytest.raises(ValueError, match=r"A\[0:100\].*float64.*double precision"):
        rnla.svd_truncated(store, 3, center=True)
    store._array = A - 1e8
    verify_truncated((A - 1e8).astype("float32"), 3, given=store)


def test_a_netcdf_variable_is_read_along_its_chunks(held):
    variable, A = held("netCDF4", matrix(300, 50)), matrix(300, 50)
    store = Store(variable)
    store.chunking = variable.chunking
    verify_truncated(A, 3, given=store)
    assert store.passes == 2 and len(store.reads) > 2
    assert {rows.start % 30 for rows in store.reads} == {0}


@pytest.mark.parametrize("name", ["lazy DataArray", "DataArray of Dask", "netCDF4"])
@pytest.mark.parametrize("shape", [(300, 50), (50, 300)], ids=str)
def test_a_fill_value_is_named_by_its_position(held, name, shape):
    A = noise(*shape)
    A[40, 45] = A[41, 2] = np.nan
    with pytest.raises(ValueError, match=r"\(40, 45\)"):
        rnla.svd_truncated(held(name, A), 2)


def test_xarray_in_memory():
    A = matrix(40, 30)
    for given in (xr.DataArray(A), xr.Variable(DIMS, A)):
        verify("svd", A, given=given)
        verify_truncated(A, 3, given=given)
        np.testing.assert_allclose(
            estimators.PCA(2).fit_transform(given), estimators.PCA(2).fit_transform(A)
        )


def advised(message, A, name="A"):
    found = re.search(rf"pass (?:its matrix, )?({name} @ \S+|\S*\b{name}\b\S+)", str(message))
    assert found, f"no advice in: {message}"
    return eval(found[1], {name: A, "np": np})


@pytest.mark.parametrize("name", ARRAY_LIKES)
def test_a_dense_function_says_that_it_loads_an_array_like(held, name):
    A = matrix(60, 40)
    given = held(name, A)
    with pytest.warns(UserWarning, match="whole of A") as caught:
        verify("svd", A, given=given)
    verify("svd", A, given=advised(caught[0].message, given))
    with pytest.warns(UserWarning, match="whole of A"):
        verify_truncated(A, 3, given=held(name, A), sketch="dct")


@pytest.mark.parametrize("name", OTHERS + list(LAZY_KINDS))
def test_a_dense_function_refuses_the_others_with_advice_that_works(held, name):
    A = matrix(60, 40)
    given = held(name, A) if name in OTHERS else LAZY_KINDS[name](A)
    with pytest.raises(TypeError, match="svd does not take") as caught:
        rnla.svd(given)
    verify("svd", A, given=advised(caught.value, given))


@pytest.mark.parametrize("kind", LAZY_KINDS)
@pytest.mark.parametrize(("n", "dtype"), [(30, "float32"), (300, "float64"), (200, "complex128")])
def test_eigenpairs_of_lazy_input(n, dtype, kind):
    A = suited("eigh_truncated", matrix(n, n, "geometric", dtype))
    verify("eigh_truncated", A, 3, given=LAZY_KINDS[kind](A))
    with pytest.raises(ValueError, match="Hermitian"):
        rnla.eigh_truncated(LAZY_KINDS[kind](np.triu(A)), 3)


REFUSED = [
    (function, kind)
    for kind, takers in {
        "csr": TAKE_SPARSE,
        "operator": TAKE_OPERATORS,
        "store": TAKE_LAZY,
        "csr chunks": TAKE_LAZY,
    }.items()
    for function in FUNCTIONS
    if function not in takers and ":" not in function and function != "StreamingSVD"
] + [("cur", "csc store"), ("cur", "dask")]


@pytest.mark.parametrize(("function", "kind"), REFUSED)
def test_every_function_gives_advice_that_works(function, kind):
    A = suited(function, low_rank(30, 20, 4))
    given = (KINDS | LAZY_KINDS)[kind](A)
    with pytest.raises(TypeError, match=f"{function} does not take") as caught:
        call(function, given)
    verify(function, A, given=advised(caught.value, given))


@pytest.mark.parametrize("name", ARRAY_LIKES + OTHERS)
def test_the_newer_functions_read_lazy_array_likes_or_give_advice_that_works(held, name):
    A = suited("eigh_truncated", low_rank(30, 20, 2))
    verify("eigh_truncated", A, given=held(name, A))
    given = held(name, A)  # afresh, since xarray keeps what has been loaded
    with pytest.raises(TypeError, match="cur does not take") as caught:
        call("cur", given)
    verify("cur", A, given=advised(caught.value, given))
    given = held(name, A)
    with pytest.raises(TypeError, match="b must be a dense") as caught:
        rnla.lstsq(np.eye(50), given)
    np.testing.assert_allclose(rnla.lstsq(np.eye(50), advised(caught.value, given, "b")).x, A)


@pytest.mark.parametrize("name", ["lazy DataArray", "Dask frame", *LAZY_KINDS])
def test_lstsq_refuses_a_wide_lazy_matrix_with_advice_that_works(held, name):
    A = matrix(40, 60)
    given = LAZY_KINDS[name](A) if name in LAZY_KINDS else held(name, A)
    with pytest.raises(ValueError, match="tall") as caught:
        call("lstsq", given)
    verify("lstsq", A, given=advised(caught.value, given))


OTHER_SIDES = {
    "csr": KINDS["csr"],
    "operator": KINDS["operator"],
    **LAZY_KINDS,
    "sparse vector": lambda B: scipy.sparse.coo_array(B[:, 0]),
    "sparse series": lambda B: sparse_frame(B)["x0"],
    "stored vector": lambda B: Store(B[:, 0]),
    "Dask vector": lambda B: LAZY_KINDS["dask"](B)[:, 0],
    "Dask series": lambda B: dd.from_pandas(pd.Series(B[:, 0], name="y"), npartitions=2),
}


@pytest.mark.parametrize("kind", OTHER_SIDES)
def test_a_lazy_or_sparse_b_gets_advice_that_works(kind):
    B = np.eye(30, 2)
    given = OTHER_SIDES[kind](B)
    with pytest.raises(TypeError, match="b must be a dense") as caught:
        rnla.lstsq(2 * np.eye(30), given)
    x = rnla.lstsq(2 * np.eye(30), advised(caught.value, given, "b")).x
    np.testing.assert_allclose(x, (B[:, 0] if given.shape[1:] == () else B) / 2)


@pytest.mark.parametrize("kind", ["Dask", "DataArray of Dask", "lazy DataArray", "h5py", "coo"])
def test_a_lazy_or_sparse_stack_gets_advice_that_works(kind, tmp_path):
    A, path = suited("svd:stack", noise(5, 3)), tmp_path / "stack.nc"
    xr.DataArray(A, name="A").to_netcdf(path)
    with h5py.File(path) if kind == "h5py" else xr.open_dataset(path) as file:
        given = {
            "Dask": lambda: file["A"].chunk().data,
            "DataArray of Dask": lambda: file["A"].chunk(),
            "coo": lambda: scipy.sparse.coo_array(A),
        }.get(kind, lambda: file["A"])()
        for function in ("svd:stack", "svdvals:stack"):
            with pytest.raises(TypeError, match="stack") as caught:
                call(function, given)
        verify(function, A, given=advised(caught.value, given))


@pytest.mark.parametrize("kind", ["csr", "store", "dask"])
def test_the_members_of_a_stack_are_not_loaded_silently(kind):
    given = (KINDS | LAZY_KINDS)[kind](noise(5, 3))
    with pytest.raises(TypeError):
        rnla.svdvals([given, given])


def test_other_objects_get_advice_that_works():
    anndata, pl = map(pytest.importorskip, ("anndata", "polars"))
    A = count_table(30, 8)
    for given in (anndata.AnnData(A), pl.DataFrame(A).lazy()):
        with pytest.raises(TypeError) as caught:
            rnla.svd_truncated(given, 2)
        verify_truncated(A, 2, given=advised(caught.value, given))
        for function in ("lstsq", "cur", "PCA"):
            with pytest.raises(TypeError) as caught:
                call(function, given, 8)
            name = "X" if function == "PCA" else "A"
            verify(function, A, 8, given=advised(caught.value, given, name))


def sparse_frame(A, fill=0):
    return pd.DataFrame(
        {f"x{j}": pd.arrays.SparseArray(column, fill_value=fill) for j, column in enumerate(A.T)}
    )


def test_a_sparse_frame_stays_sparse():
    m, n = 2_000_000, 60
    A = scipy.sparse.random_array((m, n), density=1e-5, format="csc", rng=0)
    frame = pd.DataFrame.sparse.from_spmatrix(A).fillna(0).astype(pd.SparseDtype(float, 0))
    tracemalloc.start()
    try:
        S = rnla.svd_truncated(frame, 1, tol=0).S
        assert tracemalloc.get_traced_memory()[1] < m * n
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose(S**2, np.linalg.eigvalsh((A.T @ A).toarray())[-1])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "function", ["eigh_truncated", "lstsq", "cur", "StreamingSVD", "IncrementalPCA"]
)
def test_the_newer_functions_take_a_sparse_frame(function):
    A = suited(function, np.kron(np.eye(4), np.ones((5, 3))))
    verify(function, A, given=sparse_frame(A))
    A[7, 2] = np.nan
    with pytest.raises(ValueError, match=r"\(7, 2\)"):
        call(function, sparse_frame(A))


def test_a_frame_of_sparse_and_dense_columns():
    A = count_table(200, 30)
    A[:, 4] = A[:, 4] > 0
    frame = sparse_frame(A).assign(x2=A[:, 2], x3=pd.arrays.SparseArray(A[:, 3], fill_value=3))
    frame["x4"] = pd.arrays.SparseArray(A[:, 4] > 0)
    verify_truncated(A, 4, given=frame, center=True)
    model = estimators.PCA().fit(frame)
    assert model.n_components_ == 30 and list(model.feature_names_in_) == list(frame)
    with pytest.warns(UserWarning, match=r"A\.to_numpy\(\)"):
        verify("svd", A, given=frame)
    assert rnla.svd_truncated(sparse_frame(A.astype("float32")), 1).S.dtype == np.float32


@pytest.mark.parametrize("fill", [0, np.nan])
def test_a_missing_entry_in_a_sparse_frame(fill):
    A = count_table(200, 30)
    A[90, 5] = A[7, 20] = np.nan
    frame = sparse_frame(A).assign(x20=pd.arrays.SparseArray(A[:, 20], fill_value=fill))
    with pytest.raises(ValueError, match=r"\(7, 20\)"):
        rnla.svd_truncated(frame, 2)


def test_bfloat16_is_computed_as_float32():
    torch, ml_dtypes = map(pytest.importorskip, ("torch", "ml_dtypes"))
    short = matrix(60, 40).astype(ml_dtypes.bfloat16)
    A = short.astype(np.float32)
    tensor = torch.from_numpy(A).bfloat16().requires_grad_()
    for given in (short, tensor):
        verify("svd", A, given=given)
    for given in (short, tensor, Store(short), LAZY_KINDS["dask"](short)):
        verify_truncated(A, 3, given=given)
        assert estimators.PCA(2).fit_transform(given).dtype == np.float32
        assert rnla.StreamingSVD(2).update(given).result().S.dtype == np.float32
    for function in ("eigh_truncated", "svd:stack", "lstsq", "cur", "IncrementalPCA"):
        B = suited(function, np.kron(np.eye(4, dtype=np.float32), np.ones((5, 3), np.float32)))
        for given in (B.astype(ml_dtypes.bfloat16), torch.from_numpy(B).bfloat16()):
            verify(function, B, given=given)
    assert rnla.lstsq(A, tensor[:, 0]).x.dtype == rnla.lstsq(A, short[:, 0]).x.dtype == np.float32
