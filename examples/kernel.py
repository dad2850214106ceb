"""
A kernel matrix
===============

Approximate a matrix of 2.5 billion entries from 300 of its columns. The data are generated.

To run it: ``pip install scikit-learn matplotlib``
"""

# %%
# The points are places on a map, in sixty towns of very unequal sizes.
import matplotlib.pyplot as plt
import numpy as np
from sklearn import kernel_approximation
from sklearn.metrics.pairwise import rbf_kernel

import rnla
from rnla.sklearn import Nystroem

rng = np.random.default_rng(0)
sizes = np.arange(1, 61) ** -2.0
towns = rng.choice(60, 50_000, p=sizes / sizes.sum())
X = rng.uniform(0, 40, (60, 2))[towns] + rng.normal(0, 0.1, (len(towns), 2))


# %%
# :func:`rnla.nystrom` takes a function for any block of the matrix. Its eigenpairs are what kernel
# PCA and spectral clustering need.
def block(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return rbf_kernel(X[rows], X[columns])


result = rnla.nystrom(block, 300, diagonal=np.ones(len(X)), rng=0)
print(result)
print("Leading eigenvalues:", result.eigh().eigenvalues[:3].round())

# %%
# It draws each column in proportion to what the others have left out. So it finds the small towns,
# which uniform sampling misses. :class:`rnla.sklearn.Nystroem` does the same in a pipeline.
_, ax = plt.subplots(figsize=(6, 4), layout="constrained")
result.plot(ax).lines[0].set_label("rnla.nystrom")
ranks, errors = (10, 30, 60, 100, 200, 300), {}
for name, kind in (("rnla", Nystroem), ("scikit-learn", kernel_approximation.Nystroem)):
    features = (kind(n_components=k, random_state=0).fit_transform(X) for k in ranks)
    errors[name] = [1 - np.square(own).sum() / len(X) for own in features]
    ax.plot(ranks, errors[name], "o", label=f"{name}'s Nystroem")
assert errors["rnla"][-1] < 1e-5 < errors["scikit-learn"][-1]
ax.legend()
plt.show()
