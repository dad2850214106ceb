"""Lets threadpoolctl limit a build without OpenMP, as it does one with it."""

from . import _core


def register() -> None:
    try:
        import threadpoolctl
    except ImportError:
        return
    if not hasattr(threadpoolctl, "register"):  # before 3.2
        return

    class Controller(threadpoolctl.LibController):
        user_api = "openmp"  # so that code written for the other build limits this one too
        internal_api = "rnla"
        filename_prefixes = ("_core",)
        check_symbols = ("rnla_marker",)

        # Not through the library that was matched: version 3.2 matches any _core, SciPy's too.
        def get_num_threads(self) -> int:
            return _core.team_size()

        def set_num_threads(self, num_threads: int) -> None:
            _core.set_team_size(num_threads)

        def get_version(self) -> str:
            return _core.version

    threadpoolctl.register(Controller)
