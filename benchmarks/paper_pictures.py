"""The paper's figures, drawn again from focalis's results."""

import numpy as np
import plotly.graph_objects as go
from paper_examples import beams_at, limited_contour, table_2_row
from plotly.subplots import make_subplots

from focalis.app import plots
from focalis.app.plots.style import COLOURS, TEMPLATE
from focalis.studies.evaluation import eta_by_cluster_size

HALF = {"width": 500, "height": 380}
MOST_ELEMENTS = 80


def efficiency_against_size() -> go.Figure:
    """Fig. 11: the edge beam, for three spacings and five focal ratios."""
    spacings, ratios = (0.6, 0.8, 1.14), (0.6, 0.8, 1.0, 1.25, 1.5)
    titles = [f"d = {spacing} λ" for spacing in spacings]
    figure = make_subplots(1, 3, shared_yaxes=True, subplot_titles=titles, horizontal_spacing=0.03)
    edge = beams_at((3.7, 0), array={"tilt_deg": "auto"})
    for column, spacing in enumerate(spacings, start=1):
        for ratio, colour in zip(ratios, COLOURS, strict=False):
            study = edge.with_values(spacing_wl=spacing, f_over_d=ratio)
            figure.add_scatter(
                x=np.arange(1, MOST_ELEMENTS + 1),
                y=eta_by_cluster_size(study, (3.7, 0), MOST_ELEMENTS),
                name=f"f/D = {ratio:g}",
                line_color=colour,
                showlegend=column == 1,
                row=1,
                col=column,
            )
    figure.update_xaxes(title_text="Cluster size n").update_yaxes(range=[0, 1])
    figure.update_layout(template=TEMPLATE, yaxis_title="Aperture efficiency η", legend_y=1.1)
    return figure.update_layout(width=1000, height=400)


def pictures() -> dict[str, go.Figure]:
    first, second, beam = table_2_row(3), table_2_row(6), limited_contour()
    halves = {
        "array-3": plots.array_layout(first),
        "array-6": plots.array_layout(second),
        "coverage-3": plots.efficiency_map(first),
        "coverage-6": plots.efficiency_map(second),
        "contour": plots.contour_map(beam),
        "contour-cuts": plots.contour_cuts(beam),
    }
    return {
        "cluster-size": efficiency_against_size(),
        "footprints": plots.footprints(first).update_layout(width=800, height=520),
        **{name: figure.update_layout(HALF) for name, figure in halves.items()},
    }
