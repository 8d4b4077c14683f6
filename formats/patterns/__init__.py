"""Any pattern file: which reader it needs, by its content or else its suffix."""

import re
from collections.abc import Callable

from ...common.source import Source
from ...common.text import decode, opening
from ..unread import refuse_unread
from . import blocks
from .common import PatternFile
from .cst import HEADER, read_cst
from .csv_table import MVG_HEADING, read_pattern_csv
from .cut import read_cut
from .element_list import LIST_HEADER, METADATA
from .ffd import read_ffd
from .ffe import read_ffe
from .ffs import read_ffs
from .grd import read_grd
from .sph import read_sph

Reader = Callable[[Source], PatternFile]

SUFFIXES: dict[str, Reader] = {
    ".cut": read_cut,
    ".grd": read_grd,
    ".sph": read_sph,
    ".ffs": read_ffs,
    ".ffd": read_ffd,
    ".ffe": read_ffe,
    ".efe": read_ffe,
}
_NUMBER = r"[ \t]*+[-+.\d][-+.\deEdD]*+"
SIGNATURES: list[tuple[re.Pattern[str], Reader]] = [
    (re.compile(r"^##\s*File Type", re.MULTILINE | re.IGNORECASE), read_ffe),
    (re.compile(r"^//\s*CST Farfield|^Farfield\s*$", re.MULTILINE), read_ffs),
    (re.compile(r"^\+{4}[ \t]*\n\s*1\s*\n|\AVERSION: TICRA", re.MULTILINE), read_grd),
    (HEADER, read_cst),
    (blocks.HEADER, blocks.read_blocks),
    (
        re.compile(
            rf"\A(.*\n){{2}}([ \t]*+\d++){{4,5}} *\n(.*\n){{1,2}}"
            rf"(({_NUMBER}){{5}} *\n){{2}}(.*\n){{2}} *0 "
        ),
        read_sph,
    ),
    (
        re.compile(rf"\A(.*\n)?({_NUMBER}){{4}}([ \t]+\d){{3}} *\n(({_NUMBER}){{2}}){{2,3}} *\n"),
        read_cut,
    ),
    (re.compile(rf"\A(({_NUMBER}){{3}} *\n){{2}}(?i:freq|({_NUMBER}){{4}} *\n)"), read_ffd),
]
_THETA = re.compile(r"(?:^|[,;\s\"])(?:theta|θ)(?![a-z])", re.IGNORECASE | re.MULTILINE)


def _solver_reader(source: Source) -> Reader | None:
    if source.suffix in SUFFIXES:
        return SUFFIXES[source.suffix]
    text = opening(source)
    return next((reader for signature, reader in SIGNATURES if signature.search(text)), None)


def is_element_list(source: Source) -> bool:
    text = opening(source)
    return source.suffix not in SUFFIXES and bool(LIST_HEADER.search(text) or METADATA.match(text))


def is_solver_pattern(source: Source) -> bool:
    return _solver_reader(source) is not None


def mentions_theta(source: Source) -> bool:
    """Whether a table looks like a pattern's."""
    text = opening(source)
    return bool(_THETA.search(text) or MVG_HEADING.search(text))


def read_pattern(source: Source) -> PatternFile:
    """Every far field in a TICRA, CST, HFSS, FEKO, range or CSV file."""
    refuse_unread(source)
    if reader := _solver_reader(source):
        return reader(source)
    if is_element_list(source):
        raise source.error("this is a list of patterns: give it as the element's only file", 1)
    if not mentions_theta(source):
        decode(source)  # It names a workbook, an archive and other files that are not text.
        raise source.error(
            "this is no far-field pattern: give a .cut, .grd, .sph, .ffs, .ffd or .ffe file, a "
            "text export of CST or a range, or a CSV file with the columns theta_deg and phi_deg",
            1,
        )
    return read_pattern_csv(source)
