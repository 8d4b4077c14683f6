"""Well-known formats that focalis does not read, and what to export instead.

Containers such as zip, HDF5 and MATLAB files are named by `text.decode`.
"""

import re
from typing import NamedTuple

from .source import Source
from .text import opening


class Unread(NamedTuple):
    """`suffixes` and `signature` are regular expressions, and either one identifies the format."""

    name: str
    advice: str
    suffixes: str = ""
    signature: str = ""


_AS_TABLE = "save the far field as a CSV table with theta_deg and phi_deg"
_TRANSFORM = "transform it to the far field, and export that"

UNREAD = [
    Unread(
        "a Touchstone file",
        "it holds S-parameters and no pattern; export each port's far field",
        r"s\d+p|snp",
        r"^# *[kmg]?hz +[syzgh] +(ma|db|ri) +r +\d",
    ),
    Unread(
        "a TICRA project",
        "export a feed as .cut, .grd or .sph, and a surface as .sfc",
        "tor|tci|gxp",
        r"^\w+ +\w+ *\n\( *\n +\w+ +: ",
    ),
    Unread("a TICRA excitation file", "export each element's far field as .cut", "exi"),
    Unread(
        "an HFSS project",
        "export the far field as .ffd",
        "aedtz?|hfss|a3dcomp",
        r"\A\$begin 'AnsoftProject'",
    ),
    Unread("an HFSS near field", "export the far field as .ffd", "nfd|and"),
    Unread("HFSS's spherical waves", "export the far field as .ffd", "swef"),
    Unread("a CST project", "export the far field as a source, .ffs", "cst"),
    Unread("a CST near field", "export the far field as a source, .ffs", "nfs|fsm"),
    Unread("a FEKO model or result", "export the far field as .ffe", "cfx|cfm|fek|bof|pfs"),
    Unread("a FEKO near field", "export the far field as .ffe", "hfe"),
    Unread(
        "FEKO's listing", "export the far field as .ffe", "", r"^ *VALUES OF THE SCATTERED ELEC"
    ),
    Unread("a NEC model", f"run it, and {_AS_TABLE}", "nec"),
    Unread(
        "NEC's listing",
        _AS_TABLE,
        "",
        r"NUMERICAL ELECTROMAGNETICS CODE|- RADIATION PATTERNS -",
    ),
    Unread(
        "an MSI Planet pattern",
        f"its two cuts have no phase and no polarisation; {_AS_TABLE}",
        "msi|pln",
        r"^(HORIZONTAL|VERTICAL)[ \t]+(360|720) *$",
    ),
    Unread("an NSMA pattern", f"it is only an envelope; {_AS_TABLE}", "adf|nsma", r"^REVNUM:,"),
    Unread("an XFdtd or Wireless InSite pattern", _AS_TABLE, "uan|fz", r"^begin_<parameters>"),
    Unread("an STK pattern", _AS_TABLE, "", r"\Astk\.v\.\d"),
    Unread("an NSI measurement", f"{_TRANSFORM} as text, on a θφ grid", "nsi"),
    Unread("an MVG (Satimo) measurement", "export the far field as text", "trx"),
]


def _matches(unread: Unread, suffix: str, text: str) -> bool:
    if unread.suffixes and re.fullmatch(rf"\.({unread.suffixes})", suffix):
        return True
    return bool(unread.signature and re.search(unread.signature, text, re.I | re.MULTILINE))


def refuse_unread(source: Source) -> None:
    """Refuse a file in one of these formats, so that no reader takes it for its own."""
    text = opening(source)
    for unread in UNREAD:
        if _matches(unread, source.suffix, text):
            raise source.error(f"this is {unread.name}, which is not read: {unread.advice}", 1)
