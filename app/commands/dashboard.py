"""`focalis dashboard`: the Optuna dashboard for a run's search."""

import argparse
from contextlib import suppress
from pathlib import Path

from ...common.errors import InputError
from ...sweep.runs.folder import JOURNAL, saved_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the --out folder of a run")
    parser.add_argument(
        "--port", type=int, metavar="P", help="default: 8080, or any free port if that is taken"
    )


def main(args: argparse.Namespace) -> None:
    if args.port is not None and not 0 <= args.port <= 65535:
        raise InputError(f"--port {args.port} is not a port: use 1024 to 65535, or 0 for any")
    if saved_study(args.folder).settings.optimize is None:
        raise InputError(
            f"{args.folder}: its study has no [optimize], so there are no trials to show; "
            "`focalis report` shows a sweep"
        )
    from ...sweep.runs.dashboard import dashboard_server  # Optuna is slow to import
    from ...sweep.search.journal import read_trials

    if (args.folder / JOURNAL).exists():
        read_trials(args.folder)  # names any damage
    with dashboard_server(args.folder, args.port) as server, suppress(KeyboardInterrupt):
        host, port = server.socket.getsockname()
        print(f"Optuna dashboard: http://{host}:{port}/dashboard (Ctrl-C stops it)", flush=True)
        server.serve_forever()
