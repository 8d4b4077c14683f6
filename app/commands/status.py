"""`focalis status`: the progress of a run."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ...sweep.runs.status import status
from ..terminal import print_json, print_table
from ..text import counted


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out folder of a run")
    parser.add_argument("--json", action="store_true", help="print JSON only")


def print_counts(counts: dict[str, Any]) -> None:
    if counts["total"]:
        kinds = [
            f"{counts[kind]:,} {kind}" for kind in ("impossible", "infeasible") if counts[kind]
        ]
        among = f" ({', '.join(kinds)})" if kinds else ""
        print(
            f"Sweep: {counts['done']:,} done, {counts['failed']:,} failed{among}, "
            f"{counts['pending']:,} pending, of {counted(counts['total'], 'point')}"
        )
        print_table([f"{entry['points']:,} ×", entry["reason"]] for entry in counts["reasons"])
    if trials := counts["trials"]:
        left = "" if trials["pending"] is None else f", {trials['pending']:,} pending"
        print(
            f"Search: {counted(trials['done'], 'trial')} done ({trials['feasible']:,} feasible, "
            f"{trials['failed']:,} failed){left}"
        )


def main(args: Namespace) -> None:
    counts = status(args.folder)
    if args.json:
        print_json(counts)
        return
    print_counts(counts)
    if counts["running"]:
        print("The run is in progress.")
    elif counts["pending"] or (counts["trials"] or {}).get("pending"):
        print("The run has stopped: give the same `focalis run` command to resume it.")
