"""Values of a key that are not numbers, and the labels that stand for them in results."""

import hashlib
from collections.abc import Mapping
from typing import Any

Label = float | bool | str
"""What a store, a trial or a data frame holds for a key's value."""

MAX_LABEL = 80
LEADING_KEYS = ("model", "kind", "file")
"""These keys say what a table is, so their values come first and need no name."""


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _text(value: Any, inner: bool = True) -> str:
    if isinstance(value, Mapping):
        parts = [_text(value[key]) for key in LEADING_KEYS if key in value]
        parts += [f"{k}={_text(value[k])}" for k in sorted(value) if k not in LEADING_KEYS]
        return f"{{{', '.join(parts)}}}" if inner or not parts else ", ".join(parts)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value + 0.0).removesuffix(".0") if isinstance(value, float) else str(value)


def label_text(value: Any) -> str:
    """A choice's label, such as `rhcp`, `cos, q=4` or `[0, 0, 1.5]`. No other choice alters it.

    A long table or list is cut short, and ends in a hash of the whole.
    """
    text = _text(value, inner=False)
    if isinstance(value, str) or len(text) <= MAX_LABEL:
        return text
    return f"{text[: MAX_LABEL - 11]}… #{hashlib.sha256(text.encode()).hexdigest()[:8]}"
