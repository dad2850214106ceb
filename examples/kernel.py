"""Approximates a kernel matrix of 2.5 billion entries from 300 columns. The data are generated.

Usage: python examples/kernel.py [picture.png]
Needs scikit-learn and matplotlib.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from sklearn import kernel_approximation
from sklearn.metrics.pairwise import rbf_kernel

import rnla
from rnla.sklearn import Nystroem

POINTS, TOWNS = 50_000, 60
RANKS = (10, 30, 60, 100, 200, 300)


def make_points() -> np.ndarray:
    """Places on a map, in towns of very unequal sizes."""
    rng = np.random.default_rng(0)
    sizes = np.arange(1, TOWNS + 1) ** -2.0
    towns = rng.choice(TOWNS, POINTS, p=sizes / sizes.sum())
    return rng.uniform(0, 40, (TOWNS, 2))[towns] + rng.normal(0, 0.1, (POINTS, 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="kernel.png")
    picture = parser.parse_args().picture

    X = make_points()

    def block(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return rbf_kernel(X[rows], X[columns])

    result = rnla.nystrom(block, RANKS[-1], diagonal=np.ones(POINTS), rng=0)
    print(result)
    print("Leading eigenvalues:", result.eigh().eigenvalues[:3].round())

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = result.plot(figure.subplots())
    axes.lines[0].set_label("rnla.nystrom")
    for name, kind in (("rnla's", Nystroem), ("scikit-learn's", kernel_approximation.Nystroem)):
        features = (kind(n_components=k, random_state=0).fit_transform(X) for k in RANKS)
        errors = [1 - np.square(own).sum() / POINTS for own in features]
        print(f"{name} Nystroem leaves out {errors[-1]:.0e} of the trace")
        axes.plot(RANKS, errors, "o", label=f"{name} Nystroem")
    axes.legend()
    figure.savefig(picture, dpi=80)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
