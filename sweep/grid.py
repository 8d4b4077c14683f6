"""Every combination of some named values, and the order in which to visit them."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .outcomes import Point

MAX_POINTS = 100_000_000
CHUNK_POINTS = 32_768
"""A chunk is large enough to spare a cluster's inodes, and small enough to rewrite often."""
MAX_GROUP = 128

Indices = NDArray[np.int64]
"""Points by their place in the flattened grid, in C order."""
Block = tuple[slice, ...]


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values. With no axes, a grid has one point.

    Points that differ only along the `inner` axes are cheaper in a row, so they stay together.
    The last of those varies fastest.
    """

    axes: Mapping[str, tuple[Any, ...]]
    """Each axis holds numbers, booleans or text."""
    inner: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.size > MAX_POINTS:
            raise InputError(
                f"{' × '.join(f'{n:,}' for n in self.shape)} values make {self.size:,} points, "
                f"past the limit of {MAX_POINTS:,}: use fewer values, or a search"
            )

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def _order(self) -> list[int]:
        """The axes from slowest to fastest."""
        names = list(self.axes)
        outer = [name for name in names if name not in self.inner]
        return [names.index(name) for name in (*outer, *self.inner)]

    @property
    def chunks(self) -> tuple[int, ...]:
        """The shape of a block of points that are visited in a row."""
        chunks, room = list(self.shape), CHUNK_POINTS
        for axis in reversed(self._order):
            pieces = math.ceil(self.shape[axis] / room)
            chunks[axis] = math.ceil(self.shape[axis] / pieces)
            room //= chunks[axis]
        return tuple(chunks)

    def blocks(self, chunks: tuple[int, ...]) -> Iterator[Block]:
        cuts = (
            [slice(start, min(start + step, length)) for start in range(0, length, step)]
            for length, step in zip(self.shape, chunks, strict=True)
        )
        return itertools.product(*cuts)

    def by_block(
        self, indices: Indices, chunks: tuple[int, ...]
    ) -> Iterator[tuple[int, Block, NDArray[np.bool_], Indices]]:
        """Each block that holds some of `indices`: its number, its slices, which of `indices` lie
        in it, and their places in the flattened block."""
        axes = list(zip(self.unravel(indices), self.shape, chunks, strict=True))
        numbers = np.zeros_like(indices)
        for along, length, step in axes:
            numbers = numbers * math.ceil(length / step) + along // step
        for number in np.unique(numbers).tolist():
            chosen, block = numbers == number, []
            places = np.zeros_like(indices[chosen])
            for along, length, step in axes:
                start = int(along[chosen][0]) // step * step
                block.append(slice(start, min(start + step, length)))
                places = places * (block[-1].stop - start) + along[chosen] - start
            yield number, tuple(block), chosen, places

    def unravel(self, indices: Indices) -> tuple[NDArray[np.intp], ...]:
        return np.unravel_index(indices, self.shape) if self.axes else ()

    def points(self, indices: Indices) -> list[Point]:
        columns = [
            [values[place] for place in places.tolist()]
            for values, places in zip(self.axes.values(), self.unravel(indices), strict=True)
        ]
        rows = zip(*columns, strict=True) if columns else [()] * len(indices)
        return [dict(zip(self.axes, row, strict=True)) for row in rows]

    def groups(self, block: Block, wanted: NDArray[np.bool_]) -> Iterator[list[tuple[int, Point]]]:
        """The `wanted` points of a block with their indices, in groups along the inner axes."""
        indices = np.ravel_multi_index(tuple(np.ogrid[block]), self.shape) if block else np.array(0)
        visited = np.flatnonzero(wanted.transpose(self._order))
        indices = indices.transpose(self._order).ravel()[visited]
        length = math.prod(
            n for name, n in zip(self.axes, wanted.shape, strict=True) if name in self.inner
        )
        starts = np.diff(visited // length, prepend=-1) | (visited % length % MAX_GROUP == 0)
        items = list(zip(indices.tolist(), self.points(indices), strict=True))
        for start, stop in itertools.pairwise([*np.flatnonzero(starts).tolist(), len(items)]):
            yield items[start:stop]

    def sample(self, count: int) -> Indices:
        """Points scattered over the whole grid; always the same ones."""
        return np.random.default_rng(0).choice(self.size, min(count, self.size), replace=False)
