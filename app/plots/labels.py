"""Names, units and numbers as a reader should see them."""

import html
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...studies.assessment.figures import FIGURES
from ...studies.schema.parameters import parameters
from ...sweep.experiment import Experiment
from ...sweep.schema.choices import label_text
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
    "shaping_modes": "Modes of the surface",
    "min_curvature_radius": "Limit on the radius of curvature",
    "eirp": "EIRP",
    "polarization": "Polarisation",
}


def is_choice(value: Any) -> bool:
    """Whether a swept value is a label or a boolean, and not a number."""
    return isinstance(value, str | bool | np.bool_)


def choice_text(value: Any) -> str:
    return shown(label_text(bool(value) if isinstance(value, np.bool_) else value))


def in_plot(text: str) -> str:
    """Escape a user's text, since plotly reads HTML tags in any text that it draws."""
    return html.escape(text, quote=False)


@dataclass(frozen=True, eq=False)
class Labels:
    """The labels and units of the keys, the built-in figures and the user's figures in `study`."""

    study: Experiment | None = None

    def _label_and_unit(self, name: str) -> tuple[str, str]:
        if self.study and name in self.study.figure_names:
            return self.study.caption(name)
        if figure := FIGURES.get(name):
            return figure.label, figure.unit
        if figure := FIGURES.get(name.removeprefix("achieved_")):
            return f"{figure.label}, achieved", figure.unit
        unit = parameters()[name].unit if name in parameters() else "1"
        stem = name if unit == "1" else name.rpartition("_")[0]
        return KEY_LABELS.get(stem, stem.replace("_", " ").capitalize()), unit

    def _unit(self, name: str) -> str:
        return self._label_and_unit(name)[1]

    def label(self, name: str, keys: Container[str] = ()) -> str:
        """The label of a figure of merit or a study key.

        A limit has the same name as the figure that it limits. The name means the limit if it is
        among the varied `keys`.
        """
        is_limit = name in keys and name in FIGURES
        return self._label_and_unit(name)[0] + (", limit" if is_limit else "")

    def unit_sign(self, name: str) -> str:
        """The sign of a key's or a figure's unit, such as λ². It is empty for a pure number."""
        unit = self._unit(name)
        return SHOWN_UNITS.get(unit, unit)

    def axis_title(self, name: str, keys: Container[str] = ()) -> str:
        sign = self.unit_sign(name)
        return self.label(name, keys) + (f" ({sign})" if sign else "")

    def number(self, name: str, value: Any) -> str:
        """A key's or a figure's value as the commands print it."""
        return choice_text(value) if is_choice(value) else shown(value, self._unit(name))

    def quantity(self, name: str, value: Any) -> str:
        """A key's or a figure's value with its unit."""
        return choice_text(value) if is_choice(value) else with_unit(value, self._unit(name))

    def hover_format(self, name: str, largest: float) -> str:
        """The d3 format that gives `number`'s digits for values up to `largest`."""
        if self._unit(name).startswith("dB"):
            return ".2f"
        return ".0f" if largest >= 1e4 else ".4~g"


BUILT_IN = Labels()
label, axis_title, quantity = BUILT_IN.label, BUILT_IN.axis_title, BUILT_IN.quantity
