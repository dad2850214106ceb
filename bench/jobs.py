"""Stacks of small SVDs, eigenpairs, least squares and CUR."""

import time
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

import rnla

from . import matrices
from .report import Row
from .runner import Bench, Match
from .timing import Call

TOL = 1e-6  # the residual that eigh_truncated stops at
LSMR_PATIENCE = 20  # times rnla's time


def stack(count: int, n: int, target: float) -> Match:
    A = np.random.default_rng(0).standard_normal((count, n, n))

    def peers() -> dict[str, Call]:
        calls: dict[str, Call] = {"NumPy": partial(np.linalg.svd, A, full_matrices=False)}
        if find_spec("torch"):
            import torch

            calls["PyTorch"] = partial(torch.linalg.svd, torch.from_numpy(A), full_matrices=False)
        return calls

    def error(factors: Any) -> float:
        U, S, Vh = map(np.asarray, factors)
        sizes = np.linalg.norm([U * S[:, None] @ Vh - A, A], axis=(2, 3))
        return float((sizes[0] / sizes[1]).max())

    return Match(partial(rnla.svd, A), peers, error, target)


@cache
def communities(n: int = 200_000, groups: int = 40) -> Any:
    """Each node has about 16 neighbours in its group, and 4 anywhere. The order is random."""
    rng, size = np.random.default_rng(0), n // groups
    inside = rng.integers(n, size=8 * n)
    partners = inside // size * size + rng.integers(size, size=len(inside))
    edges = np.hstack([[inside, partners], rng.integers(n, size=(2, 2 * n))])
    ends = tuple(rng.permutation(n).astype(np.int32)[edges])
    A = scipy.sparse.coo_array((np.ones(edges.shape[1]), ends), (n, n)).tocsr()
    return A + A.T


def laplacian() -> Any:
    return scipy.sparse.csr_array(scipy.sparse.diags(communities().sum(axis=1)) - communities())


def gaussian_kernel(n: int = 6000, dimensions: int = 10) -> np.ndarray:
    points = np.random.default_rng(0).standard_normal((n, dimensions))
    squares = (points**2).sum(axis=1)
    return np.exp((2 * points @ points.T - np.add.outer(squares, squares)) / (2 * dimensions))


def eigenpairs(make: Call, k: int, which: Any, target: float) -> Match:
    A = make()
    n, end = A.shape[0], "LA" if which == "largest" else "SA"
    start = np.random.default_rng(0).standard_normal(n)
    peers = {"eigsh": partial(scipy.sparse.linalg.eigsh, A, k, which=end, tol=TOL, v0=start)}

    def error(pairs: Any) -> float:
        values, V = pairs
        sizes = np.maximum(abs(values), TOL * abs(values).max())
        return float((np.linalg.norm(A @ V - V * values, axis=0) / sizes).max())

    ours = partial(rnla.eigh_truncated, A, k, which=which, rng=0)
    return Match(ours, lambda: peers, error, target, max_error=TOL)


def _right_side(A: Any, rng: np.random.Generator) -> np.ndarray:
    fitted = A @ rng.standard_normal(A.shape[1])
    noise = rng.standard_normal(len(fitted))
    return fitted + 1e-3 * np.linalg.norm(fitted) / np.linalg.norm(noise) * noise


def _backward_error(A: Any, b: np.ndarray, s: np.ndarray, Vh: np.ndarray, found: Any) -> float:
    x = found.x if isinstance(found, rnla.LstsqResult) else found[0]
    r = b - A @ x
    weights = np.hypot(s * np.linalg.norm(x), np.linalg.norm(r))
    return float(np.linalg.norm(Vh @ (A.T @ r) / weights) / np.linalg.norm(s))


def dense_least_squares(m: int, n: int, condition: float, target: float) -> Match:
    rng, s = np.random.default_rng(0), np.geomspace(1, 1 / condition, n)
    Vh = np.linalg.qr(rng.standard_normal((n, n)))[0]
    A = rng.standard_normal((m, n)) @ (s[:, None] * Vh / np.sqrt(m))
    b = _right_side(A, rng)
    peers = {"NumPy": partial(np.linalg.lstsq, A, b, rcond=None)}
    if find_spec("torch"):
        import torch

        tensors = torch.from_numpy(A), torch.from_numpy(b)[:, None]
        peers["PyTorch"] = lambda: torch.linalg.lstsq(*tensors, driver="gels")[0].numpy().T
    error = partial(_backward_error, A, b, s, Vh)
    ours = partial(rnla.lstsq, A, b, rng=0)
    return Match(ours, lambda: peers, error, target, max_error=1e-15, against="NumPy")


def _seconds(call: Call) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def sparse_least_squares(m: int = 1_000_000, n: int = 1000, condition: float = 1e6) -> Match:
    """Columns of unit length in pairs, whose angles fall geometrically. A row meets five pairs."""
    rng = np.random.default_rng(0)
    pairs = rng.integers(n // 10, size=(m, 5)) + np.arange(0, n // 2, n // 10)
    first, other = rng.standard_normal((2, m, 5))
    values = np.stack([first, first + np.geomspace(1, 2 / condition, n // 2)[pairs] * other], -1)
    columns = np.stack([2 * pairs, 2 * pairs + 1], -1).astype(np.int32).ravel()
    offsets = np.arange(0, 10 * m + 1, 10, dtype=np.int32)
    A = scipy.sparse.csr_array((values.ravel(), columns, offsets), (m, n))
    A.data /= np.sqrt(np.bincount(columns, A.data**2))[columns]
    b = _right_side(A, rng)
    squares, V = np.linalg.eigh((A.T @ A).toarray())
    ours = partial(rnla.lstsq, A, b, rng=0)

    def peers() -> dict[str, Call]:
        lsmr = partial(scipy.sparse.linalg.lsmr, A, b, atol=0, btol=0, conlim=0)
        steps = int(LSMR_PATIENCE * _seconds(ours) / (_seconds(partial(lsmr, maxiter=20)) / 20))
        return {f"lsmr, stopped after {steps} steps": partial(lsmr, maxiter=steps)}

    error = partial(_backward_error, A, b, np.sqrt(squares), V.T)
    return Match(ours, peers, error, 5, max_error=1e-15)


def cur(name: str, all_ratios: list[float]) -> Row:
    A = matrices.public(name)
    dense = A.toarray()
    U, S, Vh = rnla.svd_truncated(A, 30, tol=0, rng=0)
    ratios = []
    for k in (10, 30):
        columns, core, rows = rnla.cur(A, k, rng=0)
        least = np.linalg.norm(dense - U[:, :k] * S[:k] @ Vh[:k])
        ratios.append(np.linalg.norm(dense - dense[:, columns] @ core @ dense[rows]) / least)
    all_ratios += ratios
    return Row(result="{:.2f}, {:.2f}".format(*ratios), target="at most 3", met=max(ratios) <= 3)


def run(bench: Bench) -> None:
    bench.report.section(
        "Stacks",
        "Standard normal float64 members, with U and Vh computed. The error is the largest "
        "relative Frobenius error of a member's product.",
    )
    for count, n, target in ((300000, 3, 12), (50000, 8, 7), (4000, 32, 3)):
        bench.compare(f"svd {count} of {n}x{n}", stack, count, n, target)

    bench.report.section(
        "Eigenpairs",
        "The graph has 200000 nodes in 40 communities, in random order, each with about 16 "
        "neighbours in its own and 4 anywhere. The kernel matrix is Gaussian, of 6000 normal "
        "points in 10 dimensions. `eigsh` has the same `tol` of 1e-6. The error is the largest "
        "residual over its eigenvalue, or over 1e-6 times the largest where that is more.",
    )
    for label, *problem in (
        ("graph, largest 40", communities, 40, "largest", 2),
        ("Laplacian, smallest 40", laplacian, 40, "smallest", 2),
        ("kernel matrix, largest 50", gaussian_kernel, 50, "largest", 4),
        ("graph, largest 1", communities, 1, "largest", 1.1),
        ("Laplacian, largest 1", laplacian, 1, "largest", 1.1),
        ("kernel matrix, largest 1", gaussian_kernel, 1, "largest", 1.1),
    ):
        bench.compare(f"eigh_truncated {label}", eigenpairs, *problem, slow=True)

    bench.report.section(
        "Least squares",
        "Singular values fall geometrically, and the residual is 1e-3 of b. The dense peers are "
        "`numpy.linalg.lstsq` and MKL's gels, through PyTorch. "
        "The sparse matrix has 10 entries a row and columns of unit length; "
        f"SciPy's `lsmr` is stopped at about {LSMR_PATIENCE} times rnla's time, so that ratio is "
        "a lower bound. The error is Karlson and Waldén's estimate of the backward error.",
    )
    for m, n, condition, target in (
        (100000, 1000, 10, 4),
        (100000, 1000, 1e10, 2.5),
        (200000, 200, 1e10, 2.5),
    ):
        label = f"lstsq {m}x{n}, condition {condition:g}"
        bench.compare(label, dense_least_squares, m, n, condition, target, slow=n > 200)
    bench.compare("lstsq sparse 1000000x1000, condition 1e6", sparse_least_squares, slow=True)

    section = bench.report.section(
        "CUR",
        "The Frobenius error over that of the truncated SVD, at k = 10 and 30, on the public "
        "matrices in the folder named by `RNLA_MATRICES`.",
        published=False,
    )
    ratios: list[float] = []
    for name in matrices.public_names():
        bench.measure(f"cur {name}", cur, name, ratios)
    if ratios:
        section.summary = (
            f"On {len(ratios) // 2} matrices the median is {np.median(ratios):.2f}, and the worst "
            f"{max(ratios):.2f}."
        )
