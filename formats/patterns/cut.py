"""TICRA .cut: polar or conical cuts through a far field."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.feeds.sampled import Basis, SampledField
from ...kernels.types import Complex
from ..cursor import Cursor, numbers_in
from ..source import Source
from .common import (
    PatternFile,
    angle_axis,
    complex_pairs,
    even_step,
    frequency_in,
    one_line,
    polar_degrees,
    real_columns,
    rows_text,
)

ICOMP: dict[Basis, int] = {"theta-phi": 1, "circular": 2, "ludwig3": 3}
HEADER = "a cut's header, START STEP N C ICOMP ICUT NCOMP"
MAX_CUTS = 50_000


def far_field_basis(cursor: Cursor, icomp: float, ncomp: float) -> Basis:
    """What TICRA's ICOMP and NCOMP mean, or why they make no pattern."""
    if ncomp == 3:
        raise cursor.error(
            "this is a near field (NCOMP 3), whose levels are not gain: export the far field"
        )
    if ncomp != 2:
        raise cursor.error(f"NCOMP must be 2 for a far field, not {ncomp:g}")
    for basis, code in ICOMP.items():
        if icomp == code:
            return basis
    if icomp < 0:
        fault = "refers the polarisation to another coordinate system"
    else:
        fault = "loses the phase" if icomp in range(4, 10) else "is not known"
    raise cursor.error(
        f"ICOMP {icomp:g} {fault}: export theta_phi, circular or linear components (1, 2 or 3)"
    )


@dataclass(frozen=True, eq=False)
class _Cut:
    layout: tuple[float, float, int, Basis, bool]
    """Start, step, count, basis, and whether θ varies. The cuts of a set share it."""
    constant: float
    frequency_ghz: float | None
    values: Complex


def _read_cut(cursor: Cursor) -> _Cut:
    # The title may be blank, and the cursor passes over blank lines.
    title = "" if numbers_in(cursor.peek(), [7]) else cursor.take("a title")
    if numbers_in(title, [4]):
        raise cursor.error("a sample stands where a title should: a cut's N is wrong")
    start, step, size, constant, icomp, icut, ncomp = cursor.numbers(HEADER, 7)
    basis, count = far_field_basis(cursor, icomp, ncomp), cursor.count(size, "N")
    if icut not in (1, 2):
        raise cursor.error(f"ICUT must be 1 (polar) or 2 (conical), not {icut:g}")
    angle_axis(np.array([start, start + step * (count - 1)][:count]), cursor.error)
    values = complex_pairs(cursor.rows(count, 4), cursor.error)
    return _Cut((start, step, count, basis, icut == 1), constant, frequency_in(title), values)


def _joined(cuts: list[_Cut], cursor: Cursor) -> SampledField:
    start, step, count, basis, polar = cuts[0].layout
    cuts = sorted(cuts, key=lambda cut: cut.constant)
    along = angle_axis(start + step * np.arange(count), cursor.error)
    across = angle_axis(np.array([cut.constant for cut in cuts]), cursor.error)
    values = np.stack([cut.values for cut in cuts], axis=1 if polar else 0)
    axes = (along, across) if polar else (across, along)
    frequency = cuts[0].frequency_ghz
    return SampledField("theta-phi", axes, values, basis, "gain or directivity", frequency)


def read_cut(source: Source) -> PatternFile:
    """A new set starts where the first cut's angle returns, or where the layout changes."""
    cursor = Cursor(source)
    sets = [[_read_cut(cursor)]]
    for _ in range(MAX_CUTS):
        if not cursor.peek():
            break
        cut, first = _read_cut(cursor), sets[-1][0]
        if cut.layout != first.layout or abs(cut.constant - first.constant) < 1e-6:
            sets.append([])
        sets[-1].append(cut)
    else:
        raise cursor.error(f"past the limit of {MAX_CUTS:,} cuts: export fewer frequencies")
    if sets[-1][0].layout == sets[0][0].layout and len(sets[-1]) < len(sets[0]):
        raise cursor.error(
            f"the file is truncated: its last set has {len(sets[-1])} of {len(sets[0])} cuts"
        )
    return PatternFile("TICRA .cut", tuple(_joined(cuts, cursor) for cuts in sets))


def cut_text(sets: Sequence[SampledField], title: str = "") -> str:
    """Polar cuts of fields on theta-phi grids, each set in its own basis."""
    parts = []
    for field in sets:
        theta, phi = polar_degrees(field)
        frequency = f" at {field.frequency_ghz:.10g} GHz" if field.frequency_ghz else ""
        heading = one_line(f"Field data in cuts{frequency}{f': {title}' if title else ''}")
        for column, angle in enumerate(phi):
            parts += [
                f"{heading}\n{theta[0]: .10E} {even_step(theta): .10E} {len(theta):4d} "
                f"{angle: .10E} {ICOMP[field.basis]:4d}    1    2\n",
                rows_text(real_columns(field.values[:, column])),
            ]
    return "".join(parts)
