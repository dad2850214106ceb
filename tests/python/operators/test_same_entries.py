"""The same entries give the same answer in every container."""

import numpy as np
import pytest
import scipy.sparse
from support import KINDS, LAZY_KINDS

import rnla

pd, pl, pa, pq, torch = map(
    pytest.importorskip, ("pandas", "polars", "pyarrow", "pyarrow.parquet", "torch")
)
xr, h5py, zarr, dd = map(pytest.importorskip, ("xarray", "h5py", "zarr", "dask.dataframe"))
estimators = pytest.importorskip("rnla.sklearn")

pytestmark = pytest.mark.usefixtures("synchronous", "small_blocks")

# Small whole numbers, which every type holds exactly.
A = np.random.default_rng(0).poisson(np.geomspace(0.2, 30, 24), (150, 24)).astype(float)
B = np.random.default_rng(1).standard_normal(len(A))
K = 4


def frame():
    return pd.DataFrame(A).add_prefix("x")


def parquet(folder, index):
    frame().set_axis(index).to_parquet(folder / "A.parquet")
    return folder / "A.parquet"


def hdf5(folder):
    file = h5py.File(folder / "A.h5", "w")
    return file.create_dataset("A", data=A, chunks=(32, 10))


class UnevenlyChunked(zarr.Array):
    @property
    def chunks(self):
        raise NotImplementedError("only for a regular grid")


KEPT = np.delete(np.arange(len(A) + 3), [2, 3, 70])
DATED = pd.MultiIndex.from_arrays(
    [pd.date_range("2020", periods=len(A)), KEPT], names=["day", None]
)
DOUBLE = {
    **{name: lambda _, make=make: make(A) for name, make in (KINDS | LAZY_KINDS).items()},
    "lists": lambda _: A.tolist(),
    "integers": lambda _: A.astype("u1"),
    "masked": lambda _: np.ma.array(A, mask=False),
    "coo": lambda _: scipy.sparse.coo_array(A),
    "pandas": lambda _: frame(),
    "pandas nullable": lambda _: frame().astype("Int32"),
    "pandas sparse": lambda _: frame().astype(pd.SparseDtype(float, 0)),
    "polars": lambda _: pl.from_pandas(frame()),
    "polars Int128": lambda _: pl.from_pandas(frame()).cast(pl.Int128),
    "polars with one Int128": lambda _: (
        pl.from_pandas(frame()).cast(pl.Int8).cast({"x3": pl.Int128})
    ),
    "polars struct": lambda _: pl.from_pandas(frame()).cast(pl.Int128).to_struct(),
    "polars of Parquet": lambda folder: pl.read_parquet(parquet(folder, KEPT)),
    "arrow": lambda _: pa.table(frame()),
    "arrow of Parquet": lambda folder: pq.read_table(parquet(folder, KEPT)),
    "arrow with a named index": lambda folder: pq.read_table(
        parquet(folder, pd.Index(KEPT, name="id"))
    ),
    "arrow batch with dates for an index": lambda _: pa.record_batch(frame().set_axis(DATED)),
    "tensor": lambda _: torch.tensor(A, requires_grad=True),
    "rows with gradients": lambda _: list(torch.tensor(A, requires_grad=True)),
    "entries with gradients": lambda _: [list(row) for row in torch.tensor(A, requires_grad=True)],
    "xarray": lambda _: xr.DataArray(A),
    "xarray of Dask": lambda _: xr.DataArray(A).chunk(40),
    "Dask frame": lambda _: dd.from_pandas(frame(), npartitions=3),
    "Dask frame of Parquet": lambda folder: dd.read_parquet(parquet(folder, KEPT)),
    "h5py": hdf5,
    "zarr": lambda _: zarr.array(A, chunks=(32, 10)),
    "zarr without a chunk shape": lambda _: UnevenlyChunked(zarr.array(A)._async_array),
}
del DOUBLE["operator"]
SINGLE = {
    "float16": lambda _: A.astype("f2"),
    "bfloat16": lambda _: torch.tensor(A).bfloat16(),
    "rows in bfloat16": lambda _: tuple(torch.tensor(A).bfloat16()),
}


def product(result):
    U, S, Vh = map(np.asarray, result)
    return U * S @ Vh


def truncation(M):
    U, S, Vh = np.linalg.svd(M, full_matrices=False)
    return product((U[:, :K], S[:K], Vh[:K]))


def round_trip(model, X):
    return model.inverse_transform(np.asarray(model.fit(X).transform(X)))


CENTRED = A - A.mean(axis=0)
ANSWERS = {
    "svd_truncated": (
        lambda X: product(rnla.svd_truncated(X, K, tol=0, center=True, scale=True, rng=0)),
        truncation(CENTRED / A.std(axis=0)),
    ),
    "svdsketch": (lambda X: product(rnla.svdsketch(X, 1e-3, rng=0)), A),
    "lstsq": (lambda X: rnla.lstsq(X, B, rng=0).x, np.linalg.lstsq(A, B)[0]),
    "StreamingSVD": (
        lambda X: rnla.StreamingSVD(K).update(X).result().S,
        np.linalg.svdvals(A)[:K],
    ),
    "PCA": (lambda X: round_trip(estimators.PCA(K), X), truncation(CENTRED) + A.mean(axis=0)),
    "IncrementalPCA": (
        lambda X: round_trip(estimators.IncrementalPCA(K), X),
        truncation(CENTRED) + A.mean(axis=0),
    ),
    "TruncatedSVD": (
        lambda X: round_trip(estimators.TruncatedSVD(K, algorithm="arpack", random_state=0), X),
        truncation(A),
    ),
}


@pytest.mark.parametrize("container", DOUBLE | SINGLE)
def test_every_container_gives_numpys_answer(container, tmp_path):
    given = (DOUBLE | SINGLE)[container](tmp_path)
    for name, (use, expected) in ANSWERS.items():
        allowed = (1e-3 if container in SINGLE else 1e-9) * abs(expected).max()
        np.testing.assert_allclose(use(given), expected, rtol=0, atol=allowed, err_msg=name)


@pytest.mark.parametrize(
    "container", [name for name in DOUBLE | SINGLE if name.startswith(("polars", "arrow", "rows"))]
)
def test_so_do_a_stack_and_b(container, tmp_path):
    given = (DOUBLE | SINGLE)[container](tmp_path)
    np.testing.assert_allclose(rnla.svdvals([given, given]), np.linalg.svdvals([A, A]), rtol=1e-4)
    if container != "polars struct":
        np.testing.assert_allclose(rnla.lstsq(A, given).x, np.eye(24), atol=1e-10)


def test_a_stored_index_is_not_a_feature(tmp_path):
    for container in ("arrow of Parquet", "polars of Parquet"):
        model = estimators.PCA(2).fit(DOUBLE[container](tmp_path))
        assert list(model.feature_names_in_) == list(frame())
