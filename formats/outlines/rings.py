"""Features to valid regions: small digitising faults are repaired, and large ones refused."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from ...kernels.coverage import globe
from ...kernels.coverage.globe import Region, merged, polygons_of, repaired
from ...kernels.types import Real
from .features import Feature, Outline, Ring, too_large

MAX_ANGLE_DEG = 45.0
MAX_PERIMETER_DEG = 200_000
MAX_CROSSINGS = 500
MIN_AREA_DEG2 = 1e-9
HAIRLINE_DEG = 1e-6

REPAIRABLE_SHARE = 2e-3
"""Faults are repaired if they affect at most this share of a feature's area."""

UNNOTICEABLE_SHARE = 1e-6


def check_range(outline: Outline, ring: Ring) -> None:
    """Refuse points that cannot be what the format says, and name the likely cause."""
    sizes = np.abs(ring.points)
    limits = (360.001, 90.001) if outline.on_ground else (MAX_ANGLE_DEG, MAX_ANGLE_DEG)
    if (fits := np.all(sizes <= limits, axis=1)).all():
        return
    first = int(np.argmin(fits))
    x, y = ring.points[first]
    if not np.isfinite(sizes).all():
        fault = "a coordinate is not a finite number: mend it"
    elif not outline.on_ground:
        fault = (
            f"α = {x:g}°, β = {y:g}° is more than {MAX_ANGLE_DEG:g}° off the axis: give degrees "
            "from the antenna's axis, or name the columns lat_deg and lon_deg"
        )
    elif np.all(sizes <= limits[::-1]):
        fault = f"latitude {y:g} is past ±90°, so latitude and longitude are perhaps swapped: "
        fault += "check the header" if outline.format == "CSV" else "put longitude first"
    elif np.median(sizes.max(axis=1)) > 360:
        fault = (
            f"({x:g}, {y:g}) is no longitude and latitude, but looks like projected coordinates "
            "in metres: convert the file to WGS 84 degrees (EPSG:4326)"
        )
    else:
        fault = f"longitude {x:g}, latitude {y:g} is not on the Earth: mend the point"
    message = f"point {first + 1} of the ring that starts here: {fault}"
    raise outline.source.error(message, ring.line)


def _crosses_often(points: Real) -> bool:
    """Whether a ring crosses itself too often to mend. Growing batches bound the memory."""
    edges = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
    tree, order = shapely.STRtree(edges), np.random.default_rng(0).permutation(len(edges))
    contacts = 0
    for batch in np.split(order, 4 ** np.arange(1, 12)):
        one, other = tree.query(edges[batch], predicate="intersects")
        apart = np.abs(batch[one] - other)
        contacts += int(np.sum((apart > 1) & (apart < len(edges) - 1)))
        if contacts > 8 * MAX_CROSSINGS:  # A crossing at a vertex is four pairs, each seen twice.
            return True
    return False


def _without_cracks(polygon: shapely.Polygon) -> shapely.Polygon:
    """A polygon without the hairline holes that neighbours' rounded borders leave."""
    holes = [h for h in polygon.interiors if shapely.Polygon(h).area > HAIRLINE_DEG * h.length]
    return shapely.Polygon(polygon.exterior, holes)


@dataclass(eq=False)
class Builder:
    """Makes regions in degrees, and keeps what it had to assume on the way."""

    outline: Outline
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _faults: list[tuple[float, Ring, str]] = field(default_factory=list)
    _perimeter: float = 0.0

    def region(self, features: Sequence[Feature]) -> Region:
        region = merged([self._feature(feature) for feature in features])
        if region.area < MIN_AREA_DEG2:
            raise self.outline.source.error(
                "the outline encloses no area: give at least three corners that are not in line",
                features[0].rings[0].line,
            )
        # One winding and one first point, so that neither can change any later result.
        return shapely.normalize(Region([_without_cracks(part) for part in region.geoms]))

    def _place(self, ring: Ring) -> str:
        return f"{self.outline.source.counted_in} {ring.line}"

    def _feature(self, feature: Feature) -> Region:
        self._faults.clear()
        self.warnings += feature.warnings
        parts = [self._polygon(*rings) for rings in feature.polygons]
        region = merged([*parts, self._nested([self._inside(ring) for ring in feature.loops])])
        if self._faults:
            unclear_area = sum(area for area, _, _ in self._faults)
            _, ring, fault = max(self._faults, key=lambda fault: fault[0])
            fault += f" in {feature.name!r:.60}" if feature.name else ""
            if unclear_area > REPAIRABLE_SHARE * region.area:
                raise self.outline.source.error(
                    f"{fault}, so its inside is unclear: list each ring's points in order round "
                    "its edge, and give separate areas as separate polygons",
                    ring.line,
                )
            kept = self.warnings if unclear_area > UNNOTICEABLE_SHARE * region.area else self.notes
            kept.append(f"{self._place(ring)}: {fault}; the fault is small, and is mended")
        return region

    def _polygon(self, outer: Ring, *holes: Ring) -> shapely.Geometry:
        region = self._inside(outer)
        cut_out = [self._inside(hole) for hole in holes]
        shapely.prepare(region)
        for hole, inside in zip(holes, cut_out, strict=True):
            if not region.covers(inside) and (stray := inside.difference(region).area):
                self._faults.append((stray, hole, "a hole lies outside its outline"))
        return region.difference(merged(cut_out)) if holes else region

    @staticmethod
    def _nested(insides: list[Region]) -> shapely.Geometry:
        """Rings inside an odd number of others are holes. A ring given twice counts once."""
        shapes = np.array(list({shapely.normalize(s).wkb: s for s in insides}.values()), object)
        tree, areas, depths = shapely.STRtree(shapes), shapely.area(shapes), []
        for shape, area in zip(shapes, areas, strict=True):
            near = tree.query(shape, predicate="intersects")
            larger = shapes[near[areas[near] > area]]
            shared = shapely.area(shapely.intersection(shape, larger))
            depths.append(np.count_nonzero(shared > 0.99 * area))
        region: shapely.Geometry = Region()
        for depth in sorted(set(depths)):
            layer = merged(shapes[np.equal(depths, depth)])
            region = region.difference(layer) if depth % 2 else region.union(layer)
        return region

    def _unrolled(self, ring: Ring) -> Real:
        points = np.clip(ring.points, [-np.inf, -90], [np.inf, 90])
        flat = globe.unrolled(points)
        west, east = flat[:, 0].min(), flat[:, 0].max()
        if east - west > 720:
            raise self.outline.source.error(
                "the ring winds round the Earth again and again: check its longitudes", ring.line
            )
        if np.abs(flat[:, 1]).max() > np.abs(points[:, 1]).max():
            pole = "north" if flat[:, 1].max() == 90 else "south"
            self.notes.append(f"a ring goes round the Earth, and is taken to hold the {pole} pole")
        elif (west, east) != (points[:, 0].min(), points[:, 0].max()):
            self.notes.append("a step of over 180° in longitude is taken the short way round")
        return flat

    def _inside(self, ring: Ring) -> Region:
        if len(ring.points) < 3:
            self.warnings.append(f"{self._place(ring)}: a ring of under three points is left out")
            return Region()
        points = self._unrolled(ring) if self.outline.on_ground else ring.points
        if len(points) < 3:
            return Region()
        polygon = shapely.remove_repeated_points(shapely.Polygon(points))
        self._perimeter += polygon.length
        if self._perimeter > MAX_PERIMETER_DEG:
            raise too_large(self.outline.source, f"{MAX_PERIMETER_DEG:,}° of edges")
        inside = polygon if polygon.is_valid else self._mended(polygon, ring)
        return globe.recentred(inside) if self.outline.on_ground else polygons_of(inside)

    def _mended(self, polygon: shapely.Polygon, ring: Ring) -> shapely.Geometry:
        place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
        x, y = map(float, place.groups()) if place else ring.points[0]
        fault = f"the outline crosses itself near ({globe.wrapped(x):.6g}, {y:.6g})"
        if _crosses_often(shapely.get_coordinates(polygon)):
            self._faults.append((np.inf, ring, fault))
            return Region()
        inside = repaired(polygon)
        # A lobe wound backwards, or twice, is where the signed area and the covered one differ.
        self._faults.append((abs(inside.area - polygon.area) / 2, ring, fault))
        return inside
