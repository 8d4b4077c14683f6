"""Regions on the globe, held in the plane of longitude and latitude, in degrees.

Edges are straight in that plane. A region lies within 180° of a central meridian, by default
Greenwich: it is split at the far meridian, and reaches a pole along the plane's top or bottom.
"""

from typing import Any, TypeAlias

import numpy as np
import shapely

from ..types import Mask, Real

Region: TypeAlias = shapely.MultiPolygon

ROUNDING_DEG = 1e-9
SEAM_DEG = 0.03
"""An edge this near to a full turn may run from one side of the map to the other."""


def polygons_of(shapes: Any) -> Region:
    """The polygons in any geometry or array of them, without stray lines and points."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    return Region(list(parts[is_polygon & ~shapely.is_empty(parts)]))


def repaired(shapes: Any) -> Any:
    """Valid shapes that cover whatever their outlines enclose, in either direction."""
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def merged(shapes: Any) -> Region:
    return polygons_of(shapely.union_all(shapes))


def wrapped(degrees: Any) -> Any:
    """The same angles within ±180°."""
    return degrees - 360 * np.round(np.asarray(degrees) / 360)


def _at_pole(points: Real) -> Mask:
    return np.abs(points[:, 1]) >= 90 - ROUNDING_DEG


def _along_meridians_to_poles(ring: Real) -> Real:
    """The ring with each edge to a pole, which has no longitude, laid along a meridian."""
    polar = _at_pole(ring)
    edges = np.flatnonzero(polar[:-1] != polar[1:])
    pole, other = edges + polar[edges + 1], edges + polar[edges]
    return np.insert(ring, edges + 1, np.stack([ring[other, 0], ring[pole, 1]], axis=-1), axis=0)


def _spans_the_map(steps: Real) -> Mask:
    """Edges that really span 360°, because the ring runs along both edges of the map."""
    before, after = np.roll(steps, 1, axis=0), np.roll(steps, -1, axis=0)
    on_seam = (np.abs(before[:, 0]) < SEAM_DEG) & (np.abs(after[:, 0]) < SEAM_DEG)
    is_full_turn = np.abs(np.abs(steps[:, 0]) - 360) < SEAM_DEG
    return is_full_turn & on_seam & (before[:, 1] * after[:, 1] < 0)


def _closed_through_pole(ring: Real) -> Real:
    """The smaller cap of a ring that gains a full turn of longitude."""
    turn = ring[-1, 0] - ring[0, 0]
    pole = np.copysign(90, turn * np.trapezoid(np.sin(np.radians(ring[:, 1])), ring[:, 0]))
    # No part of the ring lies between its highest point and the pole, so the cut goes there.
    top = int(np.argmax(ring[:-1, 1] * pole))
    ring = np.concatenate([ring[top:-1], ring[: top + 1] + np.array([turn, 0])])
    return np.concatenate([ring, [[ring[-1, 0], pole], [ring[0, 0], pole], ring[0]]])


def unrolled(ring: Real) -> Real:
    """A ring (n, 2) as a closed one in the plane, its longitudes running past ±180 as needed.

    Each edge goes the short way round. Winding plays no part.
    """
    ring = np.concatenate([ring, ring[:1]])
    ring = ring[np.append(True, np.any(np.diff(ring, axis=0) != 0, axis=1))]
    ring = _along_meridians_to_poles(ring)
    steps, polar = np.diff(ring, axis=0), _at_pole(ring)
    along_pole = polar[:-1] & polar[1:] & (np.abs(steps[:, 1]) < 90)
    turns = np.where(_spans_the_map(steps), 0, -np.round(steps[:, 0] / (360 + ROUNDING_DEG)))
    if along_pole.any():
        # Such an edge has no length on the globe, so it can take whatever closes the ring.
        turns[np.flatnonzero(along_pole)[-1]] -= turns.sum()
    ring = ring + np.outer(np.append(0, np.cumsum(turns)), [360, 0])
    if along_pole.all():
        return ring[:1]
    if turns.sum():
        return _closed_through_pole(ring)
    needed = ring[:-1][~(along_pole & np.roll(along_pole, 1))]
    return np.concatenate([needed, needed[:1]])


def recentred(region: shapely.Geometry, longitude: float = 0.0) -> Region:
    """The same ground within 180° of `longitude`: cut at the far meridian, joined elsewhere."""
    if region.is_empty:
        return Region()
    west, _, east, _ = region.bounds
    if longitude - 180 <= west and east <= longitude + 180:
        return polygons_of(region)
    window = shapely.box(longitude - 180, -90, longitude + 180, 90)
    first, last = round((west - longitude) / 360), round((east - longitude) / 360)
    shifted = [
        shapely.transform(region, lambda points, turn=turn: points - [360 * turn, 0])
        for turn in range(first, last + 1)
    ]
    return merged(polygons_of(shapely.intersection(repaired(shifted), window)).geoms)


def enclosed(ring: Real) -> Region:
    """The ground inside a ring (n, 2), which may cross the antimeridian or go round a pole."""
    flat = unrolled(ring)
    return recentred(repaired(shapely.Polygon(flat))) if len(flat) > 3 else Region()


def area_km2(region: Region) -> float:
    """The area on WGS 84, from an equal-area map that keeps meridians and parallels straight."""
    from pyproj import Proj  # slow to import

    project = Proj(proj="cea", ellps="WGS84", units="km", over=True)
    fine = shapely.segmentize(region, 0.1)
    return float(shapely.transform(fine, project, interleaved=False).area)
