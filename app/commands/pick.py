"""`focalis pick`: one of a run's designs as a study file of its own."""

import argparse
from pathlib import Path

from ...studies.study import check_has_antenna
from ...sweep.runs.integrity import checked_study
from ..terminal import print_table, shell_word, shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the --out folder of a run")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--trial", type=int, metavar="N", help="a trial, by its number")
    which.add_argument("--point", type=int, metavar="N", help="a point of the sweep, by its number")
    which.add_argument(
        "--best", metavar="FIGURE", help="the feasible design that is best in this figure"
    )
    parser.add_argument("--case", metavar="NAME", help="choose within this case of the search")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="default: trial-N.toml or point-N.toml"
    )
    parser.epilog = "Without a choice, it takes the first recommended design."


def main(args: argparse.Namespace) -> None:
    study = checked_study(args.folder)
    check_has_antenna(study)
    # pandas loads only once the folder is known to be a run's.
    from ...sweep.analysis.frames import row_name
    from ...sweep.runs.picking import choose, write_design
    from ...sweep.runs.results import Results

    results = Results(args.folder, study)
    row = choose(results, args.trial, args.point, args.best, args.case)
    path = args.out or Path(f"{row_name(row).replace(' ', '-')}.toml")
    write_design(results, row, path)
    print(f"Wrote {row_name(row)} to {shown(str(path))}:")
    swept = study.axes if "point" in row else {}
    names = dict.fromkeys([*swept, *results.key_columns, *([] if row["feasible"] else ["reason"])])
    print_table((name, row[name]) for name in names if name in row.dropna())
    is_shaped = results.study_of(row).settings.shaping is not None
    print(
        "Next: focalis",
        f"shape {shell_word(path)} --out shaped" if is_shaped else f"design {shell_word(path)}",
    )
