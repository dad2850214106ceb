import numpy as np
import pytest
from support import NAG_MATRIX, assert_orthonormal, assert_projection, low_rank, noise

import rnla
from rnla import nag

PUBLISHED_VALUES = [11.3960, 4.0047, 1.6655, 0.5693]


def test_published_svd_over_many_seeds():
    for seed in range(300):
        s, u, vt, r = nag.svd_rowext_real("S", "S", NAG_MATRIX, 5, seed)
        assert (r, s.shape, u.shape, vt.shape) == (4, (5,), (6, 5), (5, 6))
        np.testing.assert_allclose(s[:4], PUBLISHED_VALUES, atol=5e-5)
        np.testing.assert_allclose((u * s) @ vt, NAG_MATRIX, atol=1e-11)
        assert not (s[4:].any() or u[:, 4:].any() or vt[4:].any())
        assert_orthonormal(u[:, :4])
        assert_orthonormal(vt[:4].T)


def test_published_projection_over_many_seeds():
    errors, bounds = [], []
    for seed in range(300):
        state = np.random.default_rng(seed)
        Q = np.linalg.qr(nag.randproj_dct_real("N", NAG_MATRIX, 5, state))[0]
        errors.append(np.linalg.norm(NAG_MATRIX - Q @ (Q.T @ NAG_MATRIX), 2))
        bounds.append(rnla.estimate_error(NAG_MATRIX, Q, rng=state))
    # NAG reports about 2e-15 and 3e-14, of which only the size means anything.
    assert np.median(errors) < 2e-14 and max(errors) < 1e-11
    assert np.median(errors) < np.median(bounds) < 3e-13


@pytest.mark.parametrize(("trans", "side"), [("N", "right"), ("T", "left")])
def test_projection_sides(trans, side):
    A = noise(12, 9)
    assert_projection(A, nag.randproj_dct_real(trans, A, 4, 3), 4, side, seed=3)


@pytest.mark.parametrize(("jobu", "jobvt"), [("N", "S"), ("S", "N"), ("N", "N")])
def test_jobs(jobu, jobvt):
    s, u, vt, r = nag.svd_rowext_real(jobu, jobvt, low_rank(12, 9, 2), 5, 0)
    assert r == 2
    np.testing.assert_allclose(s, [1, 0.25, 0, 0, 0], rtol=1e-12)
    for job, factor, shape in ((jobu, u, (12, 5)), (jobvt, vt, (5, 9))):
        assert factor.shape == shape if job == "S" else factor is None or factor.size == 0


@pytest.mark.parametrize("tolerance", [{"rtol_abs": 1.0}, {"rtol_rel": 1e-4}], ids=str)
def test_tolerances(tolerance):
    A = np.diag([1e4, 1e3, 1e-3, 0, 0, 0, 0, 0])
    assert nag.svd_rowext_real("S", "S", A, 8, 0)[3] == 3
    assert nag.svd_rowext_real("S", "S", A, 8, 0, **tolerance)[3] == 2


def test_the_state_advances():
    state = np.random.default_rng(0)
    first, second = (nag.randproj_dct_real("N", noise(30, 30), 5, state) for _ in range(2))
    assert not np.allclose(first, second)


def assert_errno(errno, function, arguments):
    with pytest.raises(ValueError) as caught:
        function(**{"a": noise(6, 4), "k": 3, "statecomm": 0, **arguments})
    assert caught.value.errno == errno


@pytest.mark.parametrize(
    ("errno", "change"),
    [
        (1, {"jobu": "A"}),
        (2, {"jobvt": "A"}),
        (3, {"a": np.zeros((0, 4))}),
        (4, {"a": np.zeros((6, 0))}),
        (7, {"k": 0}),
        (7, {"k": 5}),
        (8, {"statecomm": "state"}),
        (8, {"statecomm": -1}),
    ],
)
def test_svd_error_codes(errno, change):
    assert_errno(errno, nag.svd_rowext_real, {"jobu": "S", "jobvt": "S", **change})


@pytest.mark.parametrize(
    ("errno", "change"),
    [
        (1, {"trans": "X"}),
        (2, {"a": np.zeros((0, 4))}),
        (3, {"a": np.zeros((6, 0))}),
        (4, {"k": 0}),
        (4, {"k": 5}),
        (4, {"k": 7, "trans": "T"}),
        (6, {"statecomm": "state"}),
        (6, {"statecomm": -1}),
    ],
)
def test_projection_error_codes(errno, change):
    assert_errno(errno, nag.randproj_dct_real, {"trans": "N", **change})


@pytest.mark.parametrize(("errno", "A", "rank"), [(21, noise(9, 8), 3), (22, np.zeros((9, 8)), 0)])
def test_warning_codes(errno, A, rank):
    with pytest.warns(rnla.RankWarning) as caught:
        s, u, vt, r = nag.svd_rowext_real("S", "S", A, 3, 0)
    assert [w.message.errno for w in caught] == [errno]
    assert (r, np.count_nonzero(s), u.shape, vt.shape) == (rank, rank, (9, 3), (3, 8))


@pytest.mark.parametrize(
    ("a", "message"),
    [
        (np.diag([1, np.nan, 1, 1]), r"NaN.*\(1, 1\)"),
        (np.ones(4), "2-D"),
        (np.ma.masked_equal(np.eye(4), 0), "masked"),
    ],
)
def test_errors_without_a_code_have_an_errno_of_none(a, message):
    for call in (
        lambda: nag.svd_rowext_real("S", "S", a, 3, 0),
        lambda: nag.randproj_dct_real("N", a, 3, 0),
    ):
        with pytest.raises(ValueError, match=message) as caught:
            call()
        assert caught.value.errno is None
