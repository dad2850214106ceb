"""PCA of genotypes with missing calls, mapped from a file of bytes. The data are generated.

Usage: python examples/genotypes.py [picture.png]
Needs matplotlib.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rnla

PEOPLE, VARIANTS, POPULATIONS = 600, 20_000, 4
MISSING = -127


def write_genotypes(path: Path) -> np.ndarray:
    """Each entry counts the copies of a variant: 0, 1 or 2. Returns each person's population."""
    rng = np.random.default_rng(0)
    # The populations have drifted from common frequencies (Balding and Nichols 1995).
    common = rng.uniform(0.05, 0.5, VARIANTS)
    frequencies = rng.beta(99 * common, 99 * (1 - common), (POPULATIONS, VARIANTS))
    populations = rng.integers(POPULATIONS, size=PEOPLE)
    calls = np.lib.format.open_memmap(path, "w+", np.int8, (PEOPLE, VARIANTS))
    for row, own in zip(calls, populations, strict=True):
        row[:] = np.where(rng.random(VARIANTS) < 0.02, MISSING, rng.binomial(2, frequencies[own]))
    calls.flush()
    return populations


def draw(result: rnla.SVDResult, populations: np.ndarray, path: str) -> None:
    figure = Figure(figsize=(9, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    scores = result.U[:, :2] * result.S[:2]
    for own in range(POPULATIONS):
        left.scatter(*scores[populations == own].T, s=4, label=f"population {own}")
    left.set(xlabel="component 1", ylabel="component 2", title="People")
    left.legend(markerscale=3)
    result.plot(right)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="genotypes.png")
    picture = parser.parse_args().picture

    with tempfile.TemporaryDirectory() as folder:
        populations = write_genotypes(Path(folder, "calls.npy"))
        result = rnla.svd_truncated(
            np.load(Path(folder, "calls.npy"), mmap_mode="r"),
            10,
            center=True,
            scale=True,
            missing="mean",
            missing_values=MISSING,
            rng=0,
        )

    print(result)
    # Standardised noise has values up to about this (Marchenko and Pastur 1967).
    edge = 1.02 * (PEOPLE**0.5 + VARIANTS**0.5)
    print(f"{np.count_nonzero(result.S > edge)} components stand above the noise")
    draw(result, populations, picture)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
