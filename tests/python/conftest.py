import collections
import functools
import hashlib
import os
import zlib
from pathlib import Path
from unittest import mock

# Idle OpenBLAS threads spin, and the tests alternate between NumPy and rnla thousands of times.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# So do OpenMP's, which would take the cores of the tests that run alongside.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")

import pytest

pytest.register_assert_rewrite("support")

# A copy of this folder that tries a wheel has no manual or sources beside it.
if not (Path(__file__).parents[2] / "cpp").is_dir():
    collect_ignore = ["test_docs.py", "test_layers.py"]

# Every second one gives both precisions, and both a real and a complex type.
DTYPES = ["float32", "float64", "complex128", "complex64"]
# A test with so many cases gives each only one type.
MANY_CASES = 12
# With --quick, each test keeps so many of its cases, and one more in twenty.
QUICK_CASES = 2


@pytest.fixture(params=DTYPES)
def dtype(request):
    return request.param


@pytest.fixture
def block_bytes(monkeypatch):
    """Call it to set the size of the blocks that a store is read in."""
    return functools.partial(monkeypatch.setattr, "rnla._inputs.stores.store._BLOCK_BYTES")


@pytest.fixture
def small_blocks(block_bytes):
    """A small store is read in many blocks."""
    block_bytes(20_000)


@pytest.fixture
def sampled_checksums(monkeypatch):
    """Only a sample of a small matrix is compared between passes, as of a large one."""
    monkeypatch.setattr("rnla._inputs.checksums._MOST_ENTRIES", (0, 0))


@pytest.fixture
def small_input_in_single(monkeypatch):
    """Small matrices in double precision may iterate in single, as large ones do."""
    monkeypatch.setattr("rnla._core.tuning.least_single_entries", 0)


@pytest.fixture
def no_lazy_gram(monkeypatch):
    """Small stores and Dask arrays take the way of those whose short side is long."""
    monkeypatch.setattr("rnla._core.tuning.lazy_gram_side", 0)


@pytest.fixture(params=["gram", "lanczos"])
def route(request):
    if request.param == "lanczos":
        request.getfixturevalue("no_lazy_gram")
    return request.param


@pytest.fixture(params=["short rows", "long rows"])
def mode(request, monkeypatch):
    """Streams of small matrices take many steps, of either kind."""
    monkeypatch.setattr("rnla._streaming._LEAST_ENTRIES", 1)
    if request.param == "long rows":
        monkeypatch.setattr("rnla._core.tuning.stream_short_row", 0)
    return request.param


@pytest.fixture
def synchronous():
    with pytest.importorskip("dask").config.set(scheduler="synchronous"):
        yield


@pytest.fixture(autouse=True, scope="module")
def environment():
    """Starting a Dask cluster sets thread limits here, which later subprocesses would inherit."""
    with mock.patch.dict(os.environ):
        yield


def pytest_addoption(parser):
    parser.addoption(
        "--exhaustive", action="store_true", help="cross every case with all four scalar types"
    )
    parser.addoption(
        "--quick", action="store_true", help="run a few cases of each test, and no slow tests"
    )


def pytest_configure(config):
    if config.getoption("quick"):
        os.environ.setdefault("RNLA_EXAMPLES", "10")
        os.environ.setdefault("RNLA_DRAWS", "4")


def by_test(items):
    cases = collections.defaultdict(list)
    for item in items:
        cases[item.nodeid.partition("[")[0]].append(item)
    return cases.values()


def has_its_turn(item, turns):
    """A case that is crossed with the `dtype` fixture gets one type in `turns`, by its name."""
    if not hasattr(item, "callspec") or len(item.callspec.params) < 2:
        return True
    marks = [mark.args[0] for mark in item.iter_markers("parametrize")]
    if "dtype" not in item.callspec.params or any("dtype" in names for names in marks):
        return True
    own = item.callspec.params["dtype"]
    case = item.name.replace(own, "", 1)
    return zlib.crc32(case.encode()) % turns == DTYPES.index(own) % turns


def usual_subset(items):
    return [
        item
        for cases in by_test(items)
        for item in cases
        if has_its_turn(item, 4 if len(cases) >= MANY_CASES * len(DTYPES) else 2)
    ]


def quick_subset(items):
    """The cases are drawn by name, so they are the same in each run and on each worker."""
    tests = by_test(item for item in items if not item.get_closest_marker("slow"))
    for own in tests:
        own.sort(key=lambda item: hashlib.sha256(item.name.encode()).digest())
    return {item for own in tests for item in own[: QUICK_CASES + len(own) // 20]}


def pytest_collection_modifyitems(config, items):
    kept = items if config.getoption("exhaustive") else usual_subset(items)
    kept = quick_subset(kept) if config.getoption("quick") else set(kept)
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = [item for item in items if item in kept]
