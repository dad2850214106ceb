"""What released versions have pickled must go on loading. Add to these states; never edit them."""

import importlib
import inspect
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

STREAM, LONG_ROWS = STATES["rnla StreamingSVD"], np.pad(X, ((0, 0), (0, 2098)))
# What follows the class's name tells its states apart.
STATES |= {
    "rnla SVDResult scaled": STATES["rnla SVDResult"] | {"scale": np.ones(2), "_spare": None},
    "rnla StreamingSVD long": STREAM
    | {
        "cols": 2100,
        "seen": STREAM["seen"]
        | {
            "mean": np.zeros(2100),
            "rest": np.zeros(2100),
            "spreads": np.linalg.norm(LONG_ROWS, axis=0),
            "gram": None,
            "exponent": None,
            "kept": LONG_ROWS,
        },
    },
    "rnla.sklearn IncrementalPCA": {
        "n_components": 1,
        "whiten": False,
        "copy": True,
        "batch_size": None,
        "n_features_in_": 2,
        "_stream": None,  # the stream above
        "n_components_": 1,
        "n_samples_seen_": 4,
        "batch_size_": 10,
        "components_": np.array([[1.0, 0.0]]),
        "singular_values_": np.array([18**0.5]),
        "explained_variance_": np.array([6.0]),
        "explained_variance_ratio_": np.array([0.9]),
        "noise_variance_": 2 / 3,
        "mean_": np.zeros(2),
        "var_": np.array([4.5, 0.5]),
        "bound_": 0.0,
    },
}
STATES |= {
    f"{name} latest": STATES[name]
    | {"labels": None, "seen": STATES[name]["seen"] | {"lost": None, "safe": None}}
    for name in ("rnla StreamingSVD", "rnla StreamingSVD long")
}
STATES |= {
    f"{name} weighted": STATES[f"{name} latest"]
    | {"seen": STATES[f"{name} latest"]["seen"] | {"weight": 4.0}}
    for name in ("rnla StreamingSVD", "rnla StreamingSVD long")
}
WEIGHTS = {"row_weights": np.ones(4), "column_weights": None}
COUNTS = {"_weighted": (4.0, 2.0, 4, True)}
STATES |= {
    "rnla SVDResult weighted": STATES["rnla SVDResult scaled"]
    | WEIGHTS
    | {"_filled": False, "_missing_values": None},
    "rnla.sklearn PCA weighted": STATES["rnla.sklearn PCA"]
    | COUNTS
    | {"scale": True, "missing": "raise", "scale_": np.ones(2)},
    "rnla.sklearn IncrementalPCA weighted": STATES["rnla.sklearn IncrementalPCA"] | COUNTS,
}
STATES |= {
    "rnla IncompleteResult": STATES["rnla SVDResult weighted"]
    | {"row_weights": None, "shrink": 0.0, "held_out_error": None, "_labels": (None, ("x", "y"))},
    "rnla NystromResult": {
        "factor": X[:, :1],
        "pivots": np.array([0]),
        "error": 0.1,
        "converged": None,
        "_errors": np.array([0.1]),
    },
    "rnla.sklearn PCA with gaps": STATES["rnla.sklearn PCA"]
    | {"scale": False, "missing": "fit", "_signals": np.array([8.0])},
    "rnla.sklearn Nystroem": dict.fromkeys(("gamma", "coef0", "degree", "kernel_params", "n_jobs"))
    | {
        "kernel": "linear",
        "n_components": 1,
        "random_state": None,
        "n_features_in_": 2,
        "components_": X[:1],
        "component_indices_": np.array([0]),
        "normalization_": np.array([[1 / 3]]),
        "error_": 0.1,
        "_n_features_out": 1,
        "_origin": None,
    },
}
WITH_GAPS = np.where(X == 0, np.nan, X)


def find(name):
    module, attribute = name.split()[:2]
    return getattr(importlib.import_module(module), attribute)


def load(name):
    """Unpickle an instance of the named class with its released state."""
    inner = {"_stream": load("rnla StreamingSVD")} if "_stream" in STATES[name] else {}
    state = pickle.dumps(STATES[name] | inner, protocol=2)[2:-1]
    reference = "\n".join(name.split()[:2]).encode() + b"\n"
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


@pytest.mark.parametrize("name", ["rnla SVDResult scaled", "rnla SVDResult weighted"])
def test_a_released_scaled_result_loads(name):
    result = load(name)
    assert_allclose(rnla.svd_truncated(X, 1, scale=result.scale, start=result).S, result.S)
    assert rnla.estimate_error(X, result, rng=0) >= 2**0.5


@pytest.mark.parametrize("name", [name for name in STATES if "StreamingSVD" in name])
def test_a_released_stream_goes_on(name):
    stream = load(name).update(LONG_ROWS if "long" in name else X)
    assert stream.n_rows == 8
    assert_allclose(stream.result().S, [6])


@pytest.mark.parametrize("name", [name for name in STATES if "IncrementalPCA" in name])
def test_a_released_incremental_pca_goes_on(name):
    model = load(name)
    assert_allclose(model.inverse_transform(model.transform(X)), X * [1, 0])
    assert_allclose(model.partial_fit(X).singular_values_, [6])
    assert model.n_samples_seen_ == 8


@pytest.mark.parametrize("name", ["rnla.sklearn PCA", "rnla.sklearn TruncatedSVD"])
def test_a_released_estimator_loads(name):
    model = load(name)
    assert_allclose(model.inverse_transform(model.transform(X)), X * [1, 0])
    assert_allclose(model.fit(X).explained_variance_, STATES[name]["explained_variance_"])


def test_released_fits_to_partial_matrices_load():
    assert_allclose(load("rnla IncompleteResult").fill(WITH_GAPS), X)
    assert_allclose(load("rnla NystromResult").eigh().eigenvalues, [18])
    assert_allclose(load("rnla.sklearn PCA with gaps").transform(WITH_GAPS), X[:, :1])
    assert_allclose(load("rnla.sklearn Nystroem").transform(X), X[:, :1])


MAKERS = {
    "rnla IncompleteResult": lambda _: rnla.svd_incomplete(WITH_GAPS, 1, shrink=1),
    "rnla NystromResult": lambda _: rnla.nystrom(X @ X.T, 1),
    "rnla.sklearn PCA with gaps": lambda pca: pca(1, missing="fit").fit(WITH_GAPS),
    "rnla.sklearn Nystroem": lambda nystroem: nystroem(n_components=1).fit(X),
    "rnla SVDResult weighted": lambda _: rnla.svd_truncated(X, 1, scale=True, **WEIGHTS),
    "rnla EighResult": lambda _: rnla.eigh_truncated(X.T @ X, 1),
    "rnla LstsqResult": lambda _: rnla.lstsq(X, X[:, 0]),
    "rnla._results CURDecomposition": lambda _: rnla.cur(X, 1),
    "rnla._results PivotedQR": lambda _: rnla.qr_pivoted(X),
    "rnla._results InterpolativeDecomposition": lambda _: rnla.interp_decomp(X, 1),
    "rnla.sklearn PCA weighted": lambda pca: pca(1, scale=True).fit(X, sample_weight=1),
    "rnla.sklearn TruncatedSVD": lambda estimator: estimator(1).fit(X),
    "rnla.sklearn IncrementalPCA weighted": lambda pca: pca(1).fit(X, sample_weight=1),
    "rnla StreamingSVD weighted": lambda stream: stream(1).update(X),
    "rnla StreamingSVD long weighted": lambda stream: stream(1).update(LONG_ROWS),
}
TUPLES = {
    "rnla._results CURDecomposition": ("columns", "core", "rows"),
    "rnla._results PivotedQR": ("Q", "R", "perm"),
    "rnla._results InterpolativeDecomposition": ("indices", "coefficients"),
}


@pytest.mark.parametrize("name", MAKERS)
def test_a_pickle_names_only_public_classes(name):
    stored = pickle.dumps(MAKERS[name](find(name)), protocol=2)
    names = {argument for code, argument, _ in pickletools.genops(stored) if code.name == "GLOBAL"}
    own = {" ".join(name.split()[:2])} | ({"rnla StreamingSVD"} if "Incremental" in name else set())
    assert {found for found in names if not found.startswith(("numpy", "_codecs"))} == own


@pytest.mark.parametrize("package", ["rnla", "rnla.sklearn"])
def test_a_public_class_names_its_package_and_still_shows_its_source(package):
    module = pytest.importorskip(package)
    classes = [cls for name in module.__all__ if inspect.isclass(cls := getattr(module, name))]
    assert len(classes) >= 3
    for cls in classes:
        source = inspect.getsource(cls)
        assert cls.__module__ == package
        assert f"class {cls.__name__}" in source and cls.__doc__.splitlines()[0] in source


@pytest.mark.parametrize("name", MAKERS)
def test_every_stored_field_is_pinned_here(name):
    made = MAKERS[name](find(name))
    if name in TUPLES:
        assert made._fields == TUPLES[name]
        return
    state = made.__reduce_ex__(2)[2]
    assert state.keys() == STATES[name].keys()
    assert state.get("seen", {}).keys() == STATES[name].get("seen", {}).keys()
