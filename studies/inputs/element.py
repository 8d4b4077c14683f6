"""`[array] element`: a model or a pattern file."""

import numpy as np

from ...common.errors import InputError
from ...common.files import Files
from ...kernels.feeds.elements import Cosine, Element, Embedded, Gaussian
from ...kernels.feeds.polarization import Polarization, reflected
from ...kernels.geometry.lattice import HEXAGONAL, Basis, Lattice
from ...kernels.types import Real
from ..schema.element import CosineModel, ElementKeys, GaussianModel, PatternKeys, WaveguideModel
from .pattern_family import family_member
from .pattern_files import positions_of_list, tabulated_patterns
from .waveguide import waveguide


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
    lattice_basis: Basis = HEXAGONAL,
    frequency_ratio: float = 1.0,
) -> tuple[tuple[Element, ...], Polarization]:
    """The antenna's patterns, and the polarisation of its beam.

    The lengths and the frequency are those at `frequency_ratio` times the band's centre.
    """
    if isinstance(keys, PatternKeys):
        centre_ghz = frequency_ghz and frequency_ghz / frequency_ratio
        keys = family_member(keys, spacing and spacing / frequency_ratio, centre_ghz, files)
        return tabulated_patterns(keys, polarization, positions, frequency_ghz, files, reflections)
    polarization = polarization or "x"
    feed = reflected(reflections)[polarization]
    if isinstance(keys, CosineModel):
        return (Cosine(keys.q, polarization=feed),), polarization
    if isinstance(keys, GaussianModel):
        angle = float(np.radians(keys.angle_deg))
        return (Gaussian(keys.taper_db, angle, polarization=feed),), polarization
    if spacing is None:
        name = "waveguide" if isinstance(keys, WaveguideModel) else "embedded"
        raise InputError(f"[array] spacing_wl is missing: the {name} element needs it")
    if isinstance(keys, WaveguideModel):
        lattice = Lattice(spacing, lattice_basis)
        return (waveguide(keys, lattice, positions, feed, frequency_ratio),), polarization
    return (Embedded(spacing, lattice_basis, polarization=feed),), polarization
