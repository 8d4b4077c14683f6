"""Tables as CSV that both programs and spreadsheets read safely."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@")


def _as_text(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, str) and (
        value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("\t", "\r"))
    ):
        return f"'{value}"
    return value


def as_typed(value: Any) -> Any:
    """A cell that `csv_text` wrote, without the apostrophe that it may have added."""
    return value[1:] if isinstance(value, str) and _as_text(value[1:]) == value else value


def csv_text(frame: "pd.DataFrame") -> str:
    """The frame without its index. Numbers keep every digit, and a missing one is an empty cell."""
    safe = frame.rename(columns=_as_text)
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            safe.isetitem(place, frame.iloc[:, place].astype(object).map(_as_text))
    return str(safe.to_csv(index=False, lineterminator="\n"))
