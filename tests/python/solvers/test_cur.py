import numpy as np
import pytest
import scipy.sparse
from support import KINDS, Reference, count_table, cur_error, double, eps, matrix

import rnla


@pytest.mark.parametrize("kind", ["dense", "csr", "csc"])
@pytest.mark.parametrize("shape", [(150, 60), (60, 150)], ids=str)
def test_the_core_is_the_best_for_the_choice(shape, kind, dtype):
    A = matrix(*shape, "inverse", dtype)
    result = columns, core, rows = rnla.cur(KINDS[kind](A), 8, rng=0)
    wide = A.astype(double(dtype))
    best = np.linalg.pinv(wide[:, columns]) @ wide @ np.linalg.pinv(wide[rows])
    assert np.linalg.norm(core - best) <= 500 * eps(dtype) * np.linalg.norm(best)
    ref = Reference(A)
    assert cur_error(ref, result) <= 2 * np.linalg.norm(ref.s[8:]) / ref.norm


def test_more_lines_than_rounding_can_use_do_no_harm(dtype):
    A = matrix(100, 80, 0.3 ** np.arange(80), dtype)
    assert max(cur_error(A, rnla.cur(A, k, rng=0)) for k in (20, 40, 80)) <= 4 * eps(dtype) ** 0.5


def test_columns_in_small_units_are_reproduced_too():
    A = matrix(50, 6, np.ones(6)) * np.logspace(0, -5, 6)
    columns, core, rows = rnla.cur(A, 6, rng=0)
    np.testing.assert_allclose(A[:, columns] @ core @ A[rows], A, atol=1e-14)


@pytest.mark.slow
def test_a_sparse_matrix_too_large_to_be_dense():
    counts = scipy.sparse.csr_array(count_table(60, 5))
    A = scipy.sparse.block_diag([scipy.sparse.csr_array((70000, 70000)), counts], format="csr")
    columns, core, rows = rnla.cur(A, 5, rng=0)
    product = A[:, columns] @ scipy.sparse.csr_array(core) @ A[rows]
    assert abs(A - product).max() < 1e-10
