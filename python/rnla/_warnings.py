"""The warnings, and where they point."""

import inspect
import warnings


class ConvergenceWarning(UserWarning):
    """The accuracy asked for was not reached. The result is the best so far."""


class RankWarning(UserWarning):
    """The rank found is zero, or is as large as the sketch and so may be too small."""


def warn(warning: Warning) -> None:
    """Issue `warning` at the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)
