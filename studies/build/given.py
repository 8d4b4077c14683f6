"""`[cluster] weights`: beams whose excitations are given, and not designed."""

import warnings

import numpy as np

from ...common.errors import FocalisWarning, InputError
from ...common.text import warn_of
from ...formats.channels import ChannelTable
from ...formats.weights import read_weights
from ...kernels.antenna import Antenna
from ...kernels.ports import Ports
from ...kernels.types import Complex, Index
from ..inputs.channels import Placed, beam_groups, match_beams, place_elements, refuse_duplicates
from .brief import Brief
from .service import Service
from .solution import Solution

SAME_DIRECTION = 0.05
"""In λ/D."""


def _read(brief: Brief) -> tuple[ChannelTable, Complex, Placed]:
    assert brief.given_weights is not None
    table, weights = read_weights(brief.given_weights)
    placed = place_elements(table, brief.hardware.antenna, brief.hardware.frequency_ghz)
    groups = beam_groups(table)
    names = groups * len(placed.antenna.sites) + placed.elements
    refuse_duplicates(table, names, "delete one, or give each its beam")
    if (dark := np.bincount(groups, weights != 0)[groups] == 0).any():
        raise table.error("every weight of this beam is zero: mend them", dark.argmax())
    return table, weights, placed


def _beams(brief: Brief, table: ChannelTable) -> tuple[Index, bool]:
    near = SAME_DIRECTION / brief.hardware.antenna.dish.diameter
    return match_beams(table, np.degrees(brief.service.plan.beams), float(np.degrees(near)))


def is_one_given_beam(brief: Brief) -> bool:
    return bool(brief.given_weights) and not beam_groups(_read(brief)[0]).any()


def check_given_weights(brief: Brief) -> None:
    """A file of one beam may be meant for the contour beam, so it need not match the grid."""
    table = _read(brief)[0]
    warn_of(table.source, table.warnings)
    if beam_groups(table).any():
        _beams(brief, table)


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
    return placed.antenna.subset(used), members, Ports.normalized(packed)


def _warn(table: ChannelTable, placed: Placed, moved: bool = False) -> None:
    changes = []
    if abs(placed.scale - 1) > 1e-3:
        changes.append(f"its positions are scaled by {placed.scale:.4g} to fit the study's array")
    if moved:
        changes.append("its directions are not the study's, so its beams are taken by number")
    for change in changes:
        warnings.warn(f"{table.source.name}: {change}", FocalisWarning, stacklevel=3)


def given_pencils(brief: Brief) -> Solution:
    table, weights, placed = _read(brief)
    beams, moved = _beams(brief, table)
    _warn(table, placed, moved)
    antenna, members, packed = _packed(placed, beams, weights)
    return Solution.weighted(brief.hardware.with_antenna(antenna), brief.service, members, packed)


def given_contour(brief: Brief, service: Service) -> Solution:
    """The file's one beam, on the elements that it excites."""
    table, weights, placed = _read(brief)
    if (groups := beam_groups(table)).any():
        raise InputError(
            f"{table.source.name} holds {groups.max() + 1} beams, but a contour beam is one: "
            "judge them with `focalis design`, or drop [cluster] weights"
        )
    _warn(table, placed)
    antenna, members, packed = _packed(placed, groups, weights)
    hardware = brief.hardware.with_antenna(antenna)
    return Solution.of_one_beam(hardware, service, packed[0, members[0].argsort()])
