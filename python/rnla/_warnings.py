"""The warnings, and where they point."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class ConvergenceWarning(UserWarning):
    """The accuracy asked for was not reached. The result is the best so far.

    The message gives the figure reached, and the argument to change.

    Examples
    --------
    >>> import warnings, numpy as np, rnla
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", rnla.ConvergenceWarning)
    ...     rnla.svdsketch(np.eye(50), 0.01, max_rank=3).converged
    False
    """


class RankWarning(UserWarning):
    """The rank found is zero, is short for least squares, or fills a sketch and may be larger.

    Examples
    --------
    >>> import warnings, rnla
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", rnla.RankWarning)
    ...     rnla.lstsq([[1, 1], [2, 2]], [2, 4]).rank
    1
    """


_category = ContextVar("category", default=ConvergenceWarning)


@contextmanager
def convergence_category(category: type[ConvergenceWarning]) -> Iterator[None]:
    """Issue this thread's convergence warnings as a subclass. Catching them is not thread-safe."""
    token = _category.set(category)
    try:
        yield
    finally:
        _category.reset(token)


def warn(warning: Warning) -> None:
    """Issue `warning` at the first caller outside this package."""
    if isinstance(warning, ConvergenceWarning):
        warning = _category.get()(*warning.args)
    level, frame = 1, inspect.currentframe()
    while frame and str(frame.f_globals.get("__package__")).partition(".")[0] == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)


def needs_double(function: str, floor: float, value: float) -> ConvergenceWarning:
    return ConvergenceWarning(
        f"{function} got the values only to within {floor:.2e}, and one is {value:.2e}: a "
        "LinearOperator in single precision cannot tell its vector from those of its neighbours. "
        "Give A a dtype and products in double precision, or pass the matrix itself"
    )
