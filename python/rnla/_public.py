"""Classes that are defined in private modules, and known by a public one."""

import linecache
import sys
from collections import defaultdict


def publish(package: str, *classes: type) -> None:
    """Have pickles and tracebacks name the package, which will not move."""
    by_module = defaultdict(list)
    for cls in classes:
        by_module[cls.__module__].append(cls)
    # `inspect` looks for a class in the lines of the module that it names, so they go on with ours.
    path, lines = _source(package)
    for module, own in by_module.items():
        for cls in own:
            first = vars(cls).get("__firstlineno__")  # from Python 3.13, which then forgets it
            cls.__module__ = package
            if first is not None:
                setattr(cls, "__firstlineno__", len(lines) + first)  # noqa: B010
        lines += _source(module)[1]
    if lines:
        linecache.cache[path] = (sum(map(len, lines)), None, lines, path)


def _source(name: str) -> tuple[str, list[str]]:
    """No lines, where the program is frozen without them."""
    namespace = vars(sys.modules[name])
    path = namespace.get("__file__") or ""
    linecache.cache.pop(path, None)
    return path, list(linecache.getlines(path, namespace))
