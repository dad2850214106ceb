"""svd_truncated on sparse matrices."""

from functools import cache, partial

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import eigsh

import rnla

from . import errors, matrices, peers
from .matrices import Problem
from .memory import extra_memory, megabytes
from .report import Row
from .runner import Bench, Match, Skip

PUBLIC = ("classic3", "citeseer_features", "mouse_brain_nuclei")


def _matrix(name: str) -> scipy.sparse.csr_array:
    A = matrices.public(name) if name in PUBLIC else matrices.term_document()
    if A is None:
        raise Skip("RNLA_MATRICES is not set")
    return A


@cache
def _values(name: str) -> np.ndarray:
    return matrices.leading_values(_matrix(name), 50)


def truncated(name: str, k: int, target: float) -> Match:
    A = _matrix(name)
    return Match(
        partial(rnla.svd_truncated, A, k, rng=0),
        lambda: peers.svds(A, k) | peers.randomized_svd(A, k),
        errors.of_values(Problem(A, _values(name))),
        target,
    )


@cache
def _graph_values(nodes: int) -> np.ndarray:
    """The matrix is symmetric, so these are the sizes of its eigenvalues."""
    found = eigsh(matrices.communities(nodes), 40, tol=1e-6, return_eigenvectors=False)
    return np.sort(abs(found))[::-1]


def graph(nodes: int, k: int) -> Match:
    A, reference = matrices.communities(nodes), _graph_values(nodes)
    return Match(
        partial(rnla.svd_truncated, A, k, rng=0),
        lambda: peers.svds(A, k, solvers=peers.SOLVERS if k < 10 else ("PROPACK",)),
        errors.of_values(Problem(A, reference)),
        3,
    )


def scaling(bench: Bench, k: int) -> Row:
    A = matrices.term_document()
    # Stacked copies have the same spectrum up to scale, so both runs take as many passes.
    stacked = scipy.sparse.vstack([A / np.sqrt(10)] * 10, format="csr")
    error = errors.of_values(Problem(A, _values("term-document")))
    large, small = (
        bench.time(partial(rnla.svd_truncated, matrix, k, rng=0), error, name)
        for name, matrix in (("rnla", stacked), ("rnla, one copy", A))
    )
    ratio = large.seconds / small.seconds
    result = f"{ratio:.1f}× the time"
    return Row(ours=large, peers=[small], result=result, target="at most 12×", met=ratio <= 12)


def memory(k: int) -> Row:
    A = matrices.term_document()
    extra, _ = extra_memory("svd_truncated", A, k=k, rng=0)
    numbers = extra / (sum(A.shape) * k * A.dtype.itemsize)
    return Row(result=f"{megabytes(extra)}, {numbers:.1f}·(m + n)·k numbers")


def run(bench: Bench) -> None:
    bench.report.section(
        "Sparse matrices",
        "`svd_truncated` of CSR input, at the defaults. The "
        "term-document matrix is generated: 100000×20000 with 4.5M entries, Zipf frequencies and "
        "60 topics. Ten times the entries is ten copies of it, stacked. The graphs are generated "
        "normalised adjacency matrices, of degree 10 with 40 communities. The others are public, "
        "read from the folder named by `RNLA_MATRICES`: classic3 (3891×4303, Cornell's SMART "
        "collections as packaged in Coclust), citeseer_features (3312×3703, Sen et al. 2008) and "
        "mouse_brain_nuclei (1001×2451, 10x Genomics, the diem authors' subset). "
        f"{errors.VALUES} The reference is ARPACK at a tight tolerance.",
    )
    rows = [("term-document", 50, 4), ("term-document", 10, 3.5), *((x, 50, 2) for x in PUBLIC)]
    for name, k, target in rows:
        bench.compare(f"{name} k={k}", truncated, name, k, target)
    for nodes, k in ((20_000, 8), (200_000, 40)):
        bench.compare(f"graph of {nodes} nodes k={k}", graph, nodes, k, slow=nodes > 20_000)
    bench.measure("ten times the entries k=10", scaling, bench, 10, slow=True)
    bench.measure("sparse extra memory k=50", memory, 50)
