"""The full factorisations: Jacobi SVD and pivoted QR."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg

import rnla

from . import errors, matrices, peers
from .memory import extra_memory, megabytes
from .report import Row
from .runner import Bench, Match, require
from .timing import Call

GRADED_SIZE, GRADED_DECADES = 48, 40
VARIANTS: dict[str, Callable[[int], np.ndarray]] = {
    "float32": lambda n: matrices.gaussian(n, n).astype(np.float32),
    "of rank 500": lambda n: matrices.gaussian(n, n // 2) @ matrices.gaussian(n // 2, n),
    "with columns over 9 decades": lambda n: matrices.gaussian(n, n) * np.logspace(0, 9, n),
}


def _gejsv(A: np.ndarray) -> dict[str, Call]:
    def call() -> tuple:
        # joba=0 is LAPACK's "C": the same promise of relative accuracy as ours.
        scaled, U, V, work, _, info = scipy.linalg.lapack.dgejsv(A, joba=0)
        if info:
            raise np.linalg.LinAlgError(f"info = {info}")
        return U, scaled * (work[0] / work[1]), V.T

    return {"gejsv": call}


def svd(m: int, n: int, peer: str, target: float | None = None) -> Match:
    A = matrices.gaussian(m, n)
    return Match(
        partial(rnla.svd, A),
        lambda: _gejsv(A) if peer == "gejsv" else peers.gesdd(A) | peers.mkl_svd(A),
        partial(errors.frobenius, A),
        target,
        aim=None if target else 1,
        against=peer,
    )


def variant(make: Callable[[int], np.ndarray]) -> Match:
    A = make(1000)
    return Match(partial(rnla.svd, A), partial(peers.gesdd, A), partial(errors.frobenius, A), aim=1)


def values(n: int) -> Match:
    A = matrices.gaussian(n, n)
    true = scipy.linalg.svd(A, lapack_driver="gesvd", compute_uv=False)
    peer = {"NumPy": partial(np.linalg.svd, A, compute_uv=False)}
    return Match(partial(rnla.svdvals, A), lambda: peer, lambda S: abs(S / true - 1).max(), 0.8)


def svd_memory(m: int, n: int) -> Row:
    A = matrices.gaussian(m, n)
    extra, results = extra_memory("svd", A)
    working = max(extra - results, 0)
    result = f"{megabytes(working)}, {working / A.nbytes:.1f}× the input"
    return Row(result=result, target="at most 3×", met=working <= 3 * A.nbytes)


def graded(bench: Bench) -> Row:
    require("mpmath")
    import mpmath

    A = matrices.graded(GRADED_SIZE, GRADED_DECADES)
    with mpmath.workdps(GRADED_DECADES + 30):
        exact = mpmath.svd_r(mpmath.matrix(A.tolist()), compute_uv=False)
    problem = matrices.Problem(A, np.sort([float(value) for value in exact])[::-1])
    match = Match(
        partial(rnla.svd, A),
        partial(peers.gesdd, A),
        errors.of_values(problem),
        max_error=1e-13,
        peers_within=1e-4,
    )
    title = f"{GRADED_SIZE}×{GRADED_SIZE}, columns scaled over {GRADED_DECADES} decades"
    labels = {"xlabel": "singular value", "ylabel": "relative error (at least 1e-16)"}
    with bench.report.plot("accuracy", title, **labels) as ax:
        for name, call in ({"rnla.svd": match.ours} | match.peers()).items():
            _, S, _ = call()
            error = np.maximum(abs(S - problem.values) / problem.values, 1e-16)
            ax.loglog(problem.values, error, "o", markersize=4, label=name)
        ax.invert_xaxis()
    return bench.play(match)


def qr(m: int, n: int, k: int | None, pivoting: str, target: float) -> Match:
    A = matrices.gaussian(m, n)
    geqp3 = partial(scipy.linalg.qr, A, mode="economic", pivoting=True, check_finite=False)

    def error(factors: tuple) -> float:
        Q, R, perm = factors
        return errors.of_product(A[:, perm], Q[:, :k], R[:k])

    ours = partial(rnla.qr_pivoted, A, k, pivoting=pivoting, rng=0)
    return Match(ours, lambda: {"geqp3": geqp3}, error, target)


def run(bench: Bench) -> None:
    bench.report.section(
        "The full SVD",
        "Standard normal input, with U and Vh computed, against LAPACK through SciPy: gejsv is "
        "its Jacobi SVD and gesdd its default. MKL's gesdd runs beside that, through PyTorch, "
        "where installed. Working memory is the growth of a fresh process's "
        f"peak resident size, less the results. {errors.FROBENIUS} "
        "For `svdvals` it is the largest relative difference from gesvd's values.",
    )
    rows = [(1000, 1000, "gejsv", 2), (20000, 200, "gesdd", 1.3)]
    rows += [(n, n, "gesdd", 1 if n >= 500 else None) for n in (10, 200, 500, 1000, 2000)]
    for m, n, peer, target in rows:
        bench.compare(
            f"svd {m}x{n}" + ", Jacobi" * (peer == "gejsv"), svd, m, n, peer, target, slow=n > 1000
        )
    for name, A in VARIANTS.items():
        bench.compare(f"svd 1000x1000 {name}", variant, A)
    bench.compare("svdvals 1000x1000", values, 1000)
    for m, n in ((1000, 1000), (20000, 200)):
        bench.measure(f"svd {m}x{n} working memory", svd_memory, m, n)

    bench.report.section(
        "Accuracy on a graded matrix",
        f"A matrix of condition number 2 with its columns scaled over {GRADED_DECADES} decades, "
        "in random order. The reference is mpmath's SVD. gesdd is LAPACK's default.",
        published=False,
    )
    bench.measure("svd graded", graded, bench)

    bench.report.section(
        "Pivoted QR",
        "Standard normal input, with Q formed, against LAPACK's geqp3 through SciPy. geqp3 cannot "
        f"stop early; its factors are cut to k columns for the error. {errors.FROBENIUS}",
    )
    for m, n, k, pivoting, target in (
        (100000, 100, None, "greedy", 2.5),
        (2000, 2000, None, "greedy", 1),
        (2000, 2000, None, "random", 1.7),
        (4000, 2000, 100, "greedy", 5),
    ):
        label = f"qr_pivoted {m}x{n} {pivoting}" + (f" k={k}" if k else "")
        bench.compare(label, qr, m, n, k, pivoting, target)
