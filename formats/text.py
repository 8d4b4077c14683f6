"""Bytes to text: the one place that decodes input."""

from .source import Source


def decode(source: Source) -> str:
    """The file's text, with line ends as "\\n"."""
    return source.data.decode("utf-8-sig").replace("\r\n", "\n")
