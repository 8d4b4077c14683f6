"""What each beam of a solution achieves, as arrays (b,). Each is computed when it is first read."""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ...common.errors import FocalisWarning
from ...common.progress import counted
from ...kernels import patterns
from ...kernels.beamforming.interference import CoChannelZone, Interference
from ...kernels.beamforming.zones import Quantity, Zone
from ...kernels.link.reuse import carried_colours
from ...kernels.shaping.form import SurfaceForm, surface_form
from ...kernels.shaping.modes import Shaped
from ...kernels.types import Mask, Real, decibels
from ..build.scenario import Scenario
from ..build.solution import Solution
from .power import Payload
from .reflection import cluster_reflections_db

NULL_DEPTH_DB = 25


class Estimates(Protocol):
    """Stands in for the searches of one of many builds; see `as_built.py`."""

    def maximum_db(self, zone: Zone, quantity: Quantity) -> Real: ...
    def interference_db(self, zone: CoChannelZone) -> Real: ...


@dataclass(eq=False, repr=False)
class Assessment:
    """A solution as it was designed, or in a scenario of its `nominal` assessment."""

    solution: Solution
    nominal: "Assessment | None" = None
    _centre: "Assessment | None" = None
    """Elsewhere in the band, or with errors in the channels: this hardware with neither."""
    _scenario: Scenario = field(default_factory=Scenario)
    """What leads from `_centre` to here."""
    _estimates: Estimates | None = None

    def __post_init__(self) -> None:
        self.hardware, self.service = self.solution.hardware, self.solution.service
        self.clusters, self.zones = self.solution.clusters, self.solution.zones
        self.antenna = self.clusters.antenna
        self._by_frequency: dict[float, Assessment] = {}
        self.over_builds: dict[str, Real] = {}
        """By its name, each figure that has been judged in the study's builds."""

    @property
    def centre(self) -> "Assessment":
        return self._centre or self

    def under(self, scenario: Scenario, estimates: Estimates | None = None) -> "Assessment":
        """These beams with the changes of `scenario` too, and the drive as it was designed.

        Those of each frequency are kept.
        """
        ratio, here = scenario.ratio, self._scenario
        if not scenario.moves_hardware and scenario.factors is None:
            if scenario.frequency_ratio in (None, here.ratio):
                return self
            if ratio not in self._by_frequency:
                self._by_frequency[ratio] = self._changed(scenario, self._estimates)
            return self._by_frequency[ratio]
        return self._changed(scenario, estimates)

    def _changed(self, change: Scenario, estimates: Estimates | None) -> "Assessment":
        centre, nominal = self.centre, self.nominal or self
        whole = self._scenario.followed_by(change)
        if change.moves_hardware:
            moved = centre.solution.under(Scenario(surface=change.surface, pose=change.pose))
            centre = Assessment(moved, nominal)
        there = Scenario(whole.frequency_ratio)
        # The fields at each frequency are solved once, whatever the errors in the channels.
        if whole.factors is not None:
            solution = centre.under(there).solution.under(replace(whole, frequency_ratio=None))
        elif there.frequency_ratio in (None, 1):
            return centre
        else:
            solution = centre.solution.under(there)
        return Assessment(solution, nominal, centre, whole, estimates)

    def _maximum(self, zone: Zone, quantity: Quantity = Quantity.GAIN) -> Real:
        if self._estimates:
            return self._estimates.maximum_db(zone, quantity)
        return self.zones.maximum_db(zone, self.clusters.weights, quantity)

    @cached_property
    def eta(self) -> Real:
        return self.clusters.eta

    @property
    def gain_dbi(self) -> Real:
        """The gain in each beam's own direction."""
        return decibels(self.clusters.gain)

    @cached_property
    def cross_dbi(self) -> Real:
        """The cross-polar gain in each beam's own direction."""
        partials = self.zones.partials_at_aims(cross=True)
        return decibels(np.abs(np.sum(partials * self.clusters.weights, axis=1)) ** 2)

    @cached_property
    def edge_gain_dbi(self) -> Real:
        """The minimum gain over each cell."""
        minimum = -self._maximum(self.zones.cells, Quantity.INVERSE_GAIN)
        holed = np.count_nonzero(minimum < self.gain_dbi - NULL_DEPTH_DB)
        if holed and self.service.kind == "pencil" and self._scenario.factors is None:
            on_grid = self.service.plan.grid
            keys = "beam_spacing_deg" if on_grid else "radius_deg or pointing_error_deg"
            warnings.warn(
                f"the cells of {holed} beams reach past their main lobes, to nulls of any depth, "
                f"so edge_gain_dbi and the powers mean little: narrow {keys}",
                FocalisWarning,
                stacklevel=2,
            )
        return minimum

    @property
    def served_gain_dbi(self) -> Real:
        """A pencil beam's gain in its own direction, or a contour beam's minimum over its cell."""
        return self.gain_dbi if self.service.kind == "pencil" else self.edge_gain_dbi

    @cached_property
    def max_gain_dbi(self) -> Real:
        """The maximum gain over each cell."""
        return self._maximum(self.zones.cells)

    @property
    def ripple_db(self) -> Real:
        return self.max_gain_dbi - self.edge_gain_dbi

    @cached_property
    def cross_db(self) -> Real:
        """The highest cross- against co-polar gain over each cell."""
        return self._maximum(self.zones.cells, Quantity.CROSS_OVER_CO)

    @cached_property
    def sidelobe_db(self) -> Real | None:
        """Each beam's highest sidelobe against its peak."""
        zones = self.zones
        if zones.sidelobes is None:
            return None
        is_cell = zones.main_lobes is zones.cells
        peak = self.max_gain_dbi if is_cell else self._maximum(zones.main_lobes)
        return self._maximum(zones.sidelobes) - peak

    @cached_property
    def keep_out_margin_db(self) -> Real | None:
        """How far each beam stays under the nearest of the ceilings."""
        areas = zip(self.service.keep_outs, self.zones.keep_outs, strict=True)
        margins = [area.max_gain_dbi - self._maximum(zone) for area, zone in areas]
        return np.min(margins, axis=0) if margins else None

    @cached_property
    def width_deg(self) -> Real:
        """The wider of each beam's half-power widths along α and β; NaN if it has neither."""
        shapes = (
            patterns.beam_shape(*self.clusters.feed_of(beam), direction)
            for beam, direction in enumerate(counted(self.clusters.beams))
        )
        widths = np.array([(s.width_alpha_deg, s.width_beta_deg) for s in shapes], dtype=float)
        return np.fmax(*widths.T)

    @cached_property
    def active_reflection_db(self) -> Real | None:
        return cluster_reflections_db(self.clusters)

    @cached_property
    def c_over_i_db(self) -> Real | None:
        """The worst C/I over each cell; infinite for a beam that has its colour to itself."""
        if self.service.plan.bands is None:
            return None
        if self._estimates:
            ratios = -self._estimates.interference_db(self.zones.co_channel)
        else:
            interference = Interference([self.zones.co_channel])
            ratios = -interference.values(self.clusters.weights, self.payload.relative_powers)
        return np.where(ratios < -decibels(0), ratios, np.inf)

    def _edge_gain_dbi(self) -> Real:
        """For the payload, which would not pickle with a lambda."""
        return self.edge_gain_dbi

    @property
    def payload(self) -> Payload:
        beams, designed = self.clusters, self.nominal.payload if self.nominal else None
        # A circuit's loss lowers the gain, but neither an amplifier's load nor the noise.
        weights = beams.weights * 10 ** (self._scenario.circuit_loss_db / 20)
        link = self.service.supply, self.hardware.ports
        return Payload(beams.members, weights, self._edge_gain_dbi, *link, designed)

    @cached_property
    def cap_cost_db(self) -> float | None:
        """The power that the limit on a channel costs the design."""
        if self.nominal:
            return self.nominal.cap_cost_db
        uncapped = self.solution.uncapped
        return self.payload.cost_db(Assessment(uncapped).payload) if uncapped else None

    @property
    def channel_colours(self) -> Mask | None:
        """Whether each channel (elements, colours) carries each colour."""
        if (colours := self.service.plan.bands) is None:
            return None
        count = self.service.colour_count or colours.max() + 1
        return carried_colours(self.clusters.members, colours, count, len(self.antenna.sites))

    @cached_property
    def surface_form(self) -> SurfaceForm | None:
        """The curvature and departures of a dish that was shaped for this solution."""
        surface = self.antenna.dish.deformation
        return surface_form(surface) if isinstance(surface, Shaped) else None
