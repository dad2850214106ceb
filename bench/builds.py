"""Times one build of rnla against another, each in a process of its own, in turn.

    python bench/builds.py "source/bin/python" "wheel/bin/python"

Each argument is a command that starts a Python with rnla and SciPy, and may name an emulator.
"""

import shlex
import subprocess
import sys
import time
from collections.abc import Callable
from statistics import geometric_mean, median

PAIRS = 11
# Lets the idle threads of one build go to sleep before the other is timed.
PAUSE = 0.05


def workloads() -> dict[str, Callable[[], object]]:
    import numpy as np
    import scipy.sparse

    import rnla

    rng = np.random.default_rng(0)
    dense = rng.standard_normal((4000, 2000)) / np.arange(1, 2001) ** 0.5
    table = rng.standard_normal((40000, 500), np.float32)
    pixels = rng.integers(256, size=(60000, 500), dtype=np.uint8)
    rows, cols = rng.integers(50000, size=10**6), (10000 * rng.random(10**6) ** 2).astype(int)
    sparse = scipy.sparse.csr_array((rng.random(10**6), (rows, cols)))
    graph = sparse[:10000] + sparse[:10000].T
    tall, stack = rng.standard_normal((20000, 400)), rng.standard_normal((50000, 8, 8))
    square, tiny = tall[:400] + 1j * tall[400:800], tall[:40, :30].copy()
    gaps = np.where(rng.random((2000, 500)) < 0.3, dense[:2000, :500], np.nan)
    return {
        "top 50, dense": lambda: rnla.svd_truncated(dense, 50, rng=0),
        "top 64, float32 table": lambda: rnla.svd_truncated(table, 64, center=True, rng=0),
        "top 20, uint8": lambda: rnla.svd_truncated(pixels, 20, center=True, rng=0),
        "top 50, sparse": lambda: rnla.svd_truncated(sparse, 50, rng=0),
        "30 eigenpairs, sparse": lambda: rnla.eigh_truncated(graph, 30, rng=0),
        "svdsketch": lambda: rnla.svdsketch(dense, 0.6, rng=0),
        "svd, real": lambda: rnla.svd(dense[:700, :700]),
        "svd, complex": lambda: rnla.svd(square),
        "svd, stack": lambda: rnla.svd(stack),
        "svd, tiny": lambda: [rnla.svd(tiny) for _ in range(300)],
        "qr_pivoted": lambda: rnla.qr_pivoted(dense[:1000, :800]),
        "lstsq": lambda: rnla.lstsq(tall, tall[:, 0] ** 2),
        "randproj_dct": lambda: rnla.randproj_dct(dense, 100, rng=0),
        "StreamingSVD": lambda: rnla.StreamingSVD(20).update(tall).result(),
        "svd_incomplete": lambda: rnla.svd_incomplete(gaps, 8, rng=0),
    }


def serve() -> None:
    calls = workloads()
    print(*calls, sep=";", flush=True)
    for line in sys.stdin:
        start = time.perf_counter()
        calls[line.strip()]()
        print(time.perf_counter() - start, flush=True)


class Build:
    def __init__(self, command: str):
        words, pipe = [*shlex.split(command), "-I", __file__], subprocess.PIPE
        process = subprocess.Popen([*words, "--serve"], stdin=pipe, stdout=pipe, text=True)
        assert process.stdin and process.stdout
        self.asks, self.answers = process.stdin, process.stdout
        self.workloads = self.answers.readline().strip().split(";")

    def seconds(self, workload: str) -> float:
        time.sleep(PAUSE)
        print(workload, file=self.asks, flush=True)
        return float(self.answers.readline())


def compare(first: Build, second: Build) -> None:
    ratios = []
    for name in first.workloads:
        pairs = [(first.seconds(name), second.seconds(name)) for _ in range(1 + PAIRS)][1:]
        ratios.append(median(after / before for before, after in pairs))
        print(f"{name:24}{1000 * median(pair[0] for pair in pairs):7.0f} ms{ratios[-1]:7.2f}")
    print(f"The second's time over the first's, in geometric mean: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--serve"]:
            serve()
        case [first, second]:
            compare(Build(first), Build(second))
        case _:
            sys.exit(__doc__)
