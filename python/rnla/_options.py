"""Checks of the arguments that are not arrays."""

import functools
import math
import numbers
import operator
import os
from typing import Any, TypeVar

import numpy as np

from ._gaps import Gaps

_T = TypeVar("_T")

# Larger counts mean no limit in practice, and would overflow the core's arithmetic.
_LARGEST_COUNT = 2**40


def as_integer(name: str, value: Any) -> int:
    if not isinstance(value, bool | np.bool_):
        try:
            return operator.index(value)
        except TypeError:
            pass
    raise TypeError(f"{name} must be an integer, got {name}={value!r}")


def as_count(name: str, value: Any, least: int = 1) -> int:
    count = as_integer(name, value)
    if count < least:
        raise ValueError(f"{name} must be at least {least}, got {name}={count}")
    return min(count, _LARGEST_COUNT)


def as_optional_count(name: str, value: Any, least: int = 1) -> int | None:
    return None if value is None else as_count(name, value, least)


def as_rank(k: Any, most: int, bound: str = "min(m, n)") -> int:
    rank = as_integer("k", k)
    if not 1 <= rank <= most:
        raise ValueError(f"k must be between 1 and {bound} = {most}, got k={rank}")
    return rank


def as_real(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {name}={value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {name}={value}")
    return float(value)


def as_fraction(name: str, value: Any) -> float:
    fraction = as_real(name, value)
    if not 0 <= fraction < 1:
        raise ValueError(f"{name} must be at least 0 and less than 1, got {name}={value}")
    return fraction


def as_flag(name: str, value: Any) -> bool:
    if not (isinstance(value, int | np.integer | np.bool_) and value in (0, 1)):
        raise TypeError(f"{name} must be True or False, got {name}={value!r}")
    return bool(value)


def as_choice(name: str, value: Any, choices: tuple[_T, ...]) -> _T:
    if not isinstance(value, str | int | np.integer) or value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, got {name}={value!r}")
    return choices[choices.index(value)]


def as_gaps(missing: Any, missing_values: Any) -> Gaps:
    filled = as_choice("missing", missing, ("raise", "mean")) == "mean"
    return Gaps(filled, as_mark(missing_values))


def as_mark(missing_values: Any) -> float | None:
    if isinstance(missing_values, np.ndarray) and missing_values.ndim == 0:
        missing_values = missing_values.item()
    if missing_values is None:
        return None
    if isinstance(missing_values, bool) or not isinstance(missing_values, numbers.Real):
        raise TypeError(f"missing_values must be one real number, got {missing_values!r}")
    return None if math.isnan(missing_values) else float(missing_values)


def as_generator(name: str, value: Any) -> np.random.Generator:
    if isinstance(value, np.random.RandomState):  # older NumPy's default_rng refuses these
        value = value.randint(2**32, size=4, dtype=np.uint32)
    try:
        return np.random.default_rng(value)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"{name} must be None, a non-negative seed or a NumPy generator, got {name}={value!r}"
        ) from error


def _draw_key(rng: Any) -> int:
    return int(as_generator("rng", rng).integers(2**64, dtype=np.uint64))


_key_of_integer = functools.lru_cache(maxsize=64)(_draw_key)


def draw_seed(rng: Any) -> int:
    """Take one key for the core's counter-based generator. A generator advances."""
    # Making a generator takes as long as a small SVD.
    if rng is None:
        return int.from_bytes(os.urandom(8), "little")
    return _key_of_integer(rng) if type(rng) is int else _draw_key(rng)
