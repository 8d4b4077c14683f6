"""Transform scanned points to the dish's frame. If they do not fit, name the key to change."""

from dataclasses import dataclass, fields, replace
from itertools import product
from operator import itemgetter
from typing import get_args

import numpy as np

from ...common.errors import InputError
from ...formats.headers import METRES
from ...formats.surfaces import Scan
from ...kernels.geometry.dish import Dish
from ...kernels.geometry.paraboloid import upright_fit
from ...kernels.geometry.quadrature import ring
from ...kernels.geometry.rim import CIRCLE
from ...kernels.types import Index, Real
from ..schema.antenna import Heights, OffsetAxis, Origin

QUARTER_TURNS = {"y": 1, "x": 1j, "-y": -1, "-x": -1j}
"""Factors that rotate x + jy so that the file's offset axis becomes +y. None mirrors it."""

CAUSES = {
    "unit": "its lengths seem to be in {}",
    "origin": "its origin seems to be the {}",
    "offset_axis": "its aperture seems to be offset along {}",
    "heights": "its heights seem to be the {} kind",
}
MIN_POINTS = 12
MAX_GAP = 0.12
"""The maximum unscanned gap, in aperture radii, on top of the normal spacing of the points."""
MAX_DEVIATION = 0.04
"""The maximum deviation from the paraboloid in a correct frame, as a fraction of min(f, D)."""
MAX_SHAPED_DEVIATION = 0.15
"""The maximum deviation when no other frame fits the points."""
CELLS = 64


@dataclass(frozen=True)
class Frame:
    """The unit and coordinate system of a surface file."""

    unit: str
    origin: Origin
    offset_axis: OffsetAxis
    heights: Heights


@dataclass(frozen=True, eq=False)
class AperturePoints:
    """The scan's points `numbers` above the aperture: `disc` (n, 2) and heights.

    All are in radii, which here means half the aperture's largest extent.
    """

    dish: Dish
    numbers: Index
    disc: Real
    heights: Real

    @property
    def area(self) -> float:
        return self.dish.rim.area / self.dish.rim.stretch**2

    @property
    def spacing(self) -> float:
        return float(np.sqrt(self.area / len(self.disc)))

    @property
    def size(self) -> float:
        return min(self.dish.focal_length, self.dish.largest_extent) / self.dish.mesh_radius

    def is_near_paraboloid(self, within: float = MAX_DEVIATION) -> bool:
        # A quantile, so that a few stray points are not taken for a wrong frame.
        enough = len(self.disc) >= MIN_POINTS
        return enough and bool(np.quantile(np.abs(self.heights), 0.9) <= within * self.size)

    def widest_gap(self) -> float:
        """The maximum distance from anywhere on the aperture to the nearest point."""
        cells = np.rint(self.disc * CELLS / 2) @ [1, 2 * CELLS]
        points = self.disc[np.unique(cells, return_index=True)[1]] @ [1, 1j]
        spokes = self.dish.rim.from_disc(ring(72, 1.0)) @ [1, 1j] / self.dish.rim.stretch
        rings = (np.abs(radius * spokes[:, None] - points) for radius in np.linspace(0, 1, 13))
        return float(max(distances.min(axis=1).max() for distances in rings))

    def covers_aperture(self) -> bool:
        enough = len(self.disc) >= MIN_POINTS
        return enough and self.widest_gap() <= MAX_GAP + 1.5 * self.spacing


def _place(scan: Scan, frame: Frame, dish: Dish) -> AperturePoints:
    """A scan on a `dish` in metres, less the points past the rim: often padding or fixtures."""
    x, y, z = scan.in_metres(frame.unit).T
    centre_z = dish.centre_y**2 / (4 * dish.focal_length) - dish.focal_length
    origins = {
        "focus": (0, 0),
        "vertex": (0, -dish.focal_length),
        "centre": (dish.centre_y, centre_z),
    }
    origin_y, origin_z = origins[frame.origin]
    across = (x + 1j * y) * QUARTER_TURNS[frame.offset_axis] + 1j * origin_y
    disc = (across - 1j * dish.centre_y) / dish.mesh_radius
    places = np.stack([disc.real, disc.imag], axis=-1)
    numbers = np.flatnonzero(dish.rim.relative_radius(places * dish.rim.stretch) <= 1 + 1e-4)
    heights = z[numbers]
    if frame.heights == "absolute":
        ideal = np.abs(across[numbers]) ** 2 / (4 * dish.focal_length) - dish.focal_length
        heights = heights + origin_z - ideal
    return AperturePoints(dish, numbers, places[numbers], heights / dish.mesh_radius)


def _changes(frame: Frame, other: Frame) -> dict[str, str]:
    names = (field.name for field in fields(Frame))
    return {n: getattr(other, n) for n in names if getattr(other, n) != getattr(frame, n)}


def _frame_that_fits(scan: Scan, given: Frame, dish: Dish) -> Frame | None:
    """The fewest changes to `given` that lay the points on the dish."""
    sample = np.random.default_rng(0).permutation(len(scan.points))[:5000]
    few = replace(scan, points=scan.points[sample])
    units = [given.unit] if all(scan.units) else list(METRES)
    fitting = []
    for options in product(units, get_args(Origin), get_args(OffsetAxis), get_args(Heights)):
        frame = Frame(*options)
        placed = _place(few, frame, dish)
        # A shallow dish with its vertex at the origin would pass for deviations.
        curved = frame.heights == "deviation" and _is_dish_shaped(placed)
        if placed.is_near_paraboloid() and not curved and placed.covers_aperture():
            rank = len(_changes(given, frame)), np.median(np.abs(placed.heights))
            fitting.append(((_is_a_patch(placed, few), *rank), frame))
    return min(fitting, key=itemgetter(0))[1] if fitting else None


def _is_a_patch(placed: AperturePoints, scan: Scan) -> bool:
    """Whether only a scan's flat middle fills the aperture, as it may in too large a unit."""
    return len(placed.disc) < 0.2 * len(scan.points)


def _is_dish_shaped(placed: AperturePoints) -> bool:
    """Whether the heights alone are curved like a dish of about the study's focal length."""
    enough = len(placed.disc) >= MIN_POINTS
    fit = upright_fit(np.column_stack([placed.disc, placed.heights])) if enough else None
    dish = placed.dish
    return fit is not None and fit.focal_length * dish.mesh_radius < 3 * dish.focal_length


def _remedy(given: Frame, fitting: Frame) -> str:
    changes = _changes(given, fitting)
    causes = " and ".join(CAUSES[key].format(value) for key, value in changes.items())
    keys = ", ".join(f'{key} = "{value}"' for key, value in changes.items())
    return f"{causes}; set {keys} in [reflector] surface"


def _missed_aperture(scan: Scan, unit: str, placed: AperturePoints) -> str:
    dish, metres = placed.dish, METRES[unit]
    points = scan.in_metres(unit) / metres
    (left, low, _), (right, high, _) = points.min(axis=0), points.max(axis=0)
    found = f"only {len(placed.disc)} points lie on it, and {MIN_POINTS} are needed"
    if len(placed.disc) >= MIN_POINTS:
        gap = placed.widest_gap() * dish.mesh_radius / metres
        found = f"part of it lies {gap:.4g} {unit} from any point"
    height = dish.diameter / metres
    extent = f"spans {dish.rim.width * height:.6g} by {height:.6g}"
    if dish.rim == CIRCLE:
        extent = f"is a circle of diameter {height:.6g}"
    return (
        f"they span x = {left:.6g} to {right:.6g} and y = {low:.6g} to {high:.6g} {unit}, and the "
        f"aperture {extent} {unit} centred {dish.centre_y / metres:.6g} {unit} off the axis; "
        f"{found}. Check the diameter, clearance_over_d, frequency_ghz and the surface's unit, or "
        "scan the whole dish"
    )


def _missed_paraboloid(scan: Scan, unit: str, placed: AperturePoints) -> str:
    dish, fit = placed.dish, upright_fit(scan.in_metres(unit)[placed.numbers])
    if fit is None:
        return "they form no dish that opens towards +z; check the sign and the order of the axes"
    focus = ", ".join(f"{part:z.4g}" for part in np.round(fit.focus, 5) / METRES[unit])
    return (
        f"they fit f/D = {fit.focal_length / dish.diameter:.4g} with the focus at ({focus}) "
        f"{unit}, and the study has {dish.focal_length / dish.diameter:.4g}. Check f_over_d, the "
        "diameter, frequency_ghz and the surface's unit and origin"
    )


def unit_missing(scan: Scan, frame: Frame, dish: Dish) -> InputError:
    """The error for a `frame` that has no unit, with the likely one."""
    if fitting := _frame_that_fits(scan, frame, dish):
        remedy = _remedy(frame, fitting)
    else:
        hint = f' (the title suggests "{scan.title_unit}")' if scan.title_unit else ""
        remedy = f"set unit in [reflector] surface to one of {', '.join(METRES)}{hint}"
    return scan.source.error(f"the unit of length is missing: {remedy}")


def place_on_dish(scan: Scan, frame: Frame, dish: Dish) -> AperturePoints:
    """The points above the aperture of `dish`, which is in metres, or an error with the cause."""
    placed = _place(scan, frame, dish)
    covers = placed.covers_aperture()
    within = MAX_SHAPED_DEVIATION if dish.is_shaped else MAX_DEVIATION
    if covers and placed.is_near_paraboloid(within) and not _is_a_patch(placed, scan):
        return placed
    if (fitting := _frame_that_fits(scan, frame, dish)) and fitting != frame:
        cause = _remedy(frame, fitting)
    elif covers and placed.is_near_paraboloid(MAX_SHAPED_DEVIATION):
        return placed
    else:
        cause = (_missed_paraboloid if covers else _missed_aperture)(scan, frame.unit, placed)
    fault = "lie far from the study's paraboloid" if covers else "do not cover the aperture"
    raise scan.source.error(f"the points {fault}: {cause}")
