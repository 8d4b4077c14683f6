"""A range's text export, such as NSI's: one block of amplitude and phase for each polarisation."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...common.source import Source
from ...common.text import parse_number, quoted
from ...kernels.feeds.sampled import Basis, Level, SampledField, turned
from ...kernels.types import Complex, Real
from ..cursor import Cursor, numbers_in
from .common import (
    MAX_SETS,
    PatternFile,
    frequency_in,
    on_grid,
    phase_notes,
    phasors,
    with_steady_axis,
)

MAX_TITLES = 500
# A table of elements may have the columns x, y, amplitude and phase too.
_AXIS = r"theta|phi|az|azimuth|el|elevation|k?[xy](?=[^\n]{0,120}data starts)"
_LABEL = r"(?:[^\n]{0,40}(?:pol\b|hcp?\b|theta\b|phi\b|data)[^\n]{0,60})?[ \t,;\"]{0,80}"
_UNIT = r"(?:[ _]?[(\[]?(deg|rad|dbi|db|lin|linear|mm|m|in|meters)\b\.?[)\]]?)?"
_GAP = r"[ \t,;\"]{1,40}+"
HEADER = re.compile(
    rf"^[ \t#\"]{{0,40}}+({_AXIS}){_UNIT}{_GAP}({_AXIS}){_UNIT}{_GAP}"
    rf"(?:amp|amplitude|mag|magnitude){_UNIT}{_GAP}phase{_UNIT}(?![a-z_])({_LABEL})$",
    re.IGNORECASE | re.MULTILINE,
)
LABELS = {
    "co": r"(p|co)[- ]?pol|principal",
    "cx": r"(x|cross)[- ]?pol",
    "rhcp": "rhcp?",
    "lhcp": "lhcp?",
    "etheta": r"e[-_ (]?theta|theta[- ]?pol",
    "ephi": r"e[-_ (]?phi|phi[- ]?pol",
}
PAIRS: dict[tuple[str, str], Basis | None] = {
    ("co", "cx"): None,
    ("rhcp", "lhcp"): "circular",
    ("etheta", "ephi"): "theta-phi",
}


@dataclass(frozen=True, eq=False)
class _Block:
    label: str
    titles: str
    angles_deg: Real
    values: Complex
    level: Level


def _label(header: re.Match[str], titles: list[str], cursor: Cursor) -> str:
    """The polarisation, from the end of the header or else the nearest title that names one."""
    for text in header[7], *titles[:-4:-1]:
        found = [name for name, label in LABELS.items() if re.search(rf"\b({label})", text, re.I)]
        if len(found) == 1:
            return found[0]
    raise cursor.error(
        "this block names no polarisation: write Co-pol, X-pol, RHCP, LHCP, Etheta or Ephi above "
        "it, or name its columns as in co_db and co_phase_deg"
    )


def _read_block(cursor: Cursor, notes: list[str]) -> _Block:
    titles: list[str] = []
    while not (header := HEADER.match(line := cursor.take("a line Theta, Phi, Amp, Phase"))):
        if numbers_in(line, [4]):
            raise cursor.error("this sample belongs to no block: check the line above it")
        if len(titles) == MAX_TITLES:
            raise cursor.error("no line up to here names the columns Theta, Phi, Amp and Phase")
        titles.append(line)
    first, first_unit, second, second_unit, unit, phase_unit = (
        (word or "").lower() for word in header.groups()[:6]
    )
    if {first, second} != {"theta", "phi"}:
        kind = "a near field" if first in "xy" else "another grid"
        raise cursor.error(f"{quoted(line)} is {kind}: export the far field on a Theta-Phi grid")
    label = _label(header, titles, cursor)
    rows = cursor.rows(cursor.numeric_lines(), 4)
    if not len(rows):
        raise cursor.error("this block holds no samples: the file may be truncated")
    in_radians = [stated == "rad" for stated in (first_unit, second_unit, "", phase_unit)]
    rows = np.clip(rows, -1e30, 1e30) * np.where(in_radians, 180 / np.pi, 1)
    if not (first_unit and second_unit):
        notes.append("the angles have no unit: degrees are assumed")
    if not unit and rows[:, 2].min() >= 0:
        notes.append("the amplitude has no unit: dB is assumed")
    notes += [] if phase_unit else phase_notes("'Phase'", rows[:, 3])
    values = phasors(rows[:, 2], rows[:, 3], not unit.startswith("lin"))
    angles = rows[:, :2] if first == "theta" else rows[:, 1::-1]
    level: Level = "gain or directivity" if unit == "dbi" else "relative"
    return _Block(label, "\n".join(titles), angles, values, level)


def _from_principal(
    values: Complex, titles: str, cursor: Cursor, notes: list[str]
) -> tuple[Complex, Basis]:
    """Co- and cross-polar values in the basis that NSI's titles state, or else in Ludwig-3."""
    if hand := re.search(r"Eprincipal: *([RL])HC", titles, re.IGNORECASE):
        return (values if hand[1] in "Rr" else values[:, ::-1]), "circular"
    stated = re.search(r"Polarization: *(L[123][^,\n]*)", titles, re.IGNORECASE)
    spherical = bool(stated and re.search("Eth.{0,4}Eph", stated[1], re.IGNORECASE))
    if stated and not spherical and stated[1][1] != "3":
        raise cursor.error(f"the components are {quoted(stated[1])}: export L3 or Eth-Eph")
    tilt = re.search(r"\bTau *= *([-+.,\d]+)", titles, re.IGNORECASE)
    tau = (tilt and parse_number(tilt[1].rstrip(",").replace(",", "."))) or 0
    axes = ("Eθ", "Eφ") if spherical else ("Ludwig-3 x", "y")
    turn = f", turned by {tau:g}° towards {axes[1]}" if tau else ""
    notes.append(f"the co-polar block is taken as {axes[0]}{turn}")
    return turned(values, np.radians(tau)), "theta-phi" if spherical else "ludwig3"


def _frequency(titles: str) -> float | None:
    """The one frequency that the titles give, apart from those in the names of files."""
    lines = [line for line in titles.split("\n") if not re.search("(?i)file|probe|network", line)]
    found = set(map(frequency_in, lines)) - {None}
    return found.pop() if len(found) == 1 else None


def _joined(blocks: dict[str, _Block], cursor: Cursor, notes: list[str]) -> SampledField:
    first, *others = blocks.values()
    pair = next(pair for pair in PAIRS if first.label in pair)
    if not blocks.keys() <= set(pair) or (not others and first.label in ("cx", "etheta", "ephi")):
        raise cursor.error(f"there are blocks of {', '.join(blocks)}: export {' and '.join(pair)}")
    for other in others:
        if not np.array_equal(other.angles_deg, first.angles_deg):
            raise cursor.error("the blocks list different angles: the file may be truncated")
        if np.allclose([np.abs(block.values).max() for block in (first, other)], 1, atol=1e-3):
            notes.append("both blocks peak at 0 dB: if each is scaled to its peak, export again")
    if not others:
        notes.append(f"there is only a block of {first.label}: the other is taken as zero")
    parts = [blocks[name].values if name in blocks else 0 * first.values for name in pair]
    values, basis = np.stack(parts, axis=-1), PAIRS[pair]
    if basis is None:
        values, basis = _from_principal(values, first.titles, cursor, notes)
    ghz = _frequency(first.titles)
    field = on_grid(first.angles_deg, values, basis, first.level, ghz, cursor.error)
    return with_steady_axis(field, notes)


def read_blocks(source: Source) -> PatternFile:
    """Every field in an export. A repeated polarisation starts one, with the first's settings."""
    cursor = Cursor(source, comments=["---", "==="])
    notes: list[str] = []
    sets: list[dict[str, _Block]] = []
    settings = ""
    while cursor.peek() or not sets:
        block = _read_block(cursor, notes)
        if not sets or block.label in sets[-1]:
            block = replace(block, titles=f"{block.titles}\n{settings}")
            lines = block.titles.split("\n")
            settings = settings or "\n".join(line for line in lines if not frequency_in(line))
            sets.append({})
        if len(sets) > MAX_SETS:
            raise cursor.error(f"past the limit of {MAX_SETS:,} sets: export fewer")
        sets[-1][block.label] = block
    fields = tuple(_joined(blocks, cursor, notes) for blocks in sets)
    return PatternFile("range export", fields, tuple(dict.fromkeys(notes)))
