"""The text of each file that a design can be exported as."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ....formats.beam_plan import read_plan
from ....formats.patterns.cut import cut_text
from ....formats.patterns.grd import grd_text
from ....kernels.feeds.sampled import Basis
from ....kernels.types import Real
from ...build.design import Design
from ...checks.memory import check_memory
from ...checks.memory_model import of_beams, of_contour_alone, of_files
from ...checks.payload import check_contour
from ...checks.problem_size import ProblemSize
from ...evaluation import main_beams, synthesise_contour
from ...performance import Performance
from ...study import Study
from ..gain_maps import MARGIN, best_beam_map, gain_map, served_directions
from .contours import ContourFiles
from .patterns import CUT_COUNTS, MAX_DEFAULT_POINTS, STEP, ExcitedAntenna, reaches_behind
from .tables import cluster_weights_csv, columns_csv, layout_csv, weights_csv


@dataclass(frozen=True, eq=False)
class DesignFiles:
    """A method for each kind of file gives its text. Each part is computed once, if needed."""

    study: Study
    beam: int | Literal["contour"] | None
    levels: Sequence[float]
    basis: Basis | None
    margin: float | None
    points: int | None
    cuts: int | None
    scenario: str | None = None

    @property
    def design(self) -> Design:
        return self.study.design.in_scenario(self.scenario)

    @cached_property
    def performance(self) -> Performance:
        performance = main_beams(self.study.design)
        return performance._scenarios[self.scenario] if self.scenario else performance

    @cached_property
    def one_beam(self) -> int | Literal["contour"]:
        """The beam of a file that holds only one: by default, that nearest to the axis."""
        return nearest_beam(self.design, (0, 0)) if self.beam is None else self.beam

    @cached_property
    def radiation(self) -> ExcitedAntenna:
        design = self.design
        if self.one_beam == "contour":
            shaped = synthesise_contour(self.study, scenario=self.scenario)
            return ExcitedAntenna(shaped.antenna, shaped.weights, served_directions(design))
        antenna, weights = self.performance.clusters.feed_of(self.one_beam)
        return ExcitedAntenna(antenna, weights, design.beams[[self.one_beam]])

    @property
    def sites(self) -> Real:
        """The element positions. For the contour beam, no pencil beam is synthesised."""
        return (self.radiation if self.beam == "contour" else self.performance).antenna.sites

    @cached_property
    def contour_files(self) -> ContourFiles:
        design = self.design
        if self.beam is None and len(design.beams) > 1:
            gains, name = best_beam_map(design, self.performance.clusters), "best beam"
        else:
            lit = self.radiation
            gains = gain_map(design, lit.antenna, lit.weights, lit.served, self.margin)
            name = _beam_name(self.one_beam)
        return ContourFiles(design, gains, self.levels, self.study.name, name)

    def check_memory(self, kinds: set[str]) -> None:
        """Refuse these kinds of file if they would not fit in memory."""
        if kinds == {"beam_plan"}:
            return
        size, contour = ProblemSize(self.design), self.beam == "contour"
        if contour:
            check_contour(self.design)
        margin = self.margin * size.diameter if self.margin else MARGIN
        width = 2 * margin + contour * size.span
        side = self.points or min(int(width / STEP), MAX_DEFAULT_POINTS)
        cuts = self.cuts or side
        if reaches_behind(self.margin):
            # About 8 D directions a cut are solved.
            side, cuts = self.points or int(8 * size.diameter), self.cuts or CUT_COUNTS[0]
        rows = ("weights" in kinds) * (size.members if self.beam is None else size.cluster_size)
        files = of_files(size, rows, ("pattern" in kinds) * side * cuts, "contours" in kinds)
        check_memory(self.design, (of_contour_alone if contour else of_beams)(size), files)

    def summary(self, kind: str) -> str:
        if kind == "beam_plan":
            return f"plan of {len(self.design.beams)} beams"
        if kind == "layout":
            return f"{len(self.sites)} elements"
        if self.beam is None and kind != "pattern" and (count := len(self.design.beams)) > 1:
            return f"{kind} of {'all' if kind == 'weights' else 'the best of'} {count} beams"
        if self.one_beam == "contour":
            return f"{kind} of the contour beam"
        alpha, beta = np.degrees(self.design.beams[self.one_beam])
        names = self.design.plan.names
        name = "" if names is None else f" ({names[self.one_beam]})"
        return f"{kind} of beam {self.one_beam}{name}, at α = {alpha:.4g}°, β = {beta:.4g}°"

    def pattern(self, suffix: str) -> str:
        if suffix == ".cut":
            field, text = self.radiation.on_cuts(self.margin, self.points, self.cuts), cut_text
        else:
            field, text = self.radiation.on_grid(self.margin, self.points), grd_text
        linear = self.radiation.antenna.polarization in ("x", "y")
        field = field.in_basis(self.basis or ("ludwig3" if linear else "circular"))
        field = replace(field, frequency_ghz=self.design.settings.frequency_ghz)
        return text([field], f"{self.study.name}, {_beam_name(self.one_beam)}")

    def contours(self, suffix: str) -> str:
        return self.contour_files.text(suffix)

    def layout(self, _: str) -> str:
        return layout_csv(self.sites, self.design.settings.frequency_ghz)

    def beam_plan(self, _: str) -> str:
        """The beams as a plan. Places on the ground stay there, since they may aim the antenna."""
        design, keys = self.design, self.design.settings.coverage
        table = read_plan(design.files.read(keys.beam_plan)) if keys.beam_plan else None
        if table and table.on_ground:
            centres = {"lat_deg": table.centres_deg[:, 1], "lon_deg": table.centres_deg[:, 0]}
        else:
            alpha, beta = np.degrees(design.beams).round(12).T + 0.0
            centres = {"alpha_deg": alpha, "beta_deg": beta}
        columns = {
            "name": design.plan.names,
            **centres,
            "radius_deg": np.degrees(design.plan.radii).round(12),
            "band": design.beam_band,
            "polarization": design.beam_polarization,
            "eirp_dbw": design.beam_eirp_dbw,
        }
        return columns_csv({name: values for name, values in columns.items() if values is not None})

    def weights(self, _: str) -> str:
        if self.beam == "contour":
            return weights_csv(self.sites, self.radiation.weights)
        chosen = None if self.beam is None else np.array([self.beam])
        return cluster_weights_csv(self.performance.clusters, chosen)


def _beam_name(beam: int | str) -> str:
    return "contour beam" if beam == "contour" else f"beam {beam}"


def nearest_beam(design: Design, direction_deg: Sequence[float]) -> int:
    return int(np.argmin(np.hypot(*(np.degrees(design.beams) - direction_deg).T)))
