"""`focalis run`: a study's sweep, search and report."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from rich.filesize import decimal

from ...common.errors import FocalisWarning, LimitsNotMet
from ...studies.checks.verification import TOLERANCE, verify
from ...studies.inputs.coverage import picked_lines
from ...studies.study import Study, load_study
from ...sweep.progress import say
from ...sweep.runs.running import check_request, room_on_disk, run
from ...sweep.runs.status import status
from ...sweep.signals import stop_like_ctrl_c
from ..terminal import print_table, shown
from ..text import without_numbers
from .status import print_counts

if TYPE_CHECKING:
    from ...sweep.runs.results import Results

FILES = {
    "report.html": "the report",
    "sweep.zarr": "the sweep, for xarray",
    "trials.csv": "every trial",
    "pareto.csv": "the Pareto front of the feasible trials",
    "study.toml": "the study, with copies of its inputs",
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="FILE", help="the study file")
    add("--out", metavar="DIR", required=True, help="the folder for the results")
    add("--workers", metavar="N", type=int, help="maximum workers; default: one for each core")
    add("--cluster", metavar="CONFIG", help="laptop, slurm, pbs, sge, lsf, mpi, or a config file")
    add("--scheduler", metavar="ADDRESS", help="use the Dask cluster that is running there")
    add("--retry-failed", action="store_true", help="try the failed designs again")
    add("--dry-run", action="store_true", help="print the job script and the cost; run nothing")


def _dry_run(study: Study, args: Namespace) -> None:
    from ...sweep.runs.estimate import estimate

    config = check_request(study, Path(args.out), args.scheduler, args.workers, args.cluster)
    cost = estimate(study, Path(args.out), config)
    if cost.job_script:
        print(cost.job_script)
    elif config.kind == "mpi":
        print("# Start this command with `mpirun -n RANKS`; all ranks but two are workers.")
    trials = "as many as time allows" if cost.trials is None else cost.trials
    total, left = cost.points + (cost.trials or 0), cost.points_left + (cost.trials_left or 0)
    # As comments, so that the whole output is still a job script.
    print(f"# Designs: {total} (grid points: {cost.points}; trials: {trials})")
    print(f"# Still to evaluate: {left}")
    hours = f"{float(f'{cost.core_hours:.2g}'):,g}" if cost.core_hours >= 0.01 else "under 0.01"
    print(f"# Estimated cost: {hours} core-hours on cores like this one")
    print(f"# Estimated store size: {decimal(cost.store_bytes)} before compression")


def _warn_once_each(warning_texts: list[tuple[str, str]]) -> None:
    """Group warnings, given as (design, text), and issue one for each kind."""
    kinds: dict[str, dict[str, str]] = {}
    for design, text in warning_texts:
        kinds.setdefault(without_numbers(text), {}).setdefault(design, text)
    for alike in kinds.values():
        design, text = next(iter(alike.items()))
        who = f"{len(alike)} recommended designs, such as {design}" if len(alike) > 1 else design
        warnings.warn(f"{who}: {text}", FocalisWarning, stacklevel=1)


def _print_recommended(results: "Results") -> None:
    """Print the recommended designs, each solved again and verified with the plain solver."""
    from ...sweep.analysis.frames import row_name

    columns, rows, warning_texts = ["why"] * bool(results.varied) + [*results.key_columns], [], []
    if any(keys.shaping for keys in results.study.variants):
        # Each would have to be shaped again, on this one core.
        print("\nRecommended designs; the report verifies the first:")
        print_table(results.recommended[columns].to_dict("split")["data"], columns)
        print(
            "For a design's surface, give the study that `focalis pick` writes to `focalis shape`."
        )
        return
    for _, row in results.recommended.iterrows():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FocalisWarning)
            performance = results.performance_of(row)
            check, stale = verify(performance), results.stale_figures(row, performance)
        found = [str(warning.message) for warning in caught]
        if not check.agrees:
            found.append(f"η differs from the plain solver's by more than {TOLERANCE}")
        if stale:
            found.append(
                f"{'; '.join(stale[:3])} when solved again. The stored results are damaged, or "
                "come from another version of focalis: run the study into a new folder"
            )
        warning_texts += [(row_name(row), text) for text in found]
        verified = "NO" if stale else f"±{check.eta_difference:.4f}"
        rows.append([*(row[name] for name in columns), verified])
    title = "Recommended designs" if results.varied else "The study's one design"
    print(f"\n{title}; `verified` is the difference in η from the plain solver:")
    print_table(rows, [*columns, "verified"])
    _warn_once_each(warning_texts)


def main(args: Namespace) -> None:
    study = load_study(args.study)
    for line in picked_lines(study.settings, study.files):
        say(shown(line))
    if args.dry_run:
        _dry_run(study, args)
        return
    stop_like_ctrl_c()
    options = {name: getattr(args, name) for name in ("workers", "cluster", "scheduler")}
    try:
        results = run(study, args.out, retry_failed=args.retry_failed, **options)
    except KeyboardInterrupt:
        say("Finished work is saved: give the same command to resume.")
        raise

    from ..report import write_report

    with room_on_disk(results.folder):
        write_report(results.folder)
    print_counts(status(results.folder))
    if len(results.recommended):
        _print_recommended(results)
    print("\nFiles:")
    paths = {results.folder / name: holds for name, holds in FILES.items()}
    print_table([path, holds] for path, holds in paths.items() if path.exists())
    if results.recommended.empty:
        raise LimitsNotMet(results.shortfall or "")
    if results.shortfall:
        warnings.warn(results.shortfall, FocalisWarning, stacklevel=1)
