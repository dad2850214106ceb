"""What the core needs in order to factor a matrix, and what to say if the factors do not fit."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from . import _core, _superlu
from ._memory import available_memory


@contextmanager
def factoring(what: str, advice: str) -> Iterator[_core.FactorMeans]:
    """Around a call of the core that may factor `what`."""
    memory = available_memory()
    try:
        yield _core.FactorMeans(_superlu.factor, memory)
    except _core.FactorsTooLarge:
        room = f"the {memory / 1e9:.2g} GB of memory available" if memory < math.inf else "memory"
        raise MemoryError(f"the factors of {what} would not fit in {room}: {advice}") from None
