"""Predicts ratings from the few that are known, at several ranks. The data are generated.

Usage: python examples/ratings.py [picture.png]
Needs SciPy and matplotlib.
"""

import argparse

import numpy as np
import scipy.sparse
from matplotlib.figure import Figure

import rnla

USERS, FILMS, TASTES, RATINGS = 2000, 800, 5, 160_000
RANKS = (1, 2, 3, 4, 5, 6, 8, 12)


def make_ratings() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Users, films and whole stars from 1 to 5, in random order."""
    rng = np.random.default_rng(0)
    users, films = np.divmod(rng.choice(USERS * FILMS, RATINGS, replace=False), FILMS)
    likes, traits = rng.normal(0, 0.4, (USERS, TASTES)), rng.standard_normal((FILMS, TASTES))
    stars = rng.normal(3.2, 0.4, FILMS)[films] + (likes[users] * traits[films]).sum(axis=1)
    return users, films, (stars + rng.normal(0, 0.4, RATINGS)).round().clip(1, 5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="ratings.png")
    picture = parser.parse_args().picture

    users, films, stars = make_ratings()
    known, later = slice(10_000, None), slice(10_000)
    A = scipy.sparse.csr_array((stars[known], (users[known], films[known])), (USERS, FILMS))
    fits = [rnla.svd_incomplete(A, k, center=True, rng=0) for k in RANKS]
    stated = [fit.held_out_error for fit in fits]
    found = [
        np.sqrt(np.mean((fit.predict(users[later], films[later]) - stars[later]) ** 2))
        for fit in fits
    ]
    best = int(np.argmin(stated))
    print(fits[best])
    print(f"Rank {RANKS[best]} is best: it expects an error of {stated[best]:.2f} stars,")
    print(f"and has {found[best]:.2f} on ratings that it never saw")

    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(RANKS, stated, marker="o", label="held_out_error")
    axes.plot(RANKS, found, marker="x", label="on later ratings")
    axes.set(xlabel="rank", ylabel="root mean square error, in stars")
    axes.legend()
    figure.savefig(picture, dpi=80)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
