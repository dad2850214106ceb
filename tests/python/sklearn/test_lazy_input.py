"""The estimators on stores and Dask arrays give what they give in memory."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from support import LAZY_KINDS, CountedChunks, Store, count_table, matrix, noise

pytest.importorskip("sklearn", minversion="1.6")
da = pytest.importorskip("dask.array")

from rnla.sklearn import PCA, IncrementalPCA, TruncatedSVD, randomized_svd  # noqa: E402

every_kind = pytest.mark.parametrize("kind", LAZY_KINDS)
every_class = pytest.mark.parametrize("cls", [PCA, TruncatedSVD, IncrementalPCA])
tall_and_wide = pytest.mark.parametrize("shape", [(400, 50), (50, 400)], ids=str)
pytestmark = pytest.mark.usefixtures("synchronous", "small_blocks")


def assert_same_fit(model, expected, rtol=1e-7):
    fitted = [name for name in vars(expected) if name.endswith("_")]
    assert fitted and set(fitted) <= set(vars(model))
    for name in fitted:
        found, value = getattr(model, name), getattr(expected, name)
        assert type(found) is type(value) and np.result_type(found) == np.result_type(value), name
        assert_allclose(
            found, value, rtol, rtol if name in ("components_", "mean_") else 0, err_msg=name
        )


@every_class
@every_kind
@tall_and_wide
def test_fit_and_transform(cls, kind, shape):
    X = count_table(*shape)
    given, model, expected = LAZY_KINDS[kind](X), cls(4), cls(4).fit(X)
    scores = model.fit_transform(given)
    assert isinstance(scores, np.ndarray if "store" in kind else da.Array)
    assert_same_fit(model, expected)
    assert_allclose(scores, expected.transform(X), atol=1e-6)
    np.testing.assert_array_equal(model.transform(given), scores)
    points = model.inverse_transform(scores)
    assert type(points) is type(scores)
    assert_allclose(points, expected.inverse_transform(np.asarray(scores)), atol=1e-6)


@pytest.mark.parametrize("kind", ["store", "csc store", "dask tiles", "csr chunks"])
@pytest.mark.parametrize("n_components", [None, 0.99, "mle", 0, 30])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_number_of_components(kind, n_components, dtype):
    X = matrix(500, 40, np.logspace(2, 0, 40), dtype) + 1
    in_memory = scipy.sparse.csr_array(X) if "cs" in kind else X
    model = PCA(n_components, whiten=True)
    scores = np.asarray(model.fit_transform(LAZY_KINDS[kind](X)))
    expected, rtol = PCA(n_components, whiten=True).fit(in_memory), np.finfo(dtype).eps ** 0.4
    assert_same_fit(model, expected, rtol)
    assert scores.dtype == dtype
    assert_allclose(scores, expected.transform(X), atol=10 * rtol)


@every_kind
@tall_and_wide
def test_mixed_units_tiny_noise_and_likelihoods(kind, shape):
    X = matrix(*shape, [9, 5, 2]) + 1e-6 * noise(*shape) + 1
    X[:, 0] = 1e10 + 1e4 * np.arange(len(X))
    given = LAZY_KINDS[kind](X)
    model, expected = PCA(4).fit(given), PCA(4).fit(X)
    assert_same_fit(model, expected, 1e-5)
    assert_allclose(model.score_samples(given), model.score_samples(X), rtol=1e-4)


def test_dependent_columns_have_no_variance_and_no_copy_is_made():
    X = np.c_[np.eye(4)[np.arange(3000) % 4], noise(3000, 6)]
    store = Store(X)
    model = PCA().fit(store)
    assert store.passes <= 3 and model.singular_values_[-1] == 0
    assert_allclose(model.singular_values_, PCA().fit(X).singular_values_)


@every_class
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_one_pass_to_fit_and_one_to_transform(cls, dtype):
    X = matrix(2000, 100, "inverse_sqrt", dtype)
    store, chunks = Store(X), CountedChunks(X, (500, -1))
    cls(5).fit(store)
    scores = cls(5).fit_transform(chunks.array)
    assert store.passes == chunks.passes == 1
    scores.compute()
    assert chunks.passes == 2


def test_the_variances_of_uncentred_scores_beside_large_means():
    X = noise(600, 20) + 1e6
    for kind in ("store", "dask"):
        assert_same_fit(TruncatedSVD(3).fit(LAZY_KINDS[kind](X)), TruncatedSVD(3).fit(X), 1e-6)


@every_kind
@tall_and_wide
def test_randomized_svd(kind, shape):
    X = count_table(*shape)
    for found, expected in zip(
        randomized_svd(LAZY_KINDS[kind](X), 3), randomized_svd(X, 3), strict=True
    ):
        assert type(found) is np.ndarray
        assert_allclose(found, expected, atol=1e-6)


@every_class
@pytest.mark.parametrize("kind", ["store", "csc store", "dask tiles"])
def test_bad_input(cls, kind):
    X = count_table(300, 30)
    model, lazy = cls(2).fit(X), LAZY_KINDS[kind]
    with pytest.raises(ValueError, match="29 features"):
        model.transform(lazy(X[:, 1:]))
    with pytest.raises(ValueError, match="Complex"):
        cls(2).fit(lazy(1j * X))
    X[250, 25] = np.nan
    for use in (cls(2).fit, model.transform):
        with pytest.raises(ValueError, match=r"NaN.*\(250, 25\)"):
            np.asarray(use(lazy(X)))


def test_other_types_are_converted_as_in_memory():
    for dtype in ("int16", "float16"):
        X = count_table(200, 20).astype(dtype)
        assert_same_fit(PCA(3).fit(Store(X)), PCA(3).fit(X))


def test_dask_arrays_of_objects_long_doubles_or_unknown_height():
    X = count_table(200, 20)
    given = LAZY_KINDS["dask"](X)
    for other in (given.astype(object), given.astype(np.longdouble), given[given[:, 0] >= 0]):
        assert_allclose(PCA(3).fit_transform(other), PCA(3).fit_transform(X), atol=1e-9)


def test_lazy_scores_are_those_of_the_model_as_it_was():
    X = count_table(200, 20)
    model = PCA(1).fit(X)
    expected, scores = model.transform(X), model.transform(LAZY_KINDS["dask"](X))
    model.components_ *= -1
    model.mean_ += 1
    assert_allclose(scores, expected, atol=1e-9)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_in_a_pipeline_with_frames_for_output(library):
    pytest.importorskip(library)
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    X = count_table(200, 20)
    pipeline = make_pipeline(PCA(3), StandardScaler()).set_output(transform=library)
    assert_allclose(
        pipeline.fit_transform(LAZY_KINDS["dask"](X)), pipeline.fit_transform(X), atol=1e-9
    )
