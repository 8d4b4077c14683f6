"""What a pattern file leaves open: which set, what level, which polarisation and phase origin.

Each function adds what it assumed to `notes`, unless a key has settled it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...formats.patterns.common import PatternFile, assumed_power
from ...formats.patterns.element_list import Powers
from ...kernels.feeds.polarization import JONES, ORTHOGONAL, Polarization, reflected
from ...kernels.feeds.sampled import SampledField, polarisation_shares
from ...kernels.feeds.tabulated import Tabulated
from ...kernels.geometry.probes import COMPASS
from ...kernels.types import Real, decibels, from_decibels
from ..schema.element import PatternKeys

SAME_FREQUENCY = 0.005
MIN_PEAK_DBI = 0.5
"""A peak gain below this suggests that the pattern is normalised to its own peak."""

MIN_RADIATED = 0.05
"""No usable element radiates less of its input, so its level is in doubt."""

PURE = 0.75
"""An element with this share of its power in one polarisation counts as having it."""


def _listed(frequencies: Sequence[float | None]) -> str:
    distinct = [f"{ghz:.6g}" for ghz in dict.fromkeys(frequencies)]
    return ", ".join(distinct if len(distinct) <= 8 else [*distinct[:6], "...", distinct[-1]])


def select_set(
    file: PatternFile, keys: PatternKeys, study_ghz: float | None, notes: list[str]
) -> SampledField:
    """Select a pattern by `set`, else by the element's or the study's frequency, else the first."""
    sets, wanted = list(file.sets), keys.frequency_ghz or study_ghz
    frequencies = [field.frequency_ghz for field in sets]
    if keys.set and keys.set > len(sets):
        raise InputError(f"set is {keys.set}, but the file holds {len(sets)}: lower it")
    if keys.set:
        sets = [sets[keys.set - 1]]
    if None in frequencies or not wanted:
        if len(sets) > 1 and keys.frequency_ghz:
            raise InputError(f"the file gives no frequencies: choose set = 1 to {len(sets)}")
        if len(sets) > 1:
            what = f"{len(sets)} sets" if None in frequencies else f"{_listed(frequencies)} GHz"
            key = "set" if None in frequencies else "frequency_ghz"
            notes.append(f"the file holds {what}: the first is used; choose with {key}")
        return sets[0]
    misses = [abs((field.frequency_ghz or 0) / wanted - 1) for field in sets]
    nearest = [field for field, miss in zip(sets, misses, strict=True) if miss == min(misses)]
    if min(misses) > SAME_FREQUENCY:
        lacks = f"has no pattern at {wanted:g} GHz, only at {_listed(frequencies)}"
        if keys.frequency_ghz:
            raise InputError(f"{'that set' if keys.set else 'the file'} {lacks}: choose one")
        if not keys.set:
            notes.append(f"the file {lacks}: that at {nearest[0].frequency_ghz:g} GHz is used")
    if len(nearest) > 1:
        notes.append(f"{len(nearest)} sets share the frequency: the first is used; choose with set")
    return nearest[0]


def check_frequencies(fields: Sequence[SampledField], notes: list[str]) -> None:
    known = [field.frequency_ghz for field in fields if field.frequency_ghz]
    if known and max(known) / min(known) - 1 > 2 * SAME_FREQUENCY:
        notes.append(f"the patterns are at {_listed(known)} GHz, but are used as at one frequency")


def incident_power(powers: Powers, field: SampledField, keys: PatternKeys) -> float | None:
    """The watts that an element list gives at the field's frequency, or else those of the key."""
    ghz = field.frequency_ghz
    near = {watts for at, watts in powers if ghz is None or abs(at / ghz - 1) < 1e-6}
    if len(near) != 1:
        return keys.incident_power_w
    if keys.incident_power_w:
        raise InputError("the metadata gives the incident power: drop incident_power_w")
    return near.pop()


def file_notes(file: PatternFile, keys: PatternKeys, power_w: float | None) -> list[str]:
    """The reader's assumptions, without the one about power if the level is known."""
    if keys.incident_power_w and not file.assumed_power_w:
        raise InputError("incident_power_w is for a file in volts that gives no power: drop it")
    guess = assumed_power(file.assumed_power_w or 0)
    settled = power_w or keys.normalize or keys.peak_gain_dbi is not None
    return [
        f"{note}; give incident_power_w" if note.startswith(guess) else note
        for note in file.notes
        if not (settled and note.startswith(guess))
    ]


def normalise_gain(
    tables: list[Tabulated], fields: Sequence[SampledField], keys: PatternKeys, notes: list[str]
) -> list[Tabulated]:
    """Normalise the gain as the keys ask: by one common factor, or each to its directivity."""
    levels = {field.level for field in fields}
    if keys.peak_gain_dbi is not None:
        gain = from_decibels(keys.peak_gain_dbi) / max(table.peak_gain for table in tables)
        return [table.scaled(np.sqrt(gain)) for table in tables]
    if keys.normalize is None and "relative" in levels:
        notes.append("the file has no absolute level: directivity is used; or give peak_gain_dbi")
    elif keys.normalize != "directivity":
        if keys.normalize is None and "directivity" in levels:
            notes.append("the file gives directivity, so the element's losses are left out")
        peak = decibels(max(table.peak_gain for table in tables))
        if keys.normalize is None and peak < MIN_PEAK_DBI:
            notes.append(
                f"the peak gain is only {peak:z.1f} dBi: if the levels are relative, give "
                'normalize = "directivity" or peak_gain_dbi'
            )
        elif keys.normalize is None and all(table.radiated < MIN_RADIATED for table in tables):
            notes.append(
                f"the samples hold under {MIN_RADIATED:.0%} of the input power: if the level is "
                'wrong, give normalize = "directivity" or peak_gain_dbi'
            )
        return tables
    if (reach := np.degrees(min(table.reach for table in tables))) < 170:
        notes.append(f"the directivity assumes no radiation past θ = {reach:.3g}°, where data end")
    strongest = max(table.radiated for table in tables)
    return [t.scaled((t.radiated if keys.normalize else strongest) ** -0.5) for t in tables]


def orient(
    tables: list[Tabulated],
    fields: Sequence[SampledField],
    beam: Polarization | None,
    clocking_deg: float | None,
    reflections: int,
    notes: list[str],
) -> tuple[list[Tabulated], Polarization]:
    """The elements turned about their axes, and the polarisation of the beam."""
    clocking = float(np.radians(clocking_deg or 0))
    coherency = sum(field.coherency() for field in fields) / len(fields)
    shares = polarisation_shares(np.asarray(coherency), clocking)
    native, beam_of = max(JONES, key=shares.__getitem__), reflected(reflections)
    feed = beam_of[beam] if beam else native
    if not beam and native != "x":
        swap = "" if native == beam_of[native] else ", and reflection swaps the hand"
        notes.append(
            f'the element is polarised {native}{swap}: polarization = "{beam_of[native]}" is used'
        )
    if shares[ORTHOGONAL[feed]] >= PURE:
        if feed not in ("x", "y") or clocking_deg is not None:
            swap = " (reflection swaps the hand)" * (native != beam_of[native])
            raise InputError(
                f"the element is polarised {native}, so its beam is {beam_of[native]}{swap} and "
                f'has almost no {beam}: set polarization = "{beam_of[native]}", or leave it out'
            )
        clocking = np.pi / 2 if feed == "y" else -np.pi / 2
        notes.append(
            f'the element is polarised {native}, so for polarization = "{beam}" it is turned: '
            f"clocking_deg = {np.degrees(clocking):g} is used"
        )
    elif shares[feed] < PURE:
        remedy = f'polarization = "{beam_of[native]}"' if shares[native] >= PURE else "clocking_deg"
        notes.append(
            f"only {shares[feed]:.0%} of the element's power goes to a beam of polarization = "
            f'"{beam_of[feed]}", which costs {-decibels(shares[feed]):.1f} dB: see {remedy}'
        )
    turned = [replace(table, clocking=clocking) for table in tables] if clocking else tables
    return turned, beam_of[feed]


def has_position_phase(fields: Sequence[SampledField], positions: Real, notes: list[str]) -> bool:
    """Whether patterns include the phase exp(jk r̂·p) of their `positions` (n, 3), in their frame.

    One file alone cannot show this, since all may share an offset. So the test is which assumption
    makes the elements' phase centres agree.
    """
    probes = np.unique(np.argmax(positions[:, :2] @ COMPASS.T, axis=0))

    def scatter(factors: tuple[int, int, int]) -> float:
        centres = [fields[i].about(positions[i] * factors).phase_centre()[:2] for i in probes]
        return float(np.linalg.norm(np.std(centres, axis=0)))

    absent, included, mirrored = map(scatter, [(0, 0, 0), (1, 1, 1), (1, -1, 1)])
    if 2 * mirrored < min(absent, included) - 0.01:
        raise InputError(
            "the patterns' phases put the elements at the opposite y: the array's y runs against "
            "that of the patterns' frame, so negate y in the positions"
        )
    if 2 * min(absent, included) > max(absent, included):
        raise InputError(
            "the patterns' phases match neither the positions nor one common origin: check the "
            'order of the files, or give position_phase = "included" or "absent"'
        )
    found = "included" if included < absent else "absent"
    notes.append(f'by the phase slopes of the patterns, position_phase = "{found}" is used')
    return included < absent


def move_phase_centre(
    tables: list[Tabulated], keys: PatternKeys, on_lattice: bool, notes: list[str]
) -> list[Tabulated]:
    """The tables, moved if need be so that their mean phase centre lies on their positions."""
    centre, move = np.mean([table.centre for table in tables], axis=0), np.zeros(3)
    given, aside = keys.phase_centre_wl or keys.phase_centre_m, np.hypot(*centre[:2])
    x, y, z = (centre.round(2) + 0.0).tolist()
    lies = f"the phase centre lies ({x:g}, {y:g}, {z:g}) wavelengths from the file's origin"
    if given == "auto":
        move = centre
    elif given is None and on_lattice and aside > 1:
        # No element of a lattice radiates from so far outside its cell: the origin is elsewhere.
        move[:2] = centre[:2]
        notes.append(f"{lies}: the element is taken to lie at its x and y; or give phase_centre_wl")
    elif given is None and (aside > 0.3 or abs(centre[2]) > 0.5):
        notes.append(
            f"{lies}, which is put at the element's position; to put the phase centre there, "
            'give phase_centre_wl = "auto"'
        )
    return [replace(t, centre=t.centre - move) for t in tables] if move.any() else tables
