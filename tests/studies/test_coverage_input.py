"""`[coverage]`: an outline on the ground, seen from a satellite."""

import pickle
import warnings

import numpy as np
import pytest
from outline_files import WRITERS, box, collection, drawn, gxt_levels, source

from focalis.common.files import Files
from focalis.formats.outlines import read_outline, select
from focalis.kernels.coverage.earth import Satellite
from focalis.studies import FocalisWarning, InputError, Study
from focalis.studies.inputs.coverage import area_seen, satellite_view, service_area
from focalis.studies.schema.coverage import CoverageKeys
from helpers import ROOT, sample_file, tables

MOLNIYA = {"lat_deg": 60, "lon_deg": 80, "altitude_km": 39_900}
EUROPE = drawn("geojson", [box(0, 40, 20, 50)])
SECTORS = {
    "unsplit": [[box(30, 60, -170, 90)]],
    "past 180": [[box(30, 60, 190, 90)]],
    "split": [[box(30, 60, 180, 90)], [box(-180, 60, -170, 90)]],
    "pole as a point": [[[[30, 60], [110, 60], [-170, 60], [0, 90], [30, 60]]]],
}

pytestmark = pytest.mark.filterwarnings("error::focalis.kernels.errors.FocalisWarning")


def seen(file, **keys):
    return service_area(CoverageKeys(outline=file.name, **keys), Files(ROOT, {file.name: file}))


def solid_angle_by_surface_integral(satellite, west, south, east, north):
    """∬ cos(zenith angle) dA / range² over a box on WGS 84, with no projection and no outline."""
    a, e2 = 6378.137, 6.69437999014e-3

    def locate(lon, lat, height=0):
        up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)
        across = (a / np.sqrt(1 - e2 * np.sin(lat) ** 2))[..., None]
        return up * (across * [1, 1, 1 - e2] + height), up, across[..., 0]

    share = (np.arange(400) + 0.5) / 400
    lon, lat = np.radians(
        np.meshgrid(west + (east - west) * share, south + (north - south) * share)
    )
    points, up, across = locate(lon, lat)
    below = np.radians([satellite["lon_deg"], satellite.get("lat_deg", 0)])
    rays = locate(*below, satellite.get("altitude_km", 35_786))[0] - points
    flux = np.maximum(np.sum(rays * up, -1), 0) / np.linalg.norm(rays, axis=-1) ** 3
    areas = across**4 * (1 - e2) / a**2 * np.cos(lat)
    return np.mean(flux * areas) * np.radians(east - west) * np.radians(north - south)


@pytest.fixture(scope="module")
def arctic_sr():
    return solid_angle_by_surface_integral(MOLNIYA, 30, 60, 190, 90)


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("drawing", SECTORS)
@pytest.mark.parametrize("winding", [1, -1])
def test_the_arctic_sector_however_it_is_wound_or_split(suffix, drawing, winding, arctic_sr):
    polygons = [[ring[::winding] for ring in polygon] for polygon in SECTORS[drawing]]
    area = seen(drawn(suffix, *polygons), satellite=MOLNIYA)
    assert area.solid_angle == pytest.approx(8.2e-3, abs=0.05e-3)
    assert area.solid_angle == pytest.approx(arctic_sr, rel=2e-5)
    assert area.region.geom_type == "Polygon"
    assert not area.region.interiors


def test_the_default_aim_centres_the_extent_and_a_given_one_moves_it():
    left, bottom, right, top = seen(EUROPE, satellite={"lon_deg": -20}).region.bounds
    assert (left + right, bottom + top) == pytest.approx((0, 0), abs=1e-6)
    for aim in ([40, 20], {"lat_deg": 40, "lon_deg": 20}):
        corner = seen(EUROPE, satellite={"lon_deg": 20, "aim": aim}).region.bounds
        assert corner[0] == pytest.approx(0, abs=1e-9)


def test_clipping_warns_every_time_and_keeps_what_is_in_sight():
    file, slot = drawn("kml", [box(40, 10, 120, 60)]), {"lon_deg": 0}
    for _ in range(2):
        with pytest.warns(
            FocalisWarning, match=r"area.kml: 5\d.*% of the area is beyond the horizon"
        ):
            area = seen(file, satellite=slot)
    expected = solid_angle_by_surface_integral(slot, 40, 10, 120, 60)
    assert area.solid_angle == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("satellite", "message"),
    [
        (None, "area.geojson: .*need a satellite"),
        ({"lon_deg": -150}, "area.geojson: .*not visible"),
        ({"lon_deg": 45, "lat_deg": -50}, "not visible.*perhaps swapped"),
        ({"lat_deg": 3}, "satellite.lon_deg is missing"),
        ({"lon_deg": 10, "aim": [0, 120]}, "satellite.aim.*beyond the horizon"),
        ({"lon_deg": 10, "lat_deg": 45, "altitude_km": 500}, "more than 45°"),
    ],
)
def test_impossible_views_are_refused(satellite, message):
    with pytest.raises(InputError, match=message):
        seen(EUROPE, satellite=satellite)


def test_a_gxt_file_supplies_the_slot_unless_the_study_has_one():
    file = source("gxt", gxt_levels([(-4, box(0, 40, 20, 50))], longitude=-20))
    assert seen(file).region.equals(seen(EUROPE, satellite={"lon_deg": -20}).region)
    with pytest.warns(FocalisWarning, match="longitude -20°"):
        moved = seen(file, satellite={"lon_deg": 5})
    assert moved.region.equals(seen(EUROPE, satellite={"lon_deg": 5}).region)


@pytest.fixture
def neighbours(tmp_path):
    text = collection(
        ({"name": "Home"}, box(0, 40, 20, 50)), ({"name": "Away"}, box(20, 40, 30, 50))
    )
    (tmp_path / "lands.geojson").write_text(text)

    def study(sweep=None, **keys):
        coverage = {"outline": "lands.geojson", "satellite": {"lon_deg": 10}, **keys}
        return Study.from_dict(tables(coverage=coverage, sweep=sweep), tmp_path)

    return study


def test_another_area_shares_the_service_areas_aim(neighbours):
    study = neighbours(feature="Home")
    home = study.design.service_area.region
    away = area_seen("lands.geojson", "Away", study.settings.coverage, study.files).region
    assert away.centroid.x < home.bounds[0] + 0.003
    assert home.distance(away) < 1e-6
    assert home.intersection(away).area < 1e-4 * away.area


def test_equal_keys_give_one_object_even_on_a_worker(neighbours):
    study = neighbours(feature="Home")
    copy = pickle.loads(pickle.dumps(study)).with_values(f_over_d=1.0)
    as_table = neighbours(outline={"file": "lands.geojson", "feature": "Home"})
    assert copy.design.service_area is study.design.service_area is as_table.design.service_area


def test_the_slot_can_be_swept(neighbours):
    study = neighbours(sweep={"lon_deg": [10, 50]})
    near, far = (study.with_values(lon_deg=x).design.coverage.solid_angle for x in (10, 50))
    assert far < 0.9 * near


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"satellite": {"lon_deg": 10, "aim": "Paris"}}, "satellite.aim: give"),
        ({"satellite": {"lon_deg": 10, "altitude_km": 35_786_000}}, "altitude_km"),
        ({"satellite": {"lon": 10}}, "did you mean lon_deg"),
        ({"outline": {"feature": "Home"}}, "needs its file"),
        ({"outline": None, "beams_deg": [[0, 0]], "feature": "Home"}, "add outline"),
    ],
)
def test_bad_keys_name_the_cure(neighbours, keys, message):
    with pytest.raises(InputError, match=message):
        neighbours(**keys)


@pytest.mark.slow
def test_every_country_loads_from_a_fitting_slot_and_maps_back_onto_itself():
    files = Files(sample_file("geo/countries.geojson").parent)
    file = files.read("countries.geojson")
    names = read_outline(file).names
    assert len(names) == 177
    for name in names:
        ground = select(file, (name,)).region
        lon, lat = max(ground.geoms, key=lambda part: part.area).centroid.coords[0]
        slot = {"lon_deg": lon, "lat_deg": lat if abs(lat) > 55 else 0}
        keys = CoverageKeys(outline=file.name, feature=name, satellite=slot)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*beyond the horizon")
            area = service_area(keys, files)
        assert area.region.is_valid
        expected = ground & Satellite(**slot).visible
        back = satellite_view(keys, files).region_on_ground(area.region)
        assert (back ^ expected).area < 5e-3 * expected.area, name


@pytest.mark.parametrize(
    ("name", "keys", "parts"),
    [
        ("geo/antimeridian_clockwise.json", {"satellite": {"lon_deg": 150}}, 1),
        ("geo/north_pole.json", {"satellite": MOLNIYA}, 1),
        ("geo/radar_sites.kml", {"satellite": {"lon_deg": -90}, "feature": "Pensacola FL zone"}, 1),
        ("geo/countries.geojson", {"satellite": {"lon_deg": 170}, "feature": "FJI"}, 2),
        ("gxt/apstar6d_beam62.gxt", {"level_db": 53}, 1),
    ],
)
def test_public_samples_are_seen_whole(name, keys, parts):
    region = service_area(CoverageKeys(outline=str(sample_file(name)), **keys), Files(ROOT)).region
    assert len(getattr(region, "geoms", [region])) == parts
