"""A sweep for inputs on which svd_truncated is slower than a peer that is as accurate."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

import rnla

from . import errors, matrices, peers
from .report import spread_of_speedups
from .runner import Bench, Match
from .timing import Call

RANKS = {
    (20, 10): (1, 3, 10),
    (100, 100): (1, 10, 100),
    (500, 300): (1, 30, 150, 300),
    (2000, 1000): (1, 10, 100, 300, 1000),
    (20000, 200): (1, 20, 200),
    (200, 20000): (20,),
    (300000, 50): (5, 50),
    (50, 300000): (5,),
}


@dataclass(frozen=True)
class Case:
    m: int
    n: int
    k: int
    spectrum: str = "1/i"
    dtype: str = "float64"
    stride: int | None = None  # entries from one row to the next, where that is not n
    after_product: bool = False

    @property
    def label(self) -> str:
        parts = (
            f"{self.m}x{self.n} k={self.k} {self.spectrum}",
            self.dtype != "float64" and self.dtype,
            self.stride and f"row stride {self.stride}",
            self.after_product and "after a NumPy product",
        )
        return " ".join(filter(None, parts))


def cases() -> Iterator[Case]:
    for shape, ranks in RANKS.items():
        yield from (Case(*shape, k) for k in ranks)
    yield from (Case(2048, 2048, 20), Case(1024, 4096, 20), Case(2000, 1000, 20, stride=4096))
    for spectrum in ("steep", "flat"):
        yield from (Case(2000, 1000, k, spectrum) for k in (1, 20, 100))
        yield Case(20000, 200, 20, spectrum)
    for dtype in ("float32", "complex64", "complex128"):
        yield from (Case(100, 100, 10, dtype=dtype), Case(2000, 1000, 20, dtype=dtype))
    for m, n in ((500, 300), (2000, 1000), (4000, 2000)):
        yield Case(m, n, 20, after_product=True)


def _peers(A: np.ndarray, k: int) -> dict[str, Call]:
    """Every peer, less those that are hopeless at this k and would take most of the run."""
    short = min(A.shape)
    calls = {}
    if short <= 500 or 20 * k >= short:
        calls |= peers.gesdd(A, k)
    if 2 * k <= short:
        calls |= peers.svds(A, k) | peers.pytorch(A, k, 2)
    return calls


def match(case: Case) -> Match:
    problem = matrices.with_spectrum(case.m, case.n, case.spectrum, case.dtype)
    A = problem.A
    if case.stride:
        A = np.pad(A, ((0, 0), (0, case.stride - case.n)))[:, : case.n]
    square = matrices.gaussian(400, 400)  # large enough for BLAS to wake its threads
    return Match(
        partial(rnla.svd_truncated, A, case.k, rng=0),
        partial(_peers, problem.A, case.k),
        errors.of_values(problem, noise=50 * float(np.finfo(A.dtype).eps) * problem.values[0]),
        target=1,
        max_error=peers.DEFAULT_TOL,
        peers_within=1e-4,
        patience=0.2,
        before=partial(np.matmul, square, square) if case.after_product else None,
    )


def run(bench: Bench) -> None:
    section = bench.report.section(
        "Other shapes and spectra",
        "`svd_truncated` at its defaults, on the dense matrices of `bench/cliffs.py`: 20×10 to "
        "300000×50, k from 1 to the short side, and every scalar type. It is set against "
        "the fastest peer with an error within 1e-4 or rnla's. "
        "Steep values halve at each step; flat ones fall evenly from 1 to 0.5. "
        "PyTorch takes its default two power steps. Peers are left out where they are far "
        "behind: `randomized_svd` and fbpca throughout, "
        "gesdd for k under a twentieth of a short side over 500, and the others for k "
        "over half the short side. Where rnla gets padded rows, the peers get a contiguous copy. "
        "After a NumPy product, there is no pause before the call. "
        f"{errors.VALUES} An absolute error of 50·eps·s1 is forgiven, so 0 means right to "
        "rounding.",
        published=False,
    )
    for case in cases():
        bench.compare(case.label, match, case, slow=case.m * case.n * case.k > 4e7)
    section.summary = spread_of_speedups(section.rows)
