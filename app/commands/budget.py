"""`focalis budget`: the losses of built hardware."""

import argparse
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


def _cells(loss: Loss) -> list[str]:
    return ["no gain" if db is None else f"{db:z.3f}" for db in (loss.mean_db, loss.worst_db)]


def _print_summary(name: str, budget: LossBudget) -> None:
    print(f"{shown(name)}: {budget.trials} trials, seed {budget.seed}")
    rows = [(LABELS[cause], *_cells(loss)) for cause, loss in budget.shares.items()]
    rows.append(("All together", *_cells(budget.total)))
    rows.append(("EIRP at constant drive level", *_cells(budget.total_eirp)))
    print_table(rows, ("Loss, dB", *COLUMNS))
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
    print_result(args, loss_budget, _print_summary)
