"""What released versions have pickled must go on loading. Add to these states; never edit them."""

import importlib
import pickle
import pickletools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rnla

X = np.array([[3.0, 0.0], [-3.0, 0.0], [0.0, 1.0], [0.0, -1.0]])
FITTED = {
    "n_components": 1,
    "tol": 0.0,
    "n_oversamples": 10,
    "power_iteration_normalizer": "auto",
    "random_state": None,
    "n_features_in_": 2,
    "components_": np.array([[1.0, 0.0]]),
    "singular_values_": np.array([18**0.5]),
    "explained_variance_ratio_": np.array([0.9]),
}
STATES = {
    "rnla SVDResult": {
        "U": X[:, :1] / 18**0.5,
        "S": np.array([18**0.5]),
        "Vh": np.array([[1.0, 0.0]]),
        "converged": True,
        "error": 0.1**0.5,
        "residuals": np.zeros(1),
        "history": None,
        "mean": np.zeros(2),
    },
    "rnla.sklearn PCA": FITTED
    | {
        "copy": True,
        "whiten": False,
        "svd_solver": "auto",
        "iterated_power": "auto",
        "n_samples_": 4,
        "n_components_": 1,
        "mean_": np.zeros(2),
        "explained_variance_": np.array([6.0]),
        "noise_variance_": 2 / 3,
    },
    "rnla.sklearn TruncatedSVD": FITTED
    | {"algorithm": "randomized", "n_iter": 5, "explained_variance_": np.array([4.5])},
    "rnla EighResult": {
        "eigenvalues": np.array([18.0]),
        "eigenvectors": np.eye(2, 1),
        "residuals": np.zeros(1),
        "converged": True,
    },
    "rnla LstsqResult": {
        "x": np.ones(2),
        "residual_norm": 0.0,
        "backward_error": 0.0,
        "rank": 2,
        "cond": 3.0,
        "converged": True,
    },
    "rnla StreamingSVD": {
        "k": 1,
        "center": True,
        "rows": 4,
        "cols": 2,
        "norm": 20**0.5,
        "dtype": "float64",
        "seen": {
            "rows": 4,
            "mean": np.zeros(2),
            "rest": np.zeros(2),
            "spreads": np.array([18, 2]) ** 0.5,
            "sparse": False,
            "gram": np.diag([18.0, 2.0]),
            "exponent": 0,
            "kept": None,
            "bound": 0.0,
        },
    },
}


def find(name):
    module, attribute = name.split()
    return getattr(importlib.import_module(module), attribute)


def load(name):
    """Unpickle an instance of the named class with its released state."""
    state = pickle.dumps(STATES[name], protocol=2)[2:-1]
    reference = name.replace(" ", "\n").encode() + b"\n"
    make = pickle.GLOBAL + reference + pickle.EMPTY_TUPLE + pickle.NEWOBJ
    return pickle.loads(pickle.PROTO + b"\x02" + make + state + pickle.BUILD + pickle.STOP)


def test_a_released_result_loads():
    result = load("rnla SVDResult")
    U, S, Vh = result
    assert_allclose(U * S @ Vh, X * [1, 0])
    assert "rank=1" in repr(result) and result.scale is None
    assert_allclose(rnla.svd_truncated(X, 1, start=result).S, S)
    assert rnla.estimate_error(X, result, rng=0) >= 2**0.5


def test_released_eigenpairs_and_solutions_load():
    assert_allclose(rnla.eigh_truncated(X.T @ X, 1, start=load("rnla EighResult"))[0], [18])
    assert "rank=2" in repr(load("rnla LstsqResult"))


def test_a_released_stream_goes_on():
    stream = load("rnla StreamingSVD").update(X)
    assert stream.n_rows == 8
    assert_allclose(stream.result().S, [6])


@pytest.mark.parametrize("name", ["rnla.sklearn PCA", "rnla.sklearn TruncatedSVD"])
def test_a_released_estimator_loads(name):
    model = load(name)
    assert_allclose(model.inverse_transform(model.transform(X)), X * [1, 0])
    assert_allclose(model.fit(X).explained_variance_, STATES[name]["explained_variance_"])


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("rnla SVDResult", lambda _: rnla.svdsketch(X, 0.5, center=True)),
        ("rnla EighResult", lambda _: rnla.eigh_truncated(X.T @ X, 1)),
        ("rnla LstsqResult", lambda _: rnla.lstsq(X, X[:, 0])),
        ("rnla._results CURDecomposition", lambda _: rnla.cur(X, 1)),
        ("rnla._results PivotedQR", lambda _: rnla.qr_pivoted(X)),
        ("rnla._results InterpolativeDecomposition", lambda _: rnla.interp_decomp(X, 1)),
        ("rnla.sklearn PCA", lambda estimator: estimator(1).fit(X)),
        ("rnla.sklearn TruncatedSVD", lambda estimator: estimator(1).fit(X)),
        ("rnla StreamingSVD", lambda stream: stream(1).update(X)),
    ],
)
def test_a_pickle_names_only_its_own_class(name, make):
    stored = pickle.dumps(make(find(name)), protocol=2)
    names = {argument for code, argument, _ in pickletools.genops(stored) if code.name == "GLOBAL"}
    assert {found for found in names if not found.startswith(("numpy", "_codecs"))} == {name}
