"""A study's settings as they are in each of its scenarios."""

from collections.abc import Mapping
from typing import Any

from ...common.errors import InputError, prefixed_errors, suggestion
from ...common.files import Files
from ...sweep.schema.tables import plain_tables
from ..inputs.beam_plan import with_plan_columns
from ..schema.coverage import GRID_KEYS
from ..schema.parameters import parameter, parameters, validate, with_values
from ..schema.scenarios import WORST, ScenarioKeys
from ..schema.settings import Settings

HARDWARE = ("reflector", "subreflector", "array", "physics", "shaping")
SURFACE = ("reflector", "surface")
STUDYS_OWN = ("scenarios", "sweep", "optimize", "figures", "measurement", "output")

RIVALS = (
    (("beam_plan",), ("beams_deg",), ("beam_spacing_deg", *GRID_KEYS)),
    (("eirp_dbw",), ("power_w",)),
    (("band_fraction",), ("width_mhz",)),
)
"""Ways to say one thing. A scenario that takes one way does not inherit the others."""

UNSCALED = ("surface", "phase_centre_wl")
"""A surface is fitted at the study's frequency, and a phase centre is in its file's wavelengths."""


def _check_key(name: str, keys: ScenarioKeys, study: Settings) -> None:
    if name not in parameters():
        known = [*parameters(), *ScenarioKeys.model_fields]
        inner = " or ".join(flat for flat, key in parameters().items() if key.path[-1] == name)
        cure = f"did you mean {inner}?" if inner else suggestion(name, known)
        raise InputError(f"{name} is not a known key; {cure}")
    path = parameter(name).path
    if path[:2] == SURFACE:
        if study.shaping:
            raise InputError(
                f"{name} would replace the surface that [shaping] designs: run `focalis shape`, "
                "and add the scenario to the study that it writes"
            )
    elif path[0] in HARDWARE or name == "max_elements":
        raise InputError(f"{name} changes the hardware, which all scenarios share: remove it")
    elif name == "cluster":
        raise InputError("cluster is a whole table: give its keys, such as cluster_size")
    elif path[0] in STUDYS_OWN:
        raise InputError(f"{name} is for the whole study: remove it")
    elif name == "frequency_ghz" and study.frequency_ghz is None:
        raise InputError("frequency_ghz needs the study's own: add it at the top of the file")
    elif name == "weights" and keys.failed_elements:
        raise InputError("weights are taken as given: zero those of failed_elements in their file")
    elif name == "min_efficiency" and keys.failed_elements:
        raise InputError("min_efficiency thins the array, but failed_elements may not: remove one")
    elif not keys.redesign and path[0] not in ("frequency_ghz", "budget"):
        raise InputError(
            f"{name} cannot change with redesign = false: remove one. The study's weights and "
            "drive are kept only under failed_elements, a surface, frequency_ghz and [budget]"
        )


def _not_inherited(values: Mapping[str, Any]) -> list[str]:
    names = ["weights", *(("feature", "level_db") if "outline" in values else ())]
    for ways in RIVALS:
        if taken := [way for way in ways if values.keys() & way]:
            names += [name for way in ways if way not in taken for name in way]
    return names


def _without(tables: dict[str, Any], names: list[str], study: Settings) -> dict[str, Any]:
    given = [name for name in names if parameter(name).value_in(study) is not None]
    return plain_tables(with_values(tables, dict.fromkeys(given)))


def _in_wavelengths(value: Any, ratio: float, key: str = "") -> Any:
    """The same lengths at `ratio` times the frequency."""
    if key in UNSCALED:
        return value
    if isinstance(value, dict):
        return {name: _in_wavelengths(item, ratio, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_in_wavelengths(item, ratio, key) for item in value]
    return ratio * value if key.endswith("_wl") and isinstance(value, int | float) else value


def _figures_asked(name: str, study: Settings) -> list[str]:
    """By their plain names: those of `[output]`, and those that are named for this scenario."""
    named = [*study.output.figures, *(study.optimize.names_used() if study.optimize else ())]
    named = [figure for figure in named if figure not in study.figures]
    prefixes = f"{name}_", f"{WORST}_"
    stems = [n.removeprefix(prefix) for n in named for prefix in prefixes if n.startswith(prefix)]
    return [*(figure for figure in study.output.figures if figure in named), *stems]


def _completed(name: str, study: Settings, shared: dict[str, Any], files: Files) -> ScenarioKeys:
    keys = study.scenarios[name]
    values = keys.model_extra or {}
    for key in values:
        _check_key(key, keys, study)
    tables = with_values(_without(shared, _not_inherited(values), study), values)
    changed = validate(tables)
    # With nothing changed, the study's own design is the answer.
    is_same = changed == validate(_without(shared, ["weights"], study)) and not keys.failed_elements
    keys = keys.model_copy(update={"redesign": keys.redesign and not is_same})
    if changed.frequency_ghz and study.frequency_ghz:
        tables = _in_wavelengths(tables, changed.frequency_ghz / study.frequency_ghz)
    tables["output"] = {"figures": _figures_asked(name, study)}
    keys._settings = with_plan_columns(validate(tables), files)
    return keys


def with_scenario_settings(study: Settings, document: Mapping[str, Any], files: Files) -> Settings:
    """The settings of `document`, in which each scenario knows its own."""
    if not study.scenarios:
        return study
    shared, completed = {k: table for k, table in document.items() if k not in STUDYS_OWN}, {}
    for name in study.scenarios:
        with prefixed_errors(f"[scenarios.{name}]"):
            completed[name] = _completed(name, study, shared, files)
    return study.model_copy(update={"scenarios": completed})
