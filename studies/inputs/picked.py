"""What a study has taken from its outline files, to be told to the user."""

from typing import Any

from ...common.files import Files
from ...common.text import listed, quoted
from ...formats.outlines import select
from ..schema.settings import Settings


def picked_outlines(settings: Settings, files: Files) -> list[dict[str, Any]]:
    """For the coverage and each keep-out area: its file, the features used, and the notes."""
    keys = settings.coverage
    areas = [("coverage", keys.outline, keys.feature, keys.level_db)] if keys.outline else []
    for number, area in enumerate(settings.limits.keep_out, 1):
        feature = (area.feature,) if area.feature else ()
        areas.append((f"keep-out {number}", area.outline, feature, None))
    found = []
    for role, file, names, level in areas:
        selection = select(files.read(file), names, level)
        found.append(
            {
                "role": role,
                "file": file,
                "features": list(selection.names),
                "n_features": selection.n_features,
                "picked_by": dict(selection.picked_by),
                "level_db": level,
                "notes": list(selection.notes),
            }
        )
    return found


def picked_lines(settings: Settings, files: Files) -> list[str]:
    """What `picked_outlines` gives, as sentences. One nameless shape, read as it is, needs none."""
    lines = []
    for area in picked_outlines(settings, files):
        what = listed([quoted(name) for name in area["features"]])
        if area["n_features"] > 1:
            what = f"{area['n_features']} features{': ' if what else ''}{what}"
        how = [
            f"{quoted(v)} as {quoted(by)}" for v, by in area["picked_by"].items() if by != "name"
        ]
        if what or how or area["notes"]:
            said = f"{what or 'one feature'}{f', found by {listed(how)}' if how else ''}"
            head = f"{area['role'].capitalize()}, from {area['file']}: {said}"
            lines.append("; ".join([head, *area["notes"]]) + ".")
    return lines
