"""PCA of standardised gene counts in an .h5ad file that is never loaded. The data are generated.

Usage: python examples/single_cell.py [picture.png]
Needs anndata and matplotlib.
"""

import argparse
import tempfile
from pathlib import Path

import anndata
import numpy as np
from matplotlib.figure import Figure
from scipy import sparse

import rnla

CELLS, GENES, TYPES = 20_000, 600, 5


def write_cells(path: Path) -> None:
    """Log counts. Each type of cell expresses the genes at rates of its own."""
    rng = np.random.default_rng(0)
    rates = 0.1 * np.exp(rng.standard_normal(GENES) + 0.5 * rng.standard_normal((TYPES, GENES)))
    types = rng.integers(TYPES, size=CELLS)
    bands = [sparse.csr_matrix(rng.poisson(rates[band])) for band in np.array_split(types, 20)]
    cells = anndata.AnnData(sparse.vstack(bands).astype(np.float32).log1p())
    cells.obs["type"] = types
    cells.write_h5ad(path)


def draw(result: rnla.SVDResult, types: np.ndarray, path: str) -> None:
    figure = Figure(figsize=(9, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    scores = result.U[:, :2] * result.S[:2]
    for kind in range(TYPES):
        left.scatter(*scores[types == kind].T, s=1, label=f"type {kind}")
    left.set(xlabel="component 1", ylabel="component 2", title="Cells")
    left.legend(markerscale=6)
    result.plot(right)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="single_cell.png")
    picture = parser.parse_args().picture

    with tempfile.TemporaryDirectory() as folder:
        write_cells(Path(folder, "cells.h5ad"))
        cells = anndata.read_h5ad(Path(folder, "cells.h5ad"), backed="r")
        result = rnla.svd_truncated(cells.X, 20, center=True, scale=True, rng=0)
        types = cells.obs["type"].to_numpy()
        cells.file.close()

    print(result)
    # Standardised noise has values up to about this (Marchenko and Pastur 1967).
    edge = 1.02 * (CELLS**0.5 + GENES**0.5)
    print(f"{np.count_nonzero(result.S > edge)} components stand above the noise")
    draw(result, types, picture)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
