"""Plots of a design, a contour beam or a run. Each function returns a plotly figure."""

from .cells import c_over_i_map, colour_plan_map, edge_gain_map
from .efficiency import cluster_size_curves, efficiency_map
from .geometry import array_layout, channel_power_map, footprints, side_view, surface_map
from .ground import contour_ground_map, ground_map
from .patterns import contour_cuts, contour_map, pattern_cuts, pattern_map
from .sweeps import sweep_curves, sweep_map
from .tradeoff import importance_plot, pareto_plot

__all__ = [
    "array_layout",
    "c_over_i_map",
    "channel_power_map",
    "cluster_size_curves",
    "colour_plan_map",
    "contour_cuts",
    "contour_ground_map",
    "contour_map",
    "edge_gain_map",
    "efficiency_map",
    "footprints",
    "ground_map",
    "importance_plot",
    "pareto_plot",
    "pattern_cuts",
    "pattern_map",
    "side_view",
    "surface_map",
    "sweep_curves",
    "sweep_map",
]
