"""Every object in a pickle that a release wrote, where that file is beside the checkout."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import (
    Reference,
    assert_interp,
    assert_qr,
    assert_rowext,
    assert_sketch,
    assert_svd,
    assert_truncated,
)

import rnla

FILE = Path(__file__).parents[3] / "shared" / "released" / "342e201.pickle"
pytestmark = pytest.mark.skipif(not FILE.exists(), reason=f"needs {FILE.name}")

CHECKS = {
    "svd": assert_svd,
    "svd_truncated": lambda X, result: assert_truncated(Reference(X, center=True), result, 3),
    "svdsketch": lambda X, result: assert_sketch(X, result, 0.3),
    "svd_rowext": assert_rowext,
    "qr_pivoted": assert_qr,
    "interp_decomp": lambda X, result: assert_interp(X, result, 3),
}
ESTIMATORS = ["PCA", "PCA of a frame", "TruncatedSVD"]


@pytest.fixture
def stored():
    pytest.importorskip("sklearn", minversion="1.6")
    return pickle.loads(FILE.read_bytes())


def test_no_object_is_left_out(stored):
    assert set(stored) == {"X", "scores", *CHECKS, *ESTIMATORS}
    assert set(stored["scores"]) == set(ESTIMATORS)


@pytest.mark.parametrize("name", CHECKS)
def test_a_result_keeps_its_promises(stored, name):
    X, result = stored["X"], stored[name]
    for copy in (result, pickle.loads(pickle.dumps(result))):
        CHECKS[name](X, copy)
    if isinstance(result, rnla.SVDResult):
        U, S, Vh = result
        left = X - (0 if result.mean is None else result.mean) - U * S @ Vh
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
