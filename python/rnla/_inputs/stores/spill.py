"""Bands of rows from blocks of sparse columns, by way of a temporary file."""

import contextlib
import shutil
import tempfile
from collections.abc import Generator, Iterable, Iterator
from typing import IO

import numpy as np

from ..._types import Array, DType
from ..blocks import Block, cast
from ..sparse import with_valid_indices


class NoRoom(Exception):
    """The file could not be written."""


def has_room(size: int) -> bool:
    """Whether a file of so many bytes would leave as many free."""
    try:
        return shutil.disk_usage(tempfile.gettempdir()).free >= 2 * size
    except OSError:
        return False


@contextlib.contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise NoRoom from error


class _Bands:
    """Each block is sorted by band, and its rows and then its values are written out."""

    def __init__(self, file: IO[bytes], height: int, rows: int, dtype: DType) -> None:
        self._file, self._height, self._rows, self._dtype = file, height, rows, dtype
        self.count = -(-rows // height)
        self._index = np.dtype(np.int32 if height < 2**31 else np.int64)
        self._starts: list[int] = []
        self._counts: list[Array] = []  # for each block, by band and column

    def add(self, block: Block) -> None:
        from scipy import sparse

        block = cast(block, self._dtype)
        block = sparse.csc_array(with_valid_indices(block) if sparse.issparse(block) else block)
        width, rows = block.shape[1], block.indices[: block.nnz]
        bands = (rows // self._height).astype(np.min_scalar_type(self.count))
        places = np.repeat(np.arange(width) * self.count, np.diff(block.indptr)) + bands
        self._counts.append(np.bincount(places, minlength=width * self.count).reshape(width, -1).T)
        del places
        order = np.argsort(bands, kind="stable")
        self._starts.append(self._file.tell())
        with _writing():
            self._file.write((rows[order] % self._height).astype(self._index, copy=False).data)
            self._file.write(block.data[order].data)
            self._file.flush()

    def read(self, band: int) -> Block:
        from scipy import sparse

        ends = np.cumsum(np.concatenate([[0], *(counts[band] for counts in self._counts)]))
        rows, values = np.empty(ends[-1], self._index), np.empty(ends[-1], self._dtype)
        done = 0
        for start, counts in zip(self._starts, self._counts, strict=True):
            before, own = int(counts[:band].sum()), int(counts[band].sum())
            for out, first in (rows, start), (values, start + int(counts.sum()) * rows.itemsize):
                self._file.seek(first + before * out.itemsize)
                out[done : done + own] = np.frombuffer(
                    self._file.read(own * out.itemsize), out.dtype
                )
            done += own
        shape = (min(self._height, self._rows - band * self._height), len(ends) - 1)
        return sparse.csc_matrix((values, rows, ends), shape)


def bands_of_rows(
    blocks: Iterable[Block], height: int, rows: int, dtype: DType
) -> Generator[Block, None, None]:
    """Any NoRoom comes before the first band."""
    with _writing():
        file = tempfile.TemporaryFile(prefix="rnla")  # noqa: SIM115
    try:
        bands = _Bands(file, height, rows, dtype)
        for block in blocks:
            bands.add(block)
            del block
        yield from map(bands.read, range(bands.count))
    finally:
        with contextlib.suppress(OSError):  # closing would try a failed write again
            file.close()
