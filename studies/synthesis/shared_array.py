"""One array for the pencil beams of several states: a study and its scenarios.

Each state is first designed alone. The array is the union of their elements, or is thinned for all
their beams at once. Each is then designed on that array, as a study of its own would be.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.errors import LimitsNotMet
from ...common.progress import counted
from ...kernels.antenna import Antenna
from ...kernels.beamforming.ranking import Ranking, numbers_among
from ...kernels.beamforming.thinning import SAFETY, thin
from ...kernels.shaping.modes import Shape, reshaped
from ...kernels.types import Complex, Mask, Real, from_decibels
from ..assessment.beams import Assessment
from ..build.brief import Brief
from ..build.role import Role
from ..build.service import Service
from ..build.shaping import Shaping
from ..build.solution import Solution
from .as_built import beams_as_built
from .beamforming import REPEATS_WITHIN, RESERVES, array_within_count
from .pencils import Rankings, pencil_beams, ranking_of

COUNT_CHOICES = 3
"""An array of `max_elements` is chosen at most this often for optimised beams."""
NEARLY_ALL = 0.977
"""Beams that keep this much, or lose 0.1 dB, need no other choice."""

Found = tuple[Real, list[Solution]]
"""The array's sites at the study's frequency, and each state's beams."""

Places = Complex
"""Elements as x + jy at the study's frequency, in a form that sorts and compares exactly."""


class State(NamedTuple):
    """The study itself or one of its scenarios, with the `service` that is designed for it."""

    role: Role
    brief: Brief
    service: Service
    shaping: Shaping | None

    def places(self, array: Antenna) -> Places:
        # The offset keeps short decimals away from where rounding could go either way.
        x, y = np.round(1e5 * array.sites / self.role.change.ratio + np.pi).T
        return x + 1j * y

    def sites(self, array: Antenna) -> Real:
        """At the study's frequency."""
        return array.sites / self.role.change.ratio

    def on_shape(self, shape: Shape) -> "State":
        dish = reshaped(self.brief.hardware.antenna, shape).dish
        return self._replace(brief=self.brief.with_dish(dish))

    def with_elements(self, sites: Real) -> Antenna:
        """Its antenna with the elements that lie at `sites` at the study's frequency."""
        hardware = self.brief.hardware
        array = hardware.antenna.with_positions(self.role.change.ratio * sites)
        if hardware.antenna.positions is None:
            return hardware.shaded(array, self.brief.service.plan.beams)
        return hardware.antenna.subset(
            numbers_among(self.places(array), self.places(hardware.antenna))
        )


def union(states: Sequence[State], arrays: Sequence[Antenna]) -> Real:
    """The sites of all these `arrays`, one for each state. Given elements keep their order."""
    pairs = list(zip(states, arrays, strict=True))
    places = np.concatenate([state.places(array) for state, array in pairs])
    if (given := states[0].brief.hardware.antenna).positions is not None:
        return given.sites[np.isin(states[0].places(given), places)]
    sites = np.vstack([state.sites(array) for state, array in pairs])
    return sites[np.unique(places, return_index=True)[1]]


def on_whole_array(state: State, beams: Solution, sites: Real) -> Solution:
    """The same beams, whose members now count among all `sites`."""
    whole = replace(state.with_elements(sites), dish=beams.antenna.dish)
    if np.array_equal(state.places(whole), used := state.places(beams.antenna)):
        return beams
    members = numbers_among(used, state.places(whole))[beams.clusters.members]
    zones = replace(beams.zones, hardware=beams.hardware.with_antenna(whole), members=members)
    clusters = replace(beams.clusters, antenna=whole, members=members)
    return replace(beams, zones=zones, clusters=clusters)


def beams_on(state: State, sites: Real) -> Solution:
    """The state's best beams from those of the elements at `sites` that work."""
    brief, array = state.brief, state.with_elements(sites)
    with state.role.naming():
        array = array.subset(np.flatnonzero(state.role.working(len(sites))))
        size = min(brief.cluster_size, len(array.sites))
        brief = replace(brief, hardware=brief.hardware.with_antenna(array), cluster_size=size)
        # Nothing more is thinned. Beside a count, the floor on η is a limit, and so it stays.
        is_limit = brief.max_elements and brief.min_eta and state.role.adds_elements
        return pencil_beams(brief if is_limit else _unthinned(brief), {})


def _unthinned(brief: Brief) -> Brief:
    return replace(brief, min_eta=None, max_elements=None)


class _Alone(NamedTuple):
    """A state's ranking, and its beams with every element that they want."""

    state: State
    ranking: Ranking
    beams: Solution

    @classmethod
    def of(cls, state: State, known: Rankings) -> "_Alone":
        with state.role.naming():
            ranking = ranking_of(state.brief, known)
            return cls(state, ranking, beams_as_built(_unthinned(state.brief), ranking))

    def worth(self, levels: Real) -> Ranking:
        """The ranking, with shares that give each beam's best cluster its one of `levels`."""
        ranking, clusters = self.ranking, self.beams.clusters
        if self.state.brief.choice != "strongest":
            # A member is worth its part of the beam's power, and a spare its part of the field.
            used = numbers_among(*map(self.state.places, (clusters.antenna, ranking.antenna)))
            is_member = ranking.elements[..., None] == used[clusters.members][:, None]
            powers = np.einsum("bkn,bn->bk", is_member, np.abs(clusters.weights) ** 2)
            spares = ranking.eta_parts / ranking.eta_by_size[:, [clusters.members.shape[1] - 1]]
            ranking = ranking.by_shares(np.where(is_member.any(axis=2), powers, spares))
        return ranking.weakened(levels / ranking.eta_by_size[:, self.state.brief.cluster_size - 1])


def _joined(states: Sequence[State], rankings: Sequence[Ranking]) -> Ranking:
    """The beams of all states as one ranking, whose array is at the study's frequency."""
    sites = union(states, [ranking.antenna for ranking in rankings])
    array, depth = (
        rankings[0].antenna.with_positions(sites),
        max(r.elements.shape[1] for r in rankings),
    )

    def stacked(parts: Sequence[np.ndarray], fill: int = 0) -> np.ndarray:
        return np.vstack(
            [np.pad(p, [(0, 0), (0, depth - p.shape[1])], constant_values=fill) for p in parts]
        )

    elements = [
        np.append(numbers_among(state.places(r.antenna), states[0].places(array)), -1)[r.elements]
        for state, r in zip(states, rankings, strict=True)
    ]
    beams, partials = (
        np.vstack([r.beams for r in rankings]),
        stacked([r.partials for r in rankings]),
    )
    shares = stacked([ranking.eta_parts for ranking in rankings])
    return Ranking(array, beams, stacked(elements, -1), partials, shares=shares)


def _kept_sites(ranking: Ranking, size: int, kept: Mask) -> Real:
    return ranking.clusters(size, kept).antenna.sites


def _levels(states: Sequence[State], solutions: Sequence[Solution]) -> list[Real]:
    """What a count is spent on, for each beam: η where the synthesis raises it, or over a floor."""

    def level(brief: Brief, beams: Solution) -> Real:
        if all(state.brief.min_eta for state in states):
            return beams.clusters.eta / (brief.min_eta or 1)
        if brief.goal == "aims":
            return beams.clusters.eta
        return from_decibels(Assessment(beams).edge_gain_dbi) / beams.antenna.dish.ideal_gain

    return list(map(level, (state.brief for state in states), solutions))


def _within_count(alone: Sequence[_Alone]) -> Found:
    """`max_elements` sites for the highest level of the weakest beam.

    The choice sees no limits, so it is made again with each beam weakened by what it then lost.
    """
    states, size = [one.state for one in alone], alone[0].state.brief.cluster_size
    levels = _levels(states, [one.beams for one in alone])
    ranking = _joined(states, list(map(_Alone.worth, alone, levels)))
    found: dict[float, Found] = {}
    for _ in range(COUNT_CHOICES if any(state.brief.optimizes for state in states) else 1):
        try:
            kept = array_within_count(states[0].brief, ranking, "each beam of each scenario")
            sites = _kept_sites(ranking, size, kept)
            beams = [beams_on(state, sites) for state in counted(states)]
        except LimitsNotMet:
            if not found:
                raise
            break
        reached = np.concatenate(_levels(states, beams))
        found[reached.min()] = sites, beams
        if reached.min() > NEARLY_ALL * np.concatenate(levels).min():
            break
        promised = ranking.of_members(ranking.eta_parts, size, kept).sum(axis=1)
        ranking = ranking.weakened(reached / promised)
    return found[max(found)]


def _keeps_floor(alone: _Alone, beams: Solution) -> bool:
    unthinned = REPEATS_WITHIN * alone.beams.clusters.eta.min()
    return bool(beams.clusters.eta.min() >= min(alone.state.brief.min_eta or 1, unthinned))


def _thinned(alone: Sequence[_Alone]) -> Found | None:
    """Few sites on which each state keeps its floor on η, or its unthinned minimum if lower.

    Thinning sees conjugate weights, so optimised beams may need a reserve. None if none suffices.
    """
    states, size = [one.state for one in alone], alone[0].state.brief.cluster_size
    etas = [one.beams.clusters.eta for one in alone]
    # A state with no floor gives up nothing.
    floors = [
        np.minimum(state.brief.min_eta + SAFETY, eta.min()) if state.brief.min_eta else eta
        for state, eta in zip(states, etas, strict=True)
    ]
    for reserve in (0, *RESERVES):
        levels = [eta / (f + reserve * (eta - f)) for eta, f in zip(etas, floors, strict=True)]
        ranking = _joined(states, list(map(_Alone.worth, alone, levels)))
        sites = _kept_sites(ranking, size, thin(ranking, size, 1 - SAFETY))
        with suppress(LimitsNotMet):
            beams = [beams_on(state, sites) for state in counted(states)]
            if all(map(_keeps_floor, alone, beams)):
                return sites, beams
    return None


def shared_pencils(states: Sequence[State], known: Rankings) -> Found:
    """The sites of one array, and each state's beams from some of them. Raises LimitsNotMet."""
    alone = [_Alone.of(state, {} if state.role.name else known) for state in counted(states)]
    sites, most = union(states, [one.beams.antenna for one in alone]), states[0].brief.max_elements
    if most and len(sites) > most:
        return _within_count(alone)
    if not most and any(s.brief.min_eta for s in states) and (found := _thinned(alone)):
        return found
    if not any(s.brief.chooses_array or s.brief.hardware.casts_shadows for s in states):
        # Each beam's strongest elements are the strongest of the union too.
        return sites, [one.beams for one in alone]
    return sites, [beams_on(state, sites) for state in counted(states)]
