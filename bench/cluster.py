"""Matrices on a Dask cluster."""

import contextlib
import logging
import os
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any
from unittest import mock

import numpy as np
import scipy.sparse

import rnla

from . import THREADS, errors, matrices
from .large import CELLS_RANK, RANK, SHAPE
from .matrices import Matrix
from .report import Row
from .runner import Bench, Match, require

CHUNKS = 4 * THREADS


def _import_libraries() -> None:
    """On a worker, so that no contender is timed importing."""
    for name in ("rnla", "dask.array", "scipy.linalg", "scanpy"):
        if find_spec(name):
            import_module(name)


@contextlib.contextmanager
def _on_cluster(A: Matrix) -> Iterator[Any]:
    """A as a Dask array, persisted in the memory of single-threaded worker processes."""
    require("distributed")
    import dask.array as da
    from distributed import Client, LocalCluster, wait

    with (
        mock.patch.dict(os.environ),  # Dask sets the workers' thread limits in this process too
        LocalCluster(
            n_workers=THREADS,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(_import_libraries)
        height = A.shape[0] // CHUNKS
        blocks = [A[top : top + height] for top in range(0, A.shape[0], height)]
        futures = client.scatter(blocks, hash=False)
        chunks = [da.from_delayed(future, blocks[0].shape, meta=A[:0, :0]) for future in futures]
        array = da.concatenate(chunks).persist()
        wait(array)
        yield array


def dense(bench: Bench) -> Row:
    problem = matrices.with_spectrum(*SHAPE)
    with _on_cluster(problem.A) as A:
        import dask
        from dask.array.linalg import svd_compressed

        peer = partial(svd_compressed, A, RANK, iterator="QR", n_power_iter=4, seed=0)
        match = Match(
            lambda: dask.compute(*rnla.svd_truncated(A, RANK, rng=0)),
            lambda: {"svd_compressed": lambda: dask.compute(*peer())},
            errors.of_values(problem),
            target=4,
            error_share=1,
            patience=12,
        )
        return bench.play(match)


def _by_scanpy(A: Any) -> np.ndarray:
    import anndata
    import scanpy

    cells = anndata.AnnData(A)
    scanpy.pp.pca(cells, CELLS_RANK, svd_solver="covariance_eigh")
    cells.obsm["X_pca"].compute()
    return np.sqrt(cells.uns["pca"]["variance"] * A.shape[0])


def _by_scipy(A: Any) -> np.ndarray:
    import dask

    chunks = A.to_delayed().ravel()
    parts = [dask.delayed(lambda X: ((X.T @ X).toarray(), X.sum(axis=0).A))(X) for X in chunks]
    gram, sums = map(sum, zip(*dask.compute(*parts), strict=True))
    squares, vectors = np.linalg.eigh(gram - sums.T @ sums / A.shape[0])
    axes = vectors[:, : -CELLS_RANK - 1 : -1]
    dask.compute(*(dask.delayed(lambda X: X @ axes - sums @ axes / A.shape[0])(X) for X in chunks))
    return np.sqrt(squares[: -CELLS_RANK - 1 : -1])


def sparse(bench: Bench, dtype: str) -> Row:
    X, scaled = matrices.repeated_counts(1, dtype)
    unscaled = matrices.values_of_counts(scaled=False)
    name, peer = ("scanpy", _by_scanpy) if find_spec("scanpy") else ("SciPy", _by_scipy)
    with _on_cluster(scipy.sparse.csr_matrix(X)) as A:

        def ours() -> tuple[np.ndarray, np.ndarray]:
            U, S, _ = rnla.svd_truncated(A, CELLS_RANK, center=True, scale=True, rng=0)
            U.compute()
            return S, scaled

        match = Match(
            ours,
            lambda: {name: lambda: (peer(A), unscaled)},
            lambda found: errors.relative(*found),
            target=4,
            patience=10,
        )
        return bench.play(match)


def run(bench: Bench) -> None:
    bench.report.section(
        "Dask",
        f"{CHUNKS} row chunks, persisted on a `LocalCluster` of {THREADS} one-thread processes. "
        "Both sides compute the long factor. The dense matrix is 40000×2000 with values 1/i, "
        "against `svd_compressed` with 4 QR power steps. The sparse one is the log "
        "counts, which rnla centres and scales. scanpy's `pp.pca` only centres them; where it is "
        f"not installed, its method is run with SciPy. {errors.VALUES}",
    )
    bench.measure(f"Dask k={RANK}", dense, bench)
    bench.measure(f"Dask CSR chunks k={CELLS_RANK} float32", sparse, bench, "float32", slow=True)
