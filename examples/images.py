"""
Images
======

Compress a photograph to an error that you choose, and then find what a set of faces has in common.

scikit-image ships both: NASA's portrait of Eileen Collins (public domain), and a part of Labeled
Faces in the Wild (Huang, Mattar, Lee and Learned-Miller 2012).

To run it: ``pip install scikit-image matplotlib``
"""

# %%
# Compress to an error
# --------------------
# A row of pixels, with its three colours, is a row of the matrix. The bytes are read as they are,
# with no copy. :func:`rnla.svdsketch` takes the error that you can accept, and finds the rank.
import matplotlib.pyplot as plt
import numpy as np
from skimage import data

import rnla

photo = data.astronaut()
A = photo.reshape(len(photo), -1)

_, panels = plt.subplots(1, 3, figsize=(9, 3.5), layout="constrained")
for ax, tol in zip(panels, (0.2, 0.1, 0.04), strict=True):
    result = rnla.svdsketch(A, tol, rng=0)
    U, S, Vh = result
    share = (U.size + Vh.size) / A.size
    ax.imshow((U * S @ Vh).reshape(photo.shape).clip(0, 255) / 255)
    ax.set_title(f"tol={tol}: rank {result.rank},\n{share:.0%} of the numbers")
    ax.set_axis_off()

# %%
# The result says what it has left out, so there is no need to measure that. Here we do, once.
measured = np.linalg.norm(A - U * S @ Vh) / np.linalg.norm(A)
print(f"It reports an error of {result.error:.4f}, and has {measured:.4f}")
assert np.isclose(result.error, measured, rtol=0.01)

# %%
# Eigenfaces
# ----------
# Now each image is a row. If you know the rank, call :func:`rnla.svd_truncated`. With
# ``center=True`` it is PCA: the rows of ``Vh`` are the ways in which faces differ from their mean.
faces = data.lfw_subset()[:100]
result = rnla.svd_truncated(faces.reshape(100, -1), 5, center=True, rng=0)
print(f"Five components hold {1 - result.error**2:.0%} of the variance")

_, panels = plt.subplots(1, 6, figsize=(9, 1.9), layout="constrained")
for i, (ax, row) in enumerate(zip(panels, [result.mean, *result.Vh], strict=True)):
    ax.imshow(row.reshape(faces.shape[1:]), cmap="gray")
    ax.set_title(f"component {i}" if i else "mean")
    ax.set_axis_off()
plt.show()
