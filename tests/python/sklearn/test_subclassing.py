"""What the estimators owe to scikit-learn's classes: their type, errors, warnings and tags."""

import functools
import inspect
import pickle
import warnings
from fractions import Fraction

import numpy as np
import pytest

pytest.importorskip("sklearn", minversion="1.6")

from sklearn import decomposition, exceptions
from sklearn.utils import get_tags
from sklearn.utils._param_validation import InvalidParameterError
from support import noise

import rnla
from rnla.sklearn import PCA, IncrementalPCA, TruncatedSVD, randomized_svd

both = pytest.mark.parametrize("cls", [PCA, TruncatedSVD])
every_class = pytest.mark.parametrize("cls", [PCA, IncrementalPCA, TruncatedSVD])
all_three = pytest.mark.parametrize("target", [PCA, TruncatedSVD, randomized_svd])
either_warning = pytest.mark.parametrize(
    "category", [rnla.ConvergenceWarning, exceptions.ConvergenceWarning], ids=["rnla", "sklearn"]
)


def run(target, X, **arguments):
    return target(X, **arguments) if target is randomized_svd else target(**arguments).fit(X)


@every_class
def test_is_an_instance_of_the_class_that_it_replaces(cls):
    assert isinstance(cls(), getattr(decomposition, cls.__name__))


@every_class
def test_no_inherited_method_computes(cls):
    theirs = getattr(decomposition, cls.__name__)
    for name, method in inspect.getmembers(theirs, inspect.isfunction):
        if not name.startswith("_") and method.__module__.startswith("sklearn.decomposition"):
            assert getattr(cls, name).__module__.startswith("rnla.")


@pytest.mark.parametrize("solver", ["auto", "full", "arpack", "randomized"])
def test_tags_do_not_follow_the_solver(solver):
    tags = get_tags(PCA(svd_solver=solver))
    assert tags.input_tags.sparse and not tags.array_api_support
    assert tags.transformer_tags.preserves_dtype == ["float64", "float32"]


BAD = {
    "n_components": [-1, 1.0, 2.5, "all", np.nan],
    "copy": ["yes"],
    "whiten": [1],
    "svd_solver": ["lobpcg"],
    "algorithm": ["full"],
    "tol": [-1, np.nan, np.inf, "0"],
    "iterated_power": [-1, "many"],
    "n_iter": [-1, 1.5],
    "n_oversamples": [-1],
    "power_iteration_normalizer": ["qr", None],
    "random_state": [-1, "0", np.random.default_rng(0)],
    "scale": ["yes", None],
    "missing": ["median", None],
    "transpose": ["yes"],
    "flip_sign": [None],
    "svd_lapack_driver": ["gejsv"],
}


@all_three
def test_bad_arguments_are_refused_by_name(target):
    for name in inspect.signature(target).parameters.keys() - {"M"}:
        for value in BAD[name]:
            with pytest.raises(InvalidParameterError, match=f"{name}.*{target.__name__}") as caught:
                run(target, noise(10, 5), **{"n_components": 2, name: value})
            assert isinstance(caught.value, ValueError) and isinstance(caught.value, TypeError)


@both
def test_a_subclass_with_another_signature_is_checked_too(cls):
    class Own(cls):
        def __init__(self, k=2):
            super().__init__(k)

    assert Own().fit_transform(noise(10, 5)).shape == (10, 2)
    with pytest.raises(InvalidParameterError, match="n_components"):
        Own(-1).fit(noise(10, 5))


@both
@pytest.mark.parametrize("half", [0.5, np.float32(0.5), Fraction(1, 2)], ids=repr)
def test_what_scikit_learn_might_refuse_is_still_accepted(cls, half):
    X = noise(40, 6)
    model = cls(half, tol=half, power_iteration_normalizer="QR").fit(X)
    fractions = model.explained_variance_ratio_
    assert fractions[:-1].sum() <= 0.5 < fractions.sum()


@pytest.fixture
def missing():
    """These columns differ by more than the range of their type."""
    X = noise(50, 8, "float32") * np.float32([1e17, *[1e-30] * 7])
    return functools.partial(run, X=X, n_components=5, random_state=0)


@all_three
@either_warning
def test_a_filter_on_either_class_catches_a_missed_target(target, category, missing):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        missing(target)
        warnings.simplefilter("ignore", category)
        missing(target)
        warnings.simplefilter("error", category)
        with pytest.raises(category, match="residual") as raised:
            missing(target)
    assert [warning.filename for warning in caught] == [__file__]
    # A worker process sends it to its parent.
    assert isinstance(pickle.loads(pickle.dumps(raised.value)), category)


def test_the_functions_keep_their_own_warning(missing):
    with pytest.raises(exceptions.ConvergenceWarning):
        missing(PCA)
    with pytest.warns(rnla.ConvergenceWarning) as caught:
        rnla.svd_truncated(noise(500, 400), 5, max_iters=2, rng=0)
    assert [warning.category for warning in caught] == [rnla.ConvergenceWarning]
