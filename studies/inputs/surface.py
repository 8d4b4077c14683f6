"""`[reflector] surface`: a measured or shaped dish."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...common.files import Files
from ...common.source import Source
from ...common.text import warn_of
from ...formats.surfaces import Scan, read_surface
from ...kernels.geometry.dish import Dish
from ...kernels.geometry.paraboloid import ruze_loss_db
from ...kernels.geometry.spline import Spline, fit_spline
from ...kernels.tolerances.scanned import Scanned
from ..schema.antenna import SurfaceKeys
from ..schema.base import length_wl, wavelength_m
from .surface_frames import MAX_SHAPED_DEVIATION, AperturePoints, Frame, place_on_dish, unit_missing

NOTABLE_LOSS_DB = 0.03
SHAPED_WL = 0.25
MIN_RESOLVING_POINTS = 100
"""Fewer points on the aperture resolve no ripple finer than about a sixth of its diameter."""


def _frame(scan: Scan, keys: SurfaceKeys, dish: Dish) -> Frame:
    named = [unit for unit in scan.units if unit]
    if keys.unit and len(named) == 3 and keys.unit not in named:
        raise scan.source.error(
            f"its header gives the unit {named[0]}, but [reflector] surface has "
            f'unit = "{keys.unit}": remove the key, or correct the header'
        )
    unit = keys.unit or (named[0] if len(named) == 3 else "")
    frame = Frame(unit, keys.origin, keys.offset_axis, keys.heights)
    if not unit:
        raise unit_missing(scan, frame, dish)
    return frame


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


def _point_warnings(scan: Scan, frame: Frame, placed: AperturePoints) -> Iterator[str]:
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
    frame = _frame(scan, keys, dish)
    placed = place_on_dish(scan, frame, replace(dish, is_shaped=keys.shaped))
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
