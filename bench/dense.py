"""svd_truncated on large dense matrices."""

from collections.abc import Callable
from functools import partial

import numpy as np

import rnla

from . import errors, matrices, peers
from .matrices import Problem
from .memory import extra_memory, megabytes
from .report import Row
from .runner import Bench, Match
from .timing import Call, Timing

SHAPE = (8000, 4000)
FORMS = {
    "C order": lambda A: A,
    "Fortran order": np.asfortranarray,
    "transposed": lambda A: np.ascontiguousarray(A.T),
    "float32": lambda A: A.astype(np.float32),
}
CURVE_RANK = 50
TORCH_STEPS = 6  # about what it takes to match the error of scikit-learn's defaults


def _problem(form: str = "C order") -> Problem:
    problem = matrices.with_spectrum(*SHAPE)
    return Problem(FORMS[form](problem.A), problem.values)


def _ours(A: np.ndarray, k: int, **options: float) -> Call:
    return partial(rnla.svd_truncated, A, k, rng=0, **options)


def defaults(form: str, k: int, target: float) -> Match:
    problem = _problem(form)
    headline = k == 50 and form != "float32"

    def others() -> dict[str, Call]:
        calls = peers.randomized_svd(problem.A, k)
        if headline and form == "C order":
            calls |= peers.svds(problem.A, k) | peers.pytorch(problem.A, k, TORCH_STEPS)
        return calls

    return Match(
        _ours(problem.A, k),
        others,
        errors.of_values(problem),
        8 if headline else target,
        aim=10 if headline else None,
        max_error=1e-4,
        against="randomized_svd",
    )


def tight(form: str, k: int, target: float) -> Match:
    problem = _problem(form)
    A, values, tol = problem.A, problem.values, 1e-8
    # What rnla promises for the last triplet; in float32 the rounding term is the larger.
    promised = tol + 500 * float(np.finfo(A.dtype).eps) * values[0] / values[k - 1]
    solvers = peers.SOLVERS if k == 50 else ("PROPACK",)
    return Match(
        _ours(A, k, tol=tol),
        partial(peers.svds, A, k, promised, solvers),
        lambda factors: max(errors.residual(A, factors), errors.of_values(problem)(factors)),
        target,
        max_error=promised,
    )


def fixed_cost(form: str, k: int, target: float) -> Match:
    problem = _problem(form)
    return Match(
        _ours(problem.A, k, power_iters=2),
        partial(peers.fixed_cost, problem.A, k, 2),
        errors.of_values(problem),
        target,
        patience=1.0,
    )


def other_matrix(kind: str, k: int) -> Match:
    if kind == "complex128":
        problem = matrices.with_spectrum(*SHAPE, dtype=kind)
    else:
        problem = matrices.by_gram(matrices.gaussian(*SHAPE))
    A = problem.A
    return Match(
        _ours(A, k),
        lambda: peers.svds(A, k, solvers=("PROPACK",)),
        errors.of_values(problem),
    )


def many_triplets(n: int, k: int) -> Match:
    problem = matrices.with_spectrum(n, n, "i**-0.25")
    return Match(
        _ours(problem.A, k),
        partial(peers.gram_and_eigh, problem.A, k),
        errors.of_values(problem),
        1,
    )


def memory() -> Row:
    A = matrices.with_spectrum(16000, 4000).A
    extra, _ = extra_memory("svd_truncated", A, k=20, rng=0)
    fraction = extra / A.nbytes
    result = f"{megabytes(extra)}, {fraction:.1%} of the input"
    return Row(result=result, target="under 10%", met=fraction < 0.1)


def curve_point(bench: Bench, setting: str, value: float) -> Row:
    problem = _problem()
    make_peers = partial(peers.svds, solvers=("PROPACK",)) if setting == "tol" else peers.fixed_cost
    match = Match(
        _ours(problem.A, CURVE_RANK, **{setting: value}),
        partial(make_peers, problem.A, CURVE_RANK, value),
        errors.of_values(problem),
        patience=0.5,
    )
    return bench.play(match)


def time_against_error(bench: Bench) -> None:
    bench.report.section(
        "Time against error",
        f"The same matrix at k = {CURVE_RANK}, with each library's own knob turned: 0, 2 and 6 "
        "power steps, or a `tol` of 0.1, 1e-3 and 1e-6.",
        published=False,
    )
    rows = [
        (
            setting,
            bench.measure(f"curve {setting}={x:g}", curve_point, bench, setting, x, slow=True),
        )
        for setting, values in (("power_iters", (0, 2, 6)), ("tol", (1e-1, 1e-3, 1e-6)))
        for x in values
    ]
    curves: dict[str, list[Timing]] = {}
    for setting, row in rows:
        if row and not row.verdict:
            curves.setdefault(f"rnla, {setting}", []).append(row.ours)
            for peer in row.peers:
                if not peer.failure:
                    curves.setdefault(peer.name, []).append(peer)
    if not curves:
        return
    title = f"Top {CURVE_RANK} triplets of 8000×4000, values 1/i"
    labels = {"xlabel": "seconds", "ylabel": "largest relative error of a value"}
    with bench.report.plot("time_error", title, **labels) as ax:
        for name, points in sorted(curves.items(), key=lambda item: "rnla" not in item[0]):
            style, width = ("o-", 2.5) if "rnla" in name else ("s--", 1)
            seconds, reached = [p.seconds for p in points], [max(p.error, 1e-16) for p in points]
            ax.loglog(seconds, reached, style, linewidth=width, markersize=4, label=name)
        ax.xaxis.set_major_formatter("{x:g}")


def run(bench: Bench) -> None:
    bench.report.section(
        "Dense matrices",
        "`svd_truncated` of 8000×4000 with values 1/i; transposed is 4000×8000 in C order. "
        "At the defaults, the peer is scikit-learn's `randomized_svd` at its own, and PyTorch's "
        f"`svd_lowrank` takes {TORCH_STEPS} power steps. With `power_iters=2` every library takes "
        f"two, and {peers.OVERSAMPLE} extra columns. The noise is standard normal. The square "
        "matrix has values `i**-0.25`, and its peer is `scipy.linalg.eigh` of `AᵀA` and one "
        "product. ARPACK is left out where it is far behind PROPACK. Memory is the growth of a "
        f"fresh process's peak resident size, results included. {errors.VALUES} At `tol=1e-8` "
        "it is the larger of that and the relative residual.",
    )
    rows: list[tuple[str, Callable[..., Match], str, int, float]] = [
        ("defaults", defaults, "C order", 10, 4),
        *(("defaults", defaults, form, 50, 4) for form in FORMS),
        ("defaults", defaults, "C order", 200, 3),
        *(("tol=1e-8", tight, "C order", k, 2) for k in (50, 200)),
        *(("power_iters=2", fixed_cost, form, 10, 1.7) for form in FORMS if "Fortran" not in form),
        ("power_iters=2", fixed_cost, "C order", 50, 1.2),
    ]
    for mode, make_match, form, k, target in rows:
        slow = form != "C order" or k == 200
        bench.compare(f"{mode} k={k} {form}", make_match, form, k, target, slow=slow)
    bench.compare("complex128 k=50", other_matrix, "complex128", 50, slow=True)
    bench.compare("pure noise k=10", other_matrix, "noise", 10, slow=True)
    bench.compare("4096x4096 k=1000", many_triplets, 4096, 1000, slow=True)
    bench.measure("extra memory k=20 16000x4000", memory, slow=True)
    time_against_error(bench)
