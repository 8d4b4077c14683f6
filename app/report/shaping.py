"""The page of a shaping: the surface, and the gain before and after."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from ...common.progress import stage
from ...studies.contour_beam import ContourBeam
from ...studies.performance import Performance
from ...studies.workflows.export.shaping import Beams, ShapedReflector
from .. import plots
from ..plots.ground import edge_levels_dbi
from ..shaping_text import changes, notes, surface_facts
from .margins import margin_tables
from .page import page_text
from .parts import Cell, Column, Fact, Panel, Section, Table, study_listing
from .radiation import CONTOUR_CUTS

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
    rows, facts = [], []
    for c in changes(result):
        before, after = c.texts(missing="–")
        rows.append([Cell(c.label), Cell(c.name), Cell(before, c.before), Cell(after, c.after)])
        if c.name in HEADLINE:
            facts.append(Fact(c.label, after if c.before == c.after else f"{before} → {after}"))
    columns = [Column("Figure"), Column("Name in results")]
    columns += [Column(title, is_number=True) for title in ("Before", "After")]
    return Section(
        "result",
        "Result",
        "“Before” is the unshaped dish with its own best excitations. “After” is solved from the "
        "written files.",
        facts=facts,
        warning_texts=[f"{caution}." for caution in result.cautions],
        tables=[Table(columns, rows), *margin_tables(result.after)],
        listing=study_listing(result.study.document),
    )


def _pair(title: str, caption: str, before: go.Figure, after: go.Figure) -> Iterator[Panel]:
    yield Panel(f"{title}, before", caption, [before])
    yield Panel(f"{title}, after", caption, [after])


def _contour_panels(before: ContourBeam, after: ContourBeam) -> Iterator[Panel]:
    both, levels = (before, after), edge_levels_dbi(after)
    caption = "Lines at the shaped edge-of-coverage gain, and 3, 10 and 20 dB below."
    maps = [plots.contour_map(beam, levels_dbi=levels) for beam in both]
    # One scale of colours, that of the shaped beam.
    maps[0].update_layout(coloraxis=maps[1].layout.coloraxis)
    yield from _pair("Gain", caption, *maps)
    if after.design.settings.coverage.satellite:
        maps = [plots.contour_ground_map(beam, levels) for beam in both]
        yield from _pair("On the ground", caption, *maps)
    yield from _pair("Cuts", CONTOUR_CUTS, *map(plots.contour_cuts, both))
    if after.n_elements > 1:
        caption = "With only this beam on."
        yield from _pair("Channel power", caption, *map(plots.channel_power_map, both))


def _on_one_scale(figures: list[go.Figure], values: list[np.ndarray]) -> list[go.Figure]:
    low, high = np.concatenate(values).min(), np.concatenate(values).max()
    return [figure.update_coloraxes(cmin=low, cmax=high) for figure in figures]


def _pencil_panels(before: Performance, after: Performance) -> Iterator[Panel]:
    both = before, after
    maps = _on_one_scale([*map(plots.efficiency_map, both)], [before.eta, after.eta])
    yield from _pair("Efficiency", "Each beam's η, in its own direction.", *maps)
    if after.design.settings.cluster.synthesis == "max-min":
        gains = [before.beam_edge_gain_dbi, after.beam_edge_gain_dbi]
        maps = _on_one_scale([*map(plots.edge_gain_map, both)], gains)
        yield from _pair("Edge gain", "The minimum over each cell.", *maps)
    caption = "The colour is the number of beams that use each element."
    yield from _pair("Array layout", caption, *map(plots.array_layout, both))
    weakest = int(before.eta.argmin())
    caption = "The beam that was the weakest, down to 45 dB below its peak."
    yield from _pair("Gain", caption, *(plots.pattern_map(design, weakest) for design in both))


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
