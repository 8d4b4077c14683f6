"""An evaluated design as attributes, as tables and as JSON."""

from copy import copy
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..common.errors import LimitsNotMet
from ..common.progress import stage
from ..kernels import optics
from ..kernels.coverage.beam_grid import Shapes
from ..kernels.po.clusters import Clusters
from ..kernels.types import Index
from .assessment.beams import Assessment
from .assessment.figures import FIGURES, Figures
from .build.cell_faults import cell_faults
from .build.design import Design
from .build.scenario import Scenario
from .build.solution import Solution
from .contour_beam import ContourBeam
from .front import Front
from .own_figures.definition import own_figure
from .selection import reported_figures
from .synthesis.contour import contour_beam

HEADLINE = (
    *("n_beams", "n_elements", "eta_min", "gain_min_dbi", "edge_gain_dbi", "c_over_i_db"),
    *("total_power_w", "g_over_t_dbk", "zeta", "array_area_wl2"),
)
"""The figures that a design prints, if its study reports them."""


def _assessed(name: str) -> Any:
    """An attribute of the assessment as a property."""
    return property(lambda self: getattr(self._assessment, name))


def _rows(columns: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Plain Python records. None, NaN and infinities all become None."""
    lists = []
    for values in columns.values():
        if values is not None and values.dtype.kind == "f" and not np.isfinite(values).all():
            values = np.where(np.isfinite(values), values, None)
        lists.append([None] * count if values is None else values.tolist())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


@dataclass(frozen=True, eq=False, repr=False)
class Performance(Figures, Front):
    """An evaluated design. Every figure of merit is an attribute, computed when first read."""

    design: Design
    clusters: Clusters
    _centre: "tuple[Performance, Scenario] | None" = None
    """In a scenario, the design as it was evaluated, and that scenario."""

    eta = _assessed("eta")
    beam_gain_dbi = _assessed("gain_dbi")
    beam_cross_dbi = _assessed("cross_dbi")
    beam_edge_gain_dbi = _assessed("edge_gain_dbi")
    beam_ripple_db = _assessed("ripple_db")
    beam_cross_db = _assessed("cross_db")
    beam_sidelobe_db = _assessed("sidelobe_db")
    beam_keep_out_margin_db = _assessed("keep_out_margin_db")
    beam_width_deg = _assessed("width_deg")
    beam_active_reflection_db = _assessed("active_reflection_db")
    beam_c_over_i_db = _assessed("c_over_i_db")
    channel_bands = _assessed("channel_colours")

    @cached_property
    def _assessment(self) -> Assessment:  # type: ignore[override]
        if self._centre:
            return self._centre[0]._assessment.under(self._centre[1])
        return Assessment(
            Solution.of(self.design.hardware, self.design.main_service, self.clusters)
        )

    @cached_property
    def _contour(self) -> Assessment | LimitsNotMet:
        if self._assessment.service.kind == "contour":
            return self._assessment
        if self._centre:
            centre, scenario = self._centre[0]._contour, self._centre[1]
            return centre if isinstance(centre, LimitsNotMet) else centre.under(scenario)
        try:
            design = self.design
            return Assessment(contour_beam(design.brief, design.contour_service, self.antenna))
        except LimitsNotMet as refusal:
            return copy(refusal)  # without its traceback, which holds the optimiser's tables

    @cached_property
    def contour(self) -> ContourBeam | None:
        """The contour beam on this array. Raises LimitsNotMet if no weights hold its limits.

        `evaluate` designs it if the study reports its figures; if not, its first use does.
        """
        if self.design.coverage is None:
            return None
        if isinstance(self._contour, LimitsNotMet):
            raise copy(self._contour)
        return ContourBeam(self.design, self._contour)

    def _assessment_of(self, kind: str | None) -> Assessment | None:
        if kind in (None, self._assessment.service.kind):
            return self._assessment
        return self.contour._assessment if kind == "contour" and self.contour else None

    def _under(self, scenario: Scenario, design: Design) -> "Performance":
        return Performance(design, self._assessment.under(scenario).clusters, (self, scenario))

    def __getattr__(self, name: str) -> float | None:
        """The study's own figures."""
        if "design" in vars(self) and (keys := self.design.settings.figures.get(name)):
            return own_figure(name, keys).__get__(self)
        return object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.design.settings.figures]

    def _summary(self) -> tuple[str, dict[str, object]]:
        reported = reported_figures(self.design.settings)
        names = [name for name in HEADLINE if name in reported]
        if isinstance(vars(self).get("_contour"), Assessment):
            names += ["contour_gain_min_dbi", "nu"]
        title = " of ".join(filter(None, ["Design", self.design.settings.name]))
        return title, {name: getattr(self, name) for name in names}

    @property
    def cells(self) -> Shapes:
        """Each beam's cell as a shapely geometry in (α, β), in radians."""
        return self.design.cells

    @property
    def beam_band(self) -> Index | None:
        """Each beam's band, counted from 0."""
        return self.design.beam_band

    @property
    def go(self) -> optics.Sizing:
        """The estimates of geometrical optics."""
        return optics.size_antenna(self.antenna, self.design.spacing, self.solid_angle_sr)

    @property
    def cluster_choice(self) -> str | None:
        """The rule that chose the clusters: "strongest" or "cell". None if they are given."""
        if self.design.brief.given_weights:
            return None
        return "cell" if self.clusters.for_cells else "strongest"

    def beam_columns(self) -> dict[str, Any]:
        """An array (b,) for each figure of the beams, or None where it does not apply."""
        alpha, beta = np.degrees(self.design.beams).T
        reported = [FIGURES[n] for n in reported_figures(self.design.settings) if n in FIGURES]
        return {
            "name": self.design.plan.names,
            "alpha_deg": alpha,
            "beta_deg": beta,
            "eta": self.eta,
            "gain_dbi": self.beam_gain_dbi,
            "cross_dbi": self.beam_cross_dbi,
            "edge_gain_dbi": self.beam_edge_gain_dbi,
            "power_w": self.payload.beam_power_w,
            "band": self.beam_band,
            "polarization": self.design.beam_polarization,
            **{f.name: f.measure(self._assessment) for f in reported if f.per_beam},
        }

    def channel_columns(self) -> dict[str, Any]:
        """An array (elements,) for each figure of the channels, or None where it does not apply."""
        x, y = self.antenna.sites.T
        colours = self.channel_bands
        return {
            "x_wl": x,
            "y_wl": y,
            "n_beams": np.bincount(self.clusters.members[self.clusters.weights != 0], None, len(x)),
            "share": self.payload.channel_share,
            "power_w": self.payload.channel_power_w,
            "n_bands": None if colours is None else colours.sum(axis=1),
        }

    @stage("Computing the figures")
    def to_dict(self) -> dict[str, Any]:
        """What `focalis design --json` prints."""
        reported, weights = reported_figures(self.design.settings), self.clusters.weights
        beams = self.beam_columns()
        beams["elements"] = self.clusters.members
        beams["weights"] = np.stack([weights.real, weights.imag], axis=-1)
        channels = _rows(self.channel_columns(), self.n_elements)
        if self.channel_bands is not None:
            for channel, carried in zip(channels, self.channel_bands, strict=True):
                channel["bands"] = np.flatnonzero(carried).tolist()
        twins = [FIGURES[n] for n in reported if n in FIGURES and FIGURES[n].kind == "pencil"]
        return {
            **{name: getattr(self, name) for name in reported},
            "cluster_choice": self.cluster_choice,
            "cell_faults": [fault._asdict() for fault in cell_faults(self.design)],
            "go": asdict(self.go),
            "elements_wl": self.antenna.sites.tolist(),
            "beams": _rows(beams, self.n_beams),
            "channels": channels,
            "band_edges": self._edge_rows(twin.nominal.name for twin in twins if twin.nominal),
        }


def performance_of(design: Design, solution: Solution) -> Performance:
    """The front of `solution`. Its design takes the solved dish, and a contour's one beam."""
    if solution.antenna.dish is not design.antenna.dish:
        design = replace(design, antenna=replace(design.antenna, dish=solution.antenna.dish))
    if solution.service.kind == "contour":
        plan = solution.service.plan
        design = replace(design, beams=plan.beams, beam_spacing=None, known_plan=plan)
    performance = Performance(design, solution.clusters)
    vars(performance)["_assessment"] = Assessment(solution)
    return performance


def subject(performance: Performance) -> Performance | ContourBeam:
    """The beams that a design is about: its pencil beams, or the contour that it is shaped for."""
    is_contour = performance._assessment.service.kind == "contour"
    return (is_contour and performance.contour) or performance
