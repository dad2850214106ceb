"""Compress a photograph with a truncated SVD, beside SciPy and scikit-learn.

Usage: python examples/demo.py [picture.png]
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
from matplotlib.figure import Figure
from scipy.sparse.linalg import svds
from skimage import data
from sklearn.utils.extmath import randomized_svd

import rnla

RANK = 50


def best_time(call: Callable[[], Any], rounds: int = 3) -> tuple[float, Any]:
    times: list[float] = []
    while len(times) < rounds and sum(times) < 2:  # a long call is timed well enough once
        time.sleep(0.2)  # the previous call's threads spin for a while before they sleep
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def compare(A: np.ndarray) -> None:
    calls = {
        "rnla.svd_truncated": lambda: rnla.svd_truncated(A, RANK, rng=0),
        "scikit-learn randomized_svd": lambda: randomized_svd(A, RANK, random_state=0),
        # svds squares tol, so this asks for the same residual as rnla's default.
        "SciPy svds": lambda: svds(A, RANK, tol=1e-3**0.5, random_state=0),
        "SciPy svd (every triplet)": lambda: scipy.linalg.svd(A, full_matrices=False),
    }
    exact = scipy.linalg.svdvals(A)[:RANK]
    print(f"{'':28}{'time':>10}{'error of values':>18}{'error of image':>17}")
    for name, call in calls.items():
        seconds, (U, S, Vh) = best_time(call)
        top = np.argsort(-S)[:RANK]  # svds returns its values in ascending order
        value_error = np.max(abs(S[top] - exact) / exact)
        image_error = np.linalg.norm(A - U[:, top] * S[top] @ Vh[top]) / np.linalg.norm(A)
        print(f"{name:28}{seconds * 1e3:7.0f} ms{value_error:18.1e}{image_error:17.4%}")


def draw(image: np.ndarray, result: rnla.SVDResult, path: str) -> None:
    U, S, Vh = result
    share = (U.size + S.size + Vh.size) / image.size
    pictures = {
        "Original": image,
        f"Rank {result.rank}: {share:.1%} of the numbers": (U * S @ Vh).reshape(image.shape),
    }
    figure = Figure(figsize=(12, 4), layout="constrained")
    spectrum, *panels = figure.subplots(1, 3)
    result.plot(spectrum)
    spectrum.set_title("Spectrum")
    for ax, (title, picture) in zip(panels, pictures.items(), strict=True):
        ax.imshow(picture.clip(0, 1))
        ax.set_title(title)
        ax.set_axis_off()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("picture", nargs="?", default="demo.png", help="default: %(default)s")
    path = parser.parse_args().picture

    image = data.retina() / 255  # shipped inside scikit-image, so nothing is downloaded
    A = image.reshape(len(image), -1)  # one row of pixels, with its three colours, to a row
    print(f"The top {RANK} triplets of a photograph of a retina, {A.shape[0]}×{A.shape[1]}\n")
    compare(A)
    draw(image, rnla.svd_truncated(A, RANK, rng=0), path)
    print(f"\nSaved the spectrum and the reconstruction to {path}")


if __name__ == "__main__":
    main()
