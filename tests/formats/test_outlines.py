"""Every outline format gives the same region, or a message that names the cause."""

import json

import numpy as np
import pytest
import shapely
from outline_files import (
    WRITERS,
    box,
    collection,
    csv,
    drawn,
    geojson,
    gxt,
    gxt_levels,
    kml,
    source,
    zipped,
)

from focalis.common.errors import InputError
from focalis.common.source import read_source
from focalis.formats.outlines import describe, read_outline, select
from focalis.kernels.coverage.earth import Satellite
from helpers import sample_file

SQUARE = box(0, 40, 20, 50)
CIRCLE = [[lon, 70] for lon in range(0, 360, 30)] + [[0, 70]]
WEST_TO_EAST = [[lon, 70] for lon in range(-180, 181, 30)]

# Each shape's polygons, and the boxes that it covers.
SHAPES = {
    "hole and island": (
        [[SQUARE, box(2, 42, 12, 48)], [box(4, 44, 6, 46)], [box(30, 0, 32, 2)]],
        [(0, 40, 2, 50), (12, 40, 20, 50), (0, 40, 20, 42), (0, 48, 20, 50),
         (4, 44, 6, 46), (30, 0, 32, 2)],
    ),
    "overlapping": ([[SQUARE], [box(10, 40, 30, 50)]], [(0, 40, 30, 50)]),
    "given twice": ([[SQUARE], [box(30, 0, 32, 2)], [SQUARE]], [(0, 40, 20, 50), (30, 0, 32, 2)]),
    "across 180": ([[box(170, 0, -170, 9)]], [(170, 0, 180, 9), (-180, 0, -170, 9)]),
    "past 180": ([[box(170, 0, 190, 9)]], [(170, 0, 180, 9), (-180, 0, -170, 9)]),
    "0 to 360": ([[box(350, 0, 10, 9)]], [(-10, 0, 10, 9)]),
    "hole across 180": (
        [[box(170, 0, -170, 9), box(-175, 0.5, 175, 9)]],
        [(170, 0, 175, 9), (-175, 0, -170, 9), (175, 0, 180, 0.5), (-180, 0, -175, 0.5)],
    ),
    "round the north pole": ([[CIRCLE]], [(-180, 70, 180, 90)]),
    "round the south pole": ([[[[x, -y] for x, y in CIRCLE]]], [(-180, -90, 180, -70)]),
    "round a pole from seam to seam": ([[[*WEST_TO_EAST, [-180, 70]]]], [(-180, 70, 180, 90)]),
    "ring round a pole": ([[CIRCLE, [[x, 80] for x, _ in CIRCLE]]], [(-180, 70, 180, 80)]),
    "cap as a box": ([[box(-180, 70, 180, 90)]], [(-180, 70, 180, 90)]),
    "belt as a box": ([[box(-180, -20, 180, 20)]], [(-180, -20, 180, 20)]),
    "belt with one long edge": (
        [[[*WEST_TO_EAST, [180, 75], [-180, 75], [-180, 70]]]],
        [(-180, 70, 180, 75)],
    ),
    "world": ([[box(-180, -90, 180, 90)]], [(-180, -90, 180, 90)]),
    "pole to pole": ([[box(170, -90, -170, 90)]], [(170, -90, 180, 90), (-180, -90, -170, 90)]),
    "wide sector": (
        [[[[-120, 60], [0, 60], [120, 60], [120, 90], [-120, 90], [-120, 60]]]],
        [(-120, 60, 120, 90)],
    ),
    "pole as one point": ([[[[30, 60], [90, 60], [0, 90], [30, 60]]]], [(30, 60, 90, 90)]),
}  # fmt: skip


def covers(region, *boxes):
    expected = shapely.union_all([shapely.box(*bounds) for bounds in boxes])
    return region.is_valid and region.symmetric_difference(expected).area < 1e-9


def refusal(file, *choice):
    with pytest.raises(InputError) as caught:
        select(file, *choice)
    assert str(caught.value).startswith(file.name)
    return str(caught.value)


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_in_every_format_either_winding_and_any_start(suffix, shape):
    polygons, boxes = SHAPES[shape]
    for step in (1, -1):
        for start in range(4):
            rings = [[(r[:-1] * 3)[start : start + len(r)][::step] for r in p] for p in polygons]
            selection = select(drawn(suffix, *rings))
            assert covers(selection.region, *boxes)
            assert not selection.warnings


@pytest.mark.parametrize("write", [geojson, kml, gxt, csv])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_content_decides_the_format_however_it_was_saved(write, encoding):
    text = "\n" + write([SQUARE])
    assert covers(
        select(source("txt", text.replace("\n", "\r\n").encode(encoding))).region, (0, 40, 20, 50)
    )


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("csv", "My area\n\nLongitude (°);Latitude (°)\n0;40\n20,0;40\n\n20;50,0\n0;50\n"),
        ("csv", "Longitude (°E),Latitude (°N)\n0,40\n20,40\n20,50\n0,50\n"),
        ("csv", "Lon [deg E],Lat [degrees_north]\n0,40\n20,40\n20,50\n0,50\n"),
        ("csv", "lon_dd,Latitude (decimal degrees)\n0,40\n20,40\n20,50\n0,50\n"),
        ("csv", "name\tLAT\tLNG\nA\t40\t0\nB\t4.0D1\t20\nC\t50\t20\nD\t50\t0\n"),
        ("csv", "id,lat,lon\n1,40,0\n2,40,0\n3,40,20\n4,50,20\n5,50,0\n6,40,0\n7,40,0\n"),
        ("csv", "polygon,lon,lat\n1,0,40\n1,20,40\n1,20,50\n2,0,40\n2,20,50\n2,0,50\n"),
        ("kml", kml([SQUARE]).replace(",", " , ").replace("<Placemark>", "<Placemark><gx:a/>")),
        ("kml", "<LineString><coordinates>0,40 20,40 20,50 0,50 0,40</coordinates></LineString>"),
        ("kmz", zipped(kml([SQUARE]), "files/Area.KML")),
        ("gxt", gxt([SQUARE]).upper().replace("=20;", " = 20,0 ; ")),
        ("json", geojson([[[*point, 120] for point in SQUARE[:-1]]])),
        ("json", geojson([SQUARE], crs={"properties": {"name": "urn:ogc:def:crs:EPSG::4269"}})),
        ("json", geojson([[[str(lon), str(lat)] for lon, lat in SQUARE]])),
        ("json", json.dumps({"type": "LineString", "coordinates": SQUARE})),
        ("json", f'{{"type": "GeometryCollection", "geometries": [{geojson([SQUARE])}]}}'),
    ],
)  # fmt: skip
def test_files_as_people_write_them(suffix, text):
    selection = select(source(suffix, text))
    assert covers(selection.region, (0, 40, 20, 50))
    assert not selection.warnings


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize(
    ("ring", "cause"),
    [
        ([[0, 0], [9, 9], [9, 0], [0, 9], [0, 0]], r"crosses itself near \(4.5, 4.5\)"),
        (box(-30, 120, -20, 140), "perhaps swapped"),
        (box(4e5, 5e6, 5e5, 6e6), "projected coordinates"),
        ([[50, 0], [51, 1]], "at least three corners"),
        ([[0, 90], [90, 90], [180, 90]], "no area"),
        ([[0, 0], [1e-12, 0], [0, 60]], "no area"),
        ([[0, 0], [1, 1], [2, 2], [0, 0]], "no area"),
        ([[lon % 360, lon / 100] for lon in range(0, 1500, 100)], "winds round"),
    ],
)
def test_doubtful_rings_are_refused_with_line_and_cause(suffix, ring, cause):
    with pytest.raises(InputError, match=rf"area.{suffix}, line \d+: .*{cause}"):
        select(drawn(suffix, [ring]))


@pytest.mark.parametrize(
    ("suffix", "text", "cause"),
    [
        ("csv", "0,40\n20,40\n20,50\n", "no header"),
        ("csv", "x,y\n0,40\n20,40\n20,50\n", "do not say what they hold"),
        ("csv", "name,lon,lat\nA,0,0\nA,1,0\nA,1,1\nA2,0,1\n", "line 5: the ring that starts"),
        ("csv", "lat,height\n0,40\n20,40\n20,50\n", "no column lon_deg"),
        ("csv", "lat,lon (°W)\n0,40\n20,40\n20,50\n", "no column lon_deg"),
        ("csv", "lat (km),lon (km)\n0,40\n20,40\n20,50\n", "give it in degrees"),
        ("csv", "alpha_deg,beta_deg\n0,40\n20,40\n20,50\n", "off the axis"),
        ("json", geojson([SQUARE], crs={"properties": {"name": "EPSG:3857"}}), "projected"),
        ("json", geojson([SQUARE, box(30, 0, 35, 5)]), "hole lies outside"),
        ("json", geojson(SQUARE), "levels of brackets"),
        ("json", geojson([SQUARE]).replace("50", "NaN"), "finite"),
        ("json", '{"type": "Point", "coordinates": [1, 2]}', "draw the area as a polygon"),
        ("json", '{"type": "Topology", "arcs": []}', "not valid TopoJSON"),
        ("kml", kml([SQUARE]).replace("20,50,0", "20,5,50,5,0"), "line 6: '20,5,50,5,"),
        ("kmz", zipped("", "picture.png"), "no .kml file"),
        ("gxt", gxt([SQUARE]).replace("n_point=5", "n_point=1000000000"), "line 15: n_point says"),
        ("gxt", gxt([SQUARE]).replace("n_cont=1", "n_cont=2"), "cut off"),
        ("shp", "", "area.shp is cut off or damaged"),
    ],
)
def test_ambiguous_files_name_the_cause(suffix, text, cause):
    assert cause in refusal(source(suffix, text))


def test_a_slip_of_the_pen_is_mended_with_a_warning():
    slip = [[0, 40], [20, 40], [20, 50], [10, 50], [10.1, 50.1], [10.1, 49.9], [0, 50], [0, 40]]
    selection = select(drawn("geojson", [slip]))
    assert selection.region.area == pytest.approx(199.5, abs=0.05)
    assert "crosses itself near (10.1, 50)" in selection.warnings[0]


def test_an_islet_simplified_to_nothing_does_not_stop_its_country():
    selection = select(drawn("kml", [SQUARE], [[[30, 1], [30, 1]]], [[[31, 1]] * 4]))
    assert covers(selection.region, (0, 40, 20, 50))
    assert "under three points" in selection.warnings[0]


def test_neighbours_join_without_a_crack():
    east = [[20, 40], [30, 40], [30, 50], [20, 50], [20, 46], [20 + 1e-9, 45], [20, 44]]
    (joined,) = select(drawn("geojson", [SQUARE], [east])).region.geoms
    assert not joined.interiors


def test_a_hole_drawn_through_a_slit_needs_no_warning():
    keyhole = [*SQUARE, *box(2, 42, 12, 48)[::-1], SQUARE[0]]
    selection = select(drawn("geojson", [keyhole]))
    assert (selection.region.area, selection.warnings) == (pytest.approx(140), ())


def test_an_empty_row_at_a_jump_is_pointed_out():
    text = "lon,lat\n0,0\n0,1\n1,1\n\n9,1\n10,1\n10,0\n"
    assert "line 6: the empty row" in select(source("csv", text)).warnings[0]


def test_directions_take_their_unit_from_the_header():
    rows = "0,0\n0.1,0\n0.1,0.1\n"
    assert describe(source("csv", "alpha_rad,beta_rad\n" + rows))["beta_deg"] == [
        0,
        np.degrees(0.1),
    ]
    assert "degrees are assumed" in select(source("csv", "α,β\n" + rows)).warnings[0]


COUNTRIES = source(
    "geojson",
    collection(
        ({"NAME": "Côte d'Ivoire", "ruler": "CIV", "iso": "CIV", "zone": "West"}, box(0, 0, 1, 1)),
        ({"NAME": "Isle", "ruler": "CIV", "iso": "ISL", "zone": "West"}, box(2, 0, 3, 1)),
        ({"NAME": "Broken", "zone": "Isle"}, [[0, 0], [9, 9], [9, 0], [0, 9]]),
    ),
)


@pytest.mark.parametrize(
    ("names", "boxes"),
    [
        ((" cote D’ivoire",), [(0, 0, 1, 1)]),
        (("ISO = civ",), [(0, 0, 1, 1)]),
        (("Isle",), [(2, 0, 3, 1)]),
        (("West",), [(0, 0, 1, 1), (2, 0, 3, 1)]),
        (("iso=CIV", "ISL"), [(0, 0, 1, 1), (2, 0, 3, 1)]),
    ],
)
def test_features_are_picked_by_name_or_property_whatever_the_others_hold(names, boxes):
    assert covers(select(COUNTRIES, names).region, *boxes)


def test_unknown_names_get_near_ones():
    assert "did you mean 'Isle'?" in refusal(COUNTRIES, ("Ilse",))
    assert "choose from" in refusal(COUNTRIES, ("Atlantis",))
    assert "no names" in refusal(drawn("geojson", [SQUARE]), ("Isle",))


def test_a_faulty_feature_is_named_with_its_own_line():
    lines = [n for n, line in enumerate(COUNTRIES.data.split(b"\n"), 1) if b"coordinates" in line]
    assert f"line {lines[2]}: " in refusal(COUNTRIES)
    assert "'Broken'" in refusal(COUNTRIES)


def test_a_contour_is_chosen_by_level():
    file = source(
        "gxt", gxt_levels([(-2, box(5, 42, 15, 48)), (-6, SQUARE), (-4, box(1, 41, 19, 49))])
    )
    assert covers(select(file, (), -4).region, (1, 41, 19, 49))
    assert covers(select(file).region, (0, 40, 20, 50))
    assert "level_db" in select(file).warnings[0]
    assert "choose from -6, -4, -2" in refusal(file, (), -3)


def test_each_diagram_of_a_gxt_file_is_a_feature():
    second = gxt([box(30, 0, 32, 2)]).partition("n_diag=1\n")[2].replace("=A", "=B")
    file = source("gxt", gxt([SQUARE]).replace("n_diag=1", "n_diag=2") + second)
    assert read_outline(file).names == ["A", "B"]
    assert covers(select(file, ("B",)).region, (30, 0, 32, 2))


@pytest.mark.parametrize("slot", [10, 175])
@pytest.mark.parametrize(
    ("cuts", "boresight", "band"),
    [
        ([30], 50, (30, 90)),
        ([30], 0, (-90, 30)),
        ([-20, 30], 0, (-20, 30)),
        ([30, 50], 40, (30, 50)),
    ],
)
def test_open_contours_run_on_along_the_horizon_round_the_boresight(slot, cuts, boresight, band):
    def parallel(lat):
        reach = np.degrees(np.arccos(6378.137 / 42164.137 / np.cos(np.radians(lat))))
        return [[(slot + x + 180) % 360 - 180, lat] for x in np.linspace(-reach, reach, 9)]

    text = gxt_levels([(-4, parallel(lat)) for lat in cuts], slot, (slot, boresight))
    selection = select(source("gxt", text))
    expected = Satellite(slot).visible.intersection(shapely.box(-180, band[0], 180, band[1]))
    assert selection.region.symmetric_difference(expected).area < 1e-3 * expected.area
    assert not selection.warnings


def test_the_world_has_the_area_of_wgs_84():
    world = describe(drawn("kml", [box(-180, -90, 180, 90)]))
    assert world["area_km2"] == pytest.approx(510_065_621.7, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "counts", "lon", "lat"),
    [
        ("geo/countries.geojson", (286, 1, 10586), (-180, 180), (-90, 83.64513)),
        ("geo/antimeridian_clockwise.json", (1, 0, 5), (179.507, -179.999), (47.6833, 47.7536)),
        ("geo/north_pole.json", (1, 0, 5), (-180, 180), (40, 90)),
        ("geo/radar_sites.kml", (3, 0, 1083), (-89.317174, -75.468257), (29.63832, 38.886124)),
        ("gxt/apstar6d_beam62.gxt", (1, 0, 419), (106.047, 136.173), (-42.009, -14.335)),
    ],
)
def test_public_samples(name, counts, lon, lat):
    facts = json.loads(json.dumps(describe(read_source(sample_file(name))), allow_nan=False))
    assert (facts["n_polygons"], facts["n_holes"], facts["n_points"]) == counts
    assert facts["lon_deg"] + facts["lat_deg"] == pytest.approx(lon + lat, abs=5e-4)
