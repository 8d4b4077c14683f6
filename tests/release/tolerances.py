"""How far a figure may lie from its pinned value, and why.

Fields are summed in single precision, in an order that depends on the CPU. The spreads here are
the largest between four ways to run release b022c30: with `OPENBLAS_CORETYPE` as Haswell, SkylakeX
and Sandybridge, and as Nehalem with neither Numba nor NumPy using AVX. A tolerance is about three
times its spread, unless the optimiser's own rules set it.

Differences are in dB. Those of other figures are turned into dB as ratios of powers.
"""

import re
from typing import NamedTuple

import numpy as np

GEOMETRY_DB = 1e-5
"""Figures that are computed in double precision: two parts in a million."""

OWN_DIRECTION_DB = 4e-4
"""The gain of conjugate or given weights in the beam's own direction. The spread is 1.2e-4."""

FIXED_DB = 1.5e-3
"""Their other figures, which are read where a beam is steep or weak. The spread is 5e-4."""

FIXED_WEAK_DB = 5e-3
"""Their weakest channel, and their cross-polar gain. The spread is 1.7e-3."""

GOAL_DB = 0.03
"""What an optimiser maximises. It stops within about 0.01 dB, and the spread is 0.015."""

HELD_DB = 0.05
"""A figure at its limit. The optimiser aims 0.02 dB inside, and accepts 0.03 dB outside."""

C_OVER_I_DB = 0.11
"""Under a limit on C/I it aims 0.08 dB inside, and the gain follows. The spread is 0.07."""

CROSS_FLOOR_DBI = 0
"""About 40 dB below the beams. On a plane of symmetry the cross-polar gain is only rounding."""

GEOMETRY = re.compile(
    r"(go|baseline)\.\w+|(\w+\.)?(alpha_deg|beta_deg|x_wl|y_wl|frequency_\w+)"
    r"|zeta|tau|array_area_wl2|solid_angle_sr|clearance_margin_wl"
    r"|surface\.min_curvature_radius_m"
)
OWN_DIRECTION = re.compile(r"(beams\.)?(eta\w*|gain_dbi)|gain_min_dbi")

PEAK = "eta_min gain_min_dbi"
EDGE = "edge_gain_dbi g_over_t_dbk total_power_w beam_max_w eirp_min_dbw"
CONTOUR = "gain_min_dbi nu g_over_t_dbk total_power_w eirp_min_dbw"


class Optimised(NamedTuple):
    """Many weights are almost equally good, so rounding decides which of them is found.

    The `goals` and the `held` limits hardly depend on that. The side figures do, and most of all
    the weakest channel and the cross-polar gain, so their tolerances are measured for each study.
    """

    goals: str
    held: str
    side_db: float
    weak_db: float
    goal_db: float = GOAL_DB
    held_db: float = HELD_DB


FOR_C_OVER_I = {"goal_db": C_OVER_I_DB, "held_db": C_OVER_I_DB}
OPTIMISED = {
    "contour": Optimised(CONTOUR, "ripple_db sidelobe_db", 4, 20),
    "hardware": Optimised(CONTOUR, "", 0.8, 0.8),
    "hardware's contour": Optimised(CONTOUR, "", 0.8, 0.8),
    "ka-band": Optimised("band_edge_gain_dbi", "band_c_over_i_db", 0.4, 0.4, **FOR_C_OVER_I),
    "l-band": Optimised("band_edge_gain_dbi", "band_c_over_i_db", 0.5, 2.5, **FOR_C_OVER_I),
    # Its search ends in one of several surfaces, with gains 0.025 dB apart.
    "shaped": Optimised(CONTOUR, "", 8, 8, goal_db=0.075),
    "max-min": Optimised(EDGE, "", 0.03, 0.6),
    "cell choice": Optimised(EDGE, "", 0.03, 1),
    "limits across the band": Optimised(
        "band_edge_gain_dbi", "band_sidelobe_db band_keep_out_margin_db", 0.1, 1
    ),
    "channel cap": Optimised(f"{EDGE} cap_cost_db", "channel_max_w", 0.12, 2),
    "C/I": Optimised(EDGE, "c_over_i_db", 1.5, 5, **FOR_C_OVER_I),
    "thinning under a limit": Optimised(PEAK, "sidelobe_db", 0.06, 0.2),
    "max_elements under a limit": Optimised(EDGE, "sidelobe_db", 0.05, 0.5),
    "free contour": Optimised(CONTOUR, "", 0.4, 1.3),
    "limited contour": Optimised(
        f"{CONTOUR} cap_cost_db", "sidelobe_db keep_out_margin_db channel_max_w", 0.3, 0.8
    ),
    "contour across the band": Optimised("band_gain_min_dbi band_nu", "band_sidelobe_db", 0.2, 2),
    "shaped contour": Optimised(CONTOUR, "", 0.4, 0.7),
    "shaped contour of an array": Optimised(CONTOUR, "", 0.05, 0.1),
    "shaped pencils": Optimised(PEAK, "", 0.45, 0.45),
}
WITH_CONJUGATE_PENCILS = ("contour", "hardware")
"""In these only the contour beam is optimised."""


def tolerance(study, path):
    """The kind of the figure at `path` of a study's results, and its tolerance in dB."""
    name = re.sub(r"^(before\.|after\.|evaluated\.|low_edge\.)?(contour_)?", "", path)
    rule = OPTIMISED.get(study)
    if study in WITH_CONJUGATE_PENCILS and not path.startswith(("contour_", "nu")):
        rule = None
    if GEOMETRY.fullmatch(name):
        return "geometry", GEOMETRY_DB
    if name in ("power_spread_db", "beams.cross_dbi"):
        return "weak", rule.weak_db if rule else FIXED_WEAK_DB
    if rule is None:
        return "fixed", OWN_DIRECTION_DB if OWN_DIRECTION.fullmatch(name) else FIXED_DB
    if name in rule.goals.split():
        return "goal", rule.goal_db
    if name in rule.held.split():
        return "held", rule.held_db
    return "side", rule.side_db


def difference_db(path, now, released):
    """The largest over a list. It is infinite if counts, words or what is None differ."""
    if now == released:
        return 0.0
    values = released if isinstance(released, list) else [released]
    if not any(isinstance(one, float) for one in values) or np.shape(now) != np.shape(released):
        return np.inf
    now, released = np.array(now, float), np.array(released, float)
    if (np.isnan(now) != np.isnan(released)).any():
        return np.inf
    if path.endswith("cross_dbi"):
        now, released = np.maximum(now, CROSS_FLOOR_DBI), np.maximum(released, CROSS_FLOOR_DBI)
    difference = np.nanmax(abs(now - released))
    if re.search(r"_db[ikw]?$", path):
        return float(difference)
    return float(10 * np.log10(1 + difference / max(np.nanmax(abs(released)), 1e-6)))


def differences(study, now, released):
    """For each pinned figure: its path, its kind, its difference and its tolerance."""
    for path, value in released.items():
        kind, allowed = tolerance(study, path)
        yield path, kind, difference_db(path, now[path], value) if path in now else np.inf, allowed
