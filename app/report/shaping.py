"""The page of a shaping: the surface, and the gain before and after."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from ...common.progress import stage
from ...studies.contour_beam import ContourBeam
from ...studies.performance import Performance
from ...studies.workflows.export.shaping import Beams, ShapedReflector
from .. import plots
from ..shaping_text import changes, notes, surface_facts
from ..terminal import with_unit
from .page import page_text
from .parts import Cell, Column, Fact, Panel, Section, Table, study_listing
from .payload import margin_tables

HEADLINE = ("gain_min_dbi", "band_gain_min_dbi", "eta_min", "edge_gain_dbi", "n_elements")


def surface_panels(subject: Beams) -> list[Panel]:
    return [
        Panel(
            "Height above the study's paraboloid",
            "Along the beam's axis, as seen from the front.",
            [plots.surface_map(subject)],
        ),
        Panel(
            "Departure from the best paraboloid",
            "With its focus, focal length and axis free. It may lean far over.",
            [plots.surface_map(subject, about_best_fit=True)],
        ),
    ]


def _result_section(result: ShapedReflector) -> Section:
    def text(value: float | None, unit: str) -> str:
        return "–" if value is None else with_unit(value, unit)

    found = changes(result)
    rows = [
        [Cell(c.label), Cell(c.name), *(Cell(text(v, c.unit), v) for v in (c.before, c.after))]
        for c in found
    ]
    columns = [Column("Figure"), Column("Name in results")]
    columns += [Column(title, is_number=True) for title in ("Before", "After")]
    facts = [
        Fact(c.label, f"{text(c.before, c.unit)} → {text(c.after, c.unit)}")
        if c.before != c.after
        else Fact(c.label, text(c.after, c.unit))
        for c in found
        if c.name in HEADLINE
    ]
    return Section(
        "result",
        "Result",
        "“Before” is the unshaped dish with its own best excitations. “After” is solved from the "
        "written files.",
        facts=facts,
        warning_texts=[f"{own}." for own in result.cautions],
        tables=[Table(columns, rows), *margin_tables(result.after)],
        listing=study_listing(result.study.document),
    )


def _pair(title: str, caption: str, before: go.Figure, after: go.Figure) -> Iterator[Panel]:
    yield Panel(f"{title}, before", caption, [before])
    yield Panel(f"{title}, after", caption, [after])


def _contour_panels(before: ContourBeam, after: ContourBeam) -> Iterator[Panel]:
    both, edge = (before, after), np.floor(10 * after.gain_min_dbi) / 10
    levels = [edge - below for below in (0, 3, 10, 20)]
    caption = "Lines at the shaped edge-of-coverage gain, and 3, 10 and 20 dB below."
    maps = [plots.contour_map(beam, levels_dbi=levels) for beam in both]
    # One scale of colours, that of the shaped beam.
    maps[0].update_layout(coloraxis=maps[1].layout.coloraxis)
    yield from _pair("Gain", caption, *maps)
    if after.design.settings.coverage.satellite:
        yield from _pair(
            "On the ground", caption, *(plots.contour_ground_map(b, levels) for b in both)
        )
    caption = "Dashed: the edge-of-coverage gain, and any sidelobe limit."
    yield from _pair("Cuts", caption, *map(plots.contour_cuts, both))
    if after.n_elements > 1:
        caption = "With only this beam on."
        yield from _pair("Channel power", caption, *map(plots.channel_power_map, both))


def _on_one_scale(figures: list[go.Figure], values: list[np.ndarray]) -> list[go.Figure]:
    low, high = np.concatenate(values).min(), np.concatenate(values).max()
    return [figure.update_coloraxes(cmin=low, cmax=high) for figure in figures]


def _pencil_panels(before: Performance, after: Performance) -> Iterator[Panel]:
    both = before, after
    maps = _on_one_scale([*map(plots.efficiency_map, both)], [own.eta for own in both])
    yield from _pair("Efficiency", "Each beam's η, in its own direction.", *maps)
    if after.design.settings.cluster.synthesis == "max-min":
        gains = [own.beam_edge_gain_dbi for own in both]
        maps = _on_one_scale([*map(plots.edge_gain_map, both)], gains)
        yield from _pair("Edge gain", "The minimum over each cell.", *maps)
    caption = "The colour is the number of beams that use each element."
    yield from _pair("Array layout", caption, *map(plots.array_layout, both))
    weakest = int(before.eta.argmin())
    caption = "The beam that was the weakest, down to 45 dB below its peak."
    yield from _pair("Gain", caption, *(plots.pattern_map(own, weakest) for own in both))


@stage("Drawing the page")
def shaping_page(result: ShapedReflector) -> str:
    """One self-contained HTML page for a shaping, as `result.save(folder, page)` takes it.

    Args:
        result: From `shape_reflector`.
    """
    before, after = result.before, result.after
    if isinstance(before, ContourBeam) and isinstance(after, ContourBeam):
        panels, beams = _contour_panels(before, after), "one contour beam"
    else:
        assert isinstance(before, Performance) and isinstance(after, Performance)
        panels, beams = _pencil_panels(before, after), "pencil beams"
    facts = [Fact(*fact) for fact in surface_facts(result)]
    sections = [
        _result_section(result),
        Section("gain", "Gain", panels=list(panels)),
        Section("surface", "Surface", " ".join(notes(result)), facts, panels=surface_panels(after)),
    ]
    return page_text("Shaped reflector", result.study.name, f"Shaped for {beams}", sections)
