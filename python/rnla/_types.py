"""Names for the types that recur."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
DType: TypeAlias = np.dtype[Any]
ProgressCallback: TypeAlias = Callable[[int, float], object]


class Action(IntEnum):
    """The products that the core asks for, numbered as in its operator.hpp."""

    FORWARD = 0
    ADJOINT = 1
    GRAM = 2
