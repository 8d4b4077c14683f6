"""docs/validation/paper.md holds today's numbers. The slow tables are left to `make paper`."""

import paper
import paper_examples as examples
import pytest

pytestmark = pytest.mark.filterwarnings("ignore:the array may block")

QUICK_TABLES = [examples.sizing, examples.elements, examples.single_beams, examples.channel_cap]


@pytest.mark.parametrize("rows", [*QUICK_TABLES, examples.table_2])
def test_the_page_is_up_to_date(rows):
    below = paper.PAGE.read_text(encoding="utf-8").partition(f"<!-- {rows.__name__} -->\n")[2]
    lines = below.partition("\n\n")[0].splitlines()[2:]
    for row, line in zip(rows(), lines, strict=True):
        what, _, found = (cell.strip() for cell in line.split("|")[1:-1])
        assert what == row.what
        assert float(found.replace("−", "-")) == pytest.approx(row.found, abs=10.0**-row.decimals)


def test_a_table_is_replaced_and_the_words_are_kept():
    new = paper.table([examples.Row("Side-lobe (dB)", "-19", -17.96, 1)])
    assert new.endswith("| Side-lobe (dB) | −19 | −18.0 |")
    page = paper.with_table("Before\n<!-- a -->\n| old |\n\n| why |\n", "a", new)
    assert page == f"Before\n<!-- a -->\n{new}\n\n| why |\n"
