"""The DCT projection, and the factorisations built on it."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.fft
import scipy.linalg.interpolative

import rnla

from . import THREADS, errors, matrices, peers
from .dense import FORMS, SHAPE
from .runner import Bench, Match
from .timing import Call

RANK = 100
AXES = {"right": 1, "left": 0}
PRIME_SHAPES = {"right": (8000, 4001), "left": (8009, 4000)}


def _ours(A: np.ndarray, k: int, side: str) -> np.ndarray:
    return rnla.randproj_dct(A, k, side=side, rng=0)


def _scipy(A: np.ndarray, k: int, side: str) -> np.ndarray:
    rng = np.random.default_rng(0)
    rows = A if side == "right" else A.T
    length = rows.shape[1]
    signed = A * np.expand_dims(rng.choice([-1.0, 1.0], length), 1 - AXES[side])
    full = scipy.fft.dct(signed, axis=AXES[side], norm="ortho", overwrite_x=True, workers=THREADS)
    kept = rng.choice(length, k, replace=False)
    return (full[:, kept] if side == "right" else full[kept]) * np.sqrt(length / k)


def _gaussian(A: np.ndarray, k: int, side: str) -> np.ndarray:
    length = A.shape[AXES[side]]
    omega = matrices.gaussian(k, length, seed=1) / np.sqrt(k)
    # The narrow operand goes first, which is the faster order for BLAS.
    return (omega @ A.T).T if side == "right" else omega @ A


def _projection(project: Callable, A: np.ndarray, k: int = RANK, side: str = "right") -> Call:
    return lambda: (A, project(A, k, side))


def _distortion(pair: tuple[np.ndarray, np.ndarray]) -> float:
    A, projected = pair
    return abs(np.linalg.norm(projected) / np.linalg.norm(A) - 1)


def against_scipy(side: str, form: str) -> Match:
    A = FORMS[form](matrices.with_spectrum(*SHAPE).A)
    peer = {"scipy.fft": _projection(_scipy, A, side=side)}
    return Match(_projection(_ours, A, side=side), lambda: peer, _distortion, 2.5, aim=5)


def prime_length(side: str) -> Match:
    A = matrices.gaussian(*PRIME_SHAPES[side])
    peer = {"rnla, 8000x4000": _projection(_ours, A[: SHAPE[0], : SHAPE[1]].copy(), side=side)}
    return Match(_projection(_ours, A, side=side), lambda: peer, _distortion, 0.75)


def against_gaussian(k: int) -> Match:
    A = matrices.with_spectrum(*SHAPE).A
    peer = {"Gaussian product": _projection(_gaussian, A, k)}
    return Match(_projection(_ours, A, k), lambda: peer, _distortion, patience=0.5)


def row_extraction() -> Match:
    A = matrices.with_spectrum(*SHAPE, "rank 100").A
    return Match(
        partial(rnla.svd_rowext, A, RANK + 5, rng=0),
        partial(peers.randomized_svd, A, RANK, n_iter=0, n_oversamples=5),
        partial(errors.frobenius, A),
        target=4,
    )


def interpolative() -> Match:
    A = matrices.with_spectrum(*SHAPE).A
    peer = partial(scipy.linalg.interpolative.interp_decomp, A, RANK, rng=0)

    def error(result: tuple) -> float:
        indices, coefficients = result
        if len(indices) > RANK:  # SciPy returns a whole permutation, and omits the identity block
            coefficients = scipy.linalg.interpolative.reconstruct_interp_matrix(*result)
        return errors.of_product(A, A[:, indices[:RANK]], coefficients)

    ours = partial(rnla.interp_decomp, A, RANK, rng=0)
    return Match(ours, lambda: {"scipy.linalg.interpolative": peer}, error, target=10)


def growth_with_k(bench: Bench) -> None:
    bench.report.section(
        "Projection time against k",
        "The same matrix from the right, beside NumPy's product with a Gaussian matrix, the "
        "drawing included. The DCT's cost grows as log k and the product's as k.",
        published=False,
    )
    widths = [2**power for power in range(4, 11)]
    rows = {k: bench.compare(f"randproj_dct growth k={k}", against_gaussian, k) for k in widths}
    rows = {k: row for k, row in rows.items() if row and row.rival}
    if not rows:
        return
    title = "Projecting 8000×4000 to k columns"
    with bench.report.plot("projection", title, xlabel="k", ylabel="milliseconds") as ax:
        for name, side in (("rnla.randproj_dct", "ours"), ("Gaussian product", "rival")):
            times = [1e3 * getattr(row, side).seconds for row in rows.values()]
            ax.loglog(list(rows), times, "o-", label=name)
        ax.set_xticks(list(rows), map(str, rows))
        ax.set_xticks([], minor=True)
        ax.yaxis.set_major_formatter("{x:g}")


def run(bench: Bench) -> None:
    bench.report.section(
        "DCT projection",
        f"8000×4000 with values 1/i, k = {RANK}, against random signs, `scipy.fft.dct` on "
        f"{THREADS} threads, and selection. A prime length, on standard normal input, is compared "
        "with rnla's own time at the nearest round one. The error is the relative change in the "
        "Frobenius norm, which is random and shrinks as k grows.",
    )
    for side, form in (("right", "C order"), ("left", "C order"), ("left", "Fortran order")):
        bench.compare(f"randproj_dct {side} {form}", against_scipy, side, form)
    for side, (m, n) in PRIME_SHAPES.items():
        bench.compare(f"randproj_dct {side} prime {m}x{n}", prime_length, side)
    growth_with_k(bench)
    bench.report.section(
        "Row extraction and interpolative decomposition",
        f"8000×4000. `svd_rowext` gets a matrix of rank {RANK}, against `randomized_svd` with no "
        f"power steps and 5 extra columns; `interp_decomp` gets values 1/i. {errors.FROBENIUS}",
    )
    bench.compare(f"svd_rowext rank {RANK} k={RANK + 5}", row_extraction)
    bench.compare(f"interp_decomp k={RANK}", interpolative, slow=True)
