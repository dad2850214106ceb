"""svdsketch: its speed, the ranks it finds, and MATLAB's published examples."""

import warnings
from functools import partial

import numpy as np

import rnla

from . import errors, matrices, peers
from .dense import SHAPE
from .report import Row
from .runner import Bench, Match
from .timing import Timing

TOL = 0.1
DEFAULT_TOL = float(np.finfo(float).eps) ** 0.25


def against_known_rank() -> Match:
    problem = matrices.with_spectrum(*SHAPE)
    return Match(
        partial(rnla.svdsketch, problem.A, TOL, rng=0),
        partial(peers.randomized_svd, problem.A, problem.optimal_rank(TOL)),
        partial(errors.frobenius, problem.A),
        target=3,
        max_error=TOL,
    )


def _sketch(bench: Bench, A: np.ndarray, tol: float, **options: int | None) -> tuple[Timing, int]:
    ranks = []

    def error(result: rnla.SVDResult) -> float:
        ranks.append(result.rank)
        return errors.frobenius(A, result)

    return bench.time(partial(rnla.svdsketch, A, tol, rng=0, **options), error), ranks[0]


def rank_found(
    bench: Bench, matrix: tuple, tol: float, power_iters: int | None, matlab: int | None = None
) -> Row:
    problem = matrices.with_spectrum(*matrix)
    timing, rank = _sketch(bench, problem.A, tol, power_iters=power_iters)
    optimum = problem.optimal_rank(tol)
    limit = int((1.05 if power_iters is None else 1.15) * optimum) + 2
    return Row(
        ours=timing,
        result=f"rank {rank}; optimum {optimum}" + (f", MATLAB {matlab}" if matlab else ""),
        target=f"rank ≤ {limit}, error ≤ {tol:.2g}",
        met=rank <= limit and timing.error <= tol,
    )


def capped_noise(bench: Bench) -> Row:
    matlab = 0.8214
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rnla.ConvergenceWarning)  # the cap is meant to stop it
        timing, rank = _sketch(bench, matrices.gaussian(5000, 5000), 1e-5, max_rank=650)
    return Row(
        ours=timing,
        result=f"error {timing.error:.4f} at rank {rank}",
        target=f"under MATLAB's {matlab}",
        met=timing.error < matlab,
    )


def run(bench: Bench) -> None:
    bench.report.section(
        "svdsketch",
        "8000×4000 with values 1/i. `randomized_svd` is told the optimal rank, which `svdsketch` "
        f"has to find. {errors.FROBENIUS}",
    )
    bench.compare(f"svdsketch speed tol={TOL}", against_known_rank)
    for steps in (None, 1):
        label = f"svdsketch rank tol={TOL} power_iters={steps}"
        bench.measure(label, rank_found, bench, SHAPE, TOL, steps)

    bench.report.section(
        "MATLAB's examples",
        "The examples published for MATLAB's `svdsketch`, on matrices built to the same "
        "description: 200×200 with values geometric from 1 to `sqrt(eps)`, and 5000×5000 standard "
        f"normal. MATLAB's figures are the published ones; it was not run. {errors.FROBENIUS}",
    )
    for tol, matlab in ((DEFAULT_TOL, 120), (1e-2, 60)):
        label = f"MATLAB geometric tol={tol:.2g}"
        bench.measure(label, rank_found, bench, (200, 200, "geometric"), tol, None, matlab)
    bench.measure("MATLAB noise tol=1e-5 max_rank=650", capped_noise, bench, slow=True)
