import pytest
from pattern_files import source_of

from focalis.common.errors import InputError, TooLarge
from focalis.formats import table
from focalis.formats.table import read_table

WANTED = {"x_m": [], "y_m": ["height"]}
SAVED = {
    "plain": "x_m,y_m\n0.5,1.25\n-1.5,1200.5\n",
    "no header": "0.5,1.25\n-1.5,1200.5",
    "no header, labels": "A,0.5,1.25\nB,-1.5,1200.5",
    "no header, title": "Scan of 3 May\n\n0.5 1.25\n-1.5 1200.5",
    "no header, comment": "# two points\n0.5 1.25\n-1.5 1200.5",
    "header in a comment": "# y x\n1.25 0.5\n1200.5 -1.5\n",
    "semicolons": "X;Y\n0,5;1,25\n-1,5;1200,5\n",
    "blanks, decimal commas": "x y\n0,5 1,25\n-1,5 1200,5\n",
    "thousands": "x;y\n0,5;1,25\n-1,5;1.200,5\n",
    "thousands in quotes": 'x,y\n0.5,1.25\n-1.5,"1,200.5"\n',
    "no-break spaces": "x;y\n0,5;1,25\n−1,5;1\xa0200,5\n",
    "decimal commas in quotes": 'x,y\n"0,5","1,25"\n"-1,5","1200,5"\n',
    "tabs": "Name\tHeight (metres)\tX [m]\nSite 1\t1.25\t0.5\nSite 2\t1200.5\t-1.5\n",
    "tabs that align": "x\t\ty\n0.5\t\t1.25\n-1.50000000\t1200.5\n",
    "comma and tab": "x,\ty\n0.5,\t1.25\n-1.5,\t1200.5\n",
    "blanks and units": "x [m]  y [m]\n-----\n 5.0D-01  1.25\n-0.15+001  1200.5\n",
    "sep line": "sep=;\nx;y\n0.5;1.25\n-1.5;1200.5\n",
    "titles": "Feed array, rev. 2\nOrigin,0,0\n,,\nx,y,\nm,m,\n0.5,1.25,\n,,\n-1.5,1200.5,\n,,\n",
    "empty first column": ",x,y\n,0.5,1.25\n,-1.5,1200.5\n",
    "comments": "x,y\n0.5,1.25 # first\n# skipped\nx,y\n-1.5,1200.5\n",
    "both units": "x_wl,y_wl,x_m,y_m\n1,2,0.5,1.25\n3,4,-1.5,1200.5\n",
    "markdown": "| x | y |\n|---|---|\n| 0.5 | 1.25 |\n| -1.5 | 1200.5 |\n",
}


def columns(text):
    found = read_table(source_of(text), WANTED)
    return [found.numbers(column).tolist() for column in found.select(WANTED)]


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(text):
    assert columns(text) == [[0.5, -1.5], [1.25, 1200.5]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "line 1: the file is empty"),
        ("x,y\n", "line 1: no rows"),
        ("x,y\n1,2\n3,\n", "line 3: column 'y' is empty"),
        ("x,y\nn/a,n/a\n1,2\n", "line 2: column 'x' holds 'n/a'"),
        ("x,y\n1,2\n#N/A,4\n", "line 3: column 'x' holds '#N/A'"),
        ("x,y\n1,2\n3,nan\n", "line 3: .* not a finite number"),
        ("1,abc\n3,4\n5,6\n", "line 1: column 2 holds 'abc'"),
        ("x,y\n0,5,1,25\n", "line 2: 4 cells, but the header has 2"),
        ("0,5,1,25\n", "line 1: 4 columns of numbers and no header"),
        ("x\ty\n1,250\t2\n", "line 2: '1,250' .* could be 1250 or 1.25"),
        ("x;y\n0,5;1.250\n", "line 2: '1.250' .* could be"),
        ("x,y,X\n1,2,3\n", "could both be x_m"),
        ("1,2\nx,y\n3,4\n", "line 1: numbers stand above the header"),
        ("lat,lon\n1,2\n", "line 1: no column x_m"),
        ("n,x,y\nA,1,2\nTotal,1,2\n", "line 3: a row of totals"),
    ],
)
def test_a_fault_or_an_ambiguity_is_named_with_its_line(text, said):
    with pytest.raises(InputError, match=said):
        columns(text)


def test_a_table_knows_its_units_text_breaks_and_lines():
    found = read_table(source_of("Areas\nName;Lat (°);Size in mm\nA b;1,5;\n\nC;2;7\n"))
    assert found.names == ("name", "lat", "size")
    assert found.units == ("", "deg", "mm")
    assert (found.texts(0), found.numbers(1).tolist()) == (["A b", "C"], [1.5, 2])
    assert (found.lines.tolist(), found.breaks, found.preamble) == ([3, 5], (1,), ("Areas",))
    assert found.find("lon") is None
    assert read_table(source_of("x,y\nmm,mm\n1,2\n")).units == ("mm", "mm")


@pytest.mark.parametrize(
    "text", ["\n" * (table.MAX_LINES + 1), "," * (table.MAX_CELLS + 1)], ids=len
)
def test_an_oversized_table_is_refused(text):
    with pytest.raises(TooLarge):
        read_table(source_of(text))


@pytest.mark.parametrize("title", ["Scan 7", "2"])
def test_a_title_with_a_number_needs_no_header_below_it(title):
    found = read_table(source_of(f"{title}\n1 2 3\n4 5 6\n"))
    assert (found.numbers(2).tolist(), found.preamble) == ([3, 6], (title,))


def test_a_first_row_that_lacks_a_cell_is_no_title():
    with pytest.raises(InputError, match="line 2: 3 cells"):
        read_table(source_of("1 2\n4 5 6\n"))
