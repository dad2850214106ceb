"""A few values a little above a flat bulk, which small residuals alone would not reveal."""

import os

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator
from support import KINDS, eps, in_dask_chunks, matrix, recorded, sparse_with_values

import rnla

DRAWS = int(os.environ.get("RNLA_DRAWS", 40))


def spiked(rng, n, tol, widths=(0, 1e-6, 1e-4, 1e-3, 1e-2, 0.1)):
    """Spikes from 1 + 5·tol to 2, mostly low ones: unrelated, equal or nearly equal."""
    values, count = 1 - rng.choice(widths) * rng.random(n), rng.integers(1, 11)
    heights = (5 * tol) ** (1 - rng.random(rng.choice([1, count])) ** 3)
    heights = heights * (1 + rng.choice([0, 1e-3, 0.1]) * rng.random(count))
    values[rng.choice(n, count, replace=False)] = 1 + heights
    return values, rng.choice([count, rng.integers(1, 11)])


def assert_none_skipped(result, values, tol):
    true = np.sort(values)[::-1][: result.rank]
    assert result.converged
    np.testing.assert_allclose(result.S, true, 5 * tol, 500 * eps(result.S.dtype) * true[0])


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize(
    ("n", "spike", "tol"), [(20_000, 1.02, 1e-3), (400_000, 1.1, 1e-3), (2000, 1.1, 1e-2)]
)
def test_one_spike(n, spike, tol, k):
    d = 1 - 1e-4 * np.random.default_rng(0).random(n)
    d[7] = spike
    result = rnla.svd_truncated(scipy.sparse.diags(d), k, tol=tol, rng=0)
    assert result.S[0] == pytest.approx(spike, rel=tol)
    assert_none_skipped(result, d, tol)


@pytest.mark.parametrize("form", [scipy.sparse.csr_array, scipy.sparse.csc_array, aslinearoperator])
def test_a_family_of_sparse_matrices(form, dtype):
    for seed in range(DRAWS):
        rng = np.random.default_rng(seed)
        n, tol = int(10 ** rng.uniform(2.3, 3.7)), rng.choice([1e-2, 1e-3])
        values, k = spiked(rng, n, tol)
        A = sparse_with_values(rng, values, dtype, rng.choice([n, 3 * n]))
        given = form(A.T if seed % 2 else A)
        assert_none_skipped(rnla.svd_truncated(given, k, tol=tol, rng=seed), values, tol)


@pytest.mark.parametrize("kind", ["dense", "dct", "fortran", "store", "dask"])
def test_a_family_of_dense_matrices(kind, dtype):
    if kind == "dask":
        pytest.importorskip("dask.array")
    form = {**KINDS, "dct": np.asarray, "dask": in_dask_chunks}[kind]
    for seed in range(DRAWS // 4):
        rng = np.random.default_rng(seed)
        tol = rng.choice([1e-2, 1e-3])
        values, k = spiked(rng, 500, tol, widths=(0, 1e-4, 1e-2))
        given = form(sparse_with_values(rng, values, dtype).toarray())
        sketch = "dct" if kind == "dct" else "gaussian"
        result = rnla.svd_truncated(given, k, tol=tol, sketch=sketch, rng=seed)
        assert_none_skipped(result, values, tol)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_least_spike_among_a_million(dtype):
    d = 1 - 1e-4 * np.random.default_rng(0).random(10**6)
    d[[5, 700_000]] = 1.0052, 1.006
    result = rnla.svd_truncated(scipy.sparse.diags(d.astype(dtype)).tocsr(), 2, rng=0)
    np.testing.assert_allclose(result.S, [1.006, 1.0052], rtol=1e-3)


@pytest.mark.parametrize("tol", [1e-6, 1e-9])
@pytest.mark.parametrize("top", [1, 1e3, 1e5])
@pytest.mark.parametrize("kind", [*KINDS, "dask"])
def test_a_spike_under_a_dominant_value(kind, top, tol):
    if kind == "dask":
        pytest.importorskip("dask.array")
    spike = 1 + 10 * tol + 1000 * eps(float) * top
    values = np.r_[top, spike, np.ones(298)]
    given = {**KINDS, "dask": in_dask_chunks}[kind](matrix(900, 300, values))
    assert_none_skipped(rnla.svd_truncated(given, 2, tol=tol, rng=0), values, tol)


def test_a_cap_that_ends_the_search_is_reported():
    d = 1 - 1e-3 * np.random.default_rng(0).random(20_000)
    d[7] = 1.01
    messages = []
    for max_iters in range(1, 9):
        with recorded(rnla.ConvergenceWarning) as found:
            result = rnla.svd_truncated(scipy.sparse.diags(d), 1, max_iters=max_iters, rng=0)
        assert result.converged is not bool(found)
        assert found or result.S[0] > 1.009
        messages += map(str, found)
    assert result.converged
    assert "skipped" in messages[0] and "max_iters" in messages[0]
