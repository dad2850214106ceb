"""Dask arrays whose long vectors stay on the workers. The core sees A, or a wide A's adjoint."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from operator import attrgetter
from typing import Any

import numpy as np

from .. import _core
from .._core import Action
from .._results import SVDResult
from .._types import Array
from . import dask_tasks as tasks
from .dask_array import DaskInput
from .dask_cluster import current_client, is_resident
from .dask_collections import convertible, da, dask
from .dask_grid import computed, groups, shared, task, tree
from .streamed import Findings, Job, Sink, product_job
from .surveys import Summing

# The Gram matrix costs as much as several steps of Lanczos once its order is so many times the
# width of a block, which is k and a few more.
_GRAM_BLOCKS, _LEAST_BLOCK = 32, 32
_OF_ADJOINT = {
    Action.FORWARD: Action.ADJOINT,
    Action.ADJOINT: Action.FORWARD,
    Action.GRAM: Action.COGRAM,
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
    # The latest basis: factored, or the matrix that A turns into it.
    _basis: _FactoredBasis | Array
    # Of a wide matrix, for each band. They are as long as its long side.
    _standards: list[Any]
    _noted_fields: list[str]  # those of a `Standard` that the result gets

    def __init__(self, matrix: Any, lazy_result: bool) -> None:
        super().__init__(matrix)
        self._lazy_result = lazy_result

    def _can_wait_for_gram(self, k: int) -> bool:
        costly = self.shape[1] > _GRAM_BLOCKS * max(k + k // 4, _LEAST_BLOCK)
        return costly and not (self._long_axis or self.sparse) and is_resident(self.matrix)

    def _survey_columns(self, center: bool, scale: Array | None, summing: Summing) -> Findings:
        if not self._long_axis:
            return super()._survey_columns(center, scale, summing)
        self._standards, node = self._survey_nodes(center, scale, summing)
        self._noted_fields = ["mean"] * center + ["scale"] * (scale is not None)
        # A chunk that holds whole columns can give its own again, for less than a product costs.
        if not (self.holds_whole(1) and current_client() is None):
            self._standards, node = self._persisted(self._standards, node)
        (found,) = self._computed(node)
        self._means = float(found.means)
        return Findings(found.norm, np.array([found.cancelled]), found.gram(), found.sparse)

    def length_of_means(self) -> float:
        return self._means if self._long_axis else super().length_of_means()

    def _survey(self, center: bool, scale: Array | None, summing: Summing) -> Findings:
        return (self._survey_columns if self._long_axis else super()._survey)(
            center, scale, summing
        )

    def _note_columns(self) -> None:
        if not self._long_axis:
            super()._note_columns()

    def _layout(self, may_round: bool) -> dict[str, Any]:
        cols, rows = sorted(self.shape)
        layout = {"rows": rows, "cols": cols, "one_pass": Action.GRAM, "imply_basis": self._imply}
        if may_round and self.dtype == np.float64 and self.scale is None and self.holds_whole(0):
            # Where a mean dwarfs the whole spread, the factor could take it out of range.
            if self.mean is None or abs(self.mean).max() / 1e100 < self.standard.lengths.max():
                layout["multiply_rounded"] = self._multiply_rounded
        return layout

    def _multiply_rounded(self, factor: float, x: Array) -> Array:
        mean = None if self.mean is None else self.mean[0]
        nodes = self._grid.nodes(Job(partial(tasks.rounded_product, factor), (), (x, mean)))
        return np.asarray(computed(*self._grid.merged(nodes, 1))[0])

    def _imply(self, x: Array) -> None:
        self._basis = x

    def _products(self, action: Action, x: Any) -> list[list[Any]]:
        """A node for each cell. `x` is short, or has a node for each band."""
        standard = None if self._plain else self._standards if self._long_axis else self.standard
        action = _OF_ADJOINT[action] if self._long_axis else action
        return self._grid.nodes(product_job(action, False, x, standard))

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
        if isinstance(self._basis, _FactoredBasis):
            return self._basis.times(coordinates)
        return self._forward(_core.dense_product(self._basis, coordinates, action=Action.FORWARD))

    def _multiply(self, action: Action, x: Array, y: Sink, first: Sink | None) -> None:
        if action == Action.FORWARD or first is not None:
            long = self._forward(x)
            if first is not None:
                long = self._kept_between_rounds(long)
            heights = [span.stop - span.start for span in self._grid.spans[self._long_axis]]
            basis = _FactoredBasis(long, heights, x.shape[1], self._adjoint(long) if first else [])
            self._basis, short = basis, basis.others
            (first or y).add(0, basis.r)
        elif action == Action.GRAM:
            short = computed(*self._gram(x))
        else:
            short = computed(*self._adjoint(self._kept_between_rounds(self._in_basis(x))))
        if short:
            y.add(0, np.concatenate(short))

    def hides_grading(self, S: Array) -> bool:
        """The core has a wide A's adjoint, whose rows stay on the workers."""
        if not self._long_axis:
            return False
        k, count = len(S), 4 * len(S) + 16  # more than the core's test reads
        longest = partial(tasks.longest, count)
        lengths = [task(partial(tasks.pick, attrgetter("lengths")), own) for own in self._standards]
        norms = tree(longest, [task(longest, own) for own in lengths]).compute()
        norms = norms[norms > 0]
        # A value far under its column's length comes from dependence, and not from units.
        if len(norms) < k or S[-1] + 500 * self.eps * S[0] < norms[k - 1] / 1000:
            return False
        return _core.are_graded(norms[None], k=k)

    def _with_signs(self, result: SVDResult, blocks: list[Any]) -> list[Any]:
        """The sign convention is on Vh, which for a wide matrix is the factor on the workers."""
        placed = [
            (block, span.start) for block, span in zip(blocks, self._grid.spans[1], strict=True)
        ]
        entries, rows = tree(
            tasks.merge_largest, [task(tasks.largest_entries, *own) for own in placed]
        ).compute()
        result.Vh = result.Vh * (entries / np.abs(entries))[:, None]
        return [task(tasks.turn_columns, *own, entries, rows) for own in placed]

    def result(self, fields: dict[str, Any]) -> SVDResult:
        result, grid, axis = super().result(fields), self._grid, self._long_axis
        if result.U is None:
            return result
        if not self._lazy_result:
            empty = np.empty((self.shape[0], 0), self.dtype)
            result.U = np.concatenate(computed(*self._in_basis(result.U))) if result.rank else empty
            return result
        if result.rank:
            blocks = _kept_on_a_cluster(self._in_basis(result.U))
            blocks = self._with_signs(result, blocks) if axis else blocks
            long = grid.stacked(blocks, axis, self.dtype, result.rank)
        else:
            heights = tuple(span.stop - span.start for span in grid.spans[axis])
            long = da.zeros((max(self.shape), 0), dtype=self.dtype, chunks=(heights, (0,)))
        if not axis:
            result.U = convertible(long)
            return result
        result.U, result.Vh = result.Vh.conj().T, convertible(long.conj().T)
        for name in self._noted_fields:
            parts = [task(partial(tasks.pick, attrgetter(name)), own) for own in self._standards]
            setattr(
                result,
                name,
                grid.stacked(parts, 1, self.dtype if name == "mean" else result.S.dtype),
            )
        return result
