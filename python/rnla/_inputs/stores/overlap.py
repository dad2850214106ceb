"""Reads the next block while this one is multiplied.

Reading stays on the caller's thread, since a store may be tied to that. The arithmetic moves.
"""

import mmap
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import numpy as np

from ... import _core
from ..._types import Origin
from ..blocks import Block
from ..kinds import is_sparse

_STACK_BYTES = 2**24


def _share_memory(first: Block, second: Block) -> bool:
    arrays = [(b.data, b.indices, b.indptr) if is_sparse(b) else (b,) for b in (first, second)]
    return any(np.may_share_memory(a, b) for a in arrays[0] for b in arrays[1])


def _has_room_for(threads: int) -> bool:
    """OpenMP ends the process if a limit on memory keeps it from starting a thread."""
    try:
        mmap.mmap(-1, (threads + 1) * _STACK_BYTES, access=mmap.ACCESS_COPY).close()
    except OSError:
        return False
    return True


def for_each(blocks: Iterator[tuple[Block, Origin]], work: Callable[[Block, Origin], None]) -> None:
    """Call `work` on the blocks in turn. Of two errors, the earlier block's is raised."""
    # The first two show whether the store reads them all into one buffer.
    first = next(blocks)
    work(*first)
    current = next(blocks, None)
    overlaps = current is not None and not _share_memory(first[0], current[0])
    del first
    threads = _core.thread_count()
    overlaps = overlaps and _has_room_for(threads)
    with ThreadPoolExecutor(1, "rnla") as pool:
        while current is not None:
            running: Future[None] | None = None
            if overlaps:
                try:
                    running = pool.submit(_core.call_with_threads, threads, partial(work, *current))
                except RuntimeError:  # no thread is to be had
                    overlaps = False
            if running is None:
                work(*current)
            del current
            try:
                current = next(blocks, None)
            except Exception:
                if running is not None:
                    running.result()
                raise
            if running is not None:
                running.result()
