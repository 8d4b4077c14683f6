"""How an object shows itself: a title and labelled rows, as text or as a table in Jupyter."""

from collections.abc import Mapping
from html import escape

MAX_WIDTH = 100


def brief(value: object) -> str:
    """A value on one short line, with five digits of a fraction and a list without brackets."""
    if isinstance(value, list | tuple):
        text = ", ".join(map(brief, value[:MAX_WIDTH]))
    else:
        text = f"{value:.5g}" if isinstance(value, float) else " ".join(str(value).split())
    return text if len(text) <= MAX_WIDTH else f"{text[: MAX_WIDTH - 1]}…"


class Summarised:
    """Gives `repr` and Jupyter's table to a class with `_summary`. A dataclass needs repr=False."""

    def _summary(self) -> tuple[str, Mapping[str, object]]:
        """The title, and the value of each row by its label. A row of None is left out."""
        raise NotImplementedError

    def _summary_texts(self) -> tuple[str, list[tuple[str, str]]]:
        title, rows = self._summary()
        return title, [(label, brief(value)) for label, value in rows.items() if value is not None]

    def __repr__(self) -> str:
        title, rows = self._summary_texts()
        width = max((len(label) for label, _ in rows), default=0)
        return "\n".join([title, *(f"  {label:{width}}  {text}" for label, text in rows)])

    def _repr_html_(self) -> str:
        title, rows = self._summary_texts()
        row = '<tr><th style="text-align: left">{}</th><td style="text-align: left">{}</td></tr>'
        body = "".join(row.format(escape(label), escape(text)) for label, text in rows)
        return f"<table><caption>{escape(title)}</caption>{body}</table>"
