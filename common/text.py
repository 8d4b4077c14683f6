"""Bytes to text, and text to numbers: the one place that decodes input."""

import codecs
import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence

from .errors import FocalisWarning
from .source import Source

# UTF-32's marks come first, because one of them starts like UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
UNMARKED = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
"""Which bytes of every four are zero, when the text is mostly ASCII."""

NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook: unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document: save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it",
    b"\x89HDF": "an HDF5 file: export it as text",
    b"MATLAB 5.0 MAT": "a MATLAB file: export it as text",
    b"%PDF-": "a PDF document: export the data as text",
    b"{\\rtf": "rich text: save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer: fetch the file itself with `git lfs pull`",
}
OPENING_BYTES = 16_384
MAX_LISTED = 8
CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])

# The Windows code pages agree on the no-break space, °, ± and µ.
_STRAY_LETTER = re.compile("(?![\udca0\udcb0\udcb1\udcb5])[\udc80-\udcff]")
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]{1,30})")
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_FORTRAN = re.compile(r"([+-]?(?:\d+\.\d*|\.\d+|\d+(?=[dD])))(?:[dD]([+-]?\d+)|([+-]\d{3}))")
_PLACE = re.compile(r"(line|record) \d")
_MINUS_SIGNS = str.maketrans("−–‐‑", "----")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    lanes = [data[start:4096:4] for start in range(4)]
    zeros = tuple(2 * lane.count(0) > len(lane) for lane in lanes)
    return next((name for pattern, name in UNMARKED.items() if pattern == zeros), None)


def _decode_wide(source: Source, encoding: str) -> str:
    try:
        return source.data.decode(encoding)
    except UnicodeDecodeError as error:
        line = source.data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise source.error(f"broken {encoding.upper()} text: save it again", line) from None


def _decode_legacy(source: Source, first_bad: int) -> str:
    """The text of a file that is not UTF-8. A wrong guess of its code page spoils only names."""
    data = source.data.removeprefix(codecs.BOM_UTF8)
    if declared := _DECLARED.match(data):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, ValueError):
            pass  # Editors change the encoding and leave the declaration.
    # Western words hold an accent here and there; Cyrillic ones are high bytes throughout.
    page = "cp1251" if re.search(rb"[\xc0-\xff]{4}", data) else "cp1252"
    # Stray bytes are kept apart, so that a UTF-8 file with one of them keeps its other letters.
    mixed = data.decode("utf-8", "surrogateescape")
    if _STRAY_LETTER.search(mixed):
        line = source.data.count(b"\n", 0, first_bad) + 1
        message = f"not UTF-8, so read as {page}; if names look wrong, save it as UTF-8"
        warnings.warn(str(source.error(message, line)), FocalisWarning, stacklevel=2)
    if page == "cp1251":
        return data.decode(page, "replace")
    strays = {0xDC00 + byte: bytes([byte]).decode(page, "replace") for byte in range(128, 256)}
    return mixed.translate(strays)


def _refuse_binary(source: Source, data: bytes) -> None:
    if len(data.translate(None, CONTROLS)) < len(data):
        first = min(at for byte in CONTROLS if (at := data.find(byte)) >= 0)
        line = data.count(b"\n", 0, first) + 1
        raise source.error("holds binary data, not text: export or copy it again", line)


def decode(source: Source) -> str:
    """The file's text, with line ends as "\\n" and no-break spaces as plain ones."""
    for start, kind in NOT_TEXT.items():
        if source.data.startswith(start):
            raise source.error(f"this is {kind}")
    if encoding := _wide_encoding(source.data):
        text = _decode_wide(source, encoding)
        _refuse_binary(source, text.encode())
    else:
        _refuse_binary(source, source.data)
        try:
            text = source.data.decode()
        except UnicodeDecodeError as error:
            text = _decode_legacy(source, error.start)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    # Files joined end to end have byte-order marks in the middle.
    for unseen, plain in ("\ufeff", ""), ("\u200b", ""), ("\xa0", " "), ("\u202f", " "):
        text = text.replace(unseen, plain)
    return _FENCE.sub("", text) if text.startswith("```") else text


def opening(source: Source) -> str:
    """The file's first few pages, to tell its format by. Faults are left for `decode` to find."""
    start = source.data[:OPENING_BYTES]
    text = start.decode(_wide_encoding(start) or "utf-8-sig", "replace")
    return re.sub("\r+\n?", "\n", text).replace("\xa0", " ")


def parse_number(word: str) -> float | None:
    """A finite number, or None. Takes `1.5D+03`, `0.12-100` and a typographic minus."""
    if "_" in word or len(word) > 400:
        return None
    try:
        value = float(word)
    except ValueError:
        word = word.strip()
        if not word.isascii():
            # Only wide forms are folded: a superscript must not become a digit.
            wide = (unicodedata.normalize("NFKC", c) if c >= "\uff01" else c for c in word)
            word = "".join(wide).translate(_MINUS_SIGNS)
        if fortran := _FORTRAN.fullmatch(word):
            word = f"{fortran[1]}e{fortran[2] or fortran[3]}"
        try:
            value = float(word)
        except ValueError:
            return None
    return value if math.isfinite(value) else None


def warn_of(source: Source, messages: Iterable[str]) -> None:
    """Warn of what was dropped or guessed in a file. A message may start with its "line 3: "."""
    for message in messages:
        separator = "," if _PLACE.match(message) else ":"
        warnings.warn(f"{source.name}{separator} {message}", FocalisWarning, stacklevel=3)


def quoted(text: str) -> str:
    """A short, printable piece of a file for a message."""
    text = text[:400].strip()
    return repr(text if len(text) <= 50 else text[:47] + "...")


def listed(words: Sequence[str]) -> str:
    """The first few words, and how many more there are."""
    more = f" and {len(words) - MAX_LISTED} more" if len(words) > MAX_LISTED else ""
    return ", ".join(words[:MAX_LISTED]) + more
