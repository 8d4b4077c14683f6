"""`[reflector] surface`: a measured or shaped dish."""

import warnings
from functools import lru_cache

import numpy as np

from ...formats.source import Source
from ...formats.surfaces import Scan, read_surface
from ...kernels.errors import FocalisWarning, InputError
from ...kernels.geometry.dish import Dish
from ...kernels.geometry.paraboloid import ruze_loss_db
from ...kernels.geometry.spline import Spline, fit_spline
from ...kernels.tolerances.scanned import Scanned
from ..schema.antenna import SurfaceKeys
from ..schema.base import length_wl, wavelength_m
from .files import Files
from .surface_frames import MAX_SHAPED_DEVIATION, AperturePoints, Frame, place_on_dish, unit_missing

NOTABLE_LOSS_DB = 0.03
SHAPED_WL = 0.25


def _warn(message: InputError) -> None:
    warnings.warn(str(message), FocalisWarning, stacklevel=3)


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


def _check_outliers(scan: Scan, placed: AperturePoints) -> None:
    """Refuse a gross outlier, and warn of a smaller one."""
    departures = np.abs(placed.heights - np.median(placed.heights))
    worst, usual = departures.argmax(), np.quantile(departures, 0.9)
    off = f"lies {departures[worst] * placed.dish.radius:.3g} m off the dish"
    outlier = scan.error_at(
        placed.numbers[worst], f"{off}: if it is an outlier, correct or delete it"
    )
    if departures[worst] > max(5 * usual, MAX_SHAPED_DEVIATION * placed.size):
        raise outlier
    if departures[worst] > max(15 * usual, 1e-3):
        _warn(outlier)


@lru_cache(maxsize=16)
def _fitted(
    source: Source, keys: SurfaceKeys, dish: Dish, smoothing: float
) -> tuple[Spline, float, float]:
    """The spline, and the points' RMS height above the paraboloid and above the spline, in radii.

    `dish` is in metres, so that one fit serves every frequency.
    """
    scan = read_surface(source)
    placed = place_on_dish(scan, _frame(scan, keys, dish), dish)
    _check_outliers(scan, placed)
    if (gap := placed.widest_gap()) > 0.03 + 2.5 * placed.spacing:
        bare = f"part of the aperture lies {gap * dish.radius:.3g} m from any point"
        _warn(source.error(f"{bare}; the surface is extrapolated smoothly there"))
    spline = fit_spline(placed.disc, placed.heights, smoothing)
    scatter = placed.heights - spline.height_and_slopes(placed.disc)[0]
    return spline, float(placed.heights.std()), float(np.sqrt(np.mean(scatter**2)))


def _rounded(value: float) -> float:
    """Without the last digits, which a change of frequency would disturb."""
    return float(f"{value:.12g}")


@lru_cache(maxsize=64)
def _deformed(source: Source, keys: SurfaceKeys, ideal: Dish, frequency_ghz: float | None) -> Dish:
    wavelength = wavelength_m(frequency_ghz, "[reflector] surface")
    lengths = ideal.diameter, ideal.focal_length, ideal.clearance
    diameter, focal_length, clearance = (_rounded(length * wavelength) for length in lengths)
    smoothing = _rounded(min((length_wl(keys, "smoothing", frequency_ghz) or 0) / ideal.radius, 4))
    spline, departure, scatter = _fitted(
        source, keys, Dish(diameter, focal_length, clearance), smoothing
    )
    departure, scatter = departure * ideal.radius, scatter * ideal.radius
    if departure > SHAPED_WL:
        shaped = f"departs from the paraboloid by {departure:.2g} wavelengths RMS"
        _warn(
            source.error(f"{shaped}; if it is not shaped on purpose, check f_over_d and its frame")
        )
    if not smoothing and (loss := ruze_loss_db(scatter)) > NOTABLE_LOSS_DB:
        fine = f"{scatter * wavelength:.2g} m RMS of detail is too fine to resolve, and is taken as"
        _warn(
            source.error(
                f"{fine} the scanner's noise; if it is real, it costs up to {loss:.2f} dB more"
            )
        )
    return Scanned(ideal, spline, scatter).dish


def deformed(dish: Dish, keys: SurfaceKeys, frequency_ghz: float | None, files: Files) -> Dish:
    """`dish` with the file's surface. Equal arguments give one object, fitted once."""
    return _deformed(files.read(keys.file), keys, dish, frequency_ghz)
