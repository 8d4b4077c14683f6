"""`focalis report`: a run's report.html."""

from argparse import ArgumentParser, Namespace

from ...sweep.runs.folder import read_record
from ..terminal import shown


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out folder of a run, finished or not")


def main(args: Namespace) -> None:
    read_record(args.folder)  # refuses a wrong folder before pandas and plotly load
    from ..report import write_report

    print(shown(write_report(args.folder)))
