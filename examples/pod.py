"""
Model reduction
===============

Proper orthogonal decomposition (POD) finds a few shapes that span a simulation. This builds them
for heat in a rod, and then solves a new problem with those few unknowns in place of 2000.

To run it: ``pip install scipy matplotlib``
"""

# %%
# Take snapshots
# --------------
# Linear finite elements, on a mesh that is far finer at one end. A source of heat moves along the
# rod, once each way, and each step's temperatures make a column.
import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import rnla

nodes = np.linspace(0, 1, 2002) ** 3
x, h = nodes[1:-1], np.diff(nodes)  # both ends are held at 0


def tridiagonal(own: np.ndarray, beside: np.ndarray) -> sparse.csc_array:
    diagonals = [beside[1:-1], own[:-1] + own[1:], beside[1:-1]]
    return sparse.diags_array(diagonals, offsets=[-1, 0, 1], format="csc")


def simulate(mass: sparse.sparray, stiffness: sparse.sparray, loads: np.ndarray) -> np.ndarray:
    step = splu(sparse.csc_array(mass + 2.5e-5 * stiffness))
    heat = np.zeros(len(loads))
    return np.column_stack([heat := step.solve(mass @ heat + load / 400) for load in loads.T])


def loads_at(places: np.ndarray) -> np.ndarray:
    return M @ np.exp(-(((x[:, None] - places) / 0.05) ** 2))


M, K = tridiagonal(h / 3, h / 6), tridiagonal(1 / h, -1 / h)
sweep = np.linspace(0.1, 0.9, 400)
snapshots = np.hstack([simulate(M, K, loads_at(places)) for places in (sweep, sweep[::-1])])

# %%
# Find the modes
# --------------
# :func:`rnla.svdsketch` keeps as few as leave an error of 0.01%. Pass the mass matrix as
# ``row_weights``, or the modes would favour the end with the most nodes. They are then orthonormal
# as functions, and the error is that of the temperature field, whatever the mesh.
result = rnla.svdsketch(snapshots, 1e-4, row_weights=M, rng=0)
modes = result.U
print(result)
assert np.allclose(modes.T @ M @ modes, np.eye(result.rank))

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
left.plot(x, modes[:, :3])
left.set(xlabel="position", title="The first three modes")
result.plot(right)

# %%
# Use them
# --------
# Project the equations on the modes, and solve for a source that swings to and fro instead.
loads = loads_at(0.5 + 0.3 * np.sin(np.linspace(0, 9, 400)))
full = simulate(M, K, loads)
reduced = modes @ simulate(np.eye(result.rank), modes.T @ K @ modes, modes.T @ loads)

error = abs(reduced - full).max() / full.max()
print(f"With {result.rank} unknowns in place of {len(x)}, it is at most {error:.2%} off")
assert error < 0.01

_, ax = plt.subplots(figsize=(6, 3.2), layout="constrained")
for step, color in zip((50, 200, 399), ("C0", "C1", "C2"), strict=True):
    ax.plot(x, full[:, step], color=color, lw=5, alpha=0.3, label=f"step {step}")
    ax.plot(x, reduced[:, step], color=color, lw=1)
ax.set(xlabel="position", ylabel="temperature", title="Full (thick) and reduced (thin)")
ax.legend()
plt.show()
