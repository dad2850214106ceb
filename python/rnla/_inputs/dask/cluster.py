"""What is particular to a `distributed` cluster."""

from typing import Any

from ... import _core
from ..._optional import require
from ..kinds import is_dask_array

dask = require("dask", "dask")


def current_client() -> Any:
    """That of the scheduler in force, or None if this is a local one."""
    client = getattr(dask.base.get_scheduler(), "__self__", None)
    return client if hasattr(client, "scatter") else None


def is_resident(array: Any) -> bool:
    """Whether a Dask array has been persisted on a cluster."""
    if current_client() is None or not is_dask_array(array):
        return False
    held = {future.key for future in require("distributed", "dask").futures_of(array)}
    return held >= set(dask.core.flatten(array.__dask_keys__()))


def require_rnla(client: Any) -> None:
    """A worker that cannot unpickle a task may leave the cluster waiting for ever."""
    version, tasks = _core.version, f"{__package__}.tasks"

    def fault() -> str:  # a local function travels whole, and so needs no rnla to arrive
        import importlib

        try:
            found = importlib.import_module("rnla").__version__
            if found == version and not hasattr(importlib.import_module(tasks), "reduce_bands"):
                found = "an earlier build"  # of the same version, but with other tasks
        except Exception as error:
            return f"cannot import rnla ({error})"
        return "" if found == version else f"has rnla {found}, not {version}"

    # A worker that has just died answers with an exception.
    answers = {
        f"worker {address}": answer
        for address, answer in client.run(fault, on_error="return").items()
    }
    answers["the scheduler"] = client.run_on_scheduler(fault)
    faults = {
        where: answer for where, answer in answers.items() if answer and isinstance(answer, str)
    }
    if faults:
        places = list(faults)[-3:]
        details = "; ".join(f"{where} {faults[where]}" for where in places)
        more = (
            f"; and {len(faults) - len(places)} more workers" if len(faults) > len(places) else ""
        )
        raise ImportError(
            f"the Dask cluster lacks rnla: {details}{more}. Install the same build of rnla on the "
            "scheduler and on every worker, and restart them"
        )
