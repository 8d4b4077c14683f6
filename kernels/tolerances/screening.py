"""Estimates of a zone's maxima for many sets of weights, from one table of fields at samples.

Errors in the channels change only the weights, so the table serves every build. Samples miss the
tops of the peaks by a little, so whoever needs a true figure searches the builds that decide it.
"""

import numpy as np

from ...common.progress import counted
from ...common.threads import map_on_cores
from ..beamforming.interference import CoChannelZone, Group
from ..beamforming.zones import TINY, FixedZone, Quantity, SidelobeZone, Zone
from ..coverage.samples import spread_over
from ..types import Complex, Index, Real, decibels

STEP = 1 / 5
"""Between the samples inside a region, in λ/D."""

AT_ONCE = 2_000_000
"""The most fields in one working array."""

PILOTS = 48
"""So many builds show which directions can hold a build's worst interference."""

SPARE_DEVIATIONS = 0.8
"""The highest of N directions lies √(2 ln N) deviations out. This much more covers its own scatter,
and that of the pilots."""


def _samples(zone: Zone, quantity: Quantity, nominal: Complex) -> tuple[Index, Real]:
    """Directions all over each beam's region, and at its nominal peaks, by rising beam."""
    fixed = zone.window() if isinstance(zone, SidelobeZone) else zone
    assert isinstance(fixed, FixedZone)
    width = 1 / fixed.tables.feeds.antenna.dish.largest_extent
    peaks = zone.peaks(quantity, np.arange(len(nominal)), nominal)
    spread = spread_over(fixed.regions, np.arange(len(nominal)), STEP * width / 2, STEP * width)
    owners, directions = np.r_[spread[0], peaks.owners], np.r_[spread[1], peaks.directions]
    order = owners.argsort(kind="stable")
    return owners[order], directions[order]


def gain_maxima_db(zone: Zone, quantity: Quantity, nominal: Complex, weights: Complex) -> Real:
    """Each beam's maximum (k, b) for `weights` (k, b, n), which scatter about `nominal` (b, n)."""
    owners, directions = _samples(zone, quantity, nominal)
    columns = np.ascontiguousarray(weights.transpose(1, 2, 0), np.complex64)
    highest = np.zeros((len(nominal), len(weights)), np.float32)
    step = max(AT_ONCE // max(weights.shape[::2]), 1)
    for start in counted(range(0, len(owners), step)):
        some = owners[start : start + step], directions[start : start + step]
        partials = {cross: zone.partials(*some, cross) for cross in quantity.exponents}
        beams, firsts = np.unique(some[0], return_index=True)
        for beam, first, last in zip(beams, firsts, [*firsts[1:], None], strict=True):
            level = np.float32(1)
            for cross, exponent in quantity.exponents.items():
                gain = np.abs(partials[cross][first:last] @ columns[beam]) ** 2 + TINY
                level = level * gain if exponent > 0 else level / gain
            highest[beam] = np.maximum(highest[beam], np.max(level, axis=0))
    return decibels(highest.T)


def worst_interference_db(zone: CoChannelZone, drives: Complex) -> Real:
    """The highest I/C (k,) in any cell, for random `drives` (k, b, n); −300 dB if there is none."""
    groups, drives = [Group.like(g) for g in zone.sampled_groups], drives.astype(np.complex64)
    if not groups:
        return decibels(np.zeros(len(drives)))
    pilots = [np.sqrt([group.ratios(one) for one in drives[:PILOTS]]) for group in groups]
    # A rare failure can make any direction the worst, which no pilot need have shown.
    if np.all(drives[:, np.any(drives, axis=0)]):
        usual = np.median(np.max([ratios.max(axis=1) for ratios in pilots], axis=0))
        reach = np.sqrt(2 * np.log(sum(len(group.rows) for group in groups))) + SPARE_DEVIATIONS
        for group, ratios in zip(groups, pilots, strict=True):
            group.keep(ratios.mean(axis=0) + reach * ratios.std(axis=0) >= 0.999 * usual)

    def worst(group: Group) -> list[float]:
        return [group.ratios(one).max(initial=0) for one in counted(drives)]

    return decibels(np.max(map_on_cores(worst, groups), axis=0))


def worst_interference_without_db(zone: CoChannelZone, drives: Complex, members: Index) -> Real:
    """The highest I/C (elements,) in any cell, when each element in turn is dead.

    That changes only the few beams which use it.
    """
    worst = np.zeros(members.max() + 1)
    for group in map(Group.like, zone.sampled_groups):
        of_group = np.full_like(worst, group.ratios(drives.astype(np.complex64)).max())
        count, users = len(group.owners), members[group.beams]
        fields = group.fields[:, 0, :count] + 1j * group.fields[:, 1, :count]
        partials = group.table[:, 0, :count] + 1j * group.table[:, 1, :count]
        for element in counted(np.unique(users)):
            rows = np.flatnonzero((users == element).any(axis=1))
            lost = drives[group.beams[rows]] * (users[rows] == element)
            # A short cluster holds one member twice, but in one port of the group's table.
            ports = group.ports[rows, (users[rows] == element).argmax(axis=1)]
            left = np.abs(fields[rows] - lost.sum(axis=1)[:, None] * partials[ports]) ** 2
            is_carrier = rows[:, None] == group.owners
            carrier = np.where(is_carrier.any(0), np.sum(left * is_carrier, 0), group.carrier)
            change = np.sum((left - np.abs(fields[rows]) ** 2) * ~is_carrier, axis=0)
            of_group[element] = np.max((group.interference + change) / (carrier + TINY))
        worst = np.maximum(worst, of_group)
    return decibels(worst)
