"""Features for a kernel, beside scikit-learn's."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .runner import Bench, Match

SAMPLES, FEATURES, LANDMARKS = 100_000, 10, 1000
SHAPE = (SAMPLES, FEATURES)

Points = Callable[[np.random.Generator], np.ndarray]


def clusters(rng: np.random.Generator) -> np.ndarray:
    sizes = np.arange(1, 201) ** -1.5
    members = rng.choice(len(sizes), SAMPLES, p=sizes / sizes.sum())
    return 5 * rng.standard_normal((len(sizes), FEATURES))[members] + rng.normal(0, 0.1, SHAPE)


def skewed(rng: np.random.Generator) -> np.ndarray:
    """Most of the points are near the origin, and a few are far from it."""
    return rng.lognormal(-2, 1, SHAPE)


def skewed_radii(rng: np.random.Generator) -> np.ndarray:
    return rng.lognormal(-2, 0.7, (SAMPLES, 1)) * rng.standard_normal(SHAPE)


def features(points: Points, error_share: float) -> Match:
    from sklearn import kernel_approximation

    from rnla.sklearn import Nystroem

    X = points(np.random.default_rng(0))

    def fit(kind: type) -> np.ndarray:
        return kind(n_components=LANDMARKS, random_state=0).fit_transform(X)

    return Match(
        partial(fit, Nystroem),
        lambda: {"scikit-learn": partial(fit, kernel_approximation.Nystroem)},
        lambda F: np.mean(1 - np.einsum("ij,ij->i", F, F)),
        1,
        error_share=error_share,
        patience=10,
    )


def run(bench: Bench) -> None:
    bench.report.section(
        "Features for a kernel",
        f"`Nystroem(n_components={LANDMARKS}).fit_transform` of {SAMPLES}×{FEATURES} points, with "
        "the default RBF kernel. The 200 clusters are tight, and their sizes follow a power law. "
        "The error is the share of the kernel matrix's trace that is left out.",
    )
    for label, *problem in (
        ("normal points", lambda rng: rng.standard_normal(SHAPE), 1),
        ("uniform points", lambda rng: rng.random(SHAPE), 1),
        ("clustered points", clusters, 0.1),
        ("points with lognormal coordinates", skewed, 0.1),
        ("points with lognormal lengths", skewed_radii, 0.1),
    ):
        bench.compare(f"kernel of {label}", features, *problem)
