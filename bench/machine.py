"""What a run's figures were measured on."""

import contextlib
import io
import os
import platform
import re
from importlib import metadata
from pathlib import Path

from threadpoolctl import threadpool_info

import rnla

PACKAGES = (
    "numpy",
    "scipy",
    "scikit-learn",
    "fbpca",
    "torch",
    "dask",
    "distributed",
    "h5py",
    "anndata",
    "scanpy",
    "scranpy",
    "scikit-learn-intelex",
)


def _processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def describe_machine() -> dict[str, str]:
    versions = [f"Python {platform.python_version()}", f"rnla {rnla.__version__}"]
    for package in PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    blas = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'unknown')} kernel, "
        f"{pool['num_threads']} threads)"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    if forced := os.environ.get("OPENBLAS_CORETYPE"):
        blas.add(f"OPENBLAS_CORETYPE={forced} forces the kernel, which may slow the peers")
    return {
        "processor": f"{_processor()}, {os.cpu_count()} logical cores",
        "system": f"{platform.system()} {platform.machine()}",
        "rnla's build": _configuration(),
        "versions": ", ".join(versions),
        "the peers' BLAS": "; ".join(sorted(blas)),
    }


def _configuration() -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        rnla.show_config()
    lines = printed.getvalue().strip().splitlines()
    return "; ".join(line for line in lines if not line.startswith(("version", "available")))
