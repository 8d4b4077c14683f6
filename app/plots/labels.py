"""Names, units and numbers as a reader should see them."""

from collections.abc import Container
from typing import Any

from ...studies.metrics.figures import FIGURES
from ...studies.schema.parameters import parameters
from ..terminal import SHOWN_UNITS, shown, with_unit

KEY_LABELS = {
    "diameter": "Dish diameter D",
    "f_over_d": "Focal ratio f/D",
    "clearance_over_d": "Clearance L/D",
    "spacing": "Element spacing d",
    "spacing_y": "Element spacing along y",
    "diameter_over_spacing": "Waveguide diameter over spacing",
    "tilt": "Array tilt φ",
    "standoff_over_d": "Standoff Δ/D",
    "cluster_size": "Cluster size n",
    "min_efficiency": "Thinning floor of η",
    "max_elements": "Maximum elements",
    "eirp": "EIRP",
}


def _label_and_unit(name: str) -> tuple[str, str]:
    if (figure := FIGURES.get(name.removeprefix("achieved_"))) is not None:
        return figure.label + ("" if name in FIGURES else ", achieved"), figure.unit
    unit = parameters()[name].unit if name in parameters() else "1"
    stem = name if unit == "1" else name.rpartition("_")[0]
    return KEY_LABELS.get(stem, stem.replace("_", " ").capitalize()), unit


def label(name: str, keys: Container[str] = ()) -> str:
    """The label of a figure of merit or a study key.

    A limit has the same name as the figure that it limits. The name means the limit if it is among
    the varied `keys`.
    """
    return _label_and_unit(name)[0] + (", limit" if name in keys and name in FIGURES else "")


def unit_sign(name: str) -> str:
    """Such as λ² or dBi; empty for a pure number."""
    unit = _label_and_unit(name)[1]
    return SHOWN_UNITS.get(unit, unit)


def axis_title(name: str, keys: Container[str] = ()) -> str:
    sign = unit_sign(name)
    return label(name, keys) + (f" ({sign})" if sign else "")


def number(name: str, value: Any) -> str:
    """A key's or a figure's value as the commands print it."""
    return shown(value, _label_and_unit(name)[1])


def quantity(name: str, value: Any) -> str:
    """The same with its unit."""
    return with_unit(value, _label_and_unit(name)[1])


def hover_format(name: str, largest: float) -> str:
    """The d3 format that gives `number`'s digits for values up to `largest`."""
    if _label_and_unit(name)[1].startswith("dB"):
        return ".2f"
    return ".0f" if largest >= 1e4 else ".4~g"
