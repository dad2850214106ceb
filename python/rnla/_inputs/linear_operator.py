"""SciPy's LinearOperator, and anything else with its methods."""

import traceback
from typing import Any

import numpy as np

from .. import _core
from .._core import Action
from .._gaps import NO_GAPS, Gaps
from .._types import Array
from .base import Input

_NO_ADJOINT = (
    "A is a LinearOperator without an adjoint: define rmatvec or rmatmat, "
    "which multiply by the conjugate transpose"
)


def _raised_by_scipy_itself(error: Exception) -> bool:
    """SciPy reports a missing method in several ways. Users' own errors come from deeper."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return bool(frame.f_globals.get("__name__") == "scipy.sparse.linalg._interface")


class OperatorInput(Input):
    name: str | None = None  # of the argument, unless that is A

    def __init__(self, matrix: Any, gaps: Gaps = NO_GAPS) -> None:
        if gaps != NO_GAPS:
            raise ValueError(
                'missing="mean" and missing_values need the entries of A, which a LinearOperator '
                "does not give: pass the matrix itself"
            )
        super().__init__(matrix)

    def _source(self, **options: Any) -> _core.Source:
        center, scale = options["center"], options["scale"]
        if scale is not None and not scale.size:
            raise ValueError(
                "scale=True needs the entries of A, which a LinearOperator does not give: "
                "pass a divisor for each column as scale"
            )
        if not (hasattr(self.matrix, "rmatmat") or hasattr(self.matrix, "rmatvec")):
            raise TypeError(_NO_ADJOINT)
        return self._by_callback(has_adjoint=True, center=center, scale=scale)

    def hermitian_source(self) -> _core.Source:
        return self._by_callback(has_adjoint=False, center=False, scale=None)

    def _by_callback(self, **options: Any) -> _core.Source:
        return _core.callback_source(self._multiply, shape=self.shape, dtype=self.dtype, **options)

    def _call(self, prefix: str, x: Array) -> Array:
        if hasattr(self.matrix, prefix + "matmat"):
            return np.asarray(getattr(self.matrix, prefix + "matmat")(x))
        times = getattr(self.matrix, prefix + "matvec")
        return np.column_stack([np.array(times(column.copy())).ravel() for column in x.T])

    def _multiply(self, action: Action, x: Array) -> Array:
        adjoint = action == Action.ADJOINT
        try:
            y = self._call("r" if adjoint else "", x.astype(self.dtype, copy=False))
        except (NotImplementedError, TypeError) as error:
            if adjoint and _raised_by_scipy_itself(error):
                raise TypeError(_NO_ADJOINT) from error
            raise
        methods = "rmatmat or rmatvec" if adjoint else "matmat or matvec"
        source = self.name or f"the operator A's {methods}"
        if y.shape != (expected := (self.shape[adjoint], x.shape[1])):
            raise ValueError(f"{source} returned shape {y.shape}, not {expected}")
        if not np.can_cast(y.dtype, self.dtype, "same_kind"):
            raise ValueError(f"{source} returned {y.dtype}, but A.dtype says {self.dtype}")
        y = np.require(y, x.dtype, ["A"])
        if not np.isfinite(y).all():
            raise ValueError(f"{source} returned NaN or Inf")
        return y
