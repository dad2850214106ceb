"""
Vibration modes
===============

At what pitch does a tuning fork ring? Its modes solve ``K v = λ M v``, for a stiffness matrix K and
a mass matrix M, and the ones that you hear have the smallest eigenvalues.

To run it: ``pip install scipy matplotlib``
"""

# %%
# Build the model
# ---------------
# The fork is cut from a grid of square elements. Node i moves by unknowns 2i and 2i + 1.
import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import rnla

YOUNG, POISSON, DENSITY = 200e9, 0.29, 7850.0  # of steel
SIDE = 0.25e-3  # of an element, in metres

x, y = np.meshgrid(np.arange(-32, 32), np.arange(-160, 380), indexing="ij")
radius = np.hypot(x + 0.5, np.minimum(y + 0.5 - 32, 0))
is_steel = ((16 < radius) & (radius < 32)) | ((abs(x + 0.5) < 8) & (y < 8))
corners = np.column_stack([x[is_steel], y[is_steel]])[:, None] + [[0, 0], [0, 1], [1, 0], [1, 1]]
points, nodes = np.unique(SIDE * corners.reshape(-1, 2), axis=0, return_inverse=True)
unknowns = np.hstack([2 * nodes.reshape(-1, 4), 2 * nodes.reshape(-1, 4) + 1])


def assemble(element: np.ndarray) -> sparse.csr_array:
    places = np.repeat(unknowns, 8, axis=1).ravel(), np.tile(unknowns, 8).ravel()
    return sparse.csr_array((np.tile(element.ravel(), len(unknowns)), places))


# In plane stress. A bilinear element's integrals are products of a linear one's.
values, slopes = np.array([[2, 1], [1, 2]]) / 6, np.array([[1, -1], [-1, 1]])
mixed, shear = np.array([[-1, -1], [1, 1]]) / 2, (1 - POISSON) / 2
xx, yy, xy = np.kron(slopes, values), np.kron(values, slopes), np.kron(mixed, mixed.T)
coupling = POISSON * xy + shear * xy.T
stiffness = np.block([[xx + shear * yy, coupling], [coupling.T, yy + shear * xx]])
K = assemble(YOUNG / (1 - POISSON**2) * stiffness)
M = assemble(DENSITY * SIDE**2 * np.kron(np.eye(2), np.kron(values, values)))

# %%
# Find the lowest modes
# ---------------------
# Nothing holds the fork, so K is singular: it can slide two ways and turn, at no cost.
# :func:`rnla.eigh_truncated` needs no shift from you for that. It picks its own, decides whether to
# factor, and finds every copy of the zero.
result = rnla.eigh_truncated(K, 7, M=M, which="smallest", rng=0)
hertz = np.sqrt(abs(result.eigenvalues)) / (2 * np.pi)
print(f"{K.shape[0]} unknowns, converged={result.converged}")
print("Pitches in Hz:", *hertz.round().astype(int))
assert np.count_nonzero(hertz < 1) == 3 and 300 < hertz[3] < 400

# %%
# The first that rings is the fork's note, with the prongs moving against each other.
_, panels = plt.subplots(1, 4, figsize=(8, 4.5), layout="constrained")
for ax, mode, pitch in zip(panels, result.eigenvectors.T[3:], hertz[3:], strict=True):
    moves = mode.reshape(-1, 2)
    sizes = np.linalg.norm(moves, axis=1)
    ax.scatter(*points.T, s=1, color="0.85")
    ax.scatter(*(points + 4e-3 * moves / sizes.max()).T, s=1, c=sizes)
    ax.set(title=f"{pitch:.0f} Hz", aspect="equal", xlim=(-0.02, 0.02))
    ax.set_axis_off()
plt.show()

# %%
# Near a frequency
# ----------------
# To see what a drive at 20 kHz would excite, give ``sigma``.
near = rnla.eigh_truncated(K, 3, M=M, sigma=(2 * np.pi * 20e3) ** 2, rng=0)
print("Nearest first:", *(np.sqrt(near.eigenvalues) / (2 * np.pi)).round().astype(int))
