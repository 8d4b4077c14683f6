"""TOML as people type it: a syntax error comes with its likely cure."""

import re
import tomllib
from typing import Any

from .source import Source
from .text import decode

CURES = {
    r'= *"[^"]*\\': "write a path with / in place of \\",
    "= *[“„‘]": 'use straight quotes (") round text',
    r"= *-?\d+,\d+ *(#|$)": "write decimals with a point",
    r"= *-?\.\d": "write a 0 before the point",
    r"= *(True|False|TRUE|FALSE)\b": "write true or false in small letters",
    r"= *-?[\d.]+ *([A-DF-Za-df-z°λ%])": "write the number alone: the key's name gives its unit",
    r"= *(?!(true|false|inf|nan)\b)[A-Za-z]": 'put text in quotes (")',
}
"""The cure for each pattern in the line that fails."""


def _cure(error: Exception, text: str) -> str:
    if re.match("Cannot (overwrite|declare)", str(error)):
        return "; give each key and each table only once"
    place, lines = re.search(r"at line (\d+)", str(error)), text.rstrip().split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1].rstrip()
    return next((f"; {cure}" for sign, cure in CURES.items() if re.search(sign, line)), "")


def read_toml(source: Source) -> dict[str, Any]:
    text = decode(source)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise source.error(f"not valid TOML: {error}{_cure(error, text)}") from None
