"""An antenna's objectives where its study names none, and the limits that hold an objective."""

from collections.abc import Collection

from ...sweep.experiment import Experiment, Limit
from ..assessment.figures import FIGURES
from ..build.requirements import OUTLINE, SPACING
from ..schema.scenarios import WORST

DEFAULT_OBJECTIVES = ("eta_min", "zeta", "array_area_wl2")
CONTOUR_OBJECTIVES = ("contour_gain_min_dbi", "contour_sidelobe_db", "n_elements")

HOLDING_LIMITS = ("c_over_i_db", "sidelobe_db", "cross_db")
AT_LIMIT_DB = 0.2
"""The solver aims up to 0.08 dB inside a limit that binds."""


def default_objectives(study: Experiment) -> tuple[str, ...]:
    """The figures to optimise if the study names none, each at its worst over any scenarios."""
    usual, keys = _usual_objectives(study), study.settings
    is_given = keys.array.positions_wl or keys.array.positions_m
    # On a lattice each design loses other elements, so its failures cannot rank it.
    fails = any(scenario.failed_elements for scenario in keys.scenarios.values())
    if not keys.scenarios or (fails and not is_given):
        return usual
    worst = {name: f"{WORST}_{name}" for name in usual if FIGURES[name].kind}
    return tuple(worst[n] if worst.get(n) in study.figure_names else n for n in usual)


def _usual_objectives(study: Experiment) -> tuple[str, ...]:
    """Those of the study's beams that it can compute."""
    limits = study.settings.limits
    if study.settings.shapes_contour or (limits.applies_to == "contour" and limits.as_built):
        return (f"contour_{limits.twin_prefix}gain_min_dbi", "n_elements")
    if limits.applies_to == "contour":
        return tuple(name for name in CONTOUR_OBJECTIVES if name in study.figure_names)
    if limits.c_over_i_db is not None or limits.as_built:
        return (f"{limits.twin_prefix}edge_gain_dbi", "n_elements")
    eta, zeta, area = DEFAULT_OBJECTIVES
    variants = study.variants if study.varied.choices else [study.settings]
    count = zeta if all(map(OUTLINE.met, variants)) else "n_elements"
    return (eta, count, area) if all(map(SPACING.met, variants)) else (eta, count)


def holding_limits(study: Experiment, varied: Collection[str]) -> dict[str, Limit]:
    """The fixed keys of `[limits]`, by the pencil beams' figures that they govern."""
    limits = study.settings.limits.binding("pencil")
    found: dict[str, Limit] = {}
    for key in ({*HOLDING_LIMITS} & {*limits.given}) - {*varied}:
        bounded = limits.twin_prefix + key
        if bounded in study.figure_names:
            found[key] = found[bounded] = Limit(key, bounded, getattr(limits, key), AT_LIMIT_DB)
    return found
