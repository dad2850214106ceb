"""Fills the gaps in a table of measurements by PCA, with several numbers of components.

Usage: python examples/imputation.py [picture.png]
Needs scikit-learn and matplotlib. The data are the Wisconsin breast cancer measurements (Street,
Wolberg and Mangasarian 1993) that come with scikit-learn.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from sklearn.datasets import load_breast_cancer

from rnla.sklearn import PCA

RANKS = (1, 2, 3, 5, 8, 12, 16, 20)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="imputation.png")
    picture = parser.parse_args().picture

    X = load_breast_cancer().data
    gaps = np.random.default_rng(0).random(X.shape) < 0.3
    table = np.where(gaps, np.nan, X)

    def error(k: int, missing: str) -> float:
        model = PCA(k, scale=True, missing=missing, random_state=0)
        imputed = model.inverse_transform(model.fit_transform(table))
        return float(np.sqrt(np.mean(((imputed - X) / X.std(axis=0))[gaps] ** 2)))

    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.subplots()
    for missing in ("mean", "fit"):
        errors = [error(k, missing) for k in RANKS]
        print(f'missing="{missing}" is at best {min(errors):.2f} standard deviations off')
        axes.plot(RANKS, errors, marker="o", label=f'missing="{missing}"')
    axes.set(xlabel="components", ylabel="error in the gaps, in standard deviations")
    axes.legend()
    figure.savefig(picture, dpi=80)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
