"""Maps of the beams' cells: their edge gain, their C/I and their colours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import plotly.graph_objects as go
import shapely
from plotly.colors import sample_colorscale

from ...common.errors import InputError
from ...kernels.coverage.beam_grid import Shapes
from ...kernels.coverage.earth import View
from ...kernels.types import Index, Mask, Real
from ...studies.build.design import Design
from ...studies.front import assessment_of
from ...studies.performance import Performance
from .directions import OUTLINE_DETAIL, add_outline, directions_figure
from .ground import ground_edges, horizon_line, view_of
from .projection import Projection
from .style import COLOURS, INK, compact, lines, ring
from .tiles import MAX_TILES, add_tiles

POLARIZATIONS = {"x": "x", "y": "y", "rhcp": "RHCP", "lhcp": "LHCP"}
REUSE_PALETTE = (*COLOURS, "#F0E442")
BORDER = {"color": "white", "width": 0.6}


def _drawn_cells(design: Design) -> Shapes:
    """The cells, less what the pointing error makes neighbours on a covering grid share."""
    cells = design.cells
    if design.grid and design.settings.coverage.beam_grid == "cover":
        tiles = shapely.polygons(design.beams[:, None] + design.grid.lattice.cell)
        trimmed = shapely.intersection(cells, tiles)
        cells = np.where(shapely.area(trimmed) > 0, trimmed, cells)
    extent = np.ptp(shapely.total_bounds(cells).reshape(2, 2), axis=0).max()
    return shapely.simplify(cells, OUTLINE_DETAIL * extent)


@dataclass(frozen=True)
class _CellMap:
    """Where a design's cells are drawn: on the ground with a `view`, or else in (α, β)."""

    design: Design
    view: View | None

    @classmethod
    def of(cls, design: Design, on_ground: bool | None) -> "_CellMap":
        if on_ground is None:
            on_ground = design.settings.coverage.satellite is not None
        return cls(design, view_of(design) if on_ground else None)

    @cached_property
    def _cells(self) -> Shapes:
        return _drawn_cells(self.design)

    @cached_property
    def _spots(self) -> Real:
        """A place (b, 2) in each cell. On the ground it is NaN for a cell that misses the Earth."""
        beams, cells = self.design.beams, self._cells
        if self.view:
            cells = shapely.intersection(cells, self.view.disc)
        spots = beams.copy()
        moved = ~shapely.intersects_xy(cells, *beams.T) & ~shapely.is_empty(cells)
        spots[moved] = shapely.get_coordinates(shapely.point_on_surface(cells[moved]))
        return self.view.to_ground(spots) if self.view else np.degrees(spots)

    @cached_property
    def _coast(self) -> list[Real]:
        area = self.design.service_area
        return ground_edges(self.view, area.region) if self.view and area else []

    @cached_property
    def _frame(self) -> Real:
        assert self.view is not None
        return np.concatenate([[self.view.aim], self._spots[self.is_seen], *self._coast])

    @cached_property
    def _projection(self) -> Projection:
        return Projection.containing(self._frame, self._frame[0, 0])

    @property
    def is_seen(self) -> Mask:
        return np.isfinite(self._spots[:, 0])

    @property
    def spots(self) -> Real:
        return self._projection.project(self._spots) if self.view else self._spots

    @property
    def has_areas(self) -> bool:
        return bool(shapely.area(self._cells).all()) and len(self._cells) <= MAX_TILES

    def outlines(self, beams: Index) -> list[Real]:
        if self.view:
            rings = (edge for cell in self._cells[beams] for edge in ground_edges(self.view, cell))
            return list(map(self._projection.project, rings))
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(self._cells[beams])))
        return [np.degrees(shapely.get_coordinates(edge)) for edge in rings]

    def points(self, beams: Index, hover: str) -> go.Scatter:
        x, y = compact(self.spots[beams]).T
        named = "Beam %{customdata[0]} at (%{customdata[1]:.2f}°, %{customdata[2]:.2f}°)"
        facts = compact(np.column_stack([beams, np.degrees(self.design.beams[beams])]))
        template = f"{named}<br>{hover}<extra></extra>"
        return go.Scatter(x=x, y=y, customdata=facts, hovertemplate=template, mode="markers")

    def empty(self) -> go.Figure:
        if not self.view:
            return directions_figure(self.design)
        cells = self._cells if self.has_areas and not self._coast else self._cells[:0]
        rims = [edge for cell in cells for edge in ground_edges(self.view, cell)]
        return self._projection.empty_map(np.concatenate([self._frame, *rims]))

    def add_edges(self, figure: go.Figure) -> None:
        if not self.view:
            add_outline(figure, self.design)
            return
        if coast := list(map(self._projection.project, self._coast)):
            figure.add_trace(lines(coast, "Coverage", line={"color": INK, "width": 1.5}))
        figure.add_trace(horizon_line(self.view, self._projection))


def _value_map(
    performance: Performance,
    column: str,
    name: str,
    unit: str,
    over_band: bool,
    on_ground: bool | None,
) -> go.Figure:
    if over_band and performance.design.settings.band is None:
        raise InputError("over_band needs [band]: add its fraction or width_mhz")
    beams = assessment_of(performance)
    frequencies = map(beams.under, beams.service.band) if over_band else [beams]
    values = np.min([getattr(there, column) for there in frequencies], axis=0)
    cells = _CellMap.of(performance.design, on_ground)
    figure, shown = cells.empty(), np.flatnonzero(np.isfinite(values) & cells.is_seen)
    if len(shown):
        points = cells.points(shown, f"{name}: %{{marker.color:.2f}} {unit}")
        points.marker.color = compact(values[shown])
        tile = (lambda indices: cells.outlines(shown[indices])) if cells.has_areas else None
        add_tiles(figure, points, tile, f"{name} ({unit})", np.fmin)
        figure.update_traces(line=BORDER, selector={"fill": "toself"})
    cells.add_edges(figure)
    if len(shown):
        worst = shown[values[shown].argmin()]
        figure.add_trace(ring(cells.spots[worst], f"Worst: {values[worst]:.2f} {unit}"))
    return figure


def edge_gain_map(
    performance: Performance, over_band: bool = False, on_ground: bool | None = None
) -> go.Figure:
    """A map of the minimum gain in each cell, with a ring on the worst.

    Args:
        performance: From `evaluate`.
        over_band: Show each cell's worst over `[band]`, and not its value at the centre.
        on_ground: Draw in longitude and latitude, and not in (α, β). By default, if the study has a
            satellite.

    Returns:
        Each cell, coloured by its edge gain in dBi.
    """
    return _value_map(performance, "edge_gain_dbi", "Edge gain", "dBi", over_band, on_ground)


def _beam_colours(performance: Performance) -> Index:
    if performance.beam_band is None:
        raise InputError("this map needs frequency reuse: add [reuse] bands")
    return performance.beam_band


def c_over_i_map(
    performance: Performance, over_band: bool = False, on_ground: bool | None = None
) -> go.Figure:
    """A map of the minimum C/I in each cell, with a ring on the worst.

    Args:
        performance: From `evaluate`. Its study needs frequency reuse.
        over_band: As in `edge_gain_map`.
        on_ground: As in `edge_gain_map`.

    Returns:
        Each cell, coloured by its C/I in dB. A cell with no interferer is left blank.
    """
    _beam_colours(performance)
    return _value_map(performance, "c_over_i_db", "C/I", "dB", over_band, on_ground)


def _palette(count: int) -> list[str]:
    if count <= len(REUSE_PALETTE):
        return list(REUSE_PALETTE)
    return sample_colorscale("Turbo", np.linspace(0.05, 0.95, count).tolist())


def colour_plan_map(performance: Performance, on_ground: bool | None = None) -> go.Figure:
    """A map of each cell's band and polarisation.

    Args:
        performance: From `evaluate`. Its study needs frequency reuse.
        on_ground: As in `edge_gain_map`.

    Returns:
        Each cell in its band's colour, and hatched if it has the second polarisation.
    """
    design, colours = performance.design, _beam_colours(performance)
    cells, orthogonal = _CellMap.of(design, on_ground), design.orthogonal
    figure, used = cells.empty(), np.unique(colours).tolist()
    for colour, paint in zip(used, _palette(len(used)), strict=False):
        for second in np.unique(orthogonal[colours == colour]):
            beams = np.flatnonzero((colours == colour) & (orthogonal == second) & cells.is_seen)
            antenna = design.antenna.orthogonal if second else design.antenna
            sense = f", {POLARIZATIONS[antenna.polarization]}" if orthogonal.any() else ""
            name = f"Band {colour}{sense}"
            if cells.has_areas:
                shape = "/" if second else ""
                hatch = {"shape": shape, "bgcolor": paint, "fgcolor": "white", "size": 6}
                style = {"fill": "toself", "fillcolor": paint, "fillpattern": hatch}
                figure.add_trace(lines(cells.outlines(beams), name, line=BORDER, **style))
            marker = {"color": paint, "size": 13, "opacity": float(not cells.has_areas)}
            marker["symbol"] = "diamond" if second else "circle"
            points = cells.points(beams, name).update(marker=marker, name=name)
            figure.add_trace(points.update(showlegend=not cells.has_areas))
    cells.add_edges(figure)
    return figure
