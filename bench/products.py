"""The dense product kernels, as a fraction of the speed that BLAS reaches on large square input."""

from functools import cache, partial

import numpy as np

from rnla import _core

from . import errors, matrices
from .dense import SHAPE
from .limits import dgemm_flops
from .report import Row
from .runner import Bench, Match

AIM = 0.85


@cache
def _matrix() -> np.ndarray:
    return matrices.gaussian(*SHAPE)


def product(bench: Bench, width: int, adjoint: bool) -> Row:
    A = _matrix()
    operator = A.T if adjoint else A
    X = matrices.gaussian(operator.shape[1], width, seed=1)
    action = _core.Action.ADJOINT if adjoint else _core.Action.FORWARD
    match = Match(
        partial(_core.product, A, X, action),
        # BLAS's speed depends on which operand is the narrow one, so it is given both ways.
        lambda: {"NumPy": lambda: operator @ X, "NumPy, transposed": lambda: (X.T @ operator.T).T},
        lambda Y: errors.of_product(Y, operator, X),
    )
    row = bench.play(match)
    if not row.verdict:
        flops = 2 * A.size * width / row.ours.seconds
        fraction = flops / dgemm_flops()
        row.result = (
            f"{flops / 1e9:.0f} GFLOP/s, {fraction:.0%} of dgemm's {dgemm_flops() / 1e9:.0f}; "
            f"{A.nbytes / row.ours.seconds / 1e9:.0f} GB/s"
        )
        row.target, row.aim_met = f"aim {AIM:.0%}", fraction >= AIM
    return row


def run(bench: Bench) -> None:
    bench.report.section(
        "Dense products",
        "An 8000×4000 matrix times a narrow block, beside dgemm's speed on 2500×2500. GB/s "
        "is the rate at which A is read: memory, not arithmetic, limits the narrowest blocks. The "
        "error is the relative difference from NumPy's product.",
        published=False,
    )
    for name, adjoint in (("A X", False), ("A^H X", True)):
        for width in (8, 16, 20, 60):
            bench.measure(f"product {name} width={width}", product, bench, width, adjoint)
