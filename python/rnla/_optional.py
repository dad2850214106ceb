"""Imports of the optional extras."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        package = "scikit-learn" if package == "sklearn" else package
        raise ImportError(
            f"this needs {package}, which could not be imported: run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in a clone of rnla'
        ) from error
