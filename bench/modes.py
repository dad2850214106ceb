"""The small end of the spectrum: eigenpairs and singular triplets."""

from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import scipy.sparse.linalg

import rnla

from . import matrices, structures
from .runner import Bench, Match, Skip
from .timing import Call

EIGEN_TOL, SINGULAR_TOL = 1e-6, 1e-3  # the defaults
FLOOR = 500 * np.finfo(float).eps


def _excess_of_pairs(A: Any, M: Any, pairs: Any) -> float:
    """The largest residual, over its value or the value whose tol is the rounding floor."""
    values, V = pairs
    masses = V if M is None else M @ V
    lengths = np.linalg.norm(masses, axis=0)
    floors = FLOOR * abs(A).sum(axis=0).max() * np.linalg.norm(V, axis=0) / lengths
    residuals = np.linalg.norm(A @ V - masses * values, axis=0) / lengths
    return float((residuals / (abs(values) + floors / EIGEN_TOL)).max())


def smallest_pairs(make: Call, k: int, shift: float, target: float) -> Match:
    A, M = made if isinstance(made := make(), tuple) else (made, None)
    start = np.random.default_rng(0).standard_normal(A.shape[0])
    peer = partial(scipy.sparse.linalg.eigsh, A, k, M, shift, tol=EIGEN_TOL, v0=start)
    return Match(
        partial(rnla.eigh_truncated, A, k, which="smallest", M=M, rng=0),
        lambda: {f"eigsh, sigma={shift:g}": peer},
        partial(_excess_of_pairs, A, M),
        target,
        max_error=EIGEN_TOL,
    )


def pairs_that_would_fill_in(make: Call) -> Match:
    A = make()
    ours = partial(rnla.eigh_truncated, A, 20, which="smallest", rng=0)

    def by_products() -> Any:
        with mock.patch("rnla._factoring.available_memory", lambda: 0.0):
            return ours()

    peers: dict[str, Call] = {"rnla, with no forecast": by_products}
    return Match(ours, lambda: peers, partial(_excess_of_pairs, A, None), 1 / 1.2)


def smallest_triplets(make: Call) -> Match:
    if (A := make()) is None:
        raise Skip("set RNLA_MATRICES")
    start = np.random.default_rng(0).standard_normal(min(A.shape))
    # svds squares its tol, for the residuals on AᴴA.
    peer = partial(scipy.sparse.linalg.svds, A, 5, which="SM", tol=SINGULAR_TOL**0.5, v0=start)

    def error(factors: Any) -> float:
        U, S, Vh = factors
        sides = np.linalg.norm(A @ Vh.T - U * S, axis=0), np.linalg.norm(A.T @ U - Vh.T * S, axis=0)
        return float((np.maximum(*sides) / S).max())

    ours = partial(rnla.svd_truncated, A, 5, which="smallest", rng=0)
    return Match(ours, lambda: {"svds": peer}, error, 5, max_error=SINGULAR_TOL)


def run(bench: Bench) -> None:
    bench.report.section(
        "The smallest eigenpairs",
        'rnla is given `which="smallest"` alone, and `eigsh` a good shift and the same `tol` of '
        "1e-6. The body has 200×100 square elements. The neighbour graph joins each of 8000 random "
        "points to 6 others, with weights `exp(3·normal)`. The last two matrices would fill in, so "
        "their peer is rnla told that no factors fit, which shows what the forecast costs. The "
        "error is the largest residual over its eigenvalue plus 1e6 times the rounding floor.",
    )
    for label, make, *problem in (
        ("20 of a 400x410 grid", partial(structures.grid, 400, 410), 20, 0, 1.3),
        ("10 modes of an elastic body", partial(structures.elastic_body, 200, 100), 10, 0, 1.3),
        ("3 of a neighbour graph", partial(structures.neighbour_laplacian, 8000), 3, -1e-6, 0.7),
        ("5 of a beam of 4000 elements", partial(structures.beam, 4000), 5, 0, 0.7),
        ("3 of an embedding of 8000 points", partial(structures.locally_linear, 8000), 3, 0, 0.7),
    ):
        bench.compare(f"smallest {label}", smallest_pairs, make, *problem)
    for label, make in (
        ("a 30x31x32 grid", partial(structures.grid, 30, 31, 32)),
        ("a random graph of 20000 nodes", partial(structures.random_laplacian, 20000)),
    ):
        bench.compare(f"smallest 20 of {label}", pairs_that_would_fill_in, make)

    bench.report.section(
        "The smallest singular triplets",
        'Five of each sparse matrix. `svds(which="SM")` is asked for the same residual, 1e-3. '
        "The random matrices have 8 normal entries in a row. The error is the largest residual "
        "over its value.",
    )
    for label, make in (
        ("convection, 3600x3600", partial(structures.convection, 60)),
        ("gradient, 45601x22650", partial(structures.gradient, 150)),
        ("random, 6000x4000", partial(structures.scattered, 6000, 4000)),
        ("random, 100000x10000", partial(structures.scattered, 100000, 10000)),
        ("well1850, 1850x712", partial(matrices.public, "well1850")),
    ):
        bench.compare(f"smallest triplets {label}", smallest_triplets, make)
