"""A well-known format that is not read is named, by its suffix or by its content."""

import pytest
from pattern_files import source_of

from focalis.formats.patterns import read_pattern
from focalis.studies import InputError, inspect_file

TOUCHSTONE = "! two ports\n# GHZ S MA R 50\n19 0.1 10\n20 0.1 10\n21 0.1 10\n"
TOR = "dish  paraboloid\n(\n  focal_length : 1.2 m\n)\n"


@pytest.mark.parametrize(
    ("name", "data", "said"),
    [
        ("array.s64p", "1 2 3\n", "Touchstone.*export each port's far field"),
        ("array.txt", TOUCHSTONE, "Touchstone"),
        ("dish.tor", TOR, "TICRA project.*sfc"),
        ("dish.txt", TOR, "TICRA project"),
        ("horn.aedt", "$begin 'AnsoftProject'\n", "HFSS project.*ffd"),
        ("horn.CST", b"DE\x03\x04\0\0", "CST project.*ffs"),
        ("horn.out", " - - - RADIATION PATTERNS - - -\nTHETA PHI\n0 0\n", "NEC"),
        ("panel.txt", "NAME a\nGAIN 15 dBi\nHORIZONTAL 360\n0 0\n1 0.1\n", "MSI Planet"),
        ("horn.xlsx", b"PK\x03\x04\x14\0", "workbook.*CSV"),
        ("horn.mat", b"MATLAB 5.0 MAT-file\0", "MATLAB"),
        ("horn.h5", b"\x89HDF\r\n\x1a\n\0", "HDF5"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_the_format_is_named(tmp_path, name, data, said):
    source = source_of(data, name)
    (tmp_path / name).write_bytes(source.data)
    with pytest.raises(InputError, match=said):
        read_pattern(source)
    with pytest.raises(InputError, match=said):
        inspect_file(tmp_path / name)
