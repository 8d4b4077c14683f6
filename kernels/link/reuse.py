"""Frequency reuse: each beam's band, and the bands that each channel carries."""

import numpy as np

from ..coverage.beam_grid import BeamGrid
from ..types import Index, Mask, Real

ROW_SHIFT = {3: 2, 7: 3, 19: 8}
"""With the band of node (q, r) as (q + shift·r) mod N, a band repeats √N spacings away."""


def colour_grid(beams: Real, grid: BeamGrid, bands: int) -> Index:
    """The band (b,) of each node of the hexagonal beam grid, for 3, 4, 7 or 19 bands."""
    r, q = grid.indices_of(beams).T
    return q % 2 + 2 * (r % 2) if bands == 4 else (q + ROW_SHIFT[bands] * r) % bands


def colour_in_turn(beams: Real, bands: int) -> Index:
    """For beams anywhere: each in its turn takes the band whose nearest user is farthest."""
    colours = np.zeros(len(beams), dtype=int)
    nearest = np.full((bands, len(beams)), np.inf)
    for beam, direction in enumerate(beams):
        band = colours[beam] = nearest[:, beam].argmax()
        np.minimum(nearest[band], np.hypot(*(beams - direction).T), out=nearest[band])
    return colours


def carried_bands(members: Index, colours: Index, bands: int) -> Mask:
    """Whether each channel (elements, bands) amplifies each band."""
    carried = np.zeros((members.max() + 1, bands), dtype=bool)
    carried[members, colours[:, None]] = True
    return carried
