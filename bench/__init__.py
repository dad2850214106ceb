"""Benchmarks of rnla beside its peers. Run `python -m bench --help` from the repository root."""

THREADS = 2

# Each is a module with a `run(bench)` function.
SUITES = (
    "pca",
    "sparse",
    "dense",
    "jobs",
    "modes",
    "gaps",
    "kernels",
    "large",
    "cluster",
    "options",
    "entries",
    "sketch",
    "factor",
    "dct",
    "products",
    "cores",
    "cliffs",
    "sweep",
)
