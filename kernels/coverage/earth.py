"""A satellite's view of the WGS 84 Earth: the ground to directions (α, β), and back.

Ground points are (longitude, latitude) in degrees. Directions are in radians, lengths in metres.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..types import Real, unit_vectors
from .globe import Region, enclosed, merged, polygons_of, recentred, repaired, wrapped

GEOSTATIONARY_ALTITUDE_KM = 35_786.0

HORIZON_POINTS = 1440
GROUND_STEP_DEG = 0.2
"""Edges are split to this length before projection, which keeps the error under 15 m."""

GRAZING = 4 * (np.pi / HORIZON_POINTS) ** 2
"""A ray this near the limb, in squared Earth radii, is tangent. It covers the horizon's chords."""


@cache
def _geocentric() -> Any:
    from pyproj import Transformer  # slow to import, and only studies with a satellite need it

    return Transformer.from_pipeline("+proj=cart +ellps=WGS84")


def _to_ecef(lon_lat: ArrayLike, height: float = 0.0) -> Real:
    """Ground points (..., 2) in Earth-centred, Earth-fixed (ECEF) coordinates (..., 3)."""
    lon, lat = np.moveaxis(np.asarray(lon_lat, dtype=float), -1, 0)
    points = _geocentric().transform(wrapped(lon), lat, np.full_like(lon, height))
    return np.stack(points, axis=-1)


def _to_lon_lat(points: Real) -> Real:
    lon, lat, _ = _geocentric().transform(*np.moveaxis(points, -1, 0), direction="INVERSE")
    return np.stack([lon, lat], axis=-1)


@cache
def _semi_axes() -> Real:
    """Dividing by these turns the Earth into the unit sphere, and keeps rays straight."""
    return np.diag(_to_ecef([[0, 0], [90, 0], [0, 90]]))


def _unit(vectors: Real) -> Real:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _along_edges(ground: Region) -> Real:
    return shapely.get_coordinates(shapely.segmentize(ground, GROUND_STEP_DEG))


@dataclass(frozen=True)
class Satellite:
    """A position above the ellipsoid, in geodetic coordinates."""

    lon_deg: float
    lat_deg: float = 0.0
    altitude_km: float = GEOSTATIONARY_ALTITUDE_KM

    @property
    def below(self) -> tuple[float, float]:
        """The sub-satellite point."""
        return float(wrapped(self.lon_deg)), self.lat_deg

    @cached_property
    def position(self) -> Real:
        return _to_ecef(self.below, 1000 * self.altitude_km)

    @cached_property
    def north(self) -> Real:
        """The unit vector that points north at the sub-satellite point."""
        lon, lat = np.radians(self.below)
        return np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])

    def elevation_deg(self, lon_lat: ArrayLike) -> Real:
        """The satellite's elevation from ground points (..., 2); negative below the horizon."""
        points = _to_ecef(lon_lat)
        sines = np.sum(_unit(self.position - points) * _unit(points / _semi_axes() ** 2), axis=-1)
        return np.degrees(np.arcsin(np.clip(sines, -1, 1)))

    @cached_property
    def horizon(self) -> Real:
        """The closed line (n, 2) of zero elevation: on the unit sphere, the circle p·s = 1."""
        scaled = self.position / _semi_axes()
        east = _unit(np.cross(self.north, scaled))
        north = np.cross(_unit(scaled), east)
        angles = np.arange(HORIZON_POINTS + 1) % HORIZON_POINTS * (2 * np.pi / HORIZON_POINTS)
        spokes = np.outer(np.cos(angles), east) + np.outer(np.sin(angles), north)
        squared = scaled @ scaled
        return _to_lon_lat((scaled / squared + np.sqrt(1 - 1 / squared) * spokes) * _semi_axes())

    @cached_property
    def visible(self) -> Region:
        """The ground in sight."""
        return enclosed(self.horizon)


@dataclass(frozen=True)
class View:
    """An antenna on a satellite, with +z towards the place `aim`.

    With no rotation +β is the satellite's north and +α its west. `rotation_deg` turns the antenna
    about +z, from α towards β.
    """

    satellite: Satellite
    aim: tuple[float, float]
    rotation_deg: float = 0.0

    @cached_property
    def axes(self) -> Real:
        """The antenna's x, y and z as rows, in the Earth's frame."""
        z = _unit(_to_ecef(self.aim) - self.satellite.position)
        west = _unit(np.cross(self.satellite.north, z))
        north = np.cross(z, west)
        cos, sin = np.cos(np.radians(self.rotation_deg)), np.sin(np.radians(self.rotation_deg))
        return np.stack([cos * west + sin * north, cos * north - sin * west, z])

    def to_directions(self, lon_lat: ArrayLike) -> Real:
        """The directions (..., 2) of ground points (..., 2), visible or not."""
        rays = _unit(_to_ecef(lon_lat) - self.satellite.position)
        return np.arcsin(np.clip(rays @ self.axes[:2].T, -1, 1))

    def to_ground(self, directions: ArrayLike) -> Real:
        """Where directions (..., 2) first meet the Earth (..., 2); NaN for those that miss it."""
        start = self.satellite.position / _semi_axes()
        rays = _unit(unit_vectors(directions) @ self.axes / _semi_axes())
        to_nearest = -(rays @ start)
        inside = 1 - start @ start + to_nearest**2
        distance = to_nearest - np.sqrt(np.where(inside > GRAZING, inside, 0))
        lon_lat = _to_lon_lat(_unit(start + distance[..., None] * rays) * _semi_axes())
        return np.where(((inside > -GRAZING) & (to_nearest > 0))[..., None], lon_lat, np.nan)

    def widest_angle(self, ground: Region) -> float:
        """The maximum angle between the antenna's axis and a region's edge."""
        rays = _unit(_to_ecef(_along_edges(ground)) - self.satellite.position)
        return float(np.arccos(np.clip(np.min(rays @ self.axes[2]), -1, 1)))

    def region_seen(self, ground: Region) -> Region:
        """The directions of a region that is wholly in sight."""
        joined = recentred(ground, self.satellite.below[0])
        fine = shapely.segmentize(shapely.get_parts(joined), GROUND_STEP_DEG)
        seen = merged(repaired(shapely.transform(fine, self.to_directions)))
        if seen.is_empty:
            return seen
        # Over a pole the map's two edges meet with a thin gap. Morphological closing removes it.
        hairline = min(3e-5 * np.sqrt(self.disc.area), 1e-3 * np.sqrt(seen.area))
        west, _, east, _ = joined.bounds
        if east - west > 359:
            seen = seen.buffer(hairline, join_style="mitre").buffer(-hairline, join_style="mitre")
        return polygons_of(repaired(seen.simplify(hairline / 20)))

    @cached_property
    def disc(self) -> shapely.Geometry:
        """The directions that meet the Earth."""
        rays = _unit(_to_ecef(self.satellite.horizon) - self.satellite.position) @ self.axes.T
        # From a low orbit part of the limb can lie behind the antenna, where (α, β) do not reach.
        sines = np.where(rays[:, 2:] > 0, rays[:, :2], _unit(rays[:, :2]))
        return repaired(shapely.Polygon(np.arcsin(np.clip(sines, -1, 1))))

    def _ring_on_ground(self, ring: shapely.LinearRing) -> Real:
        """Project a ring. Edges are bisected where the limb or a pole stretches them."""
        directions = shapely.get_coordinates(ring)
        for _ in range(16):
            lon_lat = self.to_ground(directions)
            steps = np.abs(wrapped(np.diff(lon_lat, axis=0))).max(axis=1)
            long = np.flatnonzero(steps > 2.5 * GROUND_STEP_DEG)
            if not long.size:
                break
            middles = (directions[long] + directions[long + 1]) / 2
            directions = np.insert(directions, long + 1, middles, axis=0)
        return lon_lat[np.isfinite(lon_lat[:, 0])]

    def rings_on_ground(self, directions: shapely.Geometry) -> list[list[Real]]:
        """Each polygon's outline, then its holes, as closed lines (n, 2) that stop at the limb."""
        return [
            [self._ring_on_ground(ring) for ring in shapely.get_rings(polygon)]
            for polygon in polygons_of(directions.intersection(self.disc)).geoms
        ]

    def region_on_ground(self, directions: shapely.Geometry) -> Region:
        """The ground that a region of directions covers, wound anticlockwise."""
        parts = [
            enclosed(outline).difference(merged([enclosed(hole) for hole in holes]))
            for outline, *holes in self.rings_on_ground(directions)
        ]
        return shapely.orient_polygons(merged(parts))


def centre_of_extent(satellite: Satellite, ground: Region) -> tuple[float, float]:
    """The aim point that centres a visible region's bounding box in α and β."""
    lon_lat = _along_edges(ground)
    aim = satellite.below
    # The extent is measured in the frame that the aim sets, so use fixed-point iteration.
    for _ in range(50):
        view = View(satellite, aim)
        directions = view.to_directions(lon_lat)
        centre = (directions.min(axis=0) + directions.max(axis=0)) / 2
        lon, lat = view.to_ground(centre).tolist()
        if np.isnan(lon) or np.abs(centre).max() < 1e-10:
            break
        aim = lon, lat
    return aim
