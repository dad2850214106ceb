"""Every object in the pickles that the releases wrote, where those are beside the checkout."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import (
    Reference,
    assert_eigenpairs,
    assert_interp,
    assert_least_squares,
    assert_qr,
    assert_rowext,
    assert_sketch,
    assert_stream,
    assert_svd,
    assert_truncated,
    cur_error,
    member,
    reference_for,
)

import rnla

FOLDER = Path(__file__).parents[3] / "shared" / "released"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="needs the releases' pickles")

CHECKS = {
    "svd": assert_svd,
    "svd_truncated": lambda X, result: assert_truncated(
        reference_for(X, result, True, result.scale is not None), result, 3
    ),
    "svdsketch": lambda X, result: assert_sketch(X, result, 0.3),
    "svd_rowext": assert_rowext,
    "qr_pivoted": assert_qr,
    "interp_decomp": lambda X, result: assert_interp(X, result, 3),
}
ESTIMATORS = ["PCA", "PCA of a frame", "TruncatedSVD"]


STREAMS = {"stream": "X", "long_stream": "long_rows"}
IN_FORMAT_2 = ["stack", "cur", "eigh_truncated", "lstsq", "half_fitted", "IncrementalPCA"]


def load(release):
    pytest.importorskip("sklearn", minversion="1.6")
    return pickle.loads((FOLDER / f"{release}.pickle").read_bytes())


@pytest.fixture(params=["342e201", "e62c413"])
def stored(request):
    return load(request.param)


def test_no_object_is_left_out():
    first = {"X", "scores", *CHECKS, *ESTIMATORS}
    assert {path.stem: set(load(path.stem)) for path in FOLDER.iterdir()} == {
        "342e201": first,
        "e62c413": {*first, *STREAMS, *STREAMS.values(), *IN_FORMAT_2},
    }


@pytest.mark.parametrize("name", CHECKS)
def test_a_result_keeps_its_promises(stored, name):
    X, result = stored["X"], stored[name]
    for copy in (result, pickle.loads(pickle.dumps(result))):
        CHECKS[name](X, copy)
    if isinstance(result, rnla.SVDResult):
        U, S, Vh = result
        left = X - (0 if result.mean is None else result.mean)
        left = left / (1 if result.scale is None else result.scale) - U * S @ Vh
        assert rnla.estimate_error(X, result, rng=0) >= np.linalg.norm(left, 2)
        assert f"rank={len(S)}" in repr(result)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator_works_as_scikit_learns_does(stored, name):
    from sklearn import base, decomposition

    X, model, scores = stored["X"], stored[name], stored["scores"][name]
    if hasattr(model, "feature_names_in_"):
        X = pytest.importorskip("pandas").DataFrame(X, columns=model.feature_names_in_)
    exact = {"algorithm": "arpack"} if name == "TruncatedSVD" else {"svd_solver": "full"}
    options = model.get_params() | exact
    assert (options.pop("scale", False), options.pop("missing", "raise")) == (False, "raise")
    theirs = getattr(decomposition, type(model).__name__)(**options).fit(X)

    assert isinstance(model, type(theirs))
    assert repr(model).startswith(type(model).__name__)
    assert list(model.get_feature_names_out()) == list(theirs.get_feature_names_out())
    for copy in (model, pickle.loads(pickle.dumps(model)), base.clone(model).fit(X)):
        assert_allclose(copy.transform(X), scores, atol=1e-10)
    assert_allclose(model.inverse_transform(scores), theirs.inverse_transform(scores), atol=1e-10)
    if name != "TruncatedSVD":
        assert_allclose(model.score_samples(X), theirs.score_samples(X))
        assert_allclose(model.get_precision(), theirs.get_precision(), atol=1e-10)
    assert_allclose(model.fit_transform(X), scores, atol=1e-10)


def test_the_results_that_format_2_adds():
    stored = load("e62c413")
    X = stored["X"]
    for i, A in enumerate(X.reshape(5, 8, 8)):
        assert_svd(A, member(stored["stack"], i))
    values = Reference(X).s
    assert cur_error(X, stored["cur"]) <= 2 * np.linalg.norm(values[3:]) / np.linalg.norm(values)
    assert_eigenpairs(X.T @ X, stored["eigh_truncated"], 3)
    assert_least_squares(X[:, 1:], X[:, 0], stored["lstsq"], rank=7)


@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_goes_on(name):
    stored = load("e62c413")
    A, stream = stored[STREAMS[name]], stored[name]
    assert_stream(A[: len(A) // 2], stream, 3, center=name == "stream")
    assert_stream(A, stream.update(A[len(A) // 2 :]), 3, center=name == "stream")


def test_an_incremental_pca_goes_on():
    from sklearn.decomposition import PCA

    stored = load("e62c413")
    X, scores = stored["X"], stored["scores"]["IncrementalPCA"]
    assert_allclose(scores, PCA(3).fit_transform(X), atol=1e-10)
    for model in (stored["IncrementalPCA"], stored["half_fitted"].partial_fit(X[20:])):
        assert_allclose(model.transform(X), scores, atol=1e-10)
