"""The lowest vibration modes of a tuning fork that nothing holds, by finite elements.

Usage: python examples/vibration.py [picture.png]
Needs SciPy and matplotlib.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse

import rnla

YOUNG, POISSON, DENSITY = 200e9, 0.29, 7850.0  # of steel
SIDE = 0.25e-3  # of a square element, in metres
RIGID, SHOWN = 3, 4  # in a plane, a free body has two translations and a rotation


def fork() -> tuple[np.ndarray, np.ndarray]:
    """The nodes' positions, and the four nodes of each element."""
    x, y = np.meshgrid(np.arange(-32, 32), np.arange(-160, 380), indexing="ij")
    radius = np.hypot(x + 0.5, np.minimum(y + 0.5 - 32, 0))
    is_steel = ((16 < radius) & (radius < 32)) | ((abs(x + 0.5) < 8) & (y < 8))
    steps = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    corners = np.column_stack([x[is_steel], y[is_steel]])[:, None] + steps
    points, nodes = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    return SIDE * points, nodes.reshape(-1, 4)


def assemble(nodes: np.ndarray) -> list[sparse.csr_array]:
    """Stiffness and mass in plane stress. Node i moves by unknowns 2i and 2i + 1."""
    # A bilinear element's integrals are products of a linear one's.
    values, slopes = np.array([[2, 1], [1, 2]]) / 6, np.array([[1, -1], [-1, 1]])
    mixed, shear = np.array([[-1, -1], [1, 1]]) / 2, (1 - POISSON) / 2
    xx, yy, xy = np.kron(slopes, values), np.kron(values, slopes), np.kron(mixed, mixed.T)
    coupling = POISSON * xy + shear * xy.T
    stiffness = np.block([[xx + shear * yy, coupling], [coupling.T, yy + shear * xx]])
    mass = np.kron(np.eye(2), np.kron(values, values))
    unknowns = np.hstack([2 * nodes, 2 * nodes + 1])
    places = np.repeat(unknowns, 8, axis=1).ravel(), np.tile(unknowns, 8).ravel()
    return [
        sparse.csr_array((np.tile(element.ravel(), len(nodes)), places))
        for element in (YOUNG / (1 - POISSON**2) * stiffness, DENSITY * SIDE**2 * mass)
    ]


def draw(points: np.ndarray, modes: np.ndarray, hertz: np.ndarray, path: str) -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    for ax, mode, pitch in zip(figure.subplots(1, len(hertz)), modes.T, hertz, strict=True):
        moves = mode.reshape(-1, 2)
        sizes = np.linalg.norm(moves, axis=1)
        ax.scatter(*points.T, s=1, color="0.85")
        ax.scatter(*(points + 4e-3 * moves / sizes.max()).T, s=1, c=sizes)
        ax.set(title=f"{pitch:.0f} Hz", aspect="equal", xlim=(-0.02, 0.02))
        ax.set_axis_off()
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="vibration.png")
    picture = parser.parse_args().picture

    points, nodes = fork()
    stiffness, mass = assemble(nodes)
    # The stiffness matrix is singular, and needs no shift from us.
    values, modes = rnla.eigh_truncated(stiffness, RIGID + SHOWN, M=mass, which="smallest", rng=0)
    hertz = np.sqrt(abs(values)) / (2 * np.pi)
    print(f"{len(modes)} unknowns, and {np.count_nonzero(hertz < 1)} rigid-body modes")
    print("The others ring at", ", ".join(f"{pitch:.0f}" for pitch in hertz[RIGID:]), "Hz")
    draw(points, modes[:, RIGID:], hertz[RIGID:], picture)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
