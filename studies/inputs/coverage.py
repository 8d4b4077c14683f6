"""`[coverage]`: the outline, the satellite that sees it, and what was taken from its files."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from ...common.errors import InputError
from ...common.files import Files
from ...common.source import Source
from ...common.text import listed, quoted, warn_of
from ...formats.beam_plan import read_plan
from ...formats.outlines import Selection, read_outline, select
from ...formats.outlines.rings import MAX_ANGLE_DEG, MIN_AREA_DEG2
from ...kernels.coverage.earth import Satellite, View, centre_of_extent
from ...kernels.coverage.globe import Region, area_km2, polygons_of, wrapped
from ...kernels.coverage.region import Coverage
from ..schema.coverage import CoverageKeys, SatelliteKeys
from ..schema.settings import Settings


@dataclass(frozen=True)
class _Area:
    """A selection of features from a file. It is a cache key, so a sweep projects it once."""

    source: Source
    names: tuple[str, ...] = ()
    level: float | None = None

    @property
    def on_ground(self) -> bool:
        return read_outline(self.source).on_ground

    @property
    def selection(self) -> Selection:
        return select(self.source, self.names, self.level)

    def warn(self, message: str) -> None:
        warn_of(self.source, [message])


def _outline(keys: CoverageKeys, files: Files) -> _Area | None:
    return _Area(files.read(keys.outline), keys.feature, keys.level_db) if keys.outline else None


def _longitude_in_file(area: _Area | None) -> float | None:
    return read_outline(area.source).satellite_lon_deg if area else None


def _satellite(keys: SatelliteKeys | None, area: _Area | None) -> Satellite | None:
    """The study's satellite, at the longitude in a GXT outline unless it has its own."""
    filed = _longitude_in_file(area)
    if keys is None:
        return None if filed is None else Satellite(filed)
    longitude = filed if keys.lon_deg is None else keys.lon_deg
    if longitude is None:
        raise InputError("[coverage] satellite.lon_deg is missing: add it, in degrees east")
    return Satellite(longitude, keys.lat_deg, keys.altitude_km)


def _from(satellite: Satellite) -> str:
    lon, lat = satellite.below
    return f"from {satellite.altitude_km:g} km above latitude {lat:g}°, longitude {lon:g}°"


def _likely_cause(area: _Area, satellite: Satellite) -> str:
    """What may be wrong with an area that is not all in sight."""
    swapped = shapely.get_coordinates(area.selection.region)[:, ::-1]
    causes = [note for note in area.selection.notes if "short way" in note]
    if np.abs(swapped[:, 1]).max() <= 90 and satellite.elevation_deg(swapped).min() > 0:
        causes.append("latitude and longitude are perhaps swapped, for then all would be in sight")
    return "".join(f"; {cause}" for cause in causes)


@lru_cache(maxsize=32)
def _visible_part(area: _Area, satellite: Satellite) -> tuple[Region, str | None]:
    """The part of an area above the horizon, and a warning if that is not all."""
    whole = area.selection.region
    if satellite.visible.covers(whole):
        return whole, None
    part = polygons_of(whole.intersection(satellite.visible))
    if part.area < MIN_AREA_DEG2:
        largest = max(whole.geoms, key=lambda polygon: polygon.area)
        lon, lat = largest.representative_point().coords[0]
        raise area.source.error(
            f"the area round latitude {lat:.1f}°, longitude {lon:.1f}° is not visible "
            f"{_from(satellite)}: it is wholly beyond the horizon{_likely_cause(area, satellite)}; "
            "check the file and [coverage] satellite"
        )
    if (share := area_km2(part) / area_km2(whole)) > 1 - 1e-6:
        return part, None
    return part, (
        f"{100 * (1 - share):.3g}% of the area is beyond the horizon {_from(satellite)}, so it is "
        f"clipped to the visible Earth{_likely_cause(area, satellite)}"
    )


@lru_cache(maxsize=32)
def _view(keys: SatelliteKeys | None, area: _Area | None) -> View | None:
    if (satellite := _satellite(keys, area)) is None:
        return None
    keys, aim = keys or SatelliteKeys(), satellite.below
    if area and area.on_ground:
        ground, _ = _visible_part(area, satellite)
        aim = aim if keys.aim else centre_of_extent(satellite, ground)
    if keys.aim:
        aim = keys.aim.lon_deg, keys.aim.lat_deg
        if satellite.elevation_deg(aim) < 0:
            raise InputError(
                f"[coverage] satellite.aim, latitude {aim[1]:g}° and longitude {aim[0]:g}°, is "
                f"beyond the horizon {_from(satellite)}: check it; in a list, latitude comes first"
            )
    return View(satellite, aim, keys.rotation_deg)


@lru_cache(maxsize=32)
def _centred_on_plan(view: View, source: Source) -> View:
    plan = read_plan(source)
    if not plan.on_ground:
        return view
    places = plan.centres_deg[view.satellite.elevation_deg(plan.centres_deg) >= 0]
    if not len(places):
        return view
    return replace(view, aim=centre_of_extent(view.satellite, shapely.MultiPoint(places)))


def satellite_view(keys: CoverageKeys, files: Files) -> View | None:
    """How the antenna looks at the Earth; None if the study has no satellite."""
    view = _view(keys.satellite, _outline(keys, files))
    if view and keys.beam_plan and not keys.outline and keys.satellite and not keys.satellite.aim:
        return _centred_on_plan(view, files.read(keys.beam_plan))
    return view


@lru_cache(maxsize=32)
def _directions(area: _Area, view: View | None) -> Coverage:
    if view is None:
        region = shapely.transform(area.selection.region, np.radians)
    else:
        ground, _ = _visible_part(area, view.satellite)
        if view.widest_angle(ground) > np.radians(MAX_ANGLE_DEG):
            raise area.source.error(
                f"{_from(view.satellite)} the area reaches more than {MAX_ANGLE_DEG:g}° from the "
                "antenna's axis: check [coverage] satellite and its aim, or take a smaller area"
            )
        if (region := view.region_seen(ground)).is_empty:
            raise area.source.error(f"{_from(view.satellite)} the area is seen edge-on: check both")
    return Coverage(region.geoms[0] if len(region.geoms) == 1 else region)


def _seen(area: _Area, view: View | None) -> Coverage:
    """An area in directions. It warns outside the caches, so that every study is warned."""
    warn_of(area.source, area.selection.warnings)
    if not area.on_ground:
        return _directions(area, None)
    if view is None:
        raise area.source.error(
            "latitudes and longitudes need a satellite to see them from: under [coverage], add "
            "satellite = { lon_deg = ... }, with lat_deg and altitude_km unless it is geostationary"
        )
    if clipped := _visible_part(area, view.satellite)[1]:
        area.warn(clipped)
    return _directions(area, view)


def area_seen(file: str, feature: str | None, keys: CoverageKeys, files: Files) -> Coverage:
    """Any area file, such as a keep-out's, in the directions (α, β) of this study's antenna."""
    area = _Area(files.read(file), (feature,) if feature else ())
    return _seen(area, satellite_view(keys, files))


@lru_cache(maxsize=32)
def _aim_looks_swapped(area: _Area, lon: float, lat: float) -> bool:
    """Whether the aim misses the area, and would be in it with its two numbers exchanged."""
    hull = area.selection.region.convex_hull
    as_given, swapped = shapely.distance(hull, shapely.points([[wrapped(lon), lat], [lat, lon]]))
    return bool(as_given > 1 and swapped < as_given / 10)


def service_area(keys: CoverageKeys, files: Files) -> Coverage | None:
    """The outline as given, before any pointing error widens it. Equal keys give one object."""
    area, view = _outline(keys, files), satellite_view(keys, files)
    if area is None:
        return None
    filed = _longitude_in_file(area)
    if view and filed is not None and abs(wrapped(view.satellite.lon_deg - filed)) > 0.01:
        area.warn(f"drawn for a satellite at longitude {filed:g}°, but the study's own is used")
    aim = keys.satellite.aim if keys.satellite and area.on_ground else None
    if aim and _aim_looks_swapped(area, aim.lon_deg, aim.lat_deg):
        area.warn(
            f"satellite.aim, latitude {aim.lat_deg:g}° and longitude {aim.lon_deg:g}°, misses the "
            "area, so latitude and longitude are perhaps swapped in one of them: GeoJSON and KML "
            "put longitude first, and aim puts latitude first"
        )
    return _seen(area, view)


def picked_outlines(settings: Settings, files: Files) -> list[dict[str, Any]]:
    """For the coverage and each keep-out area: its file, the features used, and the notes."""
    keys = settings.coverage
    areas = [("coverage", keys.outline, keys.feature, keys.level_db)] if keys.outline else []
    for number, area in enumerate(settings.limits.keep_out, 1):
        feature = (area.feature,) if area.feature else ()
        areas.append((f"keep-out {number}", area.outline, feature, None))
    found = []
    for role, file, names, level in areas:
        selection = select(files.read(file), names, level)
        found.append(
            {
                "role": role,
                "file": file,
                "features": list(selection.names),
                "n_features": selection.n_features,
                "picked_by": dict(selection.picked_by),
                "level_db": level,
                "notes": list(selection.notes),
            }
        )
    return found


def picked_lines(settings: Settings, files: Files) -> list[str]:
    """What `picked_outlines` gives, as sentences. One nameless shape, read as it is, needs none."""
    lines = []
    for area in picked_outlines(settings, files):
        what = listed([quoted(name) for name in area["features"]])
        if area["n_features"] > 1:
            what = f"{area['n_features']} features{': ' if what else ''}{what}"
        how = [
            f"{quoted(v)} as {quoted(by)}" for v, by in area["picked_by"].items() if by != "name"
        ]
        if what or how or area["notes"]:
            said = f"{what or 'one feature'}{f', found by {listed(how)}' if how else ''}"
            head = f"{area['role'].capitalize()}, from {area['file']}: {said}"
            lines.append("; ".join([head, *area["notes"]]) + ".")
    return lines
