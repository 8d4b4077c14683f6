"""The studies whose numbers are pinned: the examples, and a small study of each feature."""

import tomllib
from functools import cache, partial
from pathlib import Path

from focalis import studies

EXAMPLES = Path(__file__).parent / "examples"

SWEPT_POINTS = {
    **dict.fromkeys(("demo", "table2", "beat-table2", "contour", "geo", "country", "hardware"), 40),
    **{"demo-cover": 12, "geo-cover": 6, "country-cover": 4, "gregorian": 3},
    **{"ka-band": 1, "l-band": 1, "shaped": 0},
}
"""Each example, and the most points that are pinned of its sweep.

Release b022c30 changed three examples of 570cd8b. Its forms of them end in `-cover`.
"""

SMALL = {
    "frequency_ghz": 20,
    "reflector": {"diameter_wl": 30, "f_over_d": 0.8, "clearance_over_d": 0.3},
    "array": {"spacing_wl": 0.8},
    "coverage": {
        "outline": "patch.csv",
        "beam_grid": "cover",
        "beam_spacing_deg": 1.7,
        "pointing_error_deg": 0.05,
    },
    "cluster": {"size": 7},
}
KEEP_OUT = {"keep_out": [{"outline": "keep_out.csv", "max_gain_dbi": 5}]}
LOOSE_KEEP_OUT = {"keep_out": [{"outline": "keep_out.csv", "max_gain_dbi": 40}]}
LINK = {"link": {"eirp_dbw": 45, "noise_temperature_k": 500}}
BAND = {"band": {"fraction": 0.08}}
PAYLOAD = {**LINK, **BAND, "reuse": {"bands": 3}}
LEVELS = {"output": {"figures": ["sidelobe_db", "cross_db", "ripple_db", "beamwidth_deg"]}}
MAX_MIN = {"synthesis": "max-min", "choice": "strongest"}
NO_GRID = {"beam_grid": None, "beam_spacing_deg": None}
HORN = {"model": "gaussian", "taper_db": -15, "angle_deg": 29}


def _merged(tables, changes):
    """Sections are merged, and a value of None drops a key."""
    merged = dict(tables)
    for name, change in changes.items():
        section = tables.get(name, {}) | change
        merged[name] = {key: value for key, value in section.items() if value is not None}
    return merged


def example(name, **changes):
    if not changes:
        return studies.load_study(EXAMPLES / f"{name}.toml")
    tables = tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))
    return studies.Study.from_dict(_merged(tables, changes), EXAMPLES)


def small(**changes):
    return studies.Study.from_dict(_merged(SMALL, changes), EXAMPLES)


PENCILS = {
    "conjugate": {**PAYLOAD, **LEVELS},
    "given pencils": {
        **PAYLOAD,
        **LEVELS,
        "cluster": {"weights": "pencil_weights.csv"},
        "limits": LOOSE_KEEP_OUT,
    },
    "beam plan": {
        **BAND,
        "array": {"polarization": "rhcp"},
        "coverage": {**NO_GRID, "beam_plan": "plan.csv"},
    },
    "rim and square lattice": {
        "reflector": {"rim": {"superellipse": 4}, "width_over_d": 1.3},
        "array": {"lattice": "square"},
        "link": {"power_w": 100},
    },
    "waveguides": {**BAND, "array": {"spacing_wl": 0.7, "element": {"model": "waveguide"}}},
    "blockage": {
        **BAND,
        "reflector": {"clearance_over_d": -0.5},
        "physics": {"blockage": True, "edge_diffraction": True, "direct_radiation": True},
    },
    "subreflector": {
        **BAND,
        "subreflector": {"kind": "gregorian", "eccentricity": 0.4, "foci_distance_wl": 12},
    },
    "thinning": {"cluster": {"min_efficiency": 0.6}},
    "max_elements": {"cluster": {"max_elements": 16}},
    "max-min": {**PAYLOAD, "cluster": MAX_MIN},
    "cell choice": {**LINK, "cluster": {"synthesis": "max-min", "choice": "cell"}},
    "limits across the band": {
        **PAYLOAD,
        "cluster": {**MAX_MIN, "size": 12},
        "limits": {**KEEP_OUT, "sidelobe_db": -20, "across_band": True},
    },
    "channel cap": {**PAYLOAD, "cluster": MAX_MIN, "limits": {"channel_max_w": 6}},
    "C/I": {**PAYLOAD, "cluster": {**MAX_MIN, "size": 12}, "limits": {"c_over_i_db": 14}},
    "thinning under a limit": {
        "cluster": {"size": 12, "min_efficiency": 0.65},
        "limits": {"sidelobe_db": -20},
    },
    "max_elements under a limit": {
        "cluster": {**MAX_MIN, "size": 12, "max_elements": 24},
        "limits": {"sidelobe_db": -18},
    },
}

CONTOURS = {
    "given contour": {
        **LINK,
        **BAND,
        "cluster": {"weights": "contour_weights.csv"},
        "limits": LOOSE_KEEP_OUT,
    },
    "free contour": {"link": {"power_w": 100}},
    "limited contour": {
        **LINK,
        **BAND,
        "limits": {**KEEP_OUT, "sidelobe_db": -20, "channel_max_w": 2.2, "applies_to": "contour"},
    },
    "contour across the band": {
        **BAND,
        "limits": {"sidelobe_db": -20, "across_band": True, "applies_to": "contour"},
    },
}

SHAPED = {
    "shaped contour": {
        **LINK,
        **BAND,
        "array": {"spacing_wl": None, "positions_wl": [[0, 0]], "element": HORN},
        "cluster": {"size": None},
        "shaping": {"goal": "contour", "modes": 14},
    },
    "shaped contour of an array": {
        "cluster": {"max_elements": 7},
        "shaping": {"goal": "contour", "modes": 10},
    },
    "shaped pencils": {**BAND, "shaping": {"goal": "pencil", "modes": 10}},
}

TOLERANCES = {
    "shift_rms_wl": 0.02,
    "turn_rms_deg": 0.1,
    "circuit_loss_db": 0.5,
    "amplitude_rms_db": 0.5,
    "phase_bits": 5,
    "attenuator_step_db": 1,
    "failed_fraction": 0.03,
}


@cache
def shaped(name):
    return studies.shape_reflector(small(**SHAPED[name]))


def _figures(item, leaving_out=()):
    """Every number that it has as an attribute, also those that are computed only on request."""
    names = (name for name in dir(item) if not name.startswith(("_", *leaving_out)))
    found = {name: getattr(item, name) for name in names}
    return {name: one for name, one in found.items() if isinstance(one, int | float | None)}


def _pencils(name):
    design = studies.evaluate(small(**PENCILS[name]))
    found = design.to_dict() | _figures(design, leaving_out=("contour", "nu"))
    if name in ("conjugate", "given pencils"):
        low = design.band_edges[0][1]
        found["low_edge"] = {"beams": low.beam_columns(), "channels": low.channel_columns()}
    return found


def _contour(name):
    study = small(**CONTOURS[name])
    found = studies.synthesise_contour(study).to_dict()
    if name == "given contour":  # It has no pencil beams to evaluate.
        return found
    design = studies.evaluate(study)
    names = (key for key in dir(design) if key.startswith("contour_") and "_band_" not in key)
    return found | {key: getattr(design, key) for key in names}


def _shaping(name):
    design = studies.evaluate(small(**SHAPED[name]))
    unwanted = ("contour", "nu") if name == "shaped pencils" else ("contour_band_",)
    evaluated = design.to_dict() | _figures(design, unwanted)
    found = shaped(name).to_dict() | {"evaluated": evaluated}
    if name == "shaped contour of an array":
        del found["before"]  # It has nulls in the coverage, and each CPU finds another optimum.
    return found


def _prediction(**measurement):
    return studies.predict(example("hardware", measurement=measurement)).to_dict()


RESULTS = {
    **{name: partial(_pencils, name) for name in PENCILS},
    **{name: partial(_contour, name) for name in CONTOURS},
    **{name: partial(_shaping, name) for name in SHAPED},
    "hardware's contour": lambda: studies.synthesise_contour(example("hardware")).to_dict(),
    "loss budget": lambda: studies.loss_budget(example("hardware", budget=TOLERANCES)).to_dict(),
    "designed clusters predicted": _prediction,
    "measured clusters predicted": partial(_prediction, channels="beam_channels.csv"),
    "surface report": lambda: studies.surface_report(
        studies.evaluate(example("hardware"))
    ).to_dict(),
}
"""For each small study, a function that gives its results as nested tables."""
