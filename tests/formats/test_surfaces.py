"""Surface and channel files: as people save them, and as accidents leave them."""

import re
import tracemalloc

import numpy as np
import pytest
from scans import FOCAL_LENGTH, MM, grid, points_mm, sfc_text

from focalis.common.errors import InputError, TooLarge
from focalis.common.source import Source, read_source
from focalis.formats.channels import read_channels
from focalis.formats.surfaces import describe, read_surface
from helpers import sample_file

POINTS = points_mm(grid(6))[:30]
SFC = sfc_text(POINTS, (5, 6))
CSV = "x,y,z\n" + "".join(",".join(f"{value:.6f}" for value in row) + "\n" for row in POINTS)
CHANNELS = "element,eirp_dbw,g_over_t_dbk,phase_deg\n0,10.5,-19.25,3.5\n1,9.5,-20.75,-40.25\n"


def read(name, text):
    source = Source(name, text if isinstance(text, bytes) else text.encode())
    if name == "channels.csv":
        return np.column_stack(list(read_channels(source).columns.values()))
    return read_surface(source).points


def in_body(change):
    def changed(text):
        *top, body = text.split("\n", 3)
        return "\n".join([*top, change(body)])

    return changed


SFC_SAVINGS = {
    "clean": str,
    "utf16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "blank title": lambda text: text.replace("A dish", ""),
    "no title": lambda text: text.replace("A dish\n", ""),
    "two titles": lambda text: "Scan 7\n" + text,
    "title of numbers": lambda text: text.replace("A dish", "2024 05 17 3"),
    "commas": lambda text: text.replace(" ", ","),
    "decimal commas": lambda text: text.replace(".", ","),
    "semicolons": lambda text: text.replace(".", ",").replace(" ", ";"),
    "fortran": lambda text: text.replace("E+", "D+"),
    "touching": in_body(lambda body: body.replace(" -", "-")),
    "one line": in_body(lambda body: body.replace("\n", " ")),
    "one a line": in_body(lambda body: body.replace(" ", "\n\n")),
    "no last line end": str.rstrip,
}


@pytest.mark.parametrize("saved", SFC_SAVINGS.values(), ids=SFC_SAVINGS)
def test_grid_reads_alike_however_it_is_saved(saved):
    assert read("a.sfc", saved(SFC)) == pytest.approx(POINTS, abs=1e-6)


@pytest.mark.parametrize(("name", "text"), [("a.csv", CSV), ("channels.csv", CHANNELS)])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.upper().encode("utf-16"),
        lambda text: "Measured in May\n\n" + text.replace(",", ";").replace(".", ","),
        lambda text: "\r\n".join("\t".join(row.split(",")[::-1]) for row in text.split("\n")),
    ],
)
def test_table_reads_alike_however_it_is_saved(name, text, saved):
    assert np.array_equal(read(name, saved(text)), read(name, text))


def test_points_need_no_header():
    assert np.array_equal(read("a.xyz", CSV[6:].replace(",", " ")), read("a.csv", CSV))


def test_channel_columns_take_other_names_and_units():
    text = f"Channel,EIRP [dBm],G/T (dB/K),Phase [rad]\n0,40.5,-19.25,{np.pi}\n"
    assert read("channels.csv", text)[0] == pytest.approx([0, 10.5, -19.25, 180])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.sfc", SFC.replace("5 6", "5 5"), "line 10: more than the 25 heights"),
        ("a.sfc", SFC.replace("5 6", "6 6"), "line 11: .*truncated after 30 of 36"),
        ("a.sfc", SFC.replace("5 6", "5.5 6"), "line 3: NX and NY must be whole"),
        ("a.sfc", SFC.replace("\n-1.", "\nNaN -1.", 3), r"line \d: expected"),
        ("a.sfc", SFC[:-6], "line 11: .*truncated after 29 of 30"),
        ("a.sfc", "title\n0 0 0 1\n2 2\n1 2 3 4\n", "line 3: .*span no real area"),
        ("a.sfc", CSV, "line 2: expected a title"),
        ("a.csv", CSV.replace("z", "z_deg"), "line 1: .*give lengths in one of"),
        ("a.csv", CSV + "1,2,1e200\n", "line 32: .*on no dish"),
        ("channels.csv", CHANNELS.replace("eirp_dbw", "eirp"), "line 1: .*name it eirp_dbw"),
        ("channels.csv", CHANNELS.replace("\n1,", "\n1.5,"), "line 3: element must be a whole"),
        ("channels.csv", CHANNELS.replace("9.5", "950"), "line 3: eirp_dbw must lie"),
        ("channels.csv", "element,level\n0,1\n", "line 1: .*must name eirp_dbw or g_over_t_dbk"),
    ],
    ids=lambda value: value[-24:],
)
def test_fault_is_named_with_its_line(name, text, message):
    with pytest.raises(InputError, match=f"{name}, {message}"):
        read(name, text)


@pytest.mark.parametrize("counts", ["1000000000 1000000000", "40000 25000", "1e300 1e300"])
def test_header_that_claims_a_billion_heights_takes_no_memory(counts):
    tracemalloc.start()
    with pytest.raises(InputError, match=r"line 3: .*more than the file holds"):
        read("a.sfc", SFC.replace("5 6", counts))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_grid_past_the_limit_is_refused():
    with pytest.raises(TooLarge, match="limit of 2,000,000"):
        read("a.sfc", "title\n0 0 1 1\n1500 1500\n" + "0 " * 1500**2)


def test_every_cut_of_a_grid_is_refused():
    for length in range(len(SFC) - 1):
        with pytest.raises(InputError, match=r"a.sfc, line \d+"):
            read("a.sfc", SFC[:length])


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*not UTF-8")
@pytest.mark.parametrize(
    ("name", "text"),
    [("a.sfc", SFC), ("a.csv", CSV), ("channels.csv", CHANNELS)],
    ids=["sfc", "csv", "channels"],
)
def test_garbled_file_is_read_or_refused_by_line(name, text):
    random, refused = np.random.default_rng(6), 0
    junk = [
        b"",
        b"\x00",
        b"\xff",
        b"\n",
        b",",
        b";",
        b'"',
        b"-",
        b"e999",
        b"nan",
        b"9" * 30,
        b"_",
        b".",
    ]
    for _ in range(200):
        data = bytearray(text.encode())
        for at in random.integers(len(data), size=random.integers(1, 4)):
            data[at : at + random.integers(40) ** 2 // 40] = junk[random.integers(len(junk))]
        try:
            assert np.isfinite(read(name, bytes(data))).all()
            if name != "channels.csv":
                describe(Source(name, bytes(data)))
        except InputError as error:
            assert re.match(rf"{name}(, line \d+|: the point)", str(error))
            refused += 1
    assert refused > 75


def test_description_gives_the_paraboloid_in_the_unit_of_the_header():
    found = describe(Source("a.csv", CSV.replace("x,y,z", "x_mm,y_mm,z_mm").encode()))
    assert (found["unit"], found["n_points"], found["notes"]) == ("mm", 30, [])
    assert found["best_fit"]["focal_length"] == pytest.approx(FOCAL_LENGTH * MM)
    assert found["best_fit"]["focus"] == pytest.approx([0, 0, 0], abs=1e-3)


def test_flat_points_have_no_paraboloid():
    assert describe(Source("a.sfc", b"flat\n0 0 1 1\n3 3\n" + b"0 " * 9))["best_fit"] is None


def test_public_samples():
    parent = describe(read_source(sample_file("sfc/parent_parabola.sfc")))
    assert (parent["grid"], parent["unit"]) == ([301, 301], "in")
    assert parent["best_fit"]["focal_length"] == pytest.approx(93.115, abs=1e-5)
    assert parent["best_fit"]["vertex"] == pytest.approx([0, 0, 0], abs=1e-5)
    assert parent["best_fit"]["rms_z"] < 1e-8
    uneven = read_surface(read_source(sample_file("sfc/surf1_mat.sfc")))
    heights = uneven.points[:, 2].reshape(uneven.grid)
    assert (heights[0, 50], heights[50, 0]) == pytest.approx((31.2564, 62.5032))
    assert uneven.title_unit is None
