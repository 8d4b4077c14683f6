"""TICRA .cut: polar or conical cuts through a far field."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.source import Source
from ...kernels.feeds.sampled import Basis, SampledField
from ...kernels.types import Complex, Real
from ..cursor import Cursor, numbers_in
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
RADIAL = 1e-3
"""A far field's third component is zero, or at most this share of its peak amplitude."""

WHOLE_SHARES = (0.85, 1.05)
"""Cuts that hold this share of the source's power are hardly anything but a far field."""


def far_field_basis(cursor: Cursor, icomp: float, ncomp: float) -> Basis:
    """What TICRA's ICOMP and NCOMP mean, or why they make no pattern."""
    if ncomp not in (2, 3):
        raise cursor.error(f"NCOMP must be 2 or 3, not {ncomp:g}")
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


def transverse(values: Complex, cursor: Cursor, notes: list[str]) -> Complex:
    """The first two of two or three components (..., NCOMP), if they are a far field."""
    third = np.abs(values[..., 2:]).max(initial=0)
    if third > RADIAL * np.abs(values).max():
        raise cursor.error(
            "this is a near field, since its third component is not zero, and its levels are not "
            "gain: export the far field"
        )
    if third:
        notes.append("the third component is not used; if this is a near field, no level is a gain")
    return values[..., :2]


@dataclass(frozen=True, eq=False)
class _Cut:
    layout: tuple[float, float, int, Basis, bool, int]
    """Start, step, count, basis, whether θ varies, and NCOMP. The cuts of a set share it."""
    constant: float
    frequency_ghz: float | None
    values: Complex


def _read_cut(cursor: Cursor, notes: list[str]) -> _Cut:
    # The title may be blank, and the cursor passes over blank lines.
    title = "" if numbers_in(cursor.peek(), [7]) else cursor.take("a title")
    if numbers_in(title, [4, 6]):
        raise cursor.error("a sample stands where a title should: a cut's N is wrong")
    if re.search(r"near.?field|planar.cut", title, re.IGNORECASE):
        notes.append("a title speaks of a near field, but the cuts are taken as a far field")
    start, step, size, constant, icomp, icut, ncomp = cursor.numbers(HEADER, 7)
    basis, count = far_field_basis(cursor, icomp, ncomp), cursor.count(size, "N")
    if icut not in (1, 2):
        raise cursor.error(f"ICUT must be 1 (polar) or 2 (conical), not {icut:g}")
    angle_axis(np.array([start, start + step * (count - 1)][:count]), cursor.error)
    values = complex_pairs(cursor.rows(count, 2 * int(ncomp)), cursor.error)
    layout = start, step, count, basis, icut == 1, int(ncomp)
    return _Cut(layout, constant, frequency_in(title), values)


def _may_be_planar(theta: Real, power: Real) -> bool:
    """Whether cuts may be planar, with lengths for θ. Those seldom end at 90 or 180."""
    if len(theta) < 2:
        return False
    end, step = np.abs(theta).max(), np.abs(np.diff(theta)).max()
    if min(abs(end - quarters * np.pi / 2) for quarters in (1, 2, 4)) < 1.01 * step:
        return False
    sides = 2 if theta.min() * theta.max() < -(step**2) else 1
    share = abs(np.trapezoid(power.mean(axis=1) * np.abs(np.sin(theta)), theta)) / 2 / sides
    return not WHOLE_SHARES[0] < share < WHOLE_SHARES[1]


def _joined(cuts: list[_Cut], cursor: Cursor, notes: list[str]) -> SampledField:
    start, step, count, basis, polar, _ = cuts[0].layout
    cuts = sorted(cuts, key=lambda cut: cut.constant)
    along = angle_axis(start + step * np.arange(count), cursor.error)
    across = angle_axis(np.array([cut.constant for cut in cuts]), cursor.error)
    values = np.stack([cut.values for cut in cuts], axis=1 if polar else 0)
    axes = (along, across) if polar else (across, along)
    values, frequency = transverse(values, cursor, notes), cuts[0].frequency_ghz
    field = SampledField("theta-phi", axes, values, basis, "gain or directivity", frequency)
    if _may_be_planar(axes[0], field.power):
        notes.append(
            f"the cuts end at {np.degrees(np.abs(axes[0]).max()):.4g} and are taken as a far field "
            "in degrees, but a planar near field, in mm or m, looks the same: to be sure, export "
            "spherical cuts to 90° or 180°"
        )
    return field


def _sets(cuts: list[_Cut]) -> list[list[_Cut]]:
    """The cuts grouped by frequency. A new set starts at a repeated first angle or new layout."""
    sets: list[list[_Cut]] = []
    latest: dict[float | None, list[_Cut]] = {}
    for cut in cuts:
        growing = latest.get(cut.frequency_ghz, [])
        first = growing[0] if growing else cut
        if not growing or cut.layout != first.layout or abs(cut.constant - first.constant) < 1e-6:
            growing = latest[cut.frequency_ghz] = []
            sets.append(growing)
        growing.append(cut)
    return sets


def read_cut(source: Source) -> PatternFile:
    """Every field in a .cut file. A cut with no frequency in its title has the previous one's."""
    cursor = Cursor(source)
    notes: list[str] = []
    cuts = [_read_cut(cursor, notes)]
    while cursor.peek():
        if len(cuts) > MAX_CUTS:
            raise cursor.error(f"past the limit of {MAX_CUTS:,} cuts: export fewer frequencies")
        cut = _read_cut(cursor, notes)
        cuts.append(replace(cut, frequency_ghz=cut.frequency_ghz or cuts[-1].frequency_ghz))
    sets = _sets(cuts)
    if sets[-1][0].layout == sets[0][0].layout and len(sets[-1]) < len(sets[0]):
        raise cursor.error(
            f"the file is truncated: its last set has {len(sets[-1])} of {len(sets[0])} cuts"
        )
    if len({len(group) for group in sets}) > 1:
        notes.append("the sets differ in their numbers of cuts: check that none is a mixture")
    fields = tuple(_joined(group, cursor, notes) for group in sets)
    return PatternFile("TICRA .cut", fields, tuple(dict.fromkeys(notes)))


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
