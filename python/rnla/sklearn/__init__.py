"""scikit-learn's PCA, truncated SVD and Nyström estimators, computed by rnla."""

from .._optional import require as _require
from .._public import publish as _publish

_found = _require("sklearn", "sklearn").__version__
if not hasattr(_require("sklearn.utils.validation", "sklearn"), "validate_data"):
    raise ImportError(f"rnla.sklearn needs scikit-learn 1.6 or later, found {_found}")

from ._incremental_pca import IncrementalPCA  # noqa: E402
from ._nystroem import Nystroem  # noqa: E402
from ._pca import PCA  # noqa: E402
from ._randomized_svd import randomized_svd  # noqa: E402
from ._truncated_svd import TruncatedSVD  # noqa: E402

__all__ = ["PCA", "IncrementalPCA", "Nystroem", "TruncatedSVD", "randomized_svd"]

_publish(__name__, PCA, IncrementalPCA, Nystroem, TruncatedSVD)
randomized_svd.__module__ = __name__
