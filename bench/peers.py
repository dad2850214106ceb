"""Other libraries' SVDs, as named calls that return U, S, Vh. Imports happen outside the calls."""

from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

from .matrices import Matrix
from .timing import Call

DEFAULT_TOL = 1e-3  # the residual that svd_truncated stops at
OVERSAMPLE = 10
SOLVERS = ("PROPACK", "ARPACK")


def gesdd(A: np.ndarray, k: int | None = None) -> dict[str, Call]:
    wide = A.shape[0] < A.shape[1]

    def call() -> tuple:
        # LAPACK is much faster on a tall matrix than on a wide one.
        U, S, Vh = scipy.linalg.svd(A.T if wide else A, full_matrices=False, check_finite=False)
        U, Vh = (Vh.T, U.T) if wide else (U, Vh)
        return U[:, :k], S[:k], Vh[:k]

    return {"gesdd": call}


def mkl_svd(A: np.ndarray) -> dict[str, Call]:
    if not find_spec("torch"):
        return {}
    import torch

    tensor = torch.from_numpy(A)
    return {"PyTorch's MKL": lambda: [x.numpy() for x in torch.linalg.svd(tensor, False)]}


def gram_and_eigh(A: np.ndarray, k: int) -> dict[str, Call]:
    """LAPACK's eigensolver on the short side, and one product for the long vectors."""

    def call() -> tuple:
        B = A if A.shape[0] >= A.shape[1] else A.conj().T
        n = B.shape[1]
        squares, V = scipy.linalg.eigh(
            B.conj().T @ B,
            subset_by_index=(n - k, n - 1) if 8 * k < n else None,
            driver="evr" if 8 * k < n else "evd",
            check_finite=False,
        )
        S, V = np.sqrt(np.abs(squares[::-1][:k])), np.ascontiguousarray(V[:, ::-1][:, :k])
        U = B @ V / np.where(S > 0, S, 1)
        return (U, S, V.conj().T) if B is A else (V, S, U.conj().T)

    return {"Gram and eigh": call}


def randomized_svd(A: Matrix, k: int, **options: Any) -> dict[str, Call]:
    from sklearn.utils import extmath

    return {"randomized_svd": lambda: extmath.randomized_svd(A, k, random_state=0, **options)}


def svds(
    A: Matrix, k: int, tol: float = DEFAULT_TOL, solvers: tuple[str, ...] = SOLVERS
) -> dict[str, Call]:
    def call(solver: str) -> Call:
        # PROPACK's default of 10 k steps is too few for a small k or a flat spectrum.
        steps = max(10 * k, 500) if solver == "propack" else None
        # svds squares its tolerance before it hands it to the solver.
        return lambda: scipy.sparse.linalg.svds(
            A, k, tol=tol**0.5, maxiter=steps, solver=solver, random_state=0
        )

    return {solver: call(solver.lower()) for solver in solvers}


def fbpca(A: np.ndarray, k: int, power_iters: int) -> dict[str, Call]:
    if not find_spec("fbpca"):
        return {}
    from fbpca import pca

    def call() -> tuple:
        np.random.seed(0)  # fbpca draws from the global state
        return pca(A, k, raw=True, n_iter=power_iters, l=k + OVERSAMPLE)

    return {"fbpca": call}


def pytorch(A: np.ndarray, k: int, power_iters: int) -> dict[str, Call]:
    if not find_spec("torch"):
        return {}
    import torch

    tensor = torch.from_numpy(A)

    def call() -> tuple:
        torch.default_generator.manual_seed(0)
        U, S, V = torch.svd_lowrank(tensor, q=min(k + OVERSAMPLE, *A.shape), niter=power_iters)
        return U[:, :k], S[:k], V[:, :k].mH

    return {"PyTorch": call}


def fixed_cost(A: np.ndarray, k: int, power_iters: int) -> dict[str, Call]:
    """Every randomized peer, with the same power steps and oversampling."""
    return (
        randomized_svd(A, k, n_iter=power_iters, n_oversamples=OVERSAMPLE)
        | fbpca(A, k, power_iters)
        | pytorch(A, k, power_iters)
    )
