"""Dask arrays whose long vectors stay on the workers. The core sees A, or a wide A's adjoint."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from operator import methodcaller
from typing import Any

import numpy as np

from ... import _core
from ..._core import Action
from ..._gaps import Gaps
from ..._results import SVDResult
from ..._types import Array, DType
from ..base import Input
from ..lazy import Reduction, Sink, Transforms, product_job
from . import tasks
from .array import DaskInput
from .cluster import current_client
from .collections import convertible, da, dask
from .grid import computed, groups, shared, task, tree

_OF_ADJOINT = {
    Action.FORWARD: Action.ADJOINT,
    Action.ADJOINT: Action.FORWARD,
    Action.GRAM: Action.GRAM_OF_ADJOINT,
}


def _kept_on_a_cluster(nodes: list[Any]) -> list[Any]:
    """A local scheduler has only the driver's memory, so there long blocks are recomputed."""
    return nodes if current_client() is None else list(dask.persist(*nodes))


class _FactoredBasis:
    """The Q of a tree of QR factorisations, kept on the workers. Its R comes to the driver."""

    def __init__(
        self, blocks: list[Any], heights: list[int], width: int, others: list[Any]
    ) -> None:
        """`others` are computed in the same round."""
        # For each level from the leaves up: each node's Q, and the heights of what it stacked.
        self._heights: list[Sequence[Sequence[int]]] = [[[height] for height in heights]]
        nodes = [task(tasks.factor_stacked, block) for block in blocks]
        levels = [[node[0] for node in nodes]]
        while len(nodes) > 1:
            self._heights.append(groups([min(sum(own), width) for own in self._heights[-1]]))
            nodes = [task(tasks.factor_stacked, *(n[1] for n in group)) for group in groups(nodes)]
            levels.append([node[0] for node in nodes])
        lazy = 1 if current_client() is None else 0
        kept, root, others = dask.persist(levels[lazy:], nodes[0][1], others)
        self._levels = levels[:lazy] + kept
        self.r, *self.others = computed(root, *others)

    def times(self, coordinates: Array) -> list[Any]:
        """Q @ coordinates, lazily, by bands."""
        parts = [shared(coordinates)]
        for level, heights in zip(self._levels[::-1], self._heights[::-1], strict=True):
            parts = [
                task(tasks.rows_times, q, end - count, count, part)
                for q, own, part in zip(level, heights, parts, strict=True)
                for count, end in zip(own, accumulate(own), strict=True)
            ]
        return parts


class RemoteDaskInput(DaskInput):
    keeps_long_vectors = True

    def __init__(self, matrix: Any, gaps: Gaps, lazy_result: bool) -> None:
        super().__init__(matrix, gaps, lazy_result)
        # For each type that the core works in. The latest basis: factored, or the matrix that A
        # turns into it. The transform: of a wide matrix, a node for each band.
        self._bases: dict[DType, _FactoredBasis | Array] = {}
        self._transforms: dict[DType, Transforms] = {}

    def weighted(self, rows: Any, columns: Any = None) -> Input:
        """The factors need their long vectors for a matrix of weights, and for light lines."""
        if any(
            own is not None and (own.ndim == 2 or own.min() < _core.light_weight**2 * own.mean())
            for own in (rows, columns)
        ):
            return DaskInput(self.matrix, self.gaps, self._lazy_result).weighted(rows, columns)
        return super().weighted(rows, columns)

    def source(self, center: bool = False, scale: Array | None = None) -> _core.Source:
        self._transformed = ["mean"] * center + ["scale"] * (scale is not None)
        return super().source(center, scale)

    def _reduce(self, empty: Reduction, row_weights: Array | None) -> Reduction:
        if not (self._long_axis and isinstance(empty, _core.ColumnPanelSums)):
            return super()._reduce(empty, row_weights)
        moments, node = self._column_sums(empty, own := shared(empty), row_weights)
        transforms = [
            task(partial(tasks.transform_of, span.start), own, band)
            for span, band in zip(self._grid.spans[1], moments, strict=True)
        ]
        # A chunk that holds whole columns can give its own again, for less than a product costs.
        if not (self.holds_whole(1) and current_client() is None):
            transforms, node = self._persisted(transforms, node)
        changes_columns = self._transformed or self.gaps.filled or self.weights[1] is not None
        self._transforms[empty.dtype] = (transforms if changes_columns else None, row_weights)
        sums: Reduction = self._computed(node)[0]
        return sums

    def imply_basis(self, transforms: Transforms, x: Array) -> None:
        self._note(transforms, x)
        self._bases[x.dtype] = x

    def _note(self, transforms: Transforms, x: Array) -> None:
        self._dtype_in_use = x.dtype
        if not self._long_axis:
            self._transforms[x.dtype] = transforms

    def _products(self, action: Action, x: Any) -> list[list[Any]]:
        """A node for each cell. `x` is short, or has a node for each band."""
        action = _OF_ADJOINT[action] if self._long_axis else action
        return self._grid.nodes(product_job(action, False, x, self._transforms[self._dtype_in_use]))

    def _forward(self, x: Array) -> list[Any]:
        return self._grid.merged(self._products(Action.FORWARD, x), self._long_axis)

    def _kept_between_rounds(self, long: list[Any]) -> list[Any]:
        """In one round, each chunk would be held until its whole band had been multiplied."""
        return long if self.can_gather(self._long_axis) else list(dask.persist(*long))

    def _adjoint(self, long: list[Any]) -> list[Any]:
        return self._grid.merged(self._products(Action.ADJOINT, long), 1 - self._long_axis)

    def _gram(self, x: Array) -> list[Any]:
        if self.holds_whole(self._long_axis):
            return self._grid.merged(self._products(Action.GRAM, x), 1 - self._long_axis)
        return self._adjoint(self._kept_between_rounds(self._forward(x)))

    def _in_basis(self, coordinates: Array) -> list[Any]:
        basis = self._bases[self._dtype_in_use]
        if isinstance(basis, _FactoredBasis):
            return basis.times(coordinates)
        return self._forward(_core.product(basis, coordinates, Action.FORWARD))

    def multiply(
        self,
        transforms: Transforms,
        action: Action,
        x: Array,
        y: Sink,
        half: Sink | None,
    ) -> None:
        self._note(transforms, x)
        if action == Action.FORWARD or half is not None:
            long = self._forward(x)
            if half is not None:
                long = self._kept_between_rounds(long)
            heights = [span.stop - span.start for span in self._grid.spans[self._long_axis]]
            basis = _FactoredBasis(long, heights, x.shape[1], self._adjoint(long) if half else [])
            self._bases[x.dtype], short = basis, basis.others
            (half or y)(0, basis.r)
        elif action == Action.GRAM:
            short = computed(*self._gram(x))
        else:
            short = computed(*self._adjoint(self._kept_between_rounds(self._in_basis(x))))
        if short:
            y(0, np.concatenate(short))

    def _with_signs(self, result: SVDResult, blocks: list[Any]) -> list[Any]:
        """The sign convention is on Vh, which for a wide matrix is the factor on the workers."""
        placed = [
            (block, span.start) for block, span in zip(blocks, self._grid.spans[1], strict=True)
        ]
        entries, rows = tree(
            tasks.merge_largest, [task(tasks.largest_entries, *own) for own in placed]
        ).compute()
        result.Vh = result.Vh * (entries / np.abs(entries))[:, None]
        return [task(tasks.fix_phases, *own, entries, rows) for own in placed]

    def _long_factor(self, coordinates: Array, worked_in: DType) -> list[Any]:
        self._dtype_in_use = worked_in
        blocks = self._in_basis(coordinates.astype(worked_in))
        axis = self._long_axis
        transforms = self._transforms[worked_in][0] if axis and self.gaps.filled else None
        if self.weights[axis] is not None or transforms:
            operands = (self._grid.cut(own, axis) for own in (self.weights[axis], transforms))
            blocks = [task(tasks.unweighted, *own) for own in zip(blocks, *operands, strict=True)]
        if worked_in == self.dtype:
            return blocks
        return [
            task(partial(tasks.pick, methodcaller("astype", self.dtype)), own) for own in blocks
        ]

    def result(self, fields: dict[str, Any], figures: _core.Figures) -> SVDResult:
        result, grid, axis = super().result(fields, figures), self._grid, self._long_axis
        if result.U is None:
            return result
        blocks = self._long_factor(result.U, figures.dtype) if result.rank else []
        if not self._lazy_result:
            empty = np.empty((self.shape[0], 0), self.dtype)
            result.U = np.concatenate(computed(*blocks)) if blocks else empty
            return result
        if blocks:
            blocks = _kept_on_a_cluster(blocks)
            blocks = self._with_signs(result, blocks) if axis else blocks
            long = grid.stacked(blocks, axis, self.dtype, result.rank)
        else:
            heights = tuple(span.stop - span.start for span in grid.spans[axis])
            long = da.zeros((max(self.shape), 0), dtype=self.dtype, chunks=(heights, (0,)))
        if not axis:
            result.U = convertible(long)
            return result
        result.U, result.Vh = result.Vh.conj().T, convertible(long.conj().T)
        for name in self._transformed:
            field = partial(tasks.pick, methodcaller(name, self.dtype))
            parts = [task(field, own) for own in self._transforms[figures.dtype][0]]
            setattr(
                result,
                name,
                grid.stacked(parts, 1, self.dtype if name == "mean" else result.S.dtype),
            )
        return result
