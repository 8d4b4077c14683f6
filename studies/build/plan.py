"""A design's beams with their cells and colours: from the grid, `beams_deg` or a plan's file."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from ...common.errors import InputError, TooLarge
from ...common.files import Files
from ...formats.beam_plan import PlanTable
from ...kernels.antenna import Antenna
from ...kernels.coverage.beam_grid import BeamGrid, Shapes
from ...kernels.coverage.cells import grid_cells, round_cells
from ...kernels.coverage.earth import View
from ...kernels.coverage.region import Coverage
from ...kernels.link.reuse import colour_grid, colour_listed
from ...kernels.types import Index, Mask, Real
from ..inputs import beam_plan
from ..inputs.coverage import satellite_view
from ..schema.bounds import MAX_BEAMS
from ..schema.coverage import CoverageKeys
from ..schema.payload import ReuseKeys
from ..schema.settings import Settings

BEAM_SPACING_DEG_WL = 32
"""Beams this many degrees over the dish's largest extent apart cross at about −1 dB."""

LIMB_TOLERANCE = 1e-4
"""In radians. It covers the chords of the Earth's disc and of a cell's corners."""


@dataclass(frozen=True, eq=False)
class BeamPlan:
    """Arrays (b,) over `beams` (b, 2)."""

    beams: Real
    radii: Real
    """Each cell's radius before the pointing error; NaN for the beam's part of the coverage."""
    orthogonal: Mask
    """Which beams have the polarisation that is orthogonal to the antenna's."""
    bands: Index | None = None
    eirp_dbw: Real | None = None
    names: Any = None
    grid: BeamGrid | None = None
    """None for listed beams."""
    is_greedy: bool = False
    """Whether the colours are a greedy guess, since the beams lie on no grid."""

    def subset(self, kept: Index) -> "BeamPlan":
        arrays: dict[str, Any] = {
            name: part[kept] for name, part in vars(self).items() if isinstance(part, np.ndarray)
        }
        return replace(self, **arrays)

    def label(self, beam: int | np.integer) -> str:
        """How a message refers to one beam."""
        alpha, beta = np.degrees(self.beams[beam]).round(4)
        name = "" if self.names is None else f" {self.names[beam]!r}"
        return f"the beam{name} at ({alpha:.4g}°, {beta:.4g}°)"

    def cells(self, area: Coverage | None, pointing_error: float, diameter: float) -> Shapes:
        """Each beam's cell, as a shapely geometry in (α, β)."""
        if area is None or not (shares := np.isnan(self.radii)).any():
            return round_cells(self.beams, self.radii + pointing_error)
        cells = _parts_of(area, self.beams.tobytes(), self.grid, pointing_error, diameter).copy()
        cells[~shares] = round_cells(self.beams[~shares], self.radii[~shares] + pointing_error)
        return cells


@lru_cache(maxsize=4)
def _parts_of(
    area: Coverage, beams: bytes, grid: BeamGrid | None, pointing_error: float, diameter: float
) -> Shapes:
    """Designs with the same coverage, beams and diameter share theirs."""
    return grid_cells(np.frombuffer(beams).reshape(-1, 2), grid, area, pointing_error, diameter)


@lru_cache(maxsize=16)
def _nodes(coverage: Coverage, grid: BeamGrid, cover: bool) -> Real:
    named = f"[coverage] beam_spacing_deg = {np.degrees(grid.spacing):.4g}"
    if not grid.fits(coverage.region, MAX_BEAMS):
        raise TooLarge(f"{named} makes more than the limit of {MAX_BEAMS:,} beams: widen it")
    beams = (grid.nodes_covering if cover else grid.nodes_inside)(coverage.region)
    if len(beams) == 0:
        raise InputError(
            f'the coverage holds no beam at {named}: narrow it, set beam_grid = "cover", or list '
            "beams_deg"
        )
    beams.flags.writeable = False
    return beams


def _grid(keys: CoverageKeys, spacing: float) -> BeamGrid:
    alpha, beta, turn = np.radians(
        [keys.grid_offset_alpha_deg, keys.grid_offset_beta_deg, keys.grid_turn_deg]
    ).tolist()
    return BeamGrid(spacing, (alpha, beta), turn)


def plan_of(beams: Real, spacing: float | None, settings: Settings) -> BeamPlan:
    """For nodes of the study's grid at this `spacing`; with none, for bare directions."""
    if spacing is None:
        return _listed(beams, np.zeros(len(beams)), settings.reuse)
    grid = _grid(settings.coverage, spacing)
    plan = BeamPlan(beams, np.full(len(beams), np.nan), np.zeros(len(beams), bool), grid=grid)
    if (reuse := settings.reuse) is None:
        return plan
    return replace(plan, **colour_grid(beams, grid, reuse.bands, reuse.polarizations)._asdict())


def _listed(
    beams: Real,
    radii: Real,
    reuse: ReuseKeys | None,
    bands: Index | None = None,
    orthogonal: Mask | None = None,
) -> BeamPlan:
    """`reuse` supplies the bands or the polarisations that are not given."""
    colours = np.zeros(len(beams), int) if bands is None else bands.copy()
    marks = np.zeros(len(beams), bool) if orthogonal is None else orthogonal.copy()
    is_greedy = False
    if reuse is not None and (bands is None or orthogonal is None):
        counts = (
            reuse.bands if bands is None else 1,
            reuse.polarizations if orthogonal is None else 1,
        )
        groups = 2 * colours + marks
        for group in np.unique(groups) if max(counts) > 1 else ():
            chosen, guessed = colour_listed(beams[groups == group], *counts)
            colours[groups == group] += chosen.bands
            marks[groups == group] |= chosen.orthogonal
            is_greedy |= guessed
    known = None if bands is None and reuse is None else colours
    return BeamPlan(beams, radii, marks, known, is_greedy=is_greedy)


def _check_on_earth(table: PlanTable, view: View, cells: Shapes, pointing_error: float) -> None:
    """A beam may point past the limb, as long as its cell does not lie wholly there."""
    if (lost := shapely.distance(cells, view.disc) > pointing_error + LIMB_TOLERANCE).any():
        alpha, beta = table.centres_deg[lost.argmax()]
        raise table.error(
            f"α = {alpha:g}°, β = {beta:g}° is out of sight, since its whole cell misses the "
            "Earth: check the row and [coverage] satellite",
            lost.argmax(),
        )


def _from_file(
    settings: Settings, table: PlanTable, view: View | None, antenna: Antenna, area: Coverage | None
) -> BeamPlan:
    beams, reuse = beam_plan.directions(table, view), settings.reuse
    radii = np.radians(table.columns.get("radius_deg", np.full(len(beams), np.nan)))
    plan = _listed(
        beams,
        radii if area else np.nan_to_num(radii),
        reuse,
        beam_plan.colours(table, reuse),
        beam_plan.orthogonal(table, antenna.polarization, reuse),
    )
    if view and not table.on_ground and np.isnan(view.to_ground(beams)).any():
        error = float(np.radians(settings.coverage.pointing_error_deg))
        _check_on_earth(table, view, plan.cells(area, error, antenna.dish.largest_extent), error)
    eirp_dbw = beam_plan.eirps_dbw(table, settings.link.eirp_dbw)
    return replace(plan, names=table.columns.get("name"), eirp_dbw=eirp_dbw)


def build_plan(
    settings: Settings,
    files: Files,
    antenna: Antenna,
    area: Coverage | None,
    widened: Coverage | None,
) -> BeamPlan:
    """For the service `area`, which the pointing error has `widened`."""
    keys = settings.coverage
    if keys.beam_plan is not None:
        table = beam_plan.plan_table(keys.beam_plan, files)
        return _from_file(settings, table, satellite_view(keys, files), antenna, area)
    if keys.beams_deg is not None:
        return plan_of(np.radians(keys.beams_deg), None, settings)
    if widened is None:
        raise InputError("[coverage] needs an outline file, or a list of beams_deg, or a beam_plan")
    default = BEAM_SPACING_DEG_WL / antenna.dish.largest_extent
    spacing = float(np.radians(keys.beam_spacing_deg or default))
    beams = _nodes(widened, _grid(keys, spacing), keys.beam_grid == "cover")
    return plan_of(beams, spacing, settings)
