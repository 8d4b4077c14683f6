import io

import numpy as np
import pandas as pd
import pytest
from pattern_files import source_of

from focalis.common.csv_out import csv_text
from focalis.common.errors import FocalisWarning, InputError
from focalis.common.text import decode, parse_number
from focalis.studies import load_study
from helpers import write_study

TEXT = "name = 'Zoë'\nx = 1\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"],
)
def test_every_unicode_form_and_line_end_gives_the_same_text(encoding, ending):
    assert decode(source_of(TEXT.replace("\n", ending).encode(encoding))) == TEXT


@pytest.mark.parametrize(("word", "page"), [("Côte d’Azur", "cp1252"), ("Арктика", "cp1251")])
def test_a_legacy_code_page_is_read_and_named(word, page):
    with pytest.warns(FocalisWarning, match=f"line 2: not UTF-8, so read as {page}"):
        assert decode(source_of(f"a\n{word}".encode(page))) == f"a\n{word}"


@pytest.mark.filterwarnings("error")
def test_a_degree_sign_or_a_declared_encoding_needs_no_warning():
    assert decode(source_of("θ in ".encode() + b"\xb0")) == "θ in °"
    xml = '<?xml version="1.0" encoding="shift_jis"?><a>日本</a>'
    assert decode(source_of(xml.encode("shift_jis"))) == xml


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"PK\x03\x04abc", "workbook"),
        (b"1,2\n3,4\n5\x00\x00\x01", "line 3: holds binary"),
        ("a\nb\n".encode("utf-16")[:-1], "line 2: broken UTF-16"),
        (b"version https://git-lfs.github.com/spec/v1\n", "LFS"),
    ],
)
def test_what_is_not_text_is_refused(data, said):
    with pytest.raises(InputError, match=said):
        decode(source_of(data))


@pytest.mark.parametrize(
    ("word", "value"),
    [("1.5D+03", 1500), ("0.12-100", 1.2e-101), ("−2.5", -2.5), ("１２", 12), (" +.5e1 ", 5)]
    + [(word, None) for word in ["nan", "inf", "1e999", "1_000", "2024-101", "10²", "", "1,5"]],
)
def test_number_spellings(word, value):
    assert parse_number(word) == value


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_reads_like_a_clean_one(tmp_path, encoding):
    path = write_study(tmp_path)
    clean = load_study(path).settings
    path.write_text(path.read_text().replace(" =", "\xa0="), encoding, newline="\r\n")
    assert load_study(path).settings == clean


def test_csv_keeps_formulas_as_text_and_numbers_exact():
    numbers = [-0.1 - 0.2, 1e-300, np.nan]
    frame = pd.DataFrame({"=name": ["=1+1", "a,b", " @x"], "n": numbers, "mixed": [-1, "-a", None]})
    back = pd.read_csv(io.StringIO(csv_text(frame)))
    assert back["'=name"].tolist() == ["'=1+1", "a,b", "' @x"]
    assert back["mixed"].tolist()[:2] == ["-1", "'-a"]
    np.testing.assert_array_equal(back["n"], numbers)
    assert frame.iloc[0, 0] == "=1+1"
