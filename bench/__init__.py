"""Benchmarks of rnla beside its peers. Run `python -m bench --help` from the repository root."""

THREADS = 2

# Each is a module with a `run(bench)` function.
SUITES = (
    "dense",
    "products",
    "factor",
    "jobs",
    "dct",
    "sparse",
    "sketch",
    "pca",
    "large",
    "cluster",
    "options",
    "cliffs",
    "sweep",
)
