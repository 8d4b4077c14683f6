"""`focalis budget`: the figures, yields and losses of built hardware."""

import argparse
from functools import partial
from pathlib import Path

from ...studies.workflows.budget import Loss, LossBudget, loss_budget
from ..one_result import print_result
from ..terminal import print_table, shown

LABELS = {
    "surface": "Surface error",
    "misalignment": "Misalignment",
    "circuit": "Circuit loss",
    "amplitude": "Amplitude errors",
    "phase": "Phase errors",
    "phase_steps": "Phase shifter steps",
    "attenuator_steps": "Attenuator steps",
    "failures": "Failed channels",
}
COLUMNS = ("mean beam", "worst beam")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a study file with [budget]")
    parser.add_argument("--json", action="store_true", help="print the full result as JSON")
    parser.add_argument("--scenario", metavar="NAME", help="judge the beams of this scenario")


def _cells(loss: Loss) -> list[str]:
    return ["no gain" if db is None else f"{db:z.3f}" for db in (loss.mean_db, loss.worst_db)]


def _print_figures(budget: LossBudget) -> None:
    def number(value: float | None) -> str:
        return "" if value is None else f"{value:z.2f}"

    rows = (
        (
            row.figure,
            *map(number, (row.nominal, row.built, row.limit)),
            "" if row.limit_yield is None else f"{row.limit_yield:.1%}",
            LABELS[row.costliest_cause],
            number(row.one_failed),
            ", ".join(str(channel["element"]) for channel in row.channels),
        )
        for row in budget.figures
    )
    built = f"In {100 * budget.confidence:g}%"
    print_table(
        rows, ("", "Nominal", built, "Limit", "Yield", "Costs most", "One dead", "Channels")
    )
    print("Channels count from 0, as in the exported layout; the one that matters most is first.\n")


def _print_summary(name: str, budget: LossBudget) -> None:
    print(f"{shown(name)}: {budget.trials} trials, seed {budget.seed}")
    if budget.figures:
        _print_figures(budget)
    rows = [(LABELS[cause], *_cells(loss)) for cause, loss in budget.shares.items()]
    rows.append(("All together", *_cells(budget.total)))
    rows.append(("EIRP at constant drive level", *_cells(budget.total_eirp)))
    print_table(rows, ("Loss at the peaks, dB", *COLUMNS))
    print()
    print_table(
        (
            (f"{share}%", *_cells(loss), shown(budget.gain_min_dbi[share], "dBi"))
            for share, loss in budget.percentiles.items()
        ),
        ("Percentile", *COLUMNS, "minimum gain, dBi"),
    )
    print(f"With no errors the minimum gain is {budget.nominal_gain_min_dbi:.2f} dBi.")


def main(args: argparse.Namespace) -> None:
    print_result(args, partial(loss_budget, scenario=args.scenario), _print_summary)
