"""Argument checks for `rnla.sklearn`; scikit-learn's own machinery for this is private."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np


class ParameterError(ValueError, TypeError):
    """A bad argument. Both types, because code written for scikit-learn may catch either."""


class Allowed(NamedTuple):
    """A set of values that an argument may take."""

    description: str
    holds: Callable[[Any], bool]


def integer(least: int) -> Allowed:
    return Allowed(f"an integer >= {least}", lambda x: isinstance(x, Integral) and int(x) >= least)


def word(*words: str) -> Allowed:
    return Allowed(" or ".join(map(repr, words)), lambda x: isinstance(x, str) and x in words)


NONE = Allowed("None", lambda x: x is None)
BOOLEAN = Allowed("a bool", lambda x: isinstance(x, (bool, np.bool_)))
SHARE = Allowed(
    "a share strictly between 0 and 1", lambda x: isinstance(x, Real) and 0 < float(x) < 1
)
TOLERANCE = Allowed(
    "a finite number >= 0", lambda x: isinstance(x, Real) and 0 <= float(x) < math.inf
)
NORMALIZER = word("auto", "QR", "LU", "none")
RANDOM_STATE = Allowed(
    "None, an integer in 0..2**32 - 1 or a numpy.random.RandomState",
    lambda x: (
        x is None
        or isinstance(x, np.random.RandomState)
        or (isinstance(x, Integral) and 0 <= int(x) < 2**32)
    ),
)


def check(name: str, value: Any, *kinds: Allowed) -> None:
    """Refuse `value` unless it is of one of the `kinds`."""
    if not any(kind.holds(value) for kind in kinds):
        allowed = " or ".join(kind.description for kind in kinds)
        raise ParameterError(f"{name!r} must be {allowed}, not {value!r}")
