"""A design's figures and margins in the terminal, each beside its worst case over the band."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..studies.assessment.figures import FIGURES, OVER_BAND
from ..studies.assessment.margins import Margin
from .terminal import print_table, with_unit

CONTOUR_LABELS = {
    "gain_min_dbi": ("Edge-of-coverage gain", "dBi"),
    "gain_max_dbi": ("Maximum gain", "dBi"),
    "ripple_db": ("Ripple", "dB"),
    "sidelobe_db": ("Highest sidelobe", "dB"),
    "cross_db": ("Highest cross-polar level", "dB"),
    "keep_out_margin_db": ("Keep-out margin", "dB"),
    "nu": ("Coverage efficiency ν", "1"),
    "n_elements": ("Elements", "1"),
    "total_power_w": ("Power", "W"),
    "channel_max_w": ("Power of the strongest channel", "W"),
    "power_spread_db": ("Spread of the channels' powers", "dB"),
    "cap_cost_db": ("Loss from the channel power limit", "dB"),
    "eirp_min_dbw": ("Minimum EIRP", "dBW"),
    "g_over_t_dbk": ("Minimum G/T", "dB/K"),
}


def print_figures(described: Mapping[str, tuple[str, str]], values: Mapping[str, Any]) -> None:
    """Print the `values` that are not None. `described` gives each name's label and unit."""
    known = {name: value for name, value in values.items() if value is not None}
    beside = set(map(OVER_BAND.name_of, described)) & set(known)
    rows = [
        [label, name, *(with_unit(known[n], unit) if n in known else "" for n in pair)]
        for name, (label, unit) in described.items()
        if name in known and name not in beside
        for pair in [(name, OVER_BAND.name_of(name))]
    ]
    print_table(rows, ("", "", "Centre", "Worst in band") if beside else ())


def limit_text(margin: Margin) -> str:
    """A limit as an inequality, such as "c_over_i_db ≥ 15.00 dB"."""
    figure = FIGURES[margin.figure]
    sign = "≥" if figure.goal == "max" else "≤"
    return f"{margin.figure} {sign} {with_unit(margin.limit, figure.unit)}"


def margin_text(margin_db: float | None) -> str:
    return "" if margin_db is None else f"{round(margin_db, 2) + 0.0:+.2f} dB"


def margin_columns(margins: Sequence[Margin]) -> dict[str, str]:
    """The title of each field of `Margin` that some of these have a number in."""
    titles = {
        "margin_db": "Margin",
        "band_margin_db": "Worst in band",
        "built_margin_db": "As built",
    }
    return {k: t for k, t in titles.items() if any(getattr(m, k) is not None for m in margins)}


def print_margins(margins: Sequence[Margin]) -> None:
    if not margins:
        return
    columns = margin_columns(margins)
    rows = (
        [limit_text(m), *(margin_text(getattr(m, field)) for field in columns), m.verdict]
        for m in margins
    )
    print()
    print_table(rows, ("Limit", *columns.values(), ""))
