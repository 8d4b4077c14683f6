"""A study's pattern files as elements. All is cached, since a sweep rebuilds each design."""

import re
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ...common.errors import FocalisWarning, InputError, prefixed_errors
from ...common.files import Files
from ...common.source import Source
from ...formats.patterns import is_element_list, read_pattern
from ...formats.patterns.element_list import ElementList, Powers, read_element_list
from ...formats.patterns.sample_warnings import dropped_samples, pattern_warnings
from ...kernels.feeds.cuts import Symmetry
from ...kernels.feeds.polarization import JONES, Polarization, reflected
from ...kernels.feeds.sampled import SampledField
from ...kernels.feeds.tabulated import Tabulated, facing, tabulate
from ...kernels.types import Real
from ..schema.base import wavelength_m
from ..schema.element import ElementKeys, PatternKeys
from . import pattern_options as options
from .positions import element_positions

Elements = tuple[tuple[Tabulated, ...], Polarization]

_read = lru_cache(maxsize=256)(read_pattern)
_is_list = lru_cache(maxsize=16)(is_element_list)
_read_list = lru_cache(maxsize=16)(read_element_list)
_facing = lru_cache(maxsize=256)(facing)


def _about(name: str) -> AbstractContextManager[None]:
    return prefixed_errors(f"[array] element, {name}")


def _list_name(keys: PatternKeys, files: Files) -> str | None:
    return keys.file if isinstance(keys.file, str) and _is_list(files.read(keys.file)) else None


def _listing(keys: PatternKeys, files: Files) -> ElementList | None:
    if not (name := _list_name(keys, files)):
        if keys.port:
            raise InputError("[array] element.port is for an element list: drop it")
        return None
    if keys.boresight_deg and keys.boresight_deg[0]:
        raise InputError(
            "[array] element.boresight_deg cannot turn the positions of an element list: export "
            "the array with its normal along z"
        )
    return _read_list(files.read(name), keys.port or 1)


def _sources(keys: PatternKeys, files: Files) -> tuple[Source, ...]:
    if not (listing := _listing(keys, files)):
        return tuple(map(files.read, [keys.file] if isinstance(keys.file, str) else keys.file))
    name = str(keys.file)
    folder, sources = PurePath(name).parent, []
    for file, line in zip(listing.files, listing.lines, strict=True):
        try:
            sources.append(files.read((folder / file).as_posix()))
        except InputError as error:
            raise files.read(name).error(str(error), line) from None
    # A sweep may choose another port, and a study carries its files to the workers.
    for port in range(1, listing.ports + 1) if listing.ports > 1 else ():
        for file in _read_list(files.read(name), port).files:
            with suppress(InputError):
                files.read((folder / file).as_posix())
    return tuple(sources)


def listed_positions(keys: ElementKeys, frequency_ghz: float | None, files: Files) -> Real | None:
    """The positions (n, 2) in wavelengths, if the element's file is an element list."""
    if not isinstance(keys, PatternKeys) or not (name := _list_name(keys, files)):
        return None
    if frequency_ghz is None:
        first = _sources(keys, files)[0]
        file = _read(first)
        with _about(first.name):
            frequency_ghz = options.select_set(file, keys, None, []).frequency_ghz
    return element_positions(name, "m", files) / wavelength_m(frequency_ghz, name)


@lru_cache(maxsize=256)
def _tabulated(
    field: SampledField, origin: tuple[float, ...], symmetry: Symmetry | None, amplitude: float
) -> Tabulated:
    return tabulate(field.about(np.array(origin)), symmetry).scaled(amplitude)


def _origins(
    fields: list[SampledField],
    keys: PatternKeys,
    positions: Real,
    study_ghz: float | None,
    notes: list[str],
) -> Real:
    """Where each element lies (n, 3) in its file's frame, in the file's wavelengths."""
    file_ghz = fields[0].frequency_ghz or study_ghz
    origins = np.zeros((len(fields), 3))
    if len(fields) > 1 and keys.position_phase != "absent":
        # The element frame's y runs against the array's.
        places = np.column_stack([positions * [1, -1], origins[:, 2]])
        places *= file_ghz / study_ghz if file_ghz and study_ghz else 1
        if keys.position_phase == "included" or options.has_position_phase(fields, places, notes):
            origins = places
    elif keys.position_phase == "included":
        if len(positions) != 1:
            raise InputError(
                'position_phase = "included" needs a file for each element: use phase_centre_wl'
            )
        origins[:, :2] = positions * [1, -1]
    if isinstance(keys.phase_centre_m, tuple):
        return origins + np.array(keys.phase_centre_m) / wavelength_m(file_ghz, "phase_centre_m")
    return origins + (keys.phase_centre_wl if isinstance(keys.phase_centre_wl, tuple) else 0)


class _Selected(NamedTuple):
    """A file's field in the element's frame, and what it needs to become a table."""

    field: SampledField
    symmetry: Symmetry | None
    amplitude: float
    warnings: list[str]


def _turned(
    field: SampledField, keys: PatternKeys, polarised: bool, notes: list[str]
) -> SampledField:
    if not (keys.boresight_deg and keys.boresight_deg[0]):
        return field
    field, reach = _facing(field, *np.radians(keys.boresight_deg), polarised)
    if reach < np.pi / 2:
        notes.append(
            f"the samples leave gaps, with no field, from {np.degrees(reach):.3g}° off the "
            "boresight"
        )
    return field


def _selected(
    source: Source,
    powers: Powers,
    keys: PatternKeys,
    feed: Polarization,
    ghz: float | None,
    notes: list[str],
) -> _Selected:
    file = _read(source)
    with _about(source.name):
        field = options.select_set(file, keys, ghz, notes)
        power = options.incident_power(powers, field, keys)
        notes += options.file_notes(file, keys, power)
        sample_warnings = pattern_warnings(field, keys.boresight_deg)
        field = _turned(field, keys, file.polarised, notes)
    if not file.polarised:
        field = replace(field, values=field.values[..., :1] * JONES[feed])
    gain_by_theta = not file.polarised and len(field.axes[1]) == 1
    symmetry = keys.symmetry or ("axial" if gain_by_theta else None)
    power_ratio = file.assumed_power_w / power if file.assumed_power_w and power else 1.0
    return _Selected(field, symmetry, float(np.sqrt(power_ratio)), sample_warnings)


def _table(source: Source, chosen: _Selected, origin: Real) -> Tabulated:
    with _about(source.name):
        table = _tabulated(chosen.field, tuple(origin), chosen.symmetry, chosen.amplitude)
    chosen.warnings.extend(dropped_samples(chosen.field, table))
    return table


def _named(sources: Sequence[Source]) -> str:
    return sources[0].name + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")


def _warnings_by_kind(sources: Sequence[Source], selected: list[_Selected]) -> list[str]:
    """Each kind of warning once, with the figures of the first file that raises it."""
    kinds: dict[str, tuple[str, list[Source]]] = {}
    for source, chosen in zip(sources, selected, strict=True):
        for warning in chosen.warnings:
            kinds.setdefault(re.sub(r"[-.\d]", "", warning), (warning, []))[1].append(source)
    return [f"{_named(files)}: {warning}" for warning, files in kinds.values()]


@lru_cache(maxsize=32)
def _elements(
    keys: PatternKeys,
    sources: tuple[Source, ...],
    listing: ElementList | None,
    positions: bytes | None,
    beam: Polarization | None,
    reflections: int,
    ghz: float | None,
) -> tuple[Elements, tuple[str, ...]]:
    notes: list[str] = []
    if listing and listing.ports > 1 and not keys.port:
        notes.append(
            f"each position has {listing.ports} ports: the first is used; choose with port"
        )
    powers = listing.powers if listing else ((),) * len(sources)
    feed, name = reflected(reflections)[beam or "x"], _named(sources)
    selected = [
        _selected(*pair, keys, feed, ghz, notes) for pair in zip(sources, powers, strict=True)
    ]
    fields = [chosen.field for chosen in selected]
    options.check_frequencies(fields, notes)
    with _about(name):
        origins = _origins(fields, keys, np.frombuffer(positions or b"").reshape(-1, 2), ghz, notes)
    tables = [_table(*each) for each in zip(sources, selected, origins, strict=True)]
    with _about(name):
        tables = options.normalise_gain(tables, fields, keys, notes)
        tables = options.move_phase_centre(tables, keys, positions is None, notes)
        tables, beam = options.orient(tables, fields, beam, keys.clocking_deg, reflections, notes)
    said = [f"{name}: {note}" for note in dict.fromkeys(notes)]
    return (tuple(tables), beam), (*said, *_warnings_by_kind(sources, selected))


def tabulated_patterns(
    keys: PatternKeys,
    polarization: Polarization | None,
    positions: Real | None,
    frequency_ghz: float | None,
    files: Files,
    reflections: int,
) -> Elements:
    """One pattern for all elements or one for each of `positions`, and the beam's polarisation."""
    sources = _sources(keys, files)
    count = 0 if positions is None else len(positions)
    if len(sources) not in (1, count):
        raise InputError(
            f"[array] element names {len(sources)} patterns, but the array has "
            f"{count or 'no'} positions: give one pattern, or one for each of positions_wl"
        )
    # A shared pattern does not depend on the positions, so designs that move them share it too.
    placed = len(sources) > 1 or keys.position_phase == "included"
    places = None if positions is None else positions.astype(float).tobytes() * placed
    elements, notes = _elements(
        keys, sources, _listing(keys, files), places, polarization, reflections, frequency_ghz
    )
    for note in notes:
        warnings.warn(note, FocalisWarning, stacklevel=1)
    return elements
