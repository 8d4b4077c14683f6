"""What the readers and writers of far-field patterns share."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import InputError
from ...common.text import parse_number
from ...kernels.feeds.sampled import HANDS, Basis, Level, SampledField, turned
from ...kernels.types import Complex, Real

Fail = Callable[[str], InputError]
"""Makes an error that names the file and the line."""

IMPEDANCE = 376.730313
MAX_SETS = 10_000
LARGEST_FIELD = 1e12
GHZ_IN = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}
VOLTS_IN = {"kv": 1e3, "v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "µv": 1e-6}

_FREQUENCY = re.compile(r"(?<![\d.,])(\d[\d.]{0,20}(?:e[+-]?\d{1,3})?) {0,9}([kmgt]?hz)\b", re.I)


@dataclass(frozen=True, eq=False)
class PatternFile:
    """A file's far fields, one for each frequency, request or beam."""

    format: str
    sets: tuple[SampledField, ...]
    notes: tuple[str, ...] = ()
    """What had to be assumed."""
    assumed_power_w: float | None = None
    """The incident power, for a file in volts that does not give it."""
    polarised: bool = True
    """Whether the file gives components. A total gain alone stands in the first one."""
    asides: tuple[str, ...] = ()
    """What was left out but can change no result, such as a column of labels."""


def volts_for(power_w: float) -> float:
    """The peak volts rE of unit gain, from gain = 2π |rE|² / (η P)."""
    return float(np.sqrt(IMPEDANCE * power_w / (2 * np.pi)))


def assumed_power(power_w: float) -> str:
    return f"the file gives volts but no power: {power_w:g} W incident is assumed"


def gain_only(phased: bool, angles_deg: Real) -> str:
    assumed = ["a flat phase"] * (not phased) + ["pure polarisation"]
    assumed += ["the same gain in every plane"] * (len(set(angles_deg[:, 1])) == 1)
    listed = " and ".join(filter(None, [", ".join(assumed[:-1]), assumed[-1]]))
    return f"the file gives only a gain: {listed} {'are' if assumed[1:] else 'is'} assumed"


def phase_notes(header: str, values: Real) -> list[str]:
    """A note if a phase with no unit may be in radians: not all zero, and all below 100."""
    if not 0 < np.abs(values).max() < 100:
        return []
    return [f"{header} has no unit: degrees are assumed; if it is in radians, end its name in _rad"]


def frequency_in(text: str) -> float | None:
    """The first frequency that `text` gives with its unit, in GHz."""
    found = _FREQUENCY.search(text)
    value = parse_number(found[1]) if found else None
    return value * GHZ_IN[found[2].lower()] if found and value else None


def complex_pairs(rows: Real, fail: Fail) -> Complex:
    """Rows (..., 2n) of re, im, re, im as (..., n)."""
    return bounded(np.ascontiguousarray(rows).view(complex), fail)


def bounded(values: Complex, fail: Fail) -> Complex:
    if not np.all(np.abs(values) < LARGEST_FIELD):
        raise fail("the samples up to here hold an impossibly large field: check the file")
    return values


def phasors(magnitude: Real, phase_deg: Real | float, in_db: bool) -> Complex:
    """Amplitudes from their size and phase. Absurd levels are left for `bounded` to find."""
    amplitude = 10 ** (np.minimum(magnitude, 400) / 20) if in_db else magnitude
    return np.asarray(amplitude * np.exp(1j * np.radians(phase_deg)), dtype=complex)


def angle_axis(degrees: Real, fail: Fail) -> Real:
    """Distinct angles in radians, within one turn either way."""
    if not np.all(np.abs(degrees) <= 720) or np.ptp(degrees) > 360.5:
        raise fail("these are no angles in degrees: they span more than a full turn")
    if np.any(np.abs(np.diff(degrees)) < 1e-7):
        raise fail("the angles do not advance from sample to sample")
    return np.radians(degrees)


def on_grid(
    angles_deg: Real, values: Complex, basis: Basis, level: Level, ghz: float | None, fail: Fail
) -> SampledField:
    """Samples (n, 2) at (θ, φ) pairs (n, 2) in any order, which must fill a grid."""
    if len(values) == 0:
        raise fail("the file is truncated: it holds no samples; export it again")
    rounded = np.round(np.clip(angles_deg, -1e6, 1e6), 5)
    (theta, row), (phi, column) = (np.unique(part, return_inverse=True) for part in rounded.T)
    grid = f"{len(theta):,} θ × {len(phi):,} φ"
    incomplete = f"{len(values):,} samples do not fill the grid of {grid} that their angles make"
    if len(theta) * len(phi) > 3 * len(values):
        raise fail(f"{incomplete}: resample the pattern on a grid")
    axes = angle_axis(theta, fail), angle_axis(phi, fail)
    table = np.full((len(theta), len(phi), 2), np.nan, dtype=complex)
    table[row, column] = bounded(values, fail)
    clashes = np.abs(table[row, column] - values).max(axis=1) > 1e-3 * np.abs(values).max()
    if clashes.any():
        at = rounded[clashes.argmax()]
        raise fail(f"θ = {at[0]:g}°, φ = {at[1]:g}° has two different samples: keep one pattern")
    _share_poles(table, theta, axes[1], basis)
    if len(holes := np.argwhere(np.isnan(table[..., 0]))):
        at = theta[holes[0, 0]], phi[holes[0, 1]]
        raise fail(
            f"{incomplete}: θ = {at[0]:g}°, φ = {at[1]:g}° is missing; the file may be truncated"
        )
    return SampledField("theta-phi", axes, table, basis, level, ghz)


def _share_poles(table: Complex, theta_deg: Real, phi: Real, basis: Basis) -> None:
    """Fill in each pole's samples, since a file may list that direction in only one cut."""
    for row in np.flatnonzero(theta_deg % 180 == 0):
        missing = np.isnan(table[row, :, 0])
        given = missing.argmin()
        # Seen from the field, Eθ and Eφ turn with φ at both poles, and Ludwig-3 twice at the back.
        back = theta_deg[row] % 360 != 0
        turns = (1 if back else -1) + (basis != "theta-phi")
        pair = table[row, given] @ HANDS if basis == "circular" else table[row, given]
        pairs = turned(pair, turns * (phi[missing] - phi[given]))
        table[row, missing] = pairs @ HANDS.conj().T if basis == "circular" else pairs


def with_steady_axis(field: SampledField, notes: list[str]) -> SampledField:
    """Circular components as those of Ludwig-3, if they were built from Eθ and Eφ instead.

    The two differ by exp(±jφ), and only Ludwig-3's are the same in every cut on the axis.
    """
    if field.basis != "circular":
        return field
    other = replace(field, values=field.values * np.exp(1j * np.outer(field.axes[1], [1, -1])))
    # With a null on the axis both are steady, and the usual meaning stands.
    if other.axis_spread() >= field.axis_spread() - 0.01:
        return field
    notes.append("the hands' phases turn with φ on the axis: they are taken as made of Eθ and Eφ")
    return other


def polar_degrees(field: SampledField) -> tuple[Real, Real]:
    """θ and φ, for a format that knows no other grid."""
    if field.grid != "theta-phi":
        raise ValueError(f"this format needs a theta-phi grid, not {field.grid}")
    return np.degrees(field.axes[0]), np.degrees(field.axes[1])


def even_step(axis: Real) -> float:
    """The step of an axis, for a format that gives only its ends."""
    step = float(axis[-1] - axis[0]) / max(len(axis) - 1, 1)
    if not np.allclose(np.diff(axis), step, rtol=1e-4, atol=0):
        raise ValueError("this format needs evenly spaced samples")
    return step


def real_columns(values: Complex) -> Real:
    """Pairs (..., 2) as rows of re, im, re, im."""
    return np.ascontiguousarray(values, complex).view(float).reshape(-1, 4)


def rows_text(*columns: Real) -> str:
    """Lines of numbers, with two-digit exponents for readers that count characters."""
    rows, text = np.column_stack(columns), io.StringIO()
    np.savetxt(text, np.where(np.abs(rows) < 1e-90, 0, rows), "% .10E")
    return text.getvalue()


def one_line(title: str) -> str:
    """A title that cannot be taken for data, nor break a reader that expects ASCII."""
    return " ".join(title.encode("ascii", "replace").decode().replace("++++", "+").split())[:120]
