"""Regenerates the tables and the pictures of docs/validation/paper.md."""

import re
import warnings
from collections.abc import Iterable

from paper_examples import TABLES, Row
from paper_pictures import pictures
from pictures import IMAGES, save_figures

from focalis.studies import FocalisWarning

PAGE = IMAGES.parent / "validation" / "paper.md"


def _line(row: Row) -> str:
    numbers = f"{row.paper or ''} | {row.found:.{row.decimals}f}"
    return f"| {row.what} | {numbers.replace('-', '−')} |"


def table(rows: Iterable[Row]) -> str:
    head = ["| Example | Paper | focalis |", "|---|--:|--:|"]
    return "\n".join([*head, *map(_line, rows)])


def with_table(page: str, name: str, text: str) -> str:
    """The page with `text` in place of the table that follows the comment of that name."""
    marker = f"<!-- {name} -->\n"
    if marker not in page:
        raise SystemExit(f"{PAGE}: the line {marker.strip()} is missing")
    return re.sub(rf"{marker}(\|.*\n)*", lambda _: f"{marker}{text}\n", page)


def main() -> None:
    # The paper's array stands too near the beam; the table gives the margin.
    warnings.filterwarnings("ignore", "the array may block", FocalisWarning)
    page = PAGE.read_text(encoding="utf-8")
    for rows in TABLES:
        text = table(rows())
        print(text, end="\n\n", flush=True)
        page = with_table(page, rows.__name__, text)
    PAGE.write_text(page, encoding="utf-8")
    save_figures({IMAGES / f"paper-{name}.png": figure for name, figure in pictures().items()})


if __name__ == "__main__":
    main()
