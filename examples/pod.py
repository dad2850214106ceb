"""Proper orthogonal decomposition of a finite element simulation, in the norm of its mass matrix.

Usage: python examples/pod.py [picture.png]
Needs SciPy and matplotlib.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.linalg import splu

import rnla

ELEMENTS, STEPS, TOL = 2000, 400, 1e-3


def assemble(nodes: np.ndarray) -> tuple[sparse.csc_array, sparse.csc_array]:
    """The mass and stiffness matrices of linear elements, for a function that is 0 at both ends."""
    h = np.diff(nodes)

    def tridiagonal(own: np.ndarray, beside: np.ndarray) -> sparse.csc_array:
        diagonals = [beside[1:-1], own[:-1] + own[1:], beside[1:-1]]
        return sparse.diags_array(diagonals, offsets=[-1, 0, 1], format="csc")

    return tridiagonal(h / 3, h / 6), tridiagonal(1 / h, -1 / h)


def simulate(nodes: np.ndarray) -> tuple[np.ndarray, sparse.csc_array]:
    """Heat from a source that moves along a rod: a snapshot in each column, and the mass matrix."""
    mass, stiffness = assemble(nodes)
    step = splu(mass + 0.01 / STEPS * stiffness)
    heat, snapshots = np.zeros(len(nodes) - 2), []
    for place in np.linspace(0.1, 0.9, STEPS):
        source = np.exp(-(((nodes[1:-1] - place) / 0.05) ** 2))
        heat = step.solve(mass @ (heat + source / STEPS))
        snapshots.append(heat)
    return np.column_stack(snapshots), mass


def draw(meshes: dict[str, np.ndarray], results: list[rnla.SVDResult], path: str) -> None:
    figure = Figure(figsize=(9, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    for (name, nodes), result, style in zip(meshes.items(), results, ("-", "--"), strict=True):
        color = "C0" if style == "-" else "C1"
        left.plot(nodes[1:-1], result.U[:, :3], style, color=color)
        right.semilogy(1 + np.arange(result.rank), result.S, style, color=color, label=name)
    left.set(xlabel="position", title="The first three modes")
    right.set(xlabel="mode", title="Singular values")
    right.legend()
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="pod.png")
    picture = parser.parse_args().picture

    even = np.linspace(0, 1, ELEMENTS + 1)
    meshes, results = {"even mesh": even, "graded mesh": even**3}, []
    for name, nodes in meshes.items():
        snapshots, mass = simulate(nodes)
        # Without the mass matrix, the modes would favour the parts with the most nodes.
        results.append(rnla.svdsketch(snapshots, TOL, row_weights=mass, rng=0))
        print(f"{name}: {results[-1].rank} modes leave an error of {results[-1].error:.1e}")

    change = abs(results[1].S[:10] / results[0].S[:10] - 1).max()
    print(f"The first ten values differ between the meshes by {change:.0e}")
    draw(meshes, results, picture)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
