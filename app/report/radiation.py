"""The report's sections on the radiation patterns of the chosen design."""

from ...studies.contour_beam import ContourBeam
from ...studies.performance import Performance, subject
from .. import plots
from ..plots.beams import direction_text, outermost_beams, representative_beams, weakest_beam
from ..plots.labels import label, quantity
from .parts import Fact, Panel, Section

MAX_MAPPED = 700
"""The maximum number of beams in the best-beam map. Each beam needs a far-field map."""
CONTOUR_CUTS = "Dashed: the edge-of-coverage gain, and any sidelobe limit."


def _beam_views(performance: Performance, by_cells: bool) -> dict[int, str]:
    """The weakest beam and the middle one, with their names."""
    beams = performance.design.beams
    weakest = "The beam of the lowest edge gain" if by_cells else "The weakest beam"
    kinds = {weakest_beam(performance, by_cells): weakest if len(beams) > 1 else "The beam"}
    kinds.setdefault(outermost_beams(beams)[0], "The middle beam")
    return {beam: f"{kind}, at {direction_text(beams[beam])}" for beam, kind in kinds.items()}


def pattern_section(performance: Performance, by_cells: bool) -> Section:
    views = _beam_views(performance, by_cells)
    cuts = [plots.pattern_cuts(performance, beam) for beam in views]
    co, cross = (
        [plots.pattern_map(performance, beam, cross) for beam in views] for cross in (False, True)
    )
    names = list(views.values())
    return Section(
        "patterns",
        "Beam patterns",
        f"{names[0]}." if len(names) == 1 else "",
        views=names,
        panels=[
            Panel("Cuts", "Co- and cross-polar gain through the beam's direction.", cuts, "full"),
            Panel("Co-polar map", "Down to 45 dB below the peak.", co),
            Panel("Cross-polar map", "In the same colours.", cross),
        ],
    )


def _short_label(name: str) -> str:
    words = label(name).removeprefix("Contour beam's ")
    return words[0].upper() + words[1:]


def contour_section(beam: ContourBeam, figures: dict[str, float]) -> Section:
    return Section(
        "contour",
        "Contour beam",
        "One beam over the whole coverage, from all of the chosen design's elements.",
        facts=[Fact(_short_label(name), quantity(name, value)) for name, value in figures.items()],
        panels=[
            Panel("Co-polar map", "Down to 45 dB below the peak.", [plots.contour_map(beam)]),
            Panel("Cross-polar map", "In the same colours.", [plots.contour_map(beam, True)]),
            Panel("Cuts", CONTOUR_CUTS, [plots.contour_cuts(beam)]),
            Panel("Channel power", "With only this beam on.", [plots.channel_power_map(beam)]),
        ],
    )


def ground_section(
    performance: Performance, contour: ContourBeam | None, by_cells: bool
) -> Section | None:
    if (satellite := performance.design.settings.coverage.satellite) is None:
        return None
    below = "Co-polar gain 3, 6 and 10 dB below"
    panels = []
    if contour:
        caption = "Contours at the edge-of-coverage gain, and 3, 10 and 20 dB below."
        panels.append(Panel("The contour beam", caption, [plots.contour_ground_map(contour)]))
    if (count := performance.n_beams) > 1:
        few = representative_beams(performance, by_cells) if count > MAX_MAPPED else None
        title = "The middle, outermost and weakest beams" if few else "The best beam at each point"
        caption = f"{below} the lowest gain in a beam's direction."
        panels.append(Panel(title, caption, [plots.ground_map(performance, few)]))
    if subject(performance) is performance:
        beam, name = next(iter(_beam_views(performance, by_cells).items()))
        caption = f"{below} the gain in the beam's direction."
        panels.append(Panel(name, caption, [plots.ground_map(performance, [beam])]))
    place = f"latitude {satellite.lat_deg:g}°, longitude {satellite.lon_deg:g}°".replace("-", "−")
    text = f"From a satellite at {place} and {satellite.altitude_km:,g} km altitude."
    return Section("ground", "Gain on the ground", text, panels=panels)
