"""Blockage of the beam by the array and the subreflector, and what it costs."""

from dataclasses import replace

import numpy as np
import shapely

from .antenna import NO_EFFECTS, Antenna
from .geometry.dish import Dish
from .geometry.quadrature import ring
from .geometry.shadow import shaded
from .po.cluster_fields import group_beams, member_partials
from .po.clusters import Clusters
from .po.mesh import mesh_for_clusters, shadow_mesh
from .tuned import TunedModel
from .types import Real, decibels

ROUND = ring(64, 1.0)


def shaded_dish(array: Antenna, border: float, beams: Real) -> Dish:
    """The dish in the shadows of `array` and its subreflector, cast along the middle of `beams`.

    The array is a flat plate that reaches `border` past the hull of its elements' centres.
    """
    sites = array.sites
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([sites, sites[:1]])))
    obstacles = [array.pose.place(shapely.get_coordinates(hull.buffer(border, quad_segs=16)))]
    if array.subreflector:
        discs = np.concatenate([radius * ROUND for radius in (1, 0.8, 0.5)])
        obstacles.append(array.subreflector.surface_over_disc(discs)[0])
    return shaded(array.dish, obstacles, (beams.min(axis=0) + beams.max(axis=0)) / 2)


def blockage_loss_db(clusters: Clusters, dish: Dish) -> Real:
    """Each beam's gain (b,) without the shadows of `dish`, over that with them.

    Both are with conjugate field matching. `clusters` are solved with those shadows, or with none.
    """
    if not dish.shadows:
        return np.zeros(len(clusters.beams))
    antenna = replace(clusters.antenna, dish=dish, effects=NO_EFFECTS)
    whole = mesh_for_clusters(antenna, clusters.members, clusters.beams[:, None])
    model = TunedModel(antenna, replace(shadow_mesh(dish, whole.turning), source=whole.source))
    change = member_partials(model, group_beams(clusters))
    clear = clusters.partials - change if clusters.antenna.dish.shadows else clusters.partials
    return decibels(np.vecdot(clear, clear).real / np.vecdot(clear + change, clear + change).real)
