"""The fields of each beam's members, tabulated over a box that neighbouring beams share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...common.threads import map_on_cores
from ..antenna import Antenna
from ..bisection import bisect
from ..geometry.probes import COMPASS
from ..po.chebyshev import ChebyshevBox
from ..po.clusters import by_polarization
from ..po.field_model import Solver
from ..po.field_table import tabulate
from ..po.mesh import mesh_for_clusters
from ..po.series import Series
from ..types import Complex, Index, Mask, Real

MAX_KEPT_BYTES = 400_000_000
"""Past this, tables are not kept, but solved again when they are needed."""


@dataclass(frozen=True, eq=False)
class Feeds:
    """Beams of `members` (b, n) of `antenna`, some of them in its `orthogonal` polarisation."""

    antenna: Antenna
    members: Index
    orthogonal: Mask
    solver: Solver

    def by_polarization(self) -> Iterator[tuple[Antenna, Index]]:
        """Each polarisation that is used, with its beams."""
        return by_polarization(self.antenna, self.orthogonal)


class Tile(NamedTuple):
    antenna: Antenna
    """The antenna with only the elements that these beams use."""
    beams: Index
    rows: Index
    """The beams' members (beams, n) among those elements."""


def _groups(bounds: Real, widest: float) -> list[Index]:
    """Boxes that together span at most `widest`, or hardly more than the smallest of them."""
    low, high = bounds[:, :2], bounds[:, 2:]
    sizes = (high - low).max(axis=1)
    return bisect(low, high, lambda part, x, y: max(x, y) <= max(widest, 1.3 * sizes[part].min()))


@dataclass(frozen=True, eq=False)
class Tables:
    """Covers `bounds` (b, 4) of each beam. Beams share a table up to `tile_width`, in λ/D.

    If `circles` (b, 3) gives centres and radii, fields are accurate only within those. The mesh is
    then far coarser, since it need not resolve an element against its whole tile.
    """

    feeds: Feeds
    bounds: Real
    tile_width: float = np.inf
    circles: Real | None = None
    _solved: dict[tuple[int, bool], Series] = field(default_factory=dict, init=False)

    @cached_property
    def tiles(self) -> list[Tile]:
        tiles = []
        for antenna, beams in self.feeds.by_polarization():
            for part in _groups(self.bounds[beams], self.tile_width / antenna.dish.largest_extent):
                used, rows = np.unique(self.feeds.members[beams[part]], return_inverse=True)
                tiles.append(Tile(antenna.subset(used), beams[part], rows))
        return tiles

    @cached_property
    def _places(self) -> tuple[Index, Index]:
        """Each beam's tile (b,), and its members' rows (b, n) in that tile's table."""
        numbers, rows = np.empty(len(self.bounds), int), np.empty_like(self.feeds.members)
        for number, tile in enumerate(self.tiles):
            numbers[tile.beams], rows[tile.beams] = number, tile.rows
        return numbers, rows

    def rows(self, beams: Index) -> Index:
        return self._places[1][beams]

    def by_tile(self, beams: Index) -> list[tuple[int, Index]]:
        """The tiles that `beams` belong to, each with its places in `beams`, in rising order."""
        numbers = self._places[0][beams]
        order = numbers.argsort(kind="stable")
        tiles, starts = np.unique(numbers[order], return_index=True)
        return list(zip(tiles.tolist(), np.split(order, starts[1:]), strict=False))

    def table(self, number: int, cross: bool = False) -> Series:
        if (known := self._solved.get((number, cross))) is not None:
            return known
        antenna, beams, rows = self.tiles[number]
        low, high = self.bounds[beams, :2].min(axis=0), self.bounds[beams, 2:].max(axis=0)
        box, mesh = ChebyshevBox.between(antenna, low, high), None
        if self.circles is not None:
            circles = self.circles[beams, None]
            edges = np.clip(circles[..., :2] + circles[..., 2:] * COMPASS, low, high)
            mesh = mesh_for_clusters(antenna, rows, edges)
        table = tabulate(self.feeds.solver.towards(antenna, box.nodes, mesh), box, cross)
        if len(self._solved) * table.planes.nbytes < MAX_KEPT_BYTES:
            self._solved[number, cross] = table
        return table

    def partials(self, beams: Index, directions: Real, cross: bool = False) -> Complex:
        """The fields (k, n) of the members of `beams` (k,), towards `directions` (k, 2)."""
        fields = np.empty((len(beams), self.feeds.members.shape[1]), np.complex64)

        def fill(tile: tuple[int, Index]) -> None:
            number, places = tile
            places = places[beams[places].argsort(kind="stable")]
            distinct, owners = np.unique(beams[places], return_inverse=True)
            table = self.table(number, cross)
            fields[places] = table.fields_at(self.rows(distinct), owners, directions[places])

        map_on_cores(fill, self.by_tile(beams))
        return fields
