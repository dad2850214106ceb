"""The import, and what it chooses."""

import math
import re

import numpy as np
import pytest
from support import (
    FUNCTIONS,
    SPECIALISED,
    config,
    isolated,
    low_rank,
    run_python,
    suited,
    thread_count,
    verify,
)

import rnla
from rnla._memory import available_memory

pytestmark = pytest.mark.system


def test_show_config():
    lines = config()
    assert lines["version"] == rnla.__version__
    assert re.match(r"\d+\.\d+", rnla.__version__)
    available = lines["available instruction sets"].split(", ")
    assert {lines["instruction set"]} <= set(available) <= {"baseline", "avx2", "avx512"}
    assert "baseline" in available or "site-packages" not in rnla.__file__  # a wheel runs anywhere
    assert lines["OpenMP"].startswith(("yes", "no"))
    assert thread_count() >= 1


def test_the_widest_instruction_set_is_the_one_that_numpy_finds():
    core = np.core if np.__version__.startswith("1.") else np._core
    has = core._multiarray_umath.__cpu_features__
    widest = "avx512" if has.get("AVX512F") else "avx2" if has.get("AVX2") else "baseline"
    assert config()["available instruction sets"].endswith(widest)


def test_every_system_tells_its_memory():
    assert 1e7 < available_memory() < math.inf


@pytest.mark.slow
def test_import_and_dense_calls_load_no_extras():
    source = """
import sys, numpy, rnla, rnla.nag
A = numpy.eye(30)
rnla.svd(A), rnla.svd_truncated(A, 3), rnla.svdsketch(A), rnla.qr_pivoted(A)
rnla.svd([A, A]), rnla.eigh_truncated(A, 3), rnla.lstsq(A, A[0]), rnla.cur(A, 3)
rnla.StreamingSVD(3).update(A).result(), rnla.svd_truncated(A, 3, scale=True, start=rnla.svd(A))
print(*sys.modules)
"""
    extras = {"scipy", "sklearn", "dask", "tqdm", "matplotlib", "h5py", "zarr", "torch", "pandas"}
    loaded = set(run_python(source).split())
    assert "rnla" in loaded and not extras & loaded


def import_error(module, setup="", env=None):
    source = f"import sys\n{setup}\ntry: import {module}\nexcept ImportError as error: print(error)"
    return run_python(source, env)


@pytest.mark.slow
def test_missing_scikit_learn_says_how_to_install_it():
    assert "pip install" in import_error("rnla.sklearn", "sys.modules['sklearn'] = None")


def verify_everything():
    for name in FUNCTIONS:
        for dtype in ("float32", "float64", "complex64", "complex128"):
            verify(name, low_rank(203, 131, 4, dtype))
    for name in SPECIALISED:
        for dtype in ("float32", "float64", "complex64", "complex128"):
            verify(
                name, suited(name, low_rank(*((131, 67) if "eigh" in name else (13, 7)), 4, dtype))
            )
    return config()["instruction set"]


@pytest.mark.slow
@pytest.mark.parametrize("isa", ["baseline", "avx2", "avx512", "sse9"])
def test_instruction_set_override(isa):
    if isa in config()["available instruction sets"].split(", "):
        assert isolated(verify_everything, env={"RNLA_ISA": isa}) == isa
    else:
        assert "RNLA_ISA" in import_error("rnla", env={"RNLA_ISA": isa})
