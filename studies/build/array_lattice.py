"""The array's lattice: the one that the keys state, or the one that given positions lie on."""

import warnings
from functools import lru_cache
from math import atan2, degrees

import numpy as np

from ...common.errors import FocalisWarning, InputError, TooLarge
from ...kernels.geometry.lattice import HEXAGONAL, SQUARE, Lattice, rectangular
from ...kernels.geometry.lattice_fit import fitted_lattice, lies_on
from ...kernels.types import Real
from ..inputs.pattern_family import family_spacing
from ..schema.base import length_wl
from ..schema.settings import Settings

SPACING_RANGE_WL = (0.1, 30.0)


def _spacing(settings: Settings, stem: str) -> float | None:
    spacing = length_wl(settings.array, stem, settings.frequency_ghz)
    least, most = SPACING_RANGE_WL
    if spacing is not None and not least <= spacing <= most:
        key = f"{stem}_wl" if getattr(settings.array, f"{stem}_m") is None else f"{stem}_m"
        raise TooLarge(f"[array] {key} makes {spacing:.4g} wavelengths: use {least} to {most:g}")
    return spacing


def _stated(settings: Settings, placed: bool) -> Lattice | None:
    keys = settings.array
    spacing, along_y = _spacing(settings, "spacing"), _spacing(settings, "spacing_y")
    if along_y is not None and keys.lattice != "rectangular":
        raise InputError('[array] spacing_y_wl needs lattice = "rectangular": add it')
    if spacing is None:
        if placed and along_y is None:
            return None
        raise InputError("[array] spacing_wl is missing: add it, or spacing_m, or positions_wl")
    if not placed:
        spacing = family_spacing(keys.element, spacing, settings.frequency_ghz)
    if keys.lattice != "rectangular":
        return Lattice(spacing, SQUARE if keys.lattice == "square" else HEXAGONAL)
    if along_y is None:
        raise InputError("[array] spacing_y_wl is missing: a rectangular lattice needs it")
    return Lattice(spacing, rectangular(along_y / spacing))


def _described(lattice: Lattice) -> str:
    first, second = np.hypot(*lattice.vectors.T)
    names = {12: "a hexagonal", 8: "a square"}
    if name := names.get(len(lattice.symmetries)):
        text = f"{name} lattice of {first:.4g} wavelengths"
    else:
        square = abs(np.dot(*lattice.basis)) < 1e-9
        name = "a rectangular" if square else "an oblique"
        text = f"{name} lattice of {first:.4g} by {second:.4g} wavelengths"
    (x, y), hexagonal = lattice.basis[0], len(lattice.symmetries) == 12
    turn = degrees(atan2(y, x)) - 30 * hexagonal
    return text + (f", turned by {turn:.3g}°" if abs(turn) > 0.05 else "")


@lru_cache(maxsize=16)
def _of_positions(places: bytes, stated: Lattice | None, named: bool) -> tuple[Lattice | None, str]:
    """The lattice, and what the user must be told of it."""
    positions = np.frombuffer(places).reshape(-1, 2)
    fitted, (least, most) = fitted_lattice(positions), SPACING_RANGE_WL
    if fitted and not least <= fitted.shortest <= fitted.longest <= most:
        fitted = None
    if stated is None:
        return fitted, ""
    coarser = fitted is not None and fitted.cell_area > 1.5 * stated.cell_area
    if lies_on(stated, positions) and (named or not coarser):
        return stated, ""
    if fitted:
        return fitted, (
            f"the positions lie on {_described(fitted)}, so each element gets that cell, of "
            f"{fitted.cell_area:.3g} square wavelengths. This overrides the keys, which give "
            f"{_described(stated)}"
        )
    return stated, (
        "the positions fill no regular lattice, so each element is taken to have the cell of "
        f"{_described(stated)}: check that spacing_wl gives the area of one element"
    )


def array_lattice(settings: Settings, positions: Real | None) -> Lattice | None:
    """None for irregular `positions` (n, 2) with no spacing."""
    stated = _stated(settings, placed=positions is not None)
    if positions is None:
        return stated
    named = settings.array.lattice is not None
    lattice, remark = _of_positions(positions.astype(float).tobytes(), stated, named)
    if remark:
        warnings.warn(remark, FocalisWarning, stacklevel=1)
    return lattice
