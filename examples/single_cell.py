"""
Single cells
============

PCA of standardised gene counts, in an ``.h5ad`` file that is never loaded. The data are generated.

To run it: ``pip install anndata matplotlib``
"""

# %%
# Five types of cell express the genes at rates of their own.
import tempfile
from pathlib import Path

import anndata
import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import rnla

CELLS, GENES = 20_000, 600

rng = np.random.default_rng(0)
rates = 0.1 * np.exp(rng.standard_normal(GENES) + 0.5 * rng.standard_normal((5, GENES)))
types = rng.integers(5, size=CELLS)
bands = [sparse.csr_matrix(rng.poisson(rates[band])) for band in np.array_split(types, 20)]

folder = tempfile.TemporaryDirectory()
path = Path(folder.name, "cells.h5ad")
anndata.AnnData(sparse.vstack(bands).astype(np.float32).log1p()).write_h5ad(path)

# %%
# Open it backed, and pass its ``X``. The blocks stay sparse, though the matrix is centred.
cells = anndata.read_h5ad(path, backed="r")
result = rnla.svd_truncated(cells.X, 20, center=True, scale=True, rng=0)
print(result)
cells.file.close()
folder.cleanup()

# %%
# Five types put four values above those of the noise.
assert np.count_nonzero(result.S > 1.02 * (CELLS**0.5 + GENES**0.5)) == 4

_, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
left.scatter(*(result.U * result.S)[:, :2].T, s=1, c=types, cmap="tab10", vmax=9)
left.set(xlabel="component 1", ylabel="component 2", title="Cells, by type")
result.plot(right)
plt.show()
