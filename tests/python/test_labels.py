"""Values for each column are matched by label, and rows in another order are reported."""

import pickle
import pickletools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import noise

import rnla

pd = pytest.importorskip("pandas")
pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("synchronous")]

NAMES, SHUFFLE = list("abcdef"), [3, 0, 5, 1, 2, 4]
X = (noise(90, 6) + 2) * 3.0 ** np.arange(6) * (noise(90, 6, seed=1) > 0.5)
FRAME = pd.DataFrame(X, columns=NAMES)


def library(name):
    return pytest.importorskip(name)


def data_array(frame):
    return library("xarray").DataArray(frame.to_numpy(), {"x": list(frame)}, ("time", "x"))


TABLES = {
    "pandas": lambda frame: frame,
    "sparse": lambda frame: frame.astype(pd.SparseDtype(float, 0)),
    "polars": lambda frame: library("polars").DataFrame(frame.to_dict("list")),
    "arrow": lambda frame: library("pyarrow").table(frame.to_dict("list")),
    "narwhals": lambda frame: library("narwhals").from_native(frame),
    "dask": lambda frame: library("dask.dataframe").from_pandas(frame, npartitions=2),
    "xarray": data_array,
    "lazy xarray": lambda frame: data_array(frame).chunk(time=20),
}
VECTORS = {
    "pandas": lambda series: series,
    "dask": lambda series: library("dask.dataframe").from_pandas(series, 2, sort=False),
    "xarray": lambda series: library("xarray").DataArray(series),
    "pandas row": lambda series: series.to_frame().T,
    "polars row": lambda series: TABLES["polars"](series.to_frame().T),
    "arrow row": lambda series: TABLES["arrow"](series.to_frame().T),
}
INDEXES = {
    "integers": pd.RangeIndex(6),
    "floats": pd.Index([0.5, 1, np.nan, 2, 3, 4]),
    "dates": pd.date_range("2020", periods=6),
    "mixed": pd.Index(["a", 1, "1", (2, "b"), None, 2.5]),
    "categories": pd.CategoricalIndex(NAMES),
    "levels": pd.MultiIndex.from_product([["u", "v"], pd.period_range("2020", periods=3)]),
}


def assert_is_of(A, result):
    _, S, Vh = np.linalg.svd(A, full_matrices=False)
    assert_allclose(result.S, S[: result.rank], rtol=1e-6)
    assert_allclose(abs(result.Vh), abs(Vh[: result.rank]), atol=1e-6)


@pytest.mark.parametrize(
    ("table", "vector"), [*((t, "pandas") for t in TABLES), *(("pandas", v) for v in VECTORS)]
)
def test_divisors(table, vector):
    A, scale = TABLES[table](FRAME), VECTORS[vector](FRAME.std().iloc[SHUFFLE])
    for result in (rnla.svd_truncated(A, 3, tol=0, scale=scale), rnla.svdsketch(A, scale=scale)):
        assert_array_equal(result.scale, FRAME.std())
        assert_is_of(X / X.std(axis=0, ddof=1), result)


def test_estimate_error_takes_the_matched_divisors():
    result = rnla.svd_truncated(FRAME, 6, center=True, scale=FRAME.std().iloc[SHUFFLE])
    assert rnla.estimate_error(FRAME, result, rng=0) < 1e-11


@pytest.mark.parametrize("index", INDEXES)
def test_any_labels(index):
    frame = pd.DataFrame(X, columns=INDEXES[index])
    assert_array_equal(
        rnla.svd_truncated(frame, 1, scale=frame.std().iloc[SHUFFLE]).scale, frame.std()
    )
    stored = pickle.dumps(rnla.StreamingSVD(3).update(frame[:40]), protocol=2)
    assert not any("pandas" in str(argument) for _, argument, _ in pickletools.genops(stored))
    assert_is_of(X, pickle.loads(stored).update(frame.iloc[40:, SHUFFLE]).result())


def test_the_position_counts_where_labels_say_nothing():
    divisors = np.arange(1.0, 7)
    repeated = FRAME.set_axis(list("aabbcc"), axis=1)
    for A, scale in [
        (FRAME, pd.Series(divisors)),
        (X, pd.Series(divisors, SHUFFLE)),
        (library("xarray").DataArray(X), pd.Series(divisors, SHUFFLE)),
        (repeated, pd.Series(divisors, repeated.columns)),
    ]:
        assert_array_equal(rnla.svd_truncated(A, 1, scale=scale).scale, divisors)


@pytest.mark.parametrize(
    ("columns", "labels", "cause", "matched"),
    [
        ("abcdef", "bacdez", "only some.*'f'", [1, 2, 3, 4, 5, 6]),
        ("aacdef", "accdef", "only some.*'a'", [1, 2, 3, 4, 5, 6]),
        ("abadef", "fbadea", "repeat", [3, 2, 6, 4, 5, 1]),
    ],
)
def test_labels_that_leave_a_doubt(columns, labels, cause, matched):
    A = FRAME.set_axis(list(columns), axis=1)
    with pytest.warns(UserWarning, match=cause):
        result = rnla.svd_truncated(A, 1, scale=pd.Series(np.arange(1.0, 7), list(labels)))
    assert_array_equal(result.scale, matched)
    with pytest.warns(UserWarning, match=cause):
        rnla.StreamingSVD(1).update(A).update(A.set_axis(list(labels), axis=1))


def test_a_divisor_of_zero_gets_advice_that_works():
    frame = FRAME.assign(c=7.0)
    with pytest.raises(ValueError, match="column 'c'.*constant.*divisor 1"):
        rnla.svd_truncated(frame, 2, center=True, scale=frame.std().sort_values())
    result = rnla.svd_truncated(frame, 2, tol=0, center=True, scale=frame.std().replace(0, 1))
    assert_is_of(((frame - frame.mean()) / frame.std()).fillna(0), result)


def test_divisors_in_a_tensor():
    torch = library("torch")
    divisors = torch.arange(1.0, 7)
    for scale in (divisors.bfloat16(), divisors.clone().requires_grad_()):
        assert_array_equal(rnla.svd_truncated(X, 1, scale=scale).scale, np.arange(1, 7))


@pytest.mark.parametrize("table", TABLES)
def test_the_batches_of_a_stream(table):
    stream = rnla.StreamingSVD(3, center=True).update(X[:10])
    stream.update(TABLES[table](FRAME[10:40])).update(TABLES[table](FRAME.iloc[40:80, SHUFFLE]))
    result = stream.update(X[80:]).result()
    assert_is_of(X - X.mean(axis=0), result)
    assert_allclose(result.mean, X.mean(axis=0))


@pytest.mark.parametrize("width", [6, 2100])
@pytest.mark.parametrize("settled", [False, True])
def test_merged_streams(width, settled):
    A = noise(20, width, "complex128") + np.arange(width)
    frame = pd.DataFrame(A)
    other = rnla.StreamingSVD(3, center=True).update(frame.iloc[8:, ::-1])
    if settled:
        other.result()
    stream = rnla.StreamingSVD(3, center=True).update(frame[:0]).merge(other).update(A[:8])
    assert_is_of(A - A.mean(axis=0), stream.result())
    assert_is_of((A[8:] - A[8:].mean(axis=0))[:, ::-1], other.result())


def test_incremental_pca_refuses_another_order_as_scikit_learn_does():
    model = library("rnla.sklearn").IncrementalPCA(2).partial_fit(FRAME)
    for table in ("pandas", "sparse", "polars", "dask"):
        with pytest.raises(ValueError, match="same order"):
            model.partial_fit(TABLES[table](FRAME.iloc[:, SHUFFLE]))


@pytest.mark.parametrize("first", ["fit", "partial_fit"])
def test_incremental_pca_matches_labels_that_are_not_feature_names(first):
    frame, model = pd.DataFrame(X), library("rnla.sklearn").IncrementalPCA(2)
    getattr(model, first)(frame[:40]).partial_fit(frame.iloc[40:, SHUFFLE])
    assert_allclose(model.mean_, X.mean(axis=0))


@pytest.mark.parametrize(
    "index",
    [np.arange(90), np.arange(90) // 2, pd.MultiIndex.from_product([range(15), NAMES])],
    ids=["unique", "repeated", "levels"],
)
def test_rows_in_another_order(index):
    A = FRAME.set_axis(index)
    b = A.sum(axis=1)[::-1]
    for sides in (b, b.to_frame(), library("xarray").DataArray(b)):
        with pytest.warns(UserWarning, match="same row labels.*position") as caught:
            x = rnla.lstsq(A, sides).x
        assert caught[0].filename == __file__
        assert_allclose(x.ravel(), np.linalg.lstsq(X, b.to_numpy(), rcond=None)[0])


def test_other_row_labels_pass_in_silence():
    b = FRAME["a"]
    rnla.lstsq(FRAME, b)
    rnla.lstsq(FRAME[:-1], b[1:])
    rnla.lstsq(FRAME, b[::-1].to_numpy())
    rnla.lstsq(FRAME, b.set_axis(pd.date_range("2020", periods=90)))
    rnla.lstsq(FRAME, b.set_axis(pd.MultiIndex.from_product([range(15), NAMES])))
    rnla.lstsq(TABLES["dask"](FRAME), b)
