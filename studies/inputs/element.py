"""`[array] element`: a model or a pattern file."""

import numpy as np

from ...kernels.errors import InputError
from ...kernels.feeds.elements import Cosine, Element, Embedded, Gaussian
from ...kernels.feeds.polarization import Polarization, reflected
from ...kernels.types import Real
from ..schema.element import CosineModel, ElementKeys, GaussianModel, PatternKeys
from .files import Files
from .pattern_files import positions_of_list, tabulated_patterns


def listed_positions(keys: ElementKeys, frequency_ghz: float | None, files: Files) -> Real | None:
    """The positions (n, 2) in wavelengths that come with the element's file, if any do."""
    return positions_of_list(keys, frequency_ghz, files) if isinstance(keys, PatternKeys) else None


def element_patterns(
    keys: ElementKeys,
    polarization: Polarization | None,
    spacing: float | None,
    positions: Real | None,
    frequency_ghz: float | None,
    files: Files,
    reflections: int,
) -> tuple[tuple[Element, ...], Polarization]:
    """The antenna's patterns, and the polarisation of its beam."""
    if isinstance(keys, PatternKeys):
        return tabulated_patterns(keys, polarization, positions, frequency_ghz, files, reflections)
    polarization = polarization or "x"
    feed = reflected(reflections)[polarization]
    if isinstance(keys, CosineModel):
        return (Cosine(keys.q, polarization=feed),), polarization
    if isinstance(keys, GaussianModel):
        angle = float(np.radians(keys.angle_deg))
        return (Gaussian(keys.taper_db, angle, polarization=feed),), polarization
    if spacing is None:
        raise InputError("[array] spacing_wl is missing: the embedded element needs it")
    return (Embedded(spacing, polarization=feed),), polarization
