"""The `progress` argument."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ._optional import require
from ._types import ProgressCallback


@contextmanager
def reporting(
    progress: Any, function: str, measure: str, total: int | None = None
) -> Iterator[ProgressCallback | None]:
    """Yield the callback for the core, if any. A bar is closed however the call ends."""
    if callable(progress):
        yield progress
    elif not (progress is None or isinstance(progress, bool | np.bool_)):
        raise TypeError(f"progress must be True, False or a callable, got progress={progress!r}")
    elif not progress:
        yield None
    else:
        with require("tqdm.auto", "progress").tqdm(desc=function, total=total) as bar:

            def update(iteration: int, error: float) -> None:
                bar.set_postfix_str(f"{measure} {error:.2e}", refresh=False)
                bar.update(iteration - bar.n)

            yield update
