"""The pieces of a lazy matrix. Each is a 2-D array, or a CSR or CSC matrix, that the core reads."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .. import _core
from .._arrays import checked_shape, mask_of, widened, working_dtype
from .._gaps import NO_GAPS, Gaps, require_finite
from .._types import Array, DType, Origin
from .containers import as_stored, checked
from .kinds import Kind, is_array_like, is_sparse, kind_of, way_to_dense
from .sparse import arrays_of, compressed, with_valid_indices
from .wrappers import unwrapped

_T = TypeVar("_T")
Block: TypeAlias = Any

_STRIP_BYTES = 2**24


def as_block(piece: Any, name: str = "A", origin: Origin = (0, 0), gaps: Gaps = NO_GAPS) -> Block:
    """It may be empty. NaN and Inf are the core's to find."""
    kind = kind_of(piece)
    if kind is Kind.SPARSE:
        matrix = unwrapped(piece, kind, name, origin, gaps)
        checked_shape(matrix.shape, name, allow_empty=True)
        return compressed(matrix, name=name)
    if kind is not Kind.DENSE and not is_array_like(piece):
        raise TypeError(
            f"{name} must be a dense or sparse array, not {kind.value}: "
            f"convert it, as by {way_to_dense(piece)}"
        )
    found = checked(piece, name, origin, keeps_gaps=gaps.filled, keeps_type=True)
    return as_stored(found, name, allow_empty=True, gaps=gaps)


def cast(block: Block, dtype: DType | None = None) -> Block:
    """To this type, or to its own working type."""
    dtype = dtype or working_dtype(block.dtype)
    return compressed(block, dtype) if is_sparse(block) else widened(block, dtype)


def _needs_its_digits(block: Block) -> bool:
    """Whether single precision would round away much of what varies in some column."""
    if is_sparse(block) or len(block) < 8:
        return False
    with np.errstate(all="ignore"):
        sizes, spreads = abs(block).max(axis=0), abs(block - block[0]).max(axis=0)
        return bool(((1e-13 * sizes < spreads) & (spreads < 1e-4 * sizes)).any())


def as_declared(
    piece: Any, label: str, origin: Origin, shape: tuple[int, int], dtype: DType, gaps: Gaps
) -> Block:
    """A block of a lazy A, held to the shape and working type that A declares."""
    try:
        if tuple(getattr(piece, "shape", shape)) == shape:
            piece = as_block(piece, "A", origin, gaps)
    except TypeError as error:
        raise TypeError(f"in {label}: {error}") from None
    if tuple(piece.shape) != shape:
        raise ValueError(f"{label} has shape {piece.shape}, not {shape}")
    # The core converts what NumPy can sample and join.
    if (
        type(piece) is np.ndarray
        and piece.dtype.kind != "V"
        and working_dtype(piece.dtype) == dtype
    ):
        return piece
    piece = cast(piece)
    if not np.can_cast(piece.dtype, dtype, "same_kind"):
        raise ValueError(
            f"{label} has dtype {piece.dtype}, but A.dtype is real: declare it complex"
        )
    if not np.can_cast(piece.dtype, dtype) and _needs_its_digits(piece):
        raise ValueError(
            f"{label} has dtype {piece.dtype}, and digits that A.dtype = {dtype} would lose: "
            "declare it in double precision"
        )
    return cast(piece, dtype)


def for_core(block: Block, gaps: Gaps = NO_GAPS) -> Any:
    """A block that is one already stays as it is."""
    entries, mask = arrays_of(block) if is_sparse(block) else block, mask_of(block)
    if gaps.mark is None and mask is None:
        return entries
    if gaps.mark == 0 and is_sparse(block) and not gaps.unstored:
        raise ValueError(
            "missing_values=0 would make a gap of all that a sparse A leaves out: store NaN where "
            "an entry is missing, or pass a dense array"
        )
    return _core.Marked(entries, math.nan if gaps.mark is None else gaps.mark, mask)


def stored_bytes(block: Block) -> int:
    return int(block.data.nbytes + block.indices.nbytes if is_sparse(block) else block.nbytes)


def placing_faults(
    function: Callable[..., _T], block: Block, origin: Origin, gaps: Gaps, *operands: Any
) -> _T:
    """Call `function(block, *operands)`, and name a NaN or Inf by its position in A.

    Where a number marks the gaps, the function gets the block as only the core reads it.
    """
    try:
        return function(block if gaps.mark is None else for_core(block, gaps), *operands)
    except ValueError as error:
        if hasattr(error, "position") or isinstance(error, _core.NonFiniteInput):
            require_finite(block, origin=origin, gaps=gaps)
        raise


def add_block(
    sums: _core.Reduction, block: Block, origin: Origin, gaps: Gaps, row_weights: Array | None
) -> None:
    """The weights are those of the block's own rows."""
    placing_faults(
        lambda own: sums.add(for_core(own), origin[sums.axis], row_weights), block, origin, gaps
    )


def part_of(operand: Any, first: int, count: int) -> Any:
    return None if operand is None else operand[first : first + count]


def along(axis: int, span: slice) -> tuple[slice, slice]:
    return (slice(None), span) if axis else (span, slice(None))


def slices(sizes: Sequence[int]) -> list[slice]:
    return list(itertools.starmap(slice, itertools.pairwise([0, *itertools.accumulate(sizes)])))


def even_slices(length: int, most: int) -> list[slice]:
    count = -(-length // max(most, 1))
    return [slice(i * length // count, (i + 1) * length // count) for i in range(count)]


def cut(block: Block, axis: int, span: slice) -> Block:
    return (with_valid_indices(block) if is_sparse(block) else block)[along(axis, span)]


def joined(blocks: Sequence[Block], axis: int) -> Block:
    """End to end along `axis`. It is sparse if any of them is."""
    if len(blocks) == 1:
        return blocks[0]
    if not any(map(is_sparse, blocks)):
        alike = len({block.dtype for block in blocks}) == 1
        return np.concatenate(blocks if alike else list(map(cast, blocks)), axis)
    from scipy import sparse

    parts = [
        with_valid_indices(block) if is_sparse(block) else sparse.csr_array(cast(block))
        for block in blocks
    ]
    return (sparse.hstack if axis else sparse.vstack)(parts, format=parts[0].format)


def strips(blocks: Sequence[Block], axis: int) -> Iterator[tuple[slice, Block]]:
    """Whole rows, for axis 0, or columns of adjacent blocks. Few are copied at a time."""
    length = blocks[0].shape[axis]
    if len(blocks) == 1 or any(map(is_sparse, blocks)):
        yield slice(0, length), joined(blocks, 1 - axis)
        return
    for span in even_slices(length, _STRIP_BYTES * length // sum(map(stored_bytes, blocks))):
        yield span, joined([cut(block, axis, span) for block in blocks], 1 - axis)
