"""One beam over the whole coverage, as attributes and as JSON."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.progress import stage
from ..kernels.coverage.elliptical_beam import EllipticalBeam, elliptical_beam
from ..kernels.coverage.region import Coverage
from ..kernels.types import Complex, Real
from .assessment.beams import Assessment
from .assessment.figure import Figure
from .assessment.figures import BUILT, COSTLY, OVER_BAND, Figures, add_figures, figures_in
from .assessment.margins import held_figures, judged
from .build.design import Design
from .build.scenario import Scenario
from .front import Front


@dataclass(frozen=True, eq=False, repr=False)
class ContourBeam(Front):
    """A figure that does not apply is None. Most have a `band_` twin, their worst over `[band]`."""

    design: Design
    _assessment: Assessment
    weights: Complex = field(default_factory=lambda: np.empty(0, complex))
    """The excitations (elements,), with Σ|a|² = 1. By default, those of the assessment."""

    gain_min_dbi = Figures.gain_min_dbi
    gain_max_dbi = Figure("Maximum gain", "dBi", "max", lambda beam: beam.max_gain_dbi)
    ripple_db = Figures.ripple_db
    sidelobe_db = Figures.sidelobe_db
    cross_db = Figures.cross_db
    keep_out_margin_db = Figures.keep_out_margin_db
    nu = Figures.nu
    n_elements = Figures.n_elements
    total_power_w = Figures.total_power_w
    channel_max_w = Figures.channel_max_w
    power_spread_db = Figures.power_spread_db
    cap_cost_db = Figures.cap_cost_db
    eirp_min_dbw = Figures.eirp_min_dbw
    g_over_t_dbk = Figures.g_over_t_dbk
    band_nu = OVER_BAND.of(nu)

    if TYPE_CHECKING:

        def __getattr__(self, twin: str) -> float | None: ...

    def __post_init__(self) -> None:
        beam = self._assessment
        if len(self.weights) == 0:
            vars(self)["weights"] = beam.clusters.weights[0]
        elif not np.array_equal(self.weights, beam.clusters.weights[0]):  # by `dataclasses.replace`
            solution = beam.solution.with_weights(np.asarray(self.weights)[None])
            vars(self)["_assessment"] = Assessment(solution, beam.nominal)

    def _assessment_of(self, kind: str | None) -> Assessment:
        return self._assessment

    def _under(self, scenario: Scenario, design: Design) -> "ContourBeam":
        return ContourBeam(design, self._assessment.under(scenario))

    @property
    def channel_power_w(self) -> Real | None:
        return self.payload.channel_power_w

    @property
    def keep_out_areas(self) -> list[Coverage]:
        return [keep_out.area for keep_out in self._assessment.service.keep_outs]

    @cached_property
    def baseline(self) -> EllipticalBeam:
        """One elliptical beam over the same coverage, to compare with."""
        assert self.design.coverage is not None
        return elliptical_beam(self.design.coverage)

    def _summary(self) -> tuple[str, dict[str, object]]:
        names = "n_elements", "gain_min_dbi", "ripple_db", "nu", "total_power_w", "g_over_t_dbk"
        return "Contour beam", {name: getattr(self, name) for name in names}

    def _reported(self) -> list[str]:
        """All figures, but for the costly twins that the study neither names nor holds."""
        beams, named = self._assessment, self.design.settings.output.figures
        held = [judged(beams, Figures.gain_min_dbi), *held_figures(beams).values()]
        asked = {name.removeprefix("contour_") for name in named if name.startswith("contour_")}
        asked |= {BUILT.name_of(figure.name) for figure in held if beams.service.limits.as_built}
        return [f.name for f in FIGURES if f.name in asked or not f.name.startswith(COSTLY)]

    @stage("Computing the figures")
    def to_dict(self) -> dict[str, Any]:
        """What `focalis contour --json` prints."""
        powers = self.channel_power_w
        return {
            **{name: getattr(self, name) for name in self._reported()},
            "elements_wl": self.antenna.sites.tolist(),
            "weights": np.stack([self.weights.real, self.weights.imag], axis=-1).tolist(),
            "channel_power_w": None if powers is None else powers.tolist(),
            "baseline": asdict(self.baseline),
            "band_edges": self._edge_rows(
                f.plain.name for f in FIGURES if f.name.startswith("band_")
            ),
        }


FIGURES = add_figures(ContourBeam, figures_in(ContourBeam))
