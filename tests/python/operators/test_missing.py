"""Missing entries: how they are marked, refused and filled."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from support import (
    KINDS,
    LAYOUTS,
    LAZY_KINDS,
    Operator,
    Store,
    Weighted,
    assert_weighted,
    count_table,
    extreme_scales,
    mass_matrix,
    matrix,
    noise,
    spectrum,
    with_gaps,
)

import rnla

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("synchronous")]
WITH_ENTRIES = {name: own for name, own in (KINDS | LAZY_KINDS).items() if name != "operator"}
shapes = pytest.mark.parametrize("shape", [(150, 60), (60, 150)])


def survey(m, n, dtype="float64"):
    """One row and two columns have no entry, and one column has only its last."""
    A = with_gaps(count_table(m, n, dtype), 0.2)
    A[4], A[:, 0], A[:, 7], A[:-1, 9], A[-1, 9] = np.nan, np.nan, np.nan, np.nan, 2
    return A


@shapes
@pytest.mark.parametrize("kind", WITH_ENTRIES)
@pytest.mark.parametrize("mode", ["plain", "standardized", "weighted"])
def test_every_kind_of_input_is_filled(mode, kind, shape, dtype, small_blocks):
    A = survey(*shape, dtype)
    options = {} if mode == "plain" else {"center": True, "scale": True}
    if mode == "weighted":
        options["row_weights"] = np.arange(shape[0]) % 4
        options["column_weights"] = np.geomspace(1, 2, shape[1])
    result = rnla.svd_truncated(WITH_ENTRIES[kind](A), 4, missing="mean", rng=0, **options)
    assert result.error <= 1.1 * assert_weighted(A, result, 1e-3, **options)


@shapes
@pytest.mark.parametrize("kind", ["store", "csr store", "dask", "csc tiles"])
def test_lazy_input_is_filled_without_a_gram_matrix(kind, shape, small_blocks, no_lazy_gram):
    A = survey(*shape)
    result = rnla.svd_truncated(WITH_ENTRIES[kind](A), 4, missing="mean", center=True)
    assert_weighted(A, result, 1e-3, center=True)


@pytest.mark.parametrize("route", rnla._core.routes[:-1])
@pytest.mark.parametrize("layout", ["dense", "fortran", "csr", "csc", "masked"])
@pytest.mark.parametrize("center", [False, True])
@shapes
def test_every_route_fills(shape, center, layout, route, small_input_in_single, monkeypatch):
    forced = rnla._core.svd_truncated
    monkeypatch.setattr(rnla._core, "svd_truncated", lambda *a, **k: forced(*a, **k, route=route))
    A = survey(*shape, "float32" if "double" in route else "float64")
    given = np.ma.array(np.nan_to_num(A, nan=np.inf), mask=np.isnan(A))
    given = given if layout == "masked" else KINDS[layout](np.nan_to_num(A, nan=-9))
    options = {"missing": "mean", "missing_values": -9, "center": center, "scale": True}
    assert_weighted(A, rnla.svd_truncated(given, 3, rng=0, **options), 1e-3, **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_filled_and_left_as_it_was(layout, dtype):
    A = survey(40, 30, dtype)
    given = LAYOUTS[layout](A)
    assert_weighted(A, rnla.svd_truncated(given, 3, missing="mean", center=True), 1e-3, center=True)
    np.testing.assert_array_equal(given, A)


def test_it_is_scikit_learns_imputer_and_scaler():
    impute, preprocessing = (
        pytest.importorskip(f"sklearn.{own}") for own in ("impute", "preprocessing")
    )
    A = with_gaps(noise(80, 12) * np.geomspace(1e-3, 1e3, 12) + 5)
    imputer, scaler = impute.SimpleImputer(), preprocessing.StandardScaler()
    formed = scaler.fit_transform(imputer.fit_transform(A))
    result = rnla.svd_truncated(A, 12, missing="mean", center=True, scale=True)
    assert_allclose(result.U * result.S @ result.Vh, formed, atol=1e-10)
    assert_allclose(result.mean, imputer.statistics_, 1e-13)
    assert_allclose(result.scale, scaler.scale_, 1e-10)


def test_the_other_methods_fill():
    A = with_gaps(matrix(90, 50, spectrum("geometric", 50)) + 1, 0.01)
    options = {"missing": "mean", "center": True, "rng": 0}
    assert assert_weighted(A, rnla.svdsketch(A, 0.2, **options), **options) <= 0.2
    for sketch in ("gaussian", "dct"):
        for more in ({}, {"power_iters": 4}):
            result = rnla.svd_truncated(A, 3, sketch=sketch, **options, **more)
            assert_allclose(result.S, Weighted(A, **options).values[:3], 1e-5)
    options["column_weights"] = mass_matrix(50)
    assert_weighted(A, rnla.svd_truncated(A, 3, **options), 1e-3, **options)


def _marked(name, A):
    gaps, whole = np.isnan(A), np.nan_to_num(A)
    if name == "masked integers":
        return np.ma.array(whole.astype("i1"), mask=np.asfortranarray(gaps))
    if name == "masked rows":
        return list(np.ma.array(whole.astype("i8"), mask=gaps))
    if name == "masked store":
        return Store(np.ma.array(whole.astype("u2"), mask=gaps))
    if name == "None":
        return np.where(gaps, None, A).tolist()
    if name in ("polars", "arrow", "arrow codes"):
        pa = pytest.importorskip("pyarrow")
        columns = [
            pa.array(own.astype("i4"), mask=mask) for own, mask in zip(whole.T, gaps.T, strict=True)
        ]
        columns = [own.dictionary_encode() if "codes" in name else own for own in columns]
        table = pa.table(columns, list(map(str, range(len(columns)))))
        return pytest.importorskip("polars").from_arrow(table) if name == "polars" else table
    frame = pytest.importorskip("pandas").DataFrame(A)
    if name == "dask frame":
        return pytest.importorskip("dask.dataframe").from_pandas(frame.astype("Int16"), 3)
    return frame.astype(name)


@pytest.mark.parametrize(
    "name",
    ["masked integers", "masked rows", "masked store", "None", "polars", "arrow", "arrow codes"]
    + ["Int8", "Float64", "int64[pyarrow]", "category", "Sparse[float, 0]", "dask frame"],
)
def test_however_a_gap_is_marked(name):
    A = with_gaps(np.random.default_rng(0).poisson(0.4, (50, 8)).astype(float), 0.3)
    if name == "Sparse[float, 0]":
        name = pytest.importorskip("pandas").SparseDtype(float, 0)
    given = _marked(name, A)
    assert_weighted(A, rnla.svd_truncated(given, 3, missing="mean", center=True), 1e-3, center=True)
    i, j = np.argwhere(np.isnan(A))[0]
    with pytest.raises(ValueError, match=rf'first at \({i}, {j}\).*missing="mean"'):
        rnla.svdsketch(given)


def test_a_frame_that_leaves_out_its_gaps_is_filled():
    pd = pytest.importorskip("pandas")
    A = with_gaps(noise(60, 6), 0.7)
    given = pd.DataFrame(A).astype(pd.SparseDtype(float, np.nan))
    assert_weighted(A, rnla.svd_truncated(given, 2, missing="mean"), 1e-3)


@pytest.mark.parametrize("kind", WITH_ENTRIES)
@pytest.mark.parametrize(
    ("stored", "mark"), [("i1", -127), ("f4", -999.9), ("f8", np.inf), ("i8", -1)]
)
def test_a_number_may_mark_them(stored, mark, kind, small_blocks):
    A = with_gaps(np.random.default_rng(1).binomial(2, 0.3, (70, 90)).astype(float))
    given = WITH_ENTRIES[kind](np.nan_to_num(A, nan=mark).astype(stored))
    options = {"missing_values": mark, "center": True}
    result = rnla.svd_truncated(given, 3, missing="mean", **options)
    assert_weighted(A.astype(result.U.dtype), result, 1e-3, **options)
    i, j = np.argwhere(np.isnan(A))[0]
    with pytest.raises(ValueError, match=rf"missing value {mark}, first at \({i}, {j}\)"):
        rnla.svd_truncated(given, 3, **options)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow", "dask.dataframe"])
def test_each_column_of_a_table_rounds_the_mark_in_its_own_way(library):
    module, A = pytest.importorskip(library), with_gaps(noise(30, 2).astype("f4").astype(float))
    marked = np.nan_to_num(A, nan=-9999.9)
    columns = {"a": marked[:, 0].astype("f4"), "b": marked[:, 1]}
    if library == "dask.dataframe":
        table = module.from_dict(columns, npartitions=2)
    else:
        table = module.table(columns) if library == "pyarrow" else module.DataFrame(columns)
    assert_weighted(A, rnla.svd_truncated(table, 2, missing="mean", missing_values=-9999.9), 1e-3)
    with pytest.raises(ValueError, match="missing value -9999.9"):
        rnla.svd_truncated(table, 2, missing_values=-9999.9)


def test_a_mark_survives_the_conversion_of_an_array():
    A = with_gaps(noise(30, 4).astype("f2"))
    given = np.nan_to_num(A, nan=-9999).astype(">f2")
    result = rnla.svd_truncated(given, 2, missing="mean", missing_values=-9999)
    assert_weighted(A.astype("f4"), result, 1e-3)


@pytest.mark.parametrize("mark", [-1, 255.5, 511, np.nan])
def test_a_mark_that_the_type_cannot_hold_marks_nothing(mark):
    A = np.array([[255, 0], [1, 254], [3, 255]], np.uint8)
    assert_allclose(rnla.svd_truncated(A, 2, missing_values=mark).S, np.linalg.svd(A)[1])


@pytest.mark.parametrize("kind", WITH_ENTRIES)
@pytest.mark.parametrize("row", [0, 1, 20])
def test_inf_is_no_gap(kind, row):
    A = survey(30, 20)
    A[row, 5] = np.inf
    for options in ({}, {"center": True}, {"row_weights": np.arange(30) != row}):
        with pytest.raises(ValueError, match=rf"Inf, first at \({row}, 5\)$"):
            rnla.svd_truncated(WITH_ENTRIES[kind](A), 2, missing="mean", **options)


@pytest.mark.parametrize("kind", ["dense", "fortran", "csr", "store"])
def test_the_fill_holds_at_any_magnitude_and_offset(kind, dtype):
    A = with_gaps(noise(300, 10, dtype) + np.finfo(dtype).eps ** -0.7)
    values = Weighted(A, center=True).values[:3]
    for size in (1, *(2.0 ** np.round(0.7 * np.log2(own)) for own in extreme_scales(dtype))):
        given = WITH_ENTRIES[kind](A * float(size))
        result = rnla.svd_truncated(given, 3, missing="mean", center=True, tol=0)
        assert_allclose(result.S / size, values, np.finfo(dtype).eps ** 0.5)


def test_more_triplets_than_columns_with_entries():
    A = noise(12, 6)
    A[:, [0, 3, 4]] = np.nan
    for given in (A, np.full((4, 6), np.nan)):
        assert_weighted(given, rnla.svd_truncated(given, 4, missing="mean"), 1e-3)
    options = {"missing": "mean", "column_weights": np.array([0, 1, 2, 3, 4, 5.0])}
    assert_weighted(A, rnla.svd_truncated(A, 5, **options), **options)
    assert rnla.svdsketch(np.full((4, 6), np.nan), missing="mean").rank == 0


@pytest.mark.parametrize(("shape", "more"), [((600, 40), 1), ((40, 600), 0)])
def test_gaps_cost_a_file_a_pass_at_most(shape, more, route):
    A = matrix(*shape, spectrum("inverse", 40))
    gappy = with_gaps(A, 0.001)
    plain, filled = Store(A), Store(gappy)
    rnla.svd_truncated(plain, 4, center=True, rng=0)
    rnla.svd_truncated(filled, 4, center=True, missing="mean", rng=0)
    assert filled.passes <= plain.passes + more


def test_a_file_with_gaps_that_changes_is_noticed():
    class Shuffled(Store):
        def __getitem__(self, rows):
            return np.random.default_rng(len(self.reads)).permutation(super().__getitem__(rows))

    with pytest.raises(ValueError, match="changed between two passes"):
        rnla.svd_truncated(Shuffled(with_gaps(noise(50, 10))), 2, missing="mean")


def test_estimate_error_fills_as_the_result_did():
    A = survey(40, 20)
    options = {"center": True, "scale": True, "row_weights": np.arange(40)}
    marked = np.nan_to_num(A, nan=-9)
    result = rnla.svd_truncated(marked, 16, missing="mean", missing_values=-9, **options)
    left_out = Weighted(A, **options).values[16:]
    assert left_out[0] <= rnla.estimate_error(marked, result, rng=0) <= 40 * left_out[0] + 1e-9


def test_what_cannot_be_filled():
    A = noise(6, 5)
    for options in ({"missing": "mean"}, {"missing_values": -1}):
        with pytest.raises(ValueError, match="need the entries of A"):
            rnla.svd_truncated(Operator(A), 2, **options)
    with pytest.raises(ValueError, match="missing_values=0 would make a gap"):
        rnla.svdsketch(scipy.sparse.csr_array(A), missing="mean", missing_values=0)
    with pytest.raises(ValueError, match="missing must be 'raise' or 'mean'"):
        rnla.svdsketch(A, missing="fit")
    with pytest.raises(TypeError, match="missing_values must be one real number"):
        rnla.svdsketch(A, missing_values=[1, 2])
