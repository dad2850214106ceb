"""What `scale` costs and `start` saves, beside our own call without them."""

from collections.abc import Callable

import scipy.sparse

import rnla

from . import errors, matrices
from .matrices import Matrix
from .runner import Bench, Match

RANK = 50
MATRICES: dict[str, Callable[[], Matrix]] = {
    "8000x4000": lambda: matrices.with_spectrum(8000, 4000).A,
    "500x100000": lambda: matrices.with_spectrum(500, 100000).A,
    "term-document": matrices.term_document,
}


def scaled(name: str) -> Match:
    A = MATRICES[name]()
    divisors = rnla.svd_truncated(A, 1, center=True, scale=True, power_iters=0, rng=0).scale
    formed = (
        (A @ scipy.sparse.diags_array(1 / divisors)).sorted_indices()
        if scipy.sparse.issparse(A)
        else A / divisors
    )
    values = rnla.svd_truncated(formed, RANK, tol=1e-8, center=True, rng=1).S
    return Match(
        lambda: rnla.svd_truncated(A, RANK, center=True, scale=True, rng=0),
        lambda: {
            "rnla, scaled beforehand": lambda: rnla.svd_truncated(formed, RANK, center=True, rng=0)
        },
        lambda result: errors.relative(result.S, values),
        target=round(1 / 1.15, 2),
        patience=8,
    )


def warm(change: float, target: float | None) -> Match:
    problem = matrices.with_spectrum(4000, 4000)
    start = rnla.svd_truncated(problem.A, RANK, rng=0)
    noise = matrices.gaussian(4000, 4000, seed=1) / (2 * 4000**0.5)
    A = problem.A + change * problem.values[RANK - 1] * noise
    values = matrices.leading_values(A, RANK)
    return Match(
        lambda: rnla.svd_truncated(A, RANK, start=start, rng=1),
        lambda: {"rnla, cold": lambda: rnla.svd_truncated(A, RANK, rng=1)},
        lambda result: errors.relative(result.S, values),
        target,
    )


def run(bench: Bench) -> None:
    bench.report.section(
        "Scaled columns",
        f"`svd_truncated(A, {RANK}, center=True, scale=True)`, against the call without `scale` on "
        "a copy that was scaled beforehand. The dense matrices have values 1/i before scaling. "
        f"{errors.VALUES} The reference is a run to 1e-8 on the copy.",
    )
    for name in MATRICES:
        bench.compare(f"scale {name}", scaled, name, slow=name != "8000x4000")
    bench.report.section(
        "Warm starts",
        f"The top {RANK} of 4000×4000 with values 1/i, after Gaussian noise is added whose "
        "spectral norm is so many times the last of them. The start is the result from before. "
        f"{errors.VALUES}",
    )
    for change, target in ((1e-3, 2), (1e-2, None), (1, None)):
        bench.compare(f"start, noise {change:g}", warm, change, target, slow=target is None)
