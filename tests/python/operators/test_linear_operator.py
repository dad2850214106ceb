import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support import (
    TAKE_OPERATORS,
    Operator,
    call,
    low_rank,
    matrix,
    matvec_operator,
    noise,
    suited,
    verify,
    verify_as,
    verify_sketch,
    verify_truncated,
)

import rnla

NAMES = [*TAKE_OPERATORS, "eigh_truncated"]
every_function = pytest.mark.parametrize("name", NAMES)


class Faulty(Operator):
    """Passes its products through `fault` once it has multiplied `after` columns."""

    def __init__(self, A, fault, after=0):
        super().__init__(A)
        self.fault, self.after = fault, after

    def _matmat(self, X):
        return self.spoil(super()._matmat(X))

    def _rmatmat(self, X):
        return self.spoil(super()._rmatmat(X))

    def spoil(self, Y):
        return self.fault(Y) if self.columns > self.after else Y


@pytest.mark.parametrize("wrap", [aslinearoperator, matvec_operator])
@pytest.mark.parametrize("shape", [(150, 110), (110, 150)], ids=str)
def test_with_matmat_or_only_matvec(wrap, shape, dtype):
    A = matrix(*shape, "geometric", dtype)
    verify_truncated(A, 8, given=wrap(A))
    verify_truncated(A, 8, given=wrap(A), power_iters=2)
    verify_sketch(A, 1e-2, given=wrap(A))


@pytest.mark.parametrize("name", TAKE_OPERATORS)
def test_composed_operators(name):
    B, C = noise(80, 4), noise(60, 4, seed=1)
    verify(name, 2 * B @ C.T, given=2 * aslinearoperator(B) @ aslinearoperator(C).T)


@every_function
def test_integer_operator(name):
    A = np.kron(np.eye(4, dtype=int), np.ones((9, 7), int))
    verify_as(aslinearoperator, name, A)


@every_function
@pytest.mark.parametrize(
    "convert", [np.asfortranarray, lambda Y: Y.astype(np.float64), lambda Y: Y[::-1].copy()[::-1]]
)
def test_products_in_another_layout_or_precision(name, convert):
    A = suited(name, low_rank(80, 60, 4, "float32"))
    verify(name, A, given=Faulty(A, convert))


def test_an_operator_that_returns_its_argument():
    def same(X):
        return X

    identity = LinearOperator((200, 200), same, same, matmat=same, rmatmat=same, dtype=float)
    verify_truncated(np.eye(200), 12, given=identity)
    verify("eigh_truncated", np.eye(200), 12, given=identity)
    verify("svd_truncated:scaled", np.eye(200), 12, given=identity)


def test_an_operator_may_call_the_library():
    def nested(Y):
        verify("svd", noise(5, 4))
        return Y

    A = matrix(150, 110)
    verify_truncated(A, 5, given=Faulty(A, nested))
    verify_as(lambda H: Faulty(H, nested), "eigh_truncated", A)


def test_a_large_operator_is_not_made_dense():
    operator = Operator(low_rank(1500, 1200, 5))
    rnla.svd_truncated(operator, 5, rng=0)
    rnla.svdsketch(operator, 1e-6, rng=0)
    assert operator.columns < 1000


@pytest.mark.parametrize("name", ["inverse", "geometric", "gap"])
def test_sketch_error_is_on_the_safe_side_over_many_seeds(name):
    A = matrix(120, 90, name)
    ranks = [verify_sketch(A, 0.2, given=Operator(A), rng=seed).rank for seed in range(20)]
    assert max(ranks) < 90


@pytest.mark.parametrize("name", [name for name in TAKE_OPERATORS if name != "estimate_error"])
@pytest.mark.parametrize("shape", [(80, 60), (60, 80)], ids=str)
def test_missing_adjoint(name, shape):
    A = noise(*shape)
    with pytest.raises(TypeError, match="rmatvec"):
        call(name, LinearOperator(shape, lambda x: A @ x, dtype=float))


@pytest.mark.parametrize("name", TAKE_OPERATORS)
@pytest.mark.parametrize("fault", ["unconjugated", "untransposed"])
def test_wrong_adjoint(name, fault):
    A = noise(60, 60, "complex128")
    wrong = A.T if fault == "unconjugated" else A.conj()
    with pytest.raises(ValueError, match="not the adjoint"):
        call(name, LinearOperator(A.shape, lambda x: A @ x, lambda x: wrong @ x, dtype=A.dtype))


# Faults in the first product, and in mid-run.
at_start_and_later = pytest.mark.parametrize(
    ("name", "after"),
    [(name, 0) for name in NAMES] + [(name, 40) for name in NAMES if name != "estimate_error"],
)


@at_start_and_later
@pytest.mark.parametrize(
    "fault",
    [
        pytest.param(lambda Y: np.full_like(Y, np.nan), id="nan"),
        pytest.param(lambda Y: np.vstack([Y[1:], np.full_like(Y[:1], np.inf)]), id="inf"),
        pytest.param(lambda Y: Y[1:], id="short"),
        pytest.param(lambda Y: np.hstack([Y, Y]), id="wide"),
    ],
)
def test_bad_products(name, after, fault):
    with pytest.raises(ValueError):
        call(name, Faulty(suited(name, noise(200, 150)), fault, after))


@at_start_and_later
@pytest.mark.parametrize("kind", [ZeroDivisionError, ValueError, TypeError, KeyboardInterrupt])
def test_exceptions_reach_the_caller_unchanged(name, after, kind):
    error = kind("from the operator")

    def fail(Y):
        raise error

    with pytest.raises(kind) as caught:
        call(name, Faulty(suited(name, noise(200, 150)), fail, after))
    assert caught.value is error
    verify(name, suited(name, low_rank(30, 20, 4)))


def test_values_that_fall_through_rounding_level_are_not_taken_for_copies():
    A = matrix(900, 800, 0.5 ** np.arange(70.0))
    given = Operator(A)
    verify_truncated(A, 90, given=given)
    assert given.columns < 8 * 90
