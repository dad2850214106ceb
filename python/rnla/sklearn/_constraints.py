"""Entries for the tables of parameters that scikit-learn checks.

The tables are ours and not inherited, since what they accept must not change with its version.
"""

from numbers import Integral, Real
from typing import Any

from sklearn.utils._param_validation import Interval, StrOptions


class _Reals(Interval):
    """Any real number will do, a Fraction too, on which NumPy's test for NaN would fail."""

    def __contains__(self, value: Any) -> bool:
        return bool(super().__contains__(float(value)))


def at_least(least: int) -> Any:
    return Interval(Integral, least, None, closed="left")


def one_of(*words: str) -> Any:
    return StrOptions(set(words))


FRACTION = _Reals(Real, 0, 1, closed="neither")
TOLERANCE = _Reals(Real, 0, None, closed="left")
NORMALIZER = one_of("auto", "QR", "LU", "none")
