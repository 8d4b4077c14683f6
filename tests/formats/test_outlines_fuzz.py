"""Damaged and oversized outline files get an input error, in bounded memory."""

import json
import random
import re
import tracemalloc

import numpy as np
import pytest
from outline_files import (
    WRITERS,
    archive,
    box,
    collection,
    drawn,
    geojson,
    gxt,
    kml,
    shapefile_parts,
    shp,
    source,
    topojson,
    zipped,
)

from focalis.common.errors import InputError
from focalis.formats.outlines import describe, select
from focalis.formats.outlines.features import MAX_OUTLINE_BYTES, MAX_POINTS

SQUARE = box(0, 40, 20, 50)
POLYGONS = [SQUARE, box(2, 42, 12, 48)], [box(170, 80, -170, 90)]
JUNK = [
    *(b"", b"null", b"[]", b"{}", b"true", b'"x"', b"1e999", b"-1e300", b"nan", b"9" * 400, b"0"),
    *(b"90", b"-90", b"180", b"-180", b"360", b"1e-320", b"<", b"&", b";", b",", b"\n", b"\xff"),
    *(b"[[1,2]]", b"Polygon", b"Folder", b"name", b"coordinates", b"geometry", b"features"),
]

pytestmark = pytest.mark.filterwarnings(
    "ignore::focalis.kernels.errors.FocalisWarning", "error::RuntimeWarning"
)


def garbled(data, rng):
    for _ in range(rng.randint(1, 3)):
        words = list(re.finditer(rb"[-\w.]+|\[[^\[\]]*\]|<[^<>]*>|.*\n", data)) or [
            re.match(b"", data)
        ]
        start, end = rng.choice(words).span()
        swap = rng.choice([rng.choice(JUNK), rng.choice(words)[0], rng.randbytes(1)])
        data = data[:start] + swap + data[end:]
    return data


@pytest.mark.parametrize("suffix", [*WRITERS, "json", "topojson"])
def test_garbled_files_are_read_or_refused_by_name(suffix, rounds=300):
    others = {"json": collection(({"name": "A"}, SQUARE)), "topojson": topojson(*POLYGONS)}
    clean = others[suffix].encode() if suffix in others else drawn(suffix, *POLYGONS).data
    rng, refused = random.Random(1), 0
    for _ in range(rounds):
        file = source(suffix, garbled(clean, rng))
        try:
            describe(file)
            assert select(file).region.is_valid
        except InputError as error:
            assert str(error).startswith(file.name)
            assert len(str(error)) < 500
            refused += 1
    assert refused > rounds / 3


@pytest.mark.parametrize("suffix", ["geojson", "kml", "kmz", "gxt"])
def test_a_cut_off_file_never_passes_for_a_whole_one(suffix):
    data = drawn(suffix, *POLYGONS).data.rstrip()
    for length in range(len(data)):
        try:
            assert select(source(suffix, data[:length])).warnings
        except InputError as error:
            assert suffix == "kmz" or re.match(rf"area.{suffix}, line \d+: ", str(error))


@pytest.mark.parametrize("part", ["area.shp", "area.dbf", "area.prj", "area.zip"])
def test_a_damaged_shapefile_is_read_or_refused_by_name(part):
    clean, rng, refused = (
        shapefile_parts(("A", POLYGONS[0]), ("B", POLYGONS[1])),
        random.Random(1),
        0,
    )
    for _ in range(40 if part == "area.prj" else 200):
        data = bytearray(clean.get(part) or archive(clean))
        for _ in range(3):
            data[rng.randrange(len(data))] = rng.choice([0, 127, 255, rng.randrange(256)])
        file = shp(clean | {part: bytes(data)}) if part in clean else source("zip", bytes(data))
        try:
            assert select(file).region.is_valid
        except InputError as error:
            assert str(error).startswith(file.name)
            refused += 1
    assert refused > 10


@pytest.mark.parametrize("part", ["area.shp", "area.shx", "area.dbf"])
def test_a_cut_off_shapefile_is_refused(part):
    clean = shapefile_parts(("A", POLYGONS[0]), ("B", POLYGONS[1]))
    # A .dbf may end in a mark that holds nothing.
    for length in range(0, len(clean[part]) - 1, 3):
        with pytest.raises(InputError, match=part):
            select(shp(clean | {part: clean[part][:length]}))


def one_arc_again_and_again():
    shape = {"type": "Polygon", "arcs": [[0] * 10_000]}
    return json.dumps({"type": "Topology", "objects": {"a": shape}, "arcs": [[[0, 0]] * 10_000]})


def entities():
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    return f'<!DOCTYPE kml [\n<!ENTITY e0 "ha">{levels}]><kml>&e9;</kml>'


def scribble():
    return geojson([np.random.default_rng(1).uniform(0, 1, (20_000, 2)).round(5).tolist()])


def comb():
    return geojson([[[179 * (n % 2), n / 100] for n in range(3000)] + [[-1, 30], [-1, 0]]])


@pytest.mark.parametrize(
    ("suffix", "make", "cause"),
    [
        ("kml", entities, "line 2: XML entities"),
        ("kml", lambda: "<kml>" + "<Folder>" * 100_000, "line 1: nested too deeply"),
        ("kml", lambda: kml([SQUARE]).replace("20,50,0", "1," * 10**6), "line 6: "),
        ("kml", lambda: kml([SQUARE]).replace("20,50,0", "1,2,0 " * MAX_POINTS), "past the limit"),
        ("kmz", lambda: zipped(b" " * (MAX_OUTLINE_BYTES + 1)), "once unpacked"),
        ("zip", lambda: zipped(b" " * (MAX_OUTLINE_BYTES + 1), "a.shp"), "once unpacked"),
        ("topojson", one_arc_again_and_again, "past the limit"),
        ("json", lambda: "[" * 100_000, "line 1: .*nested too deeply"),
        ("json", lambda: '{"type":"GeometryCollection","geometries":[' * 99 + "]}" * 99, "line 1"),
        ("json", lambda: "[" + "[]," * 2 * MAX_POINTS, "past the limit"),
        ("json", lambda: b" " * (MAX_OUTLINE_BYTES + 1), "past the limit of 64 MiB"),
        ("json", scribble, "line 3: .*crosses itself"),
        ("json", comb, "° of edges"),
        ("gxt", lambda: gxt([SQUARE]) + "[C2]\n" * 10**6, "past the limit"),
    ],
)
def test_oversized_input_is_refused_in_bounded_memory(suffix, make, cause):
    file = source(suffix, make())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            select(file)
        assert tracemalloc.get_traced_memory()[1] < 3 * MAX_OUTLINE_BYTES
    finally:
        tracemalloc.stop()


def test_an_entity_cannot_read_another_file(tmp_path):
    (other := tmp_path / "other.txt").write_text("Other")
    head = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other.as_uri()}">]>\n<kml '
    with pytest.raises(InputError, match="XML entities"):
        select(source("kml", kml([SQUARE], name="&e;").replace("<kml ", head)))
