"""What is refused in `[figures]` before any work."""

import keyword
import re
import warnings
from collections.abc import Container, Iterable
from dataclasses import fields
from graphlib import CycleError, TopologicalSorter

from ...common.errors import FocalisWarning, InputError, prefixed_errors, suggestion
from ..assessment.figures import FIGURES
from ..build.design import Design
from ..own_figures.formula import CONSTANTS, FUNCTIONS, parse_formula
from ..own_figures.key_values import key_value
from ..performance import Performance, is_new_name
from ..scenario_figures import scenario_figures
from ..schema.parameters import parameters
from ..schema.settings import Settings

IN_RESULTS = (
    "point trial case status state reason feasible origin why rank "
    "cell_faults elements_wl beams channels verification outlines"
)
"""Columns of frames and fields of JSON that are no attribute of `Performance`."""

WINDOWS_DEVICES = (
    "con",
    "prn",
    "aux",
    "nul",
    *(f"{p}{n}" for p in ("com", "lpt") for n in range(10)),
)


def _check_name(name: str, others: Iterable[str]) -> None:
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,63}", name) or keyword.iskeyword(name):
        raise InputError("a name is up to 64 letters, digits and _, such as mass_kg: rename it")
    taken: dict[str, Container[str]] = {
        "a built-in figure": FIGURES,
        "a key": parameters(),
        "a part of formulas": [*FUNCTIONS, *CONSTANTS],
        "a part of the results": [
            *dir(Performance),
            *(field.name for field in fields(Performance)),
            *IN_RESULTS.split(),
            *(f"achieved_{figure}" for figure in FIGURES),
        ],
        # Each figure is a folder in the store, and some file systems ignore case.
        "another figure": [other.lower() for other in others if other != name],
        "a device on Windows, where no folder can have it": WINDOWS_DEVICES,
    }
    for holder, names in taken.items():
        if name.lower() in names and (holder == "another figure" or not is_new_name(name.lower())):
            raise InputError(f"this is the name of {holder}: rename it")


def check_own_figures(settings: Settings) -> None:
    """Refuse a name that is taken, a formula that is not arithmetic on known names, and circles."""
    ours = {*FIGURES, *scenario_figures(settings), *parameters()}
    known, uses = ours | {*settings.figures}, {}
    for name, keys in settings.figures.items():
        with prefixed_errors(f"[figures] {name}"):
            _check_name(name, settings.figures)
            if name in ours:
                note = (
                    f"[figures] {name} shadows a name that focalis now has: rename it to use both"
                )
                warnings.warn(note, FocalisWarning, stacklevel=2)
            uses[name] = () if keys.formula is None else parse_formula(keys.formula).names
            if unknown := [used for used in uses[name] if used not in known]:
                cure = suggestion(unknown[0], known)
                raise InputError(f"{unknown[0]} is neither a key nor a figure; {cure}")
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        circle = " needs ".join(error.args[1][::-1])
        raise InputError(f"[figures] go round in a circle: {circle}") from None


def check_keys_in_formulas(settings: Settings, designs: Iterable[Design]) -> None:
    """Refuse a formula with a key that has no number in any of these designs."""
    figures = {*FIGURES, *scenario_figures(settings), *settings.figures}
    unset = {
        used: (name, f"{used} has no number in this study: set it, or leave it out")
        for name, keys in settings.figures.items()
        for used in (parse_formula(keys.formula).names if keys.formula else ())
        if used not in figures
    }
    for design in designs if unset else ():
        for used, (name, _) in list(unset.items()):
            try:
                if key_value(design, used) is not None:
                    del unset[used]
            except InputError as error:
                unset[used] = name, str(error)
        if not unset:
            return
    for name, cause in unset.values():
        raise InputError(f"[figures] {name}: {cause}")
