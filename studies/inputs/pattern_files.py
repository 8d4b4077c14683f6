"""A study's pattern files as elements. All is cached, since a sweep rebuilds each design."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import PurePath

import numpy as np

from ...formats.patterns import is_element_list, read_pattern
from ...formats.patterns.common import pattern_warnings
from ...formats.patterns.ffd import read_element_list
from ...formats.source import Source
from ...kernels.errors import FocalisWarning, InputError
from ...kernels.feeds.cuts import Symmetry
from ...kernels.feeds.polarization import JONES, Polarization, reflected
from ...kernels.feeds.sampled import SampledField
from ...kernels.feeds.tabulated import Tabulated, tabulate
from ...kernels.types import Real
from ..schema.base import wavelength_m
from ..schema.element import PatternKeys
from . import pattern_options as options
from .files import Files
from .positions import element_positions

Elements = tuple[tuple[Tabulated, ...], Polarization]

_read = lru_cache(maxsize=256)(read_pattern)
_is_list = lru_cache(maxsize=16)(is_element_list)
_read_list = lru_cache(maxsize=4)(read_element_list)


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"[array] element, {name}: {error}") from None


def _list_name(keys: PatternKeys, files: Files) -> str | None:
    return keys.file if isinstance(keys.file, str) and _is_list(files.read(keys.file)) else None


def _sources(keys: PatternKeys, files: Files) -> tuple[Source, ...]:
    if not (name := _list_name(keys, files)):
        return tuple(map(files.read, [keys.file] if isinstance(keys.file, str) else keys.file))
    listing, folder, sources = _read_list(files.read(name)), PurePath(name).parent, []
    for file, line in zip(listing.files, listing.lines, strict=True):
        try:
            sources.append(files.read((folder / file).as_posix()))
        except InputError as error:
            raise files.read(name).error(str(error), line) from None
    return tuple(sources)


def positions_of_list(keys: PatternKeys, frequency_ghz: float | None, files: Files) -> Real | None:
    """The positions (n, 2) in wavelengths, if the element's file is an HFSS element list."""
    if not (name := _list_name(keys, files)):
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


def _selected_field(
    source: Source,
    keys: PatternKeys,
    beam: Polarization | None,
    reflections: int,
    ghz: float | None,
    notes: list[str],
) -> SampledField:
    file = _read(source)
    with _about(source.name):
        notes += options.file_notes(file, keys)
        field = options.select_set(file, keys, ghz, notes)
    notes += pattern_warnings(field)
    if file.polarised:
        return field
    return replace(field, values=field.values[..., :1] * JONES[reflected(reflections)[beam or "x"]])


def _table(source: Source, field: SampledField, origin: Real, keys: PatternKeys) -> Tabulated:
    file = _read(source)
    power = keys.incident_power_w and (file.assumed_power_w or 0) / keys.incident_power_w
    gain_by_theta = not file.polarised and len(field.axes[1]) == 1
    symmetry = keys.symmetry or ("axial" if gain_by_theta else None)
    with _about(source.name):
        return _tabulated(field, tuple(origin), symmetry, float(np.sqrt(power or 1)))


@lru_cache(maxsize=32)
def _elements(
    keys: PatternKeys,
    sources: tuple[Source, ...],
    positions: bytes | None,
    beam: Polarization | None,
    reflections: int,
    ghz: float | None,
) -> tuple[Elements, tuple[str, ...]]:
    notes: list[str] = []
    fields = [_selected_field(source, keys, beam, reflections, ghz, notes) for source in sources]
    name = sources[0].name + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")
    with _about(name):
        origins = _origins(fields, keys, np.frombuffer(positions or b"").reshape(-1, 2), ghz, notes)
    tables = [_table(*each, keys) for each in zip(sources, fields, origins, strict=True)]
    with _about(name):
        tables = options.normalise_gain(tables, fields, keys, notes)
        tables = options.move_phase_centre(tables, keys, positions is None, notes)
        tables, beam = options.orient(tables, fields, beam, keys.clocking_deg, reflections, notes)
    return (tuple(tables), beam), tuple(f"{name}: {note}" for note in dict.fromkeys(notes))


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
    elements, notes = _elements(keys, sources, places, polarization, reflections, frequency_ghz)
    for note in notes:
        warnings.warn(note, FocalisWarning, stacklevel=1)
    return elements
