"""Names for the types that recur."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
DType: TypeAlias = np.dtype[Any]
Origin: TypeAlias = tuple[int, int]  # of a block, in the whole matrix
ProgressCallback: TypeAlias = Callable[[int, float], object]
