"""Frequency reuse: each beam's band, and the co-channel interference."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..coverage.beam_grid import BeamGrid
from ..coverage.samples import Samples
from ..po.field_table import FieldTable
from ..types import Complex, Index, Mask, Real, decibels

ROW_SHIFT = {3: 2, 7: 3, 19: 8}
"""With the band of node (q, r) as (q + shift·r) mod N, a band repeats √N spacings away."""


def colour_grid(beams: Real, spacing: float, bands: int) -> Index:
    """The band (b,) of each node of the hexagonal beam grid, for 3, 4, 7 or 19 bands."""
    r, q = BeamGrid(spacing).indices_of(beams).T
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


def worst_c_over_i(
    table: FieldTable, members: Index, feeds: Complex, colours: Index, cells: Sequence[Samples]
) -> Real:
    """Each beam's minimum carrier-to-interference ratio (b,) over its cell in dB; inf if alone.

    `feeds` (b, n) are the weights times the root of each beam's power. The interference is the
    co-polar power of every other beam of the band. A band's whole power is itself a series, of
    twice the terms, so the cost grows as the beams do and not as their pairs.
    """
    box = table.box
    squared = replace(box, terms=(2 * box.terms[0], 2 * box.terms[1]))
    along_alpha, along_beta = (box.basis(axis, squared.ticks(axis), float) for axis in (0, 1))
    ratios = np.full(len(members), np.inf)

    def series_of(beam: int) -> Complex:
        # In double precision, since the interference is a small difference of large powers.
        return table.combined(members[beam], feeds[beam]).astype(complex)

    for band in np.flatnonzero(np.bincount(colours) > 1):
        sharing = np.flatnonzero(colours == band).tolist()
        power = np.zeros(squared.terms)
        for beam in sharing:
            power += np.abs(along_alpha @ series_of(beam) @ along_beta.T) ** 2
        total = squared.series(power.astype(complex))
        for beam in sharing:
            carrier = np.abs(box.evaluate(series_of(beam), cells[beam])) ** 2
            interference = squared.evaluate(total, cells[beam]).real - carrier
            ratios[beam] = (decibels(carrier) - decibels(interference)).min()
    return ratios
