"""Fast singular value decompositions that say how accurate they are.

Start with `svd_truncated` if you know the rank, or `svdsketch` if you know the error.
"""

import importlib as _importlib
from types import ModuleType as _ModuleType

from . import _core, _public, _threadpool, nag
from ._config import show_config
from ._cur import cur
from ._eigh import eigh_truncated
from ._error_bound import estimate_error
from ._factorizations import interp_decomp, qr_pivoted
from ._full_svd import svd, svdvals
from ._incomplete import IncompleteResult, svd_incomplete
from ._lstsq import lstsq
from ._nystrom import NystromResult, nystrom
from ._projection import randproj_dct
from ._results import EighResult, LstsqResult, SVDResult
from ._rowext import svd_rowext
from ._streaming import StreamingSVD
from ._svdsketch import svdsketch
from ._truncated import svd_truncated
from ._warnings import ConvergenceWarning, RankWarning

__version__: str = _core.version

__all__ = [
    "ConvergenceWarning",
    "EighResult",
    "IncompleteResult",
    "LstsqResult",
    "NystromResult",
    "RankWarning",
    "SVDResult",
    "StreamingSVD",
    "cur",
    "eigh_truncated",
    "estimate_error",
    "interp_decomp",
    "lstsq",
    "nag",
    "nystrom",
    "qr_pivoted",
    "randproj_dct",
    "show_config",
    "svd",
    "svd_incomplete",
    "svd_rowext",
    "svd_truncated",
    "svdsketch",
    "svdvals",
]

_public.publish(
    __name__,
    SVDResult,
    EighResult,
    LstsqResult,
    IncompleteResult,
    NystromResult,
    StreamingSVD,
    ConvergenceWarning,
    RankWarning,
)

if not _core.has_openmp:
    _threadpool.register()


def __getattr__(name: str) -> _ModuleType:
    if name == "sklearn":  # needs an extra, so it is imported on first use
        return _importlib.import_module(".sklearn", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
