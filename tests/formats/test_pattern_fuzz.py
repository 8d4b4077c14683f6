"""Damaged files must be read or refused by file and line: no other error, and little memory."""

import random
import re
import tracemalloc

import numpy as np
import pytest
from pattern_files import WRITERS, Lopsided, polar, source_of
from pattern_writers import metadata_text, range_text, sph_text

from focalis.common.errors import InputError
from focalis.formats.patterns import read_pattern
from focalis.formats.patterns.element_list import read_element_list
from focalis.kernels.feeds.tabulated import tabulate
from focalis.studies.inputs.positions import read_positions

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")

FIELD = polar(Lopsided(), (0, 180, 60), (0, 270, 90))
FILES = {suffix: (write([FIELD, FIELD]), read_pattern) for suffix, write in WRITERS.items()}
FILES["lst"] = "Source Name  File Name  X  Y  Z\na e1 0 0 0\nb e2 0 0.1 0\n", read_element_list
FILES["sph"] = sph_text(np.full((3, 3, 2), 0.1 + 0.2j)), read_pattern
FILES["asc"] = (
    range_text(FIELD, titles="Linear, Tau = 45.0 deg\n1 Dual-pol 12.0 GHz\n"),
    read_pattern,
)
FILES["tab"] = (
    "Theta [deg],dB(GainRHCP) [] - Freq='2GHz' Phi='0deg',"
    "dB(GainRHCP) [] - Freq='2GHz' Phi='90deg'\n"
    "-20,1,2\n-10,4,4\n0,5,5\n10,4,4\n20,1,2\n",
    read_pattern,
)
for kind in "json", "xml":
    sources = [(f"e{n}.ffd", (0.0, n / 10, 0.0), {12e9: 0.01}) for n in range(3)]
    FILES[kind] = metadata_text(kind, sources), read_element_list
FILES["tsv"] = (
    'Title\nname;x [m];y\n"A";0,5;1\n\nB;2;3,5\n',
    lambda source: read_positions(source, "m"),
)
WORDS = [
    "1000000000",
    "-1",
    "0",
    "1e308",
    "-1e308",
    "1e-320",
    "nan",
    "9" * 5000,
    "",
    '"',
    "2.5",
    "é",
]


def damaged(text, rng):
    data, lines = text.encode(), text.splitlines(keepends=True)
    at, line = rng.randrange(len(data)), rng.randrange(len(lines))
    numbers = list(re.finditer(r"-?\d[\d.E+-]*", text))
    number = rng.choice(numbers[: rng.choice([15, 40, len(numbers)])])
    return rng.choice(
        [
            data[:at],
            data[:at] + rng.randbytes(3) + data[at + 3 :],
            data[:at] + data[at + rng.randrange(80) :],
            "".join(lines[:line] + lines[line + 1 :]),
            "".join(lines[: line + 1] + lines[line:]),
            *[text[: number.start()] + rng.choice(WORDS) + text[number.end() :]] * 4,
        ]
    )


def outcome(read, data, name):
    try:
        return read(source_of(data, name))
    except InputError as error:
        assert re.match(rf"{name}, line \d+: ", str(error)), error
        assert len(str(error)) < 400


@pytest.mark.parametrize("suffix", FILES)
def test_damage_is_refused_by_file_and_line(suffix):
    (text, read), rng = FILES[suffix], random.Random(suffix)
    found = [outcome(read, damaged(text, rng), f"a.{suffix}") for _ in range(250)]
    assert sum(result is None for result in found) > 50
    for file in [result for result in found if hasattr(result, "sets")][:25]:
        try:
            assert 0 < tabulate(file.sets[0]).detail < 1e5
        except InputError as error:
            assert "the pattern" in str(error)


@pytest.mark.parametrize("suffix", ["cut", "grd", "ffs", "ffd", "ffe"])
def test_a_file_cut_within_its_samples_is_never_read(suffix):
    text = WRITERS[suffix]([FIELD])
    for end in range(len(text) - 200, len(text) - 1):
        assert outcome(read_pattern, text[:end], f"a.{suffix}") is None


@pytest.mark.parametrize("filler", ["\n", "1", "1 ", "#\n", " ", "Abs(", "[", '"'])
@pytest.mark.parametrize("suffix", FILES)
@pytest.mark.slow
def test_a_flood_takes_memory_in_proportion(suffix, filler):
    text, read = FILES[suffix]
    data = (text[: len(text) // 3] + filler * (60_000 // len(filler)) + "?").encode()
    tracemalloc.start()
    try:
        assert outcome(read, data, f"a.{suffix}") is None
        assert tracemalloc.get_traced_memory()[1] < 100 * len(data)
    finally:
        tracemalloc.stop()
