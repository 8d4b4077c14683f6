"""`element = { model = "waveguide" }`: the guide that a lattice holds, if it can exist."""

import numpy as np
import shapely

from ...common.errors import InputError, TooLarge
from ...kernels.feeds.guide_modes import TE11_CUTOFF
from ...kernels.feeds.polarization import Polarization
from ...kernels.feeds.waveguide import Waveguide
from ...kernels.geometry.lattice import Lattice
from ...kernels.geometry.lattice_fit import lies_on
from ...kernels.types import Real
from ..schema.element import WaveguideModel

MAX_SPACING_WL = 6.0
"""At the band's centre. The count of modes grows with its square, and the work with their cube."""

MAX_CELL_OVER_DIAMETER_SQUARED = 25.0
"""A thin guide in a large cell needs very many Floquet modes."""


def waveguide(
    keys: WaveguideModel,
    lattice: Lattice,
    positions: Real | None,
    feed: Polarization,
    frequency_ratio: float,
) -> Waveguide:
    """`lattice` and `positions` are at `frequency_ratio` times the centre's frequency."""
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
