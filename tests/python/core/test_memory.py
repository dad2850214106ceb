"""Peak memory, failed allocations and leaks, each measured in a fresh process."""

import gc
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from support import (
    ESTIMATORS,
    EVERY_FUNCTION,
    KINDS,
    STREAMING,
    call,
    cap_memory_growth,
    installed_estimators,
    isolated,
    least_squares,
    linux_only,
    low_rank,
    matrix,
    memory,
    modes,
    noise,
    spectrum,
    suited,
    verify,
)

import rnla

pytestmark = [pytest.mark.slow, linux_only]

# With this, glibc returns large blocks at once, and freed memory cannot hide a new allocation.
NO_REUSE = {"MALLOC_MMAP_THRESHOLD_": 65536}


def peak_growth(function, *args, **options):
    """The result of a call, and the most that the resident size grew during it."""
    Path("/proc/self/clear_refs").write_text("5")
    before = memory("VmRSS")
    result = function(*args, **options)
    return result, memory("VmHWM") - before


def fractions_of_the_input(dtype):
    fractions = {}
    A = low_rank(6000, 2500, 4, dtype)
    for order, given in (("c", A), ("fortran", A.T)):
        for name in modes("svd_truncated", "svdsketch", "svd_rowext", "randproj_dct"):
            fractions[f"{name} {order}"] = peak_growth(call, name, given)[1]
        fractions[f"centred {order}"] = peak_growth(rnla.svd_truncated, given, 4, center=True)[1]
        fractions[f"centred sketch {order}"] = peak_growth(rnla.svdsketch, given, center=True)[1]
    return {label: growth / A.nbytes for label, growth in fractions.items()}


def test_native_input_is_not_copied(dtype):
    fractions = isolated(fractions_of_the_input, str(dtype), env=NO_REUSE)
    assert max(fractions.values()) < 0.4, fractions


def bytes_for_each_entry(stored, layout):
    from rnla.sklearn import PCA, IncrementalPCA, TruncatedSVD

    rng, (m, n) = np.random.default_rng(0), (200_000, 200)
    A = rng.integers(1, 100, (m, n), np.int8)
    A[:, :4] *= -1
    A[:, 4:] //= 30
    A = A if layout == "dense" else scipy.sparse.csr_array(A)
    if layout == "dense":
        A = A.astype(stored)
    else:
        A.data = A.data.astype(stored)
    w, gaps = rng.random(m) + 1, {"missing": "mean", "missing_values": 3}
    calls = {
        "svd_truncated": lambda: rnla.svd_truncated(A, 1, scale=True, row_weights=w, **gaps),
        "svdsketch": lambda: rnla.svdsketch(A, 0.5),
        "lstsq": lambda: rnla.lstsq(A, w, row_weights=w),
        "cur": lambda: rnla.cur(A, 1),
        "StreamingSVD": lambda: rnla.StreamingSVD(1).update(A, w).result(),
        "PCA": lambda: PCA(1, scale=True, missing="mean").fit_transform(A, sample_weight=w),
        "IncrementalPCA": lambda: IncrementalPCA(1).fit(A),
        "TruncatedSVD": lambda: TruncatedSVD(1).fit_transform(A),
    }
    return {name: round(peak_growth(own)[1] / A.size, 2) for name, own in calls.items()}


@pytest.mark.parametrize(("stored", "layout"), [("i1", "dense"), ("f2", "dense"), ("i1", "csr")])
def test_small_types_are_not_converted_whole(stored, layout):
    pytest.importorskip("sklearn", minversion="1.6")
    sizes = isolated(bytes_for_each_entry, stored, layout, env=NO_REUSE)
    assert max(sizes.values()) < (4 if stored == "i1" else 2), sizes  # half of a copy


def fraction_in_a_stream_of_long_rows():
    A = matrix(8000, 3000, spectrum("geometric", 30), "float32").astype(np.float16)
    return peak_growth(lambda: rnla.StreamingSVD(2).update(A).result())[1] / A.nbytes


def test_a_stream_does_not_convert_a_batch_of_long_rows():
    assert isolated(fraction_in_a_stream_of_long_rows, env=NO_REUSE) < 1


def fractions_in_least_squares():
    problems = {"well": least_squares(60000, 300, 10, 1), "ill": least_squares(60000, 300, 1e9, 1)}
    return {
        label: peak_growth(rnla.lstsq, A, b)[1] / A.nbytes for label, (A, b) in problems.items()
    }


def test_least_squares_does_not_copy_its_matrix():
    fractions = isolated(fractions_in_least_squares, env=NO_REUSE)
    assert max(fractions.values()) < 0.5, fractions


def fraction_at_k_20():
    A = matrix(16000, 4000, spectrum("inverse", 200))
    return peak_growth(rnla.svd_truncated, A, 20, rng=0)[1] / A.nbytes


def test_extra_memory_at_k_20_is_under_a_tenth():
    assert isolated(fraction_at_k_20, env=NO_REUSE) < 0.1


def gram_matrices_kept(layout):
    from rnla.sklearn import PCA

    n = 600
    X = noise(40000, n) + 10
    if layout == "csr":
        X = scipy.sparse.csr_array(X * (X > 11))
    PCA(2).fit(noise(500, 20))
    return peak_growth(PCA(200).fit, X)[1] / (8 * n * n)


@pytest.mark.parametrize("layout", ["dense", "csr"])
def test_a_fit_by_the_gram_matrix_keeps_neither_a_copy_nor_left_vectors(layout):
    pytest.importorskip("sklearn", minversion="1.6")
    # U would count as 22 such matrices, and the dense table as 67.
    assert isolated(gram_matrices_kept, layout, env=NO_REUSE) < 10


def vectors_kept_on_a_flat_spectrum(layout):
    m, n, per_row = 8000, 4000, 600
    rng = np.random.default_rng(0)
    columns = (np.arange(per_row) * 6 + rng.integers(0, 6, (m, per_row))).ravel()
    parts = (rng.standard_normal(m * per_row), columns, np.arange(m + 1) * per_row)
    S = scipy.sparse.csr_array(parts, (m, n)).asformat(layout)
    return peak_growth(rnla.svd_truncated, S, 5, tol=1e-6, rng=0)[1] / (8 * (m + n))


@pytest.mark.parametrize("layout", ["csr", "csc"])
def test_sparse_memory_does_not_grow_with_entries_or_iterations(layout):
    # A copy of the matrix would count as 600 vectors.
    assert isolated(vectors_kept_on_a_flat_spectrum, layout, env=NO_REUSE) < 400


def working_fraction(name, m, n):
    A = noise(m, n)
    result, growth = peak_growth(call, name, A, min(m, n))
    return (growth - sum(part.nbytes for part in result)) / A.nbytes


@pytest.mark.parametrize("name", ["svd", "qr_pivoted", "qr_pivoted:random"])
@pytest.mark.parametrize("shape", [(1000, 1000), (20000, 200), (200, 20000)], ids=str)
def test_working_memory_is_within_three_times_the_input(name, shape):
    assert isolated(working_fraction, name, *shape, env=NO_REUSE) <= 3


def survivors_of_failed_allocations(names):
    A, small = noise(4000, 3000), low_rank(70, 45, 4)
    inputs = {"eigh_truncated": A[:3000] + A[:3000].T, "svd:stack": A.reshape(-1, 4, 3)}
    inputs["svdvals:stack"] = A.reshape(-1, 2, 2)
    for name in set(names) & set(ESTIMATORS):
        call(name, small)  # this imports it
    long = noise(2**22, 2)
    long_result = rnla.svd_truncated(long, 1)
    # Threads are started first: OpenMP aborts if it cannot get their stacks.
    call("svd_truncated", low_rank(2000, 1000, 4))
    cap_memory_growth(24 * 2**20)
    survivors = []
    for name in names:
        with pytest.raises(MemoryError):
            if name == "estimate_error":
                # Its own memory is a few vectors, so these are long.
                rnla.estimate_error(long, long_result)
            else:
                call(name, inputs.get(name, A), 3000)
        verify(name, suited(name, small))
        survivors.append(name)
    return survivors


def test_a_failed_allocation_is_a_memory_error_and_the_next_call_works():
    names = EVERY_FUNCTION + installed_estimators()
    assert isolated(survivors_of_failed_allocations, names, env=NO_REUSE) == names


def growth_over_ten_thousand_calls():
    A = low_rank(60, 40, 4)
    bad = A.copy()
    bad[-1, -1] = np.nan
    inputs = {name: (suited(name, A), suited(name, bad)) for name in EVERY_FUNCTION}

    def one_round():
        for name, (good, spoilt) in inputs.items():
            call(name, good)
            with pytest.raises(ValueError):
                call(name, spoilt)
        for name in STREAMING:
            for kind in ("csr", "operator", "store"):
                call(name, KINDS[kind](A))
        return 2 * len(inputs) + 3 * len(STREAMING)

    def usage_after(calls):
        while calls > 0:
            calls -= one_round()
        # The interpreter's attribute cache holds on to names, which would look like a leak.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        gc.collect()
        return np.array([memory("VmRSS"), sys.getallocatedblocks(), sys.getrefcount(A)])

    warm = usage_after(2000)
    return (usage_after(10_000) - warm).tolist()


def test_ten_thousand_calls_leak_nothing():
    resident, objects, references = isolated(growth_over_ten_thousand_calls)
    assert resident < 2 * 2**20
    # Each function is called over 160 times, so one object lost per call would show.
    assert objects < 160
    assert references == 0
