"""Shapefiles and TopoJSON, and how features are picked from any outline file."""

import json

import pytest
import shapely
from outline_files import (
    archive,
    box,
    collection,
    gxt,
    kml,
    shapefile_parts,
    shp,
    source,
    topojson,
)
from pyproj import CRS

from focalis.common.errors import InputError
from focalis.common.source import read_source
from focalis.formats.outlines import describe, read_outline, select
from focalis.formats.outlines.picking import pick
from focalis.formats.surfaces import read_surface
from focalis.kernels.coverage.globe import area_km2
from helpers import sample_file

SQUARE, HOLE, ISLE = box(0, 40, 20, 50), box(2, 42, 12, 48), box(30, 0, 32, 2)
PARTS = shapefile_parts(("Côte", [SQUARE, HOLE]), ("Isle", [ISLE]))


def without(suffix):
    return {name: data for name, data in PARTS.items() if not name.endswith(suffix)}


@pytest.mark.parametrize(
    "file",
    [
        shp(PARTS),
        shp(without("shx")),
        source("zip", archive(PARTS)),
        source(
            "zip", archive({f"gis/{n.upper()}": d for n, d in PARTS.items()} | {"._a.shp": b""})
        ),
    ],
)
def test_a_shapefile_gives_its_names_and_holes_with_no_warning(file):
    selection = select(file, ("cote",))
    assert selection.region.equals(shapely.Polygon(SQUARE, [HOLE]))
    assert (selection.names, selection.warnings, selection.notes) == (("Côte",), (), ())


@pytest.mark.parametrize(
    ("encoding", "cpg", "name"),
    [
        ("cp1251", b"ANSI 1251", "Крым"),
        ("cp1250", b"1250\r\n", "Łódź"),
        ("latin-1", b"88591", "Côte"),
    ],
)
def test_names_are_decoded_as_the_cpg_says(encoding, cpg, name):
    parts = shapefile_parts((name, [SQUARE]), encoding=encoding)
    stated = select(shp(parts | {"area.cpg": cpg}))
    assert (stated.names, stated.warnings) == ((name,), ())
    assert "name their encoding in area.cpg" in select(shp(parts)).warnings[0]


def test_a_name_may_end_in_a_byte_that_looks_like_a_blank():
    parts = shapefile_parts(("Città", [SQUARE]), ("Å", [ISLE]))
    assert select(shp(parts)).names == ("Città", "Å")


def test_a_projected_shapefile_keeps_its_place_and_area():
    # This equal-area map has its centre, 52°N 10°E, at the square's first corner.
    square = box(4_321_000, 3_210_000, 5_321_000, 4_210_000)
    parts = shapefile_parts(("A", [square])) | {"area.prj": CRS(3035).to_wkt("WKT1_ESRI").encode()}
    selection = select(shp(parts))
    assert area_km2(selection.region) == pytest.approx(1e6, rel=1e-5)
    assert selection.region.boundary.distance(shapely.Point(10, 52)) < 1e-7
    assert "converted from" in selection.notes[0]
    del parts["area.prj"]
    with pytest.raises(InputError, match=r"record 1: .*projected"):
        select(shp(parts))


def test_missing_siblings_and_deleted_shapes_are_said():
    assert "no area.prj" in select(shp(without("prj"))).warnings[0]
    assert "no area.dbf" in select(shp(without("dbf"))).notes[0]
    marked = PARTS["area.dbf"].replace(" Côte".encode(), "*Côte".encode())
    selection = select(shp(PARTS | {"area.dbf": marked}))
    assert (selection.names, selection.region.bounds) == (("Isle",), (30, 0, 32, 2))
    assert "deleted" in selection.notes[0]


def test_the_layers_of_an_archive_are_not_joined_in_silence():
    file = source("zip", archive(PARTS | shapefile_parts(("Isle", [HOLE]), stem="lakes")))
    assert 'feature = "layer=area"' in select(file).warnings[0]
    assert "found in the layers 'area', 'lakes'" in select(file, ("Isle",)).warnings[0]
    assert select(file, ("layer=lakes",)).region.equals(shapely.Polygon(HOLE))


def test_quantised_topojson_with_a_shared_arc():
    shapes = [
        {"type": "Polygon", "id": 4, "properties": {"name": "West"}, "arcs": [[0, 1]]},
        {"type": "Polygon", "id": 8, "properties": {"name": "East"}, "arcs": [[2, -1]]},
        {"type": None},
    ]
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.25], "translate": [10, 40]},
        "objects": {"states": {"type": "GeometryCollection", "geometries": shapes}},
        "arcs": [
            [[4, 0], [0, 8]],
            [[4, 8], [-4, 0], [0, -8], [4, 0]],
            [[4, 0], [6, 0], [0, 8], [-6, 0]],
        ],
    }
    file = source("json", json.dumps(topology))
    assert select(file, ("West",)).region.equals(shapely.box(10, 40, 12, 42))
    assert select(file, ("8",)).region.equals(shapely.box(12, 40, 15, 42))
    assert (describe(file)["format"], select(file).warnings) == ("TopoJSON", ())
    plain = select(source("topojson", topojson([SQUARE, HOLE])))
    assert plain.region.equals(shapely.Polygon(SQUARE, [HOLE]))


def test_no_iso_code_picks_another_country():
    outline, refused = read_outline(read_source(sample_file("geo/countries.geojson"))), 0
    for country in outline.features:
        for key in ("iso_a2", "iso_a3"):
            if (code := country.properties[key]) == "-99":
                continue
            try:
                assert pick(outline, code).features == [country]
            except InputError as error:
                assert f'"{key}={code}" for {country.name!r}' in str(error)
                assert pick(outline, f"{key}={code}").features == [country]
                refused += 1
    assert refused == 8


STATES = source(
    "json",
    collection(
        ({"name": "Washington", "postal": "WA", "country": "USA"}, box(0, 0, 1, 1)),
        ({"name": "Western Australia", "postal": "WA", "country": "Australia"}, box(2, 0, 3, 1)),
        ({"name": "Georgia", "postal": "GA", "country": "USA"}, box(4, 0, 5, 1)),
        ({"name": "Guria", "postal": "GU", "country": "Georgia"}, box(6, 0, 7, 1)),
        ({"name": "Kakheti", "postal": "KA", "country": "Georgia"}, box(8, 0, 9, 1)),
    ),
)


def test_a_value_with_two_meanings_is_refused_or_said():
    with pytest.raises(InputError, match="'Washington' and 'Western Australia'"):
        select(STATES, ("WA",))
    assert select(STATES, ("postal=WA",)).n_features == 2
    assert select(STATES, ("USA",)).picked_by == (("USA", "country"),)
    assert '"country=Georgia"' in select(STATES, ("Georgia",)).warnings[0]
    with pytest.raises(InputError, match="did you mean 'postal'"):
        select(STATES, ("postl=WA",))


ROAD = "<Placemark><name>Road</name><LineString><coordinates>0,0 1,1</coordinates></LineString>"
AREA, DIAGRAM = kml([SQUARE]), gxt([SQUARE])


@pytest.mark.parametrize(
    ("suffix", "content", "said"),
    [
        (
            "kml",
            AREA.replace("</kml>", f"{ROAD}</Placemark></kml>"),
            "lines of 'Road' are left out",
        ),
        ("kml", AREA.replace("</kml>", "<NetworkLink/></kml>"), "not followed"),
        ("kml", AREA.replace("</name>", "</name><visibility>0</visibility>"), "hidden"),
        ("kmz", archive({"doc.kml": AREA, "more.kml": AREA}), "not 'more.kml'"),
        ("gxt", DIAGRAM.replace("g=1", "g=2") + DIAGRAM[DIAGRAM.index("[COH") :], "are joined"),
        ("csv", "lat_deg,lat_min,lon_deg\n0,30,0\n0,30,9\n9,30,9\n", "'lat_min' is not used"),
        ("csv", "name,lat,lon\nA,0,0\n,0,9\n,9,9\n", "line 3: the column 'name' is empty"),
        (
            "csv",
            "name,lat,lon\nSpain,0,0\nSpain,0,5\nSpain,2,9\nSpian,9,9\nSpian,9,5\nSpian,7,0\n",
            "line 5: 'Spian' starts a new area",
        ),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_is_left_out_or_mixed_is_said(suffix, content, said):
    (warning,) = select(source(suffix, content)).warnings
    assert said in warning
    assert warning in describe(source(suffix, content))["notes"]


@pytest.mark.parametrize(
    ("suffix", "content", "said"),
    [
        ("csv", "lat,NS,lon\n1,S,0\n1,,9\n9,S,9\n", "line 3: .*not clearly north or south"),
        ("csv", "lat,NS,lon\n1,S,0\n-1,N,9\n9,S,9\n", "line 3: .*not clearly north or south"),
        ("json", '{"features": [1], "features": []}', "'features' is given twice"),
    ],
)
def test_a_contradiction_is_refused(suffix, content, said):
    with pytest.raises(InputError, match=said):
        select(source(suffix, content))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"SQLite format 3\0", "GeoPackage"),
        ('<?xml version="1.0"?>\n<a xmlns:gml="http://www.opengis.net/gml">', "GML"),
        ('<?xml version="1.0"?>\n<gpx version="1.1">', "GPX"),
        ('WKT,name\n"MULTIPOLYGON (((0 0, 1 0, 1 1, 0 0)))",A\n', "WKT"),
        ("  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "DXF"),
        ("ply\nformat ascii 1.0\nend_header\n0 0 0\n1 1 1\n", "PLY"),
        ("solid dish\n facet normal 0 0 1\n", "STL"),
        ("ISO-10303-21;\nHEADER;\n", "STEP"),
        (f"{'dish':72}S      1\n", "IGES"),
        (b"ASTM-E57\1\0", "E57"),
        (b"LASF\0\0", "LAS"),
    ],
    ids=lambda value: str(value)[:8],
)
def test_a_format_that_is_not_read_is_named_whatever_its_suffix(content, name):
    for read in (select, read_surface):
        with pytest.raises(InputError, match=f"{name}.*which is not read: "):
            read(source("dat", content))
