"""What this build is, and what it runs on."""

from . import _core


def show_config() -> None:
    """Print the version, the compiler, the instruction sets, and the kind and number of threads.

    ``RNLA_ISA`` chooses another instruction set at import. ``OMP_NUM_THREADS`` and threadpoolctl
    limit the threads.

    Examples
    --------
    >>> import rnla
    >>> rnla.show_config()  # doctest: +ELLIPSIS
    version: ...
    """
    print(f"version: {_core.version}")
    print(f"compiler: {_core.compiler}")
    print(f"instruction set: {_core.instruction_set}")
    print(f"available instruction sets: {', '.join(_core.available_instruction_sets)}")
    print(f"OpenMP: {'yes' if _core.has_openmp else 'no (this build has threads of its own)'}")
    print(f"threads: {_core.thread_count()}")
