"""`[cluster] weights`: beams whose excitations are given, and not designed."""

import warnings
from collections.abc import Iterator

import numpy as np

from ...common.errors import FocalisWarning, InputError
from ...common.text import warn_of
from ...formats.channels import ChannelTable
from ...formats.weights import read_weights
from ...kernels.antenna import Antenna
from ...kernels.po.clusters import Clusters
from ...kernels.types import Complex, Index
from ..inputs.channels import refuse_duplicates
from ..inputs.weights import Placed, beam_groups, match_beams, place_elements
from .design import Design
from .zones import pencil_zones

SAME_DIRECTION = 0.05
"""In λ/D."""


def _read(design: Design) -> tuple[ChannelTable, Complex, Placed]:
    assert design.settings.cluster.weights is not None
    table, weights = read_weights(design.files.read(design.settings.cluster.weights))
    placed = place_elements(table, design.antenna, design.settings.frequency_ghz)
    groups = beam_groups(table)
    names = groups * len(placed.antenna.sites) + placed.elements
    refuse_duplicates(table, names, "delete one, or give each its beam")
    if (dark := np.bincount(groups, weights != 0)[groups] == 0).any():
        raise table.error("every weight of this beam is zero: mend them", dark.argmax())
    return table, weights, placed


def _beams(design: Design, table: ChannelTable) -> tuple[Index, bool]:
    near = SAME_DIRECTION / design.antenna.dish.diameter
    return match_beams(table, np.degrees(design.beams), float(np.degrees(near)))


def is_one_given_beam(design: Design) -> bool:
    return bool(design.settings.cluster.weights) and not beam_groups(_read(design)[0]).any()


def check_given(design: Design) -> None:
    """A file of one beam may be meant for the contour beam, so it need not match the grid."""
    table = _read(design)[0]
    warn_of(table.source, table.warnings)
    if beam_groups(table).any():
        _beams(design, table)


def _changes(placed: Placed, moved: bool) -> Iterator[str]:
    if abs(placed.scale - 1) > 1e-3:
        yield f"its positions are scaled by {placed.scale:.4g} to fit the study's array"
    if moved:
        yield "its directions are not the study's, so its beams are taken by number"


def _packed(placed: Placed, beams: Index, weights: Complex) -> tuple[Antenna, Index, Complex]:
    """The excited elements, and members and unit-power weights (b, n) in the file's order.

    A smaller cluster is filled up with its first member, at zero weight.
    """
    (rows,) = np.nonzero(weights)
    rows = rows[beams[rows].argsort(stable=True)]
    used, elements = np.unique(placed.elements[rows], return_inverse=True)
    sizes = np.bincount(beams[rows])
    filled = np.arange(sizes.max()) < sizes[:, None]
    members = np.repeat(elements[np.cumsum(sizes) - sizes, None], sizes.max(), axis=1)
    packed = np.zeros(filled.shape, dtype=complex)
    members[filled], packed[filled] = elements, weights[rows]
    packed /= np.abs(packed).max(axis=1, keepdims=True)
    return placed.antenna.subset(used), members, packed / np.linalg.norm(packed, axis=1)[:, None]


def _warn(table: ChannelTable, placed: Placed, moved: bool = False) -> None:
    for change in _changes(placed, moved):
        warnings.warn(f"{table.source.name}: {change}", FocalisWarning, stacklevel=3)


def given_clusters(design: Design) -> Clusters:
    table, weights, placed = _read(design)
    beams, moved = _beams(design, table)
    _warn(table, placed, moved)
    antenna, members, packed = _packed(placed, beams, weights)
    partials = pencil_zones(design, antenna, members).partials_at_aims()
    return Clusters(antenna, design.beams, members, packed, partials, design.orthogonal)


def given_contour(design: Design) -> tuple[Antenna, Complex]:
    """The excited elements, and their weights."""
    table, weights, placed = _read(design)
    if (groups := beam_groups(table)).any():
        raise InputError(
            f"{table.source.name} holds {groups.max() + 1} beams, but a contour beam is one: "
            "judge them with `focalis design`, or drop [cluster] weights"
        )
    _warn(table, placed)
    antenna, members, packed = _packed(placed, groups, weights)
    return antenna, packed[0, members[0].argsort()]
