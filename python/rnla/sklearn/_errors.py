"""The errors and warnings of rnla, in the classes and words that scikit-learn's users expect."""

from collections.abc import Iterator
from contextlib import contextmanager

from sklearn import exceptions
from sklearn.utils import assert_all_finite

from .. import _warnings
from .._inputs import Input, LazyInput
from .._inputs.blocks import cast


class ConvergenceWarning(_warnings.ConvergenceWarning, exceptions.ConvergenceWarning):
    """A filter on either library's class catches it."""


class NotNumbersError(TypeError, ValueError):
    """rnla raises the first for text, and scikit-learn the second."""


@contextmanager
def reporting_bad_input(X: Input | None) -> Iterator[None]:
    """The core finds NaN and Inf, which saves a pass. Report them in scikit-learn's words."""
    try:
        yield
    except TypeError as error:
        if X is None or isinstance(X, LazyInput):
            raise NotNumbersError(*error.args) from error.__cause__
        raise
    except ValueError as error:
        position = getattr(error, "position", None)
        if position and not (X is None or isinstance(X, LazyInput)):
            try:
                assert_all_finite(cast(X.matrix), allow_nan=X.gaps.filled, input_name="X")
            except ValueError as worded:
                error.args = (f"{worded} The first such entry is at {position}.",)
        raise


@contextmanager
def calling_core(X: Input | None) -> Iterator[None]:
    with reporting_bad_input(X), _warnings.convergence_category(ConvergenceWarning):
        yield
