"""`[array] element`: a model or a pattern file."""

import numpy as np
import shapely

from ...common.errors import InputError, TooLarge
from ...common.files import Files
from ...kernels.feeds.elements import Cosine, Element, Embedded, Gaussian
from ...kernels.feeds.floquet import TE11_CUTOFF
from ...kernels.feeds.polarization import Polarization, reflected
from ...kernels.feeds.waveguide import Waveguide
from ...kernels.geometry.lattice import HEXAGONAL, Basis, Lattice
from ...kernels.geometry.lattice_fit import lies_on
from ...kernels.types import Real
from ..schema.element import CosineModel, ElementKeys, GaussianModel, PatternKeys, WaveguideModel
from .pattern_family import family_member
from .pattern_files import tabulated_patterns

MAX_SPACING_WL = 6.0
"""The widest spacing at the band's centre. The modes grow as its square, the work as their cube."""

MAX_CELL_OVER_DIAMETER_SQUARED = 25.0
"""The largest cell for a guide, since a thin one in a large cell needs very many Floquet modes."""


def waveguide(
    keys: WaveguideModel,
    lattice: Lattice,
    positions: Real | None,
    feed: Polarization,
    frequency_ratio: float,
) -> Waveguide:
    """The waveguide element. The lengths are at `frequency_ratio` times the centre's frequency."""
    diameter, cutoff = keys.diameter_over_spacing * lattice.shortest, TE11_CUTOFF / np.pi
    if keys.diameter_over_spacing > 1:
        raise InputError(
            f"[array] diameter_over_spacing = {keys.diameter_over_spacing:g} makes each waveguide "
            "wider than its cell: use at most 1"
        )
    if diameter <= cutoff:
        where = "" if frequency_ratio == 1 else f" at {frequency_ratio:.4g} times the frequency"
        raise InputError(
            f"[array] the waveguide is {diameter:.3g} wavelengths across{where}, below its cut-off "
            f"of {cutoff:.3f}: raise spacing_wl or diameter_over_spacing"
        )
    if (longest := lattice.longest / frequency_ratio) > MAX_SPACING_WL + 1e-9:
        raise TooLarge(
            f"[array] a spacing of {longest:.4g} wavelengths is past the limit of "
            f"{MAX_SPACING_WL:g} for waveguides: give a horn's pattern as a file"
        )
    if lattice.cell_area > MAX_CELL_OVER_DIAMETER_SQUARED * diameter**2:
        raise TooLarge(
            f"[array] the cell's area is past the limit of {MAX_CELL_OVER_DIAMETER_SQUARED:g} "
            "times the waveguide's diameter squared: raise diameter_over_spacing"
        )
    if frequency_ratio == 1 and positions is not None and not lies_on(lattice, positions):
        gap = shapely.minimum_clearance(shapely.multipoints(positions))
        if gap < diameter:
            raise InputError(
                f"[array] two positions are {gap:.3g} wavelengths apart, so waveguides of "
                f"{diameter:.3g} would overlap: lower spacing_wl or diameter_over_spacing"
            )
    return Waveguide(lattice.spacing, diameter, lattice.basis, feed)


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
