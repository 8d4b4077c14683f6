"""The leading figures of a design and its scenarios, side by side in the terminal."""

from typing import Any

from ..studies.assessment.figures import FIGURES
from ..studies.assessment.margins import Margin
from ..studies.schema.scenarios import WORST
from ..studies.schema.settings import Settings
from .figures_text import limit_text
from .terminal import print_table, with_unit

LEADING = (
    *("n_beams", "eta_min", "edge_gain_dbi", "c_over_i_db", "eirp_min_dbw", "total_power_w"),
    *("g_over_t_dbk", "contour_gain_min_dbi"),
)
HELD = ("edge_gain_dbi", "c_over_i_db")
"""These are also shown as the limits hold them: over the band, or as built."""


def print_scenarios(settings: Settings, result: dict[str, Any]) -> None:
    """`result` is that of `focalis design --json`."""
    if not settings.scenarios:
        return
    states = {"Study": result} | result["scenarios"]
    asked = [name for keys in settings.scenarios.values() for name in keys.settings.output.figures]
    of_scenarios = (keys.settings for keys in settings.scenarios.values())
    held = dict.fromkeys(["", *(one.limits.twin_prefix for one in (settings, *of_scenarios))])
    names = [prefix + name for name in LEADING for prefix in held if name in HELD or not prefix]
    rows = []
    for name in dict.fromkeys(name for name in (*names, *asked) if name in FIGURES):
        values = [*(state.get(name) for state in states.values()), result.get(f"{WORST}_{name}")]
        if any(value is not None for value in values):
            unit = FIGURES[name].unit
            rows.append([name, *("" if v is None else with_unit(v, unit) for v in values)])
    print()
    print_table(rows, ("Scenario", *states, "Worst"))
    for name, state in result["scenarios"].items():
        for margin in (Margin(**limit) for limit in state["limits"] if not limit["met"]):
            across = settings.scenarios[name].settings.limits.across_band
            margins = margin.built_margin_db, margin.band_margin_db if across else None
            by = next(db for db in (*margins, margin.margin_db) if db is not None)
            print(f"Scenario {name} misses {limit_text(margin)} by {-by:.2f} dB.")
