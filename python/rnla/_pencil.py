"""The arguments of `eigh_truncated` that come with A: a mass matrix, and a shifted inverse."""

from dataclasses import dataclass
from typing import Any

from ._inputs import Input, Kind, OperatorInput, as_input, kind_of
from ._inputs.kinds import way_to_dense
from ._types import DType
from ._weights import as_definite_matrix


def as_mass(M: Any, A: Any, n: int) -> Input | None:
    if M is None:
        return None
    if (kind := kind_of(M)) not in (Kind.DENSE, Kind.SPARSE):
        raise TypeError(
            f"M must be a dense or sparse matrix, not {kind.value}, since it is factored: pass "
            f"{way_to_dense(M, 'M')}"
        )
    if len(shape := tuple(getattr(M, "shape", (n, n)))) != 2:
        advice = ". For a diagonal, pass scipy.sparse.diags(M)" if shape == (n,) else ""
        raise ValueError(f"M must have the shape of A, {(n, n)}, got shape {shape}{advice}")
    return as_input(as_definite_matrix("M", M, n, A, 1, f"the shape of A, {(n, n)}"))


@dataclass
class _Inverse:
    matmat: Any
    shape: tuple[int, int]
    dtype: DType


def as_inverse(solve: Any, given: Input) -> Input | None:
    """`solve` as an operator in the type of A."""
    if solve is None:
        return None
    if tuple(getattr(solve, "shape", given.shape)) != given.shape:
        raise ValueError(f"solve must have the shape of A, {given.shape}, got shape {solve.shape}")
    if kind_of(solve) is not Kind.OPERATOR:
        if not callable(solve):
            raise TypeError(
                "solve must be a function or a LinearOperator that applies the inverse of "
                f"A - sigma·M to a block, such as splu(...).solve, got {type(solve).__name__}"
            )
        solve = _Inverse(solve, given.shape, given.dtype)
    inverse = OperatorInput(solve)
    inverse.dtype, inverse.name = given.dtype, "solve"
    return inverse
