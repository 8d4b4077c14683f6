"""How any input file is read, and what is assumed in reading it."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import FocalisWarning, InputError
from ...common.progress import stage
from ...common.source import Source, read_source
from ...common.text import opening
from ...formats import beam_plan, outlines, surfaces
from ...formats.channels import has_levels, read_channels
from ...formats.patterns import is_element_list, is_solver_pattern, mentions_theta, read_pattern
from ...formats.patterns.element_list import read_element_list
from ...formats.patterns.sample_warnings import dropped_samples, pattern_warnings, peak_of
from ...formats.table import read_table
from ...formats.unread import refuse_unread
from ...formats.weights import has_weights, read_weights
from ...kernels.feeds.polarization import reflected
from ...kernels.feeds.sampled import SampledField, polarisation_shares
from ...kernels.feeds.tabulated import MAX_RADIATED, tabulate
from ...kernels.types import decibels
from .channels import beam_groups
from .positions import notes_on_positions, read_positions

Description = dict[str, Any]

OUTLINE_SUFFIXES = (*outlines.BY_SUFFIX, ".zip", ".shz")
SURFACE_SUFFIXES = (".sfc", ".xyz")


def _peak(field: SampledField, polarised: bool) -> Description:
    at, theta, phi = peak_of(field)
    radiates = field.power[at] > 0
    shares = polarisation_shares(field.coherency())
    strongest = max(shares, key=shares.__getitem__) if polarised and radiates else None
    absolute = field.level != "relative" and radiates
    return {
        "frequency_ghz": field.frequency_ghz,
        "peak_gain_dbi": float(decibels(field.power[at])) if absolute else None,
        "gain_kind": field.level,
        "peak_theta_deg": theta,
        "peak_phi_deg": phi,
        "element_polarization": strongest,
        "polarization_share": shares[strongest] if strongest else None,
        "beam_polarization": reflected()[strongest] if strongest else None,
    }


def _sampling(field: SampledField) -> Description:
    names = {"theta-phi": ("theta_deg", "phi_deg"), "uv": ("u", "v")}
    spans = {
        name: {"start": round(float(ticks[0]), 6), "stop": round(float(ticks[-1]), 6), "num": size}
        for name, ticks, size in zip(
            names.get(field.grid, ("az_deg", "el_deg")),
            field.axes if field.grid == "uv" else map(np.degrees, field.axes),
            field.power.shape,
            strict=True,
        )
    }
    return {"basis": field.basis, "grid": field.grid, **spans}


def _as_element(field: SampledField, polarised: bool, notes: list[str]) -> Description:
    try:
        table = tabulate(field, None if polarised or len(field.axes[1]) > 1 else "axial")
    except InputError as error:
        notes.append(f"it cannot be used as an element pattern, because {error}")
        return dict.fromkeys(["directivity_dbi", "radiated_share", "phase_centre_wl"])
    notes += dropped_samples(field, table)
    if field.level != "relative" and table.radiated > MAX_RADIATED:
        notes.append(f"it radiates {table.radiated:.0%} of its input: check how it is normalised")
    whole = np.degrees(table.reach) >= 170 and field.grid == "theta-phi"
    if not whole:
        notes.append("it covers part of the sphere: as an element it radiates nothing elsewhere")
    return {
        "directivity_dbi": float(decibels(table.peak_gain / table.radiated)) if whole else None,
        "radiated_share": None if field.level == "relative" else table.radiated,
        "phase_centre_wl": (table.centre.round(3) + 0.0).tolist(),
    }


def _pattern(source: Source) -> Description:
    """The first set in full, and every set's peak."""
    file = read_pattern(source)
    first, peaks = file.sets[0], [_peak(field, file.polarised) for field in file.sets]
    notes = [*file.notes, *file.asides, *pattern_warnings(first)]
    if first.level == "gain or directivity":
        notes.append("the file does not say whether its gain includes losses: it is used as it is")
    return {
        "kind": "pattern",
        "format": file.format,
        **peaks[0],
        **_as_element(first, file.polarised, notes),
        **_sampling(first),
        "sets": [{"set": number, **peak} for number, peak in enumerate(peaks, 1)],
        "notes": notes,
    }


def _positions(source: Source, unit: str, format_: str, notes: list[str]) -> Description:
    key_unit = "m" if unit == "m" else "wl"
    x, y = read_positions(source, key_unit).T
    notes = [*notes, *notes_on_positions(source, key_unit)]
    return {
        "kind": "positions",
        "format": format_,
        "n_elements": len(x),
        "unit": unit or None,
        "x_range": [float(x.min()), float(x.max())],
        "y_range": [float(y.min()), float(y.max())],
        "notes": notes,
    }


def _element_list(source: Source) -> Description:
    listing = read_element_list(source)
    notes = ["the list is in its patterns' frame, so y is negated to give the array's"]
    if listing.ports > 1:
        notes.append(f"each position has {listing.ports} ports: the first is shown")
    if not all(listing.powers):
        notes.append("the list gives no incident power: 1 W is assumed")
    watts = [power for powers in listing.powers for _, power in powers]
    return {
        **_positions(source, "m", listing.format, notes),
        "files": list(listing.files),
        "incident_power_w_range": [min(watts), max(watts)] if watts else None,
    }


def _channels(source: Source) -> Description:
    table = read_channels(source)
    return {
        "kind": "channels",
        "format": "CSV channels",
        "n_rows": len(table.lines),
        **{f"{name}_range": [float(v.min()), float(v.max())] for name, v in table.columns.items()},
        "notes": table.notes,
    }


def _weights(source: Source) -> Description:
    table, weights = read_weights(source)
    sizes = np.bincount(beam_groups(table))
    return {
        "kind": "weights",
        "format": "CSV weights",
        "n_rows": len(weights),
        "n_beams": len(sizes),
        "cluster_size_range": [int(sizes.min()), int(sizes.max())],
        "elements_by": "position" if {"x_wl", "x_m"} & {*table.columns} else "number",
        "columns": list(table.columns),
        "notes": ["each beam's weights are scaled to unit power", *table.warnings],
    }


def _table(source: Source) -> Description:
    """Recognise a table by its header or, without one, by the number of its columns."""
    table = read_table(source)
    if not any(table.names):
        return outlines.describe(source) if len(table.names) < 3 else surfaces.describe(source)
    if has_weights(table):
        return _weights(source)
    if beam_plan.is_plan(table):
        return beam_plan.describe(source)
    # An exported layout has both wavelengths and metres.
    x, y, z = (table.find(f"{axis}_wl") for axis in "xyz")
    if x is None or y is None:
        return _channels(source) if has_levels(table) else outlines.describe(source)
    if z is not None and np.ptp(table.numbers(z)) > 0:
        return surfaces.describe(source)
    unit = table.units[x] or table.units[y]
    notes = [] if unit else ["the header gives no unit: that of the study's key is taken"]
    return _positions(source, unit if unit in ("", "wl") else "m", "CSV positions", notes)


def _describe(source: Source) -> Description:
    refuse_unread(source)
    if is_element_list(source):
        return _element_list(source)
    if source.suffix in OUTLINE_SUFFIXES:
        return outlines.describe(source)
    if source.suffix in SURFACE_SUFFIXES:
        return surfaces.describe(source)
    if source.suffix == ".toml":
        raise source.error("this is a study: check it with `focalis design`")
    if is_solver_pattern(source):
        return _pattern(source)
    if opening(source).lstrip().lower().startswith(("{", "<", "[formatinfo]")):
        return outlines.describe(source)
    return _pattern(source) if mentions_theta(source) else _table(source)


@stage("Reading the file")
def inspect_file(path: str | Path) -> Description:
    """Describe how an input file is read.

    Args:
        path: A pattern, surface, outline, beam plan, positions, weights or channels file.

    Returns:
        What `focalis inspect --json` prints: "file", "kind", "format", the values for that kind of
        file, and "notes", which lists every assumption.
    """
    source = read_source(path)
    with warnings.catch_warnings(record=True, action="always", category=FocalisWarning) as caught:
        found = _describe(source)
    warned = [str(w.message) for w in caught if w.category is FocalisWarning]
    notes = list(dict.fromkeys([*found.pop("notes", ()), *warned]))
    return {"file": source.name, **found, "notes": notes}
