"""`[reflector] surface`: a measured or shaped dish. Points that miss it name the key to change."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from operator import itemgetter
from typing import Any, get_args

import numpy as np

from ...common.files import Files
from ...common.source import Source
from ...common.text import warn_of
from ...formats.headers import METRES
from ...formats.surfaces import Scan, read_surface
from ...kernels.geometry.dish import Dish
from ...kernels.geometry.paraboloid import ruze_loss_db, upright_fit
from ...kernels.geometry.quadrature import ring
from ...kernels.geometry.rim import CIRCLE
from ...kernels.geometry.spline import Spline, fit_spline
from ...kernels.tolerances.scanned import Scanned
from ...kernels.types import Index, Real
from ..schema.antenna import Heights, OffsetAxis, Origin, SurfaceKeys
from ..schema.base import length_wl, wavelength_m

QUARTER_TURNS = {"y": 1, "x": 1j, "-y": -1, "-x": -1j}
"""Factors that rotate x + jy so that the file's offset axis becomes +y. None mirrors it."""

CAUSES = {
    "unit": "its lengths seem to be in {}",
    "origin": "its origin seems to be the {}",
    "offset_axis": "its aperture seems to be offset along {}",
    "heights": "its heights seem to be the {} kind",
}
"""The keys that make a file's frame, each with the words for another value of it."""

MIN_POINTS = 12
MAX_GAP = 0.12
"""The maximum unscanned gap, in aperture radii, on top of the normal spacing of the points."""
MAX_DEVIATION = 0.04
"""The maximum deviation from the paraboloid in a correct frame, as a fraction of min(f, D)."""
MAX_SHAPED_DEVIATION = 0.15
"""The maximum deviation when no other frame fits the points."""
CELLS = 64

NOTABLE_LOSS_DB = 0.03
SHAPED_WL = 0.25
MIN_RESOLVING_POINTS = 100
"""Fewer points on the aperture resolve no ripple finer than about a sixth of its diameter."""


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


def _place(scan: Scan, frame: SurfaceKeys, dish: Dish) -> AperturePoints:
    """A scan on a `dish` in metres, less the points past the rim: often padding or fixtures."""
    assert frame.unit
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


def _changes_that_fit(scan: Scan, given: SurfaceKeys, dish: Dish) -> dict[str, str]:
    """The fewest changes to the keys of the frame that lay the points on the dish, if any do."""
    sample = np.random.default_rng(0).permutation(len(scan.points))[:5000]
    few = replace(scan, points=scan.points[sample])
    units = [given.unit] if all(scan.units) else list(METRES)
    fitting: list[tuple[object, dict[str, Any]]] = []
    for values in product(units, get_args(Origin), get_args(OffsetAxis), get_args(Heights)):
        changes = {k: v for k, v in zip(CAUSES, values, strict=True) if v != getattr(given, k)}
        frame = given.model_copy(update=changes)
        placed = _place(few, frame, dish)
        # A shallow dish with its vertex at the origin would pass for deviations.
        curved = frame.heights == "deviation" and _is_dish_shaped(placed)
        if placed.is_near_paraboloid() and not curved and placed.covers_aperture():
            rank = _is_a_patch(placed, few), len(changes), np.median(np.abs(placed.heights))
            fitting.append((rank, changes))
    return min(fitting, key=itemgetter(0))[1] if fitting else {}


def _is_a_patch(placed: AperturePoints, scan: Scan) -> bool:
    """Whether only a scan's flat middle fills the aperture, as it may in too large a unit."""
    return len(placed.disc) < 0.2 * len(scan.points)


def _is_dish_shaped(placed: AperturePoints) -> bool:
    """Whether the heights alone are curved like a dish of about the study's focal length."""
    enough = len(placed.disc) >= MIN_POINTS
    fit = upright_fit(np.column_stack([placed.disc, placed.heights])) if enough else None
    dish = placed.dish
    return fit is not None and fit.focal_length * dish.mesh_radius < 3 * dish.focal_length


def _remedy(changes: dict[str, str]) -> str:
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


def _place_on_dish(scan: Scan, frame: SurfaceKeys, dish: Dish) -> AperturePoints:
    """The points above the aperture of `dish`, which is in metres, or an error with the cause."""
    assert frame.unit
    placed = _place(scan, frame, dish)
    covers = placed.covers_aperture()
    within = MAX_SHAPED_DEVIATION if dish.is_shaped else MAX_DEVIATION
    if covers and placed.is_near_paraboloid(within) and not _is_a_patch(placed, scan):
        return placed
    if changes := _changes_that_fit(scan, frame, dish):
        cause = _remedy(changes)
    elif covers and placed.is_near_paraboloid(MAX_SHAPED_DEVIATION):
        return placed
    else:
        cause = (_missed_paraboloid if covers else _missed_aperture)(scan, frame.unit, placed)
    fault = "lie far from the study's paraboloid" if covers else "do not cover the aperture"
    raise scan.source.error(f"the points {fault}: {cause}")


def _with_unit(scan: Scan, keys: SurfaceKeys, dish: Dish) -> SurfaceKeys:
    """The keys with the header's unit if they have none, or an error with the likely unit."""
    named = [unit for unit in scan.units if unit]
    if keys.unit and len(named) == 3 and keys.unit not in named:
        raise scan.source.error(
            f"its header gives the unit {named[0]}, but [reflector] surface has "
            f'unit = "{keys.unit}": remove the key, or correct the header'
        )
    if keys.unit or len(named) == 3:
        return keys.model_copy(update={"unit": keys.unit or named[0]})
    if changes := _changes_that_fit(scan, keys, dish):
        remedy = _remedy(changes)
    else:
        hint = f' (the title suggests "{scan.title_unit}")' if scan.title_unit else ""
        remedy = f"set unit in [reflector] surface to one of {', '.join(METRES)}{hint}"
    raise scan.source.error(f"the unit of length is missing: {remedy}")


def _check_outliers(scan: Scan, placed: AperturePoints) -> Iterator[str]:
    """Refuse a gross outlier, and warn of a smaller one."""
    departures = np.abs(placed.heights - np.median(placed.heights))
    worst, usual = departures.argmax(), np.quantile(departures, 0.9)
    off = f"lies {departures[worst] * placed.dish.mesh_radius:.3g} m off the dish"
    cure = "if it is an outlier, correct or delete it"
    outlier = scan.error_at(placed.numbers[worst], f"{off}: {cure}")
    if departures[worst] > max(5 * usual, MAX_SHAPED_DEVIATION * placed.size):
        raise outlier
    if departures[worst] > max(15 * usual, 1e-3):
        yield str(outlier).removeprefix(scan.source.name).lstrip(",: ")


def _point_warnings(scan: Scan, frame: SurfaceKeys, placed: AperturePoints) -> Iterator[str]:
    """What the points leave open about the surface."""
    radius = placed.dish.mesh_radius
    yield from scan.remarks.warnings
    yield from _check_outliers(scan, placed)
    if not all(scan.units) and scan.title_unit not in (None, frame.unit):
        yield f'its title suggests the unit "{scan.title_unit}", but "{frame.unit}" is used'
    # A square grid has over a fifth of its points there, so a few are no cause for doubt.
    outside = len(scan.points) - len(placed.disc)
    if 2 * outside > len(scan.points) and not placed.dish.is_shaped:
        yield f"{outside:,} of its {len(scan.points):,} points lie past the rim, and are left out"
    if (gap := placed.widest_gap()) > 0.03 + 2.5 * placed.spacing:
        bare = f"part of the aperture lies {gap * radius:.3g} m from any point"
        yield f"{bare}; the surface is extrapolated smoothly there"
    # A point that was measured again resolves nothing more.
    places = len(np.unique(np.rint(placed.disc * 100) @ [1, 1000]))
    if places < MIN_RESOLVING_POINTS:
        apart = np.sqrt(placed.area / places) * radius
        yield (
            f"its {places} points on the aperture, about {apart:.2g} m apart, cannot resolve the "
            f"surface: ripples shorter than {2 * apart:.2g} m are missed or misread, so the loss "
            f"may be too high or too low; scan at least {MIN_RESOLVING_POINTS} points"
        )


@lru_cache(maxsize=16)
def _fitted(
    source: Source, keys: SurfaceKeys, dish: Dish, smoothing: float
) -> tuple[Spline, float, float, tuple[str, ...]]:
    """The spline, the points' RMS height in radii above the paraboloid and above it, and warnings.

    `dish` is in metres, so that one fit serves every frequency.
    """
    scan = read_surface(source)
    frame = _with_unit(scan, keys, dish)
    placed = _place_on_dish(scan, frame, replace(dish, is_shaped=keys.shaped))
    warnings = tuple(_point_warnings(scan, frame, placed))
    is_noisy = not keys.shaped
    spline = fit_spline(placed.disc, placed.heights, smoothing, placed.area, is_noisy)
    scatter = placed.heights - spline.height_and_slopes(placed.disc)[0]
    return spline, float(placed.heights.std()), float(np.sqrt(np.mean(scatter**2))), warnings


def _rounded(value: float) -> float:
    """A value without its last digits, which a change of frequency would disturb."""
    return float(f"{value:.12g}")


@lru_cache(maxsize=64)
def _deformed(
    source: Source, keys: SurfaceKeys, ideal: Dish, frequency_ghz: float | None
) -> tuple[Dish, list[str]]:
    wavelength = wavelength_m(frequency_ghz, "[reflector] surface")
    lengths = ideal.diameter, ideal.focal_length, ideal.clearance
    diameter, focal_length, clearance = (_rounded(length * wavelength) for length in lengths)
    smoothing_wl = length_wl(keys, "smoothing", frequency_ghz) or 0
    smoothing = _rounded(min(smoothing_wl / ideal.mesh_radius, 4))
    in_metres = Dish(diameter, focal_length, clearance, rim=ideal.rim)
    spline, departure, scatter, of_points = _fitted(source, keys, in_metres, smoothing)
    departure, scatter = departure * ideal.mesh_radius, scatter * ideal.mesh_radius
    warnings = list(of_points)
    if departure > SHAPED_WL and not keys.shaped:
        shaped = f"departs from the paraboloid by {departure:.2g} wavelengths RMS"
        warnings.append(
            f"{shaped}; if it is not shaped on purpose, check f_over_d and its frame. If it is, "
            "add shaped = true"
        )
    if not smoothing and (loss := ruze_loss_db(scatter)) > NOTABLE_LOSS_DB:
        fine = f"{scatter * wavelength:.2g} m RMS of detail is too fine to resolve, and is taken as"
        warnings.append(
            f"{fine} the scanner's noise; if it is real, it costs up to {loss:.2f} dB more"
        )
    return Scanned(replace(ideal, is_shaped=keys.shaped), spline, scatter).dish, warnings


def deformed(dish: Dish, keys: SurfaceKeys, frequency_ghz: float | None, files: Files) -> Dish:
    """`dish` with the file's surface. Equal arguments give one object, fitted once."""
    source = files.read(keys.file)
    scanned, warnings = _deformed(source, keys, dish, frequency_ghz)
    warn_of(source, warnings)
    return scanned
