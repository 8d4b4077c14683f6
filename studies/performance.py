"""An evaluated design as attributes, as tables and as JSON."""

from dataclasses import asdict, dataclass, field, replace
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
from .assessment.kept import with_weights_kept
from .build.cell_faults import cell_faults
from .build.design import Design
from .build.scenario import Scenario
from .build.solution import Solution
from .contour_beam import ContourBeam
from .front import Front, limit_margins
from .own_figures.definition import own_figure
from .scenario_figures import scenario_figures
from .selection import reported_figures
from .synthesis.contour import contour_in_role

HEADLINE = (
    *("n_beams", "n_elements", "eta_min", "gain_min_dbi", "edge_gain_dbi", "c_over_i_db"),
    *("total_power_w", "g_over_t_dbk", "zeta", "array_area_wl2"),
)
"""The figures that a design prints, if its study reports them."""

NEW_KEYS = ("scenarios", "confidence", "as_built")
NEW_TWINS = ("built_", "one_failed_")


def is_new_name(name: str) -> bool:
    """Whether an earlier release left this name free, so that a user's figure may still have it."""
    stem = name.removeprefix("achieved_").removeprefix("contour_").removeprefix("band_")
    return name in NEW_KEYS or stem.startswith(NEW_TWINS)


_SHADOWABLE = frozenset(filter(is_new_name, [*FIGURES, *NEW_KEYS]))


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
    _keeps: "Performance | None" = None
    """For one of `[scenarios]` that is not designed again, the design whose weights it keeps."""
    _scenarios: dict[str, "Performance"] = field(default_factory=dict)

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
        design = self.design
        if self._keeps:
            designed = self._keeps._contour
            if isinstance(designed, LimitsNotMet):
                return designed
            return with_weights_kept(designed, design.role, design.hardware, design.service)
        try:
            fed = design.brief, design.contour_service, self.antenna
            return Assessment(contour_in_role(design.role, *fed))
        except LimitsNotMet as refusal:
            return refusal.detached()  # its traceback holds the optimiser's tables

    @cached_property
    def contour(self) -> ContourBeam | None:
        """The contour beam on this array. Raises LimitsNotMet if no weights hold its limits.

        `evaluate` designs it if the study reports its figures; if not, its first use does.
        """
        if self.design.coverage is None:
            return None
        if isinstance(self._contour, LimitsNotMet):
            raise self._contour.detached()
        return ContourBeam(self.design, self._contour)

    @property
    def scenarios(self) -> dict[str, "Performance"]:
        """The design in each of `[scenarios]`. All have the same elements, in the same order."""
        return self._scenarios

    def _assessment_of(self, kind: str | None) -> Assessment | None:
        if kind in (None, self._assessment.service.kind):
            return self._assessment
        return self.contour._assessment if kind == "contour" and self.contour else None

    def _under(self, scenario: Scenario, design: Design) -> "Performance":
        return Performance(design, self._assessment.under(scenario).clusters, (self, scenario))

    def __getattribute__(self, name: str) -> Any:
        if name in _SHADOWABLE and name in self.design.settings.figures:
            return vars(self)[name] if name in vars(self) else self.__getattr__(name)
        return object.__getattribute__(self, name)

    def __getattr__(self, name: str) -> float | None:
        """The study's own figures, and those of its scenarios."""
        if "design" in vars(self):
            if keys := self.design.settings.figures.get(name):
                return own_figure(name, keys).__get__(self)
            if figure := scenario_figures(self.design.settings).get(name):
                return figure.__get__(self)
        return object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        settings = self.design.settings
        return [*super().__dir__(), *scenario_figures(settings), *settings.figures]

    def _summary(self) -> tuple[str, dict[str, object]]:
        reported = reported_figures(self.design.settings)
        names = [name for name in HEADLINE if name in reported]
        if isinstance(vars(self).get("_contour"), Assessment):
            names += ["contour_gain_min_dbi", "nu"]
        kind = f"Scenario {self.design.role.name!r}" if self.design.role.name else "Design"
        title = " of ".join(filter(None, [kind, self.design.settings.name]))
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
        """What chose the clusters: "strongest", "cell" or "limits". None if they are given."""
        if self._keeps:
            return self._keeps.cluster_choice
        if self.design.brief.given_weights:
            return None
        return self.clusters.rule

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
        scenarios = {name: other._as_scenario() for name, other in self._scenarios.items()}
        return {
            **({"scenarios": scenarios} if scenarios else {}),
            **{name: getattr(self, name) for name in reported},
            "cluster_choice": self.cluster_choice,
            "cell_faults": [fault._asdict() for fault in cell_faults(self.design)],
            "go": asdict(self.go),
            "elements_wl": self.antenna.sites.tolist(),
            "beams": _rows(beams, self.n_beams),
            "channels": channels,
            "band_edges": self._edge_rows(
                f.plain.name for f in twins if f.name.startswith("band_")
            ),
        }

    def _as_scenario(self) -> dict[str, Any]:
        result = self.to_dict()
        del result["elements_wl"]  # the study's one list serves all
        return result | {"limits": list(map(asdict, limit_margins(subject(self))))}


def performance_of(
    design: Design, beams: Assessment, keeps: Performance | None = None
) -> Performance:
    """The front of `beams`. Its design takes the solved dish, and a contour's one beam."""
    solution = beams.solution
    if solution.antenna.dish is not design.antenna.dish:
        design = replace(design, antenna=replace(design.antenna, dish=solution.antenna.dish))
    if solution.service.kind == "contour":
        plan = solution.service.plan
        design = replace(design, beams=plan.beams, beam_spacing=None, known_plan=plan)
    performance = Performance(design, solution.clusters, _keeps=keeps)
    vars(performance)["_assessment"] = beams
    return performance


def subject(performance: Performance) -> Performance | ContourBeam:
    """The beams that a design is about: its pencil beams, or the contour that it is shaped for."""
    is_contour = performance._assessment.service.kind == "contour"
    return (is_contour and performance.contour) or performance
