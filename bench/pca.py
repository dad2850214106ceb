"""rnla.sklearn.PCA against the estimator that it replaces."""

from typing import Any

import numpy as np
import sklearn.decomposition
from scipy.sparse.linalg import aslinearoperator

import rnla.sklearn

from . import errors, matrices
from .matrices import Matrix
from .runner import Bench, Match
from .timing import Call


def _fit_transform(estimator: type, X: Matrix, k: int, **options: Any) -> Call:
    def call() -> np.ndarray:
        model = estimator(k, random_state=0, **options)
        model.fit_transform(X)
        return model.singular_values_

    return call


def _match(X: Matrix, k: int, reference: np.ndarray, solver: str, target: float) -> Match:
    peer = _fit_transform(sklearn.decomposition.PCA, X, k, svd_solver=solver)
    return Match(
        _fit_transform(rnla.sklearn.PCA, X, k),
        lambda: {f"scikit-learn, {solver}": peer},
        lambda values: errors.relative(values, reference),
        target,
    )


def term_document(k: int) -> Match:
    X = matrices.term_document()
    means = aslinearoperator(np.ones((X.shape[0], 1))) @ aslinearoperator(X.mean(axis=0)[None])
    return _match(X, k, matrices.leading_values(aslinearoperator(X) - means, k), "arpack", 5)


def dense(k: int) -> Match:
    X = matrices.gaussian(100000, 40, seed=1) @ matrices.gaussian(40, 500, seed=2)
    X += matrices.gaussian(*X.shape)
    return _match(X, k, matrices.by_gram(X - X.mean(axis=0)).values, "auto", 1)


def run(bench: Bench) -> None:
    bench.report.section(
        "PCA",
        "`PCA(k).fit_transform` on the sparse term-document matrix, and on a dense 100000×500 "
        "product of Gaussian factors of rank 40 plus unit noise. Both estimators keep their "
        f"default tolerance. {errors.VALUES}",
    )
    bench.compare("PCA(50) term-document", term_document, 50)
    bench.compare("PCA(20) dense 100000x500", dense, 20)
