"""The Optuna dashboard over a run's journal: on loopback, and unable to change the run."""

import json
import mimetypes
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from socketserver import ThreadingMixIn
from typing import Any
from urllib.parse import parse_qs, urlsplit
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server
from wsgiref.types import StartResponse, WSGIEnvironment

import optuna
import optuna_dashboard

from ...common.csv_out import csv_text
from ...common.errors import InputError
from ..search.journal import JOURNAL, JournalFile
from .folder import saved_study
from .results import Results

HOST, USUAL_PORT = "127.0.0.1", 8080
LOCAL_NAMES = (HOST, "localhost", "::1")
_STUDY_DETAIL = re.compile(r"/api/studies/\d+/?")


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True
    # On Windows this option would let a second server take a port that is in use.
    allow_reuse_address = sys.platform != "win32"


class _QuietHandler(WSGIRequestHandler):
    def log_message(self, *_: Any) -> None:
        """The page polls, which would fill the terminal."""


def _answer(respond: StartResponse, status: str, body: dict[str, Any]) -> list[bytes]:
    respond(status, [("Content-Type", "application/json")])
    return [json.dumps(body).encode()]


def _asked(request: WSGIEnvironment, name: str) -> str:
    return parse_qs(request.get("QUERY_STRING", "")).get(name, [""])[0]


class _Viewer:
    """Optuna's own application, behind a guard and with its list of best trials put right."""

    def __init__(self, folder: Path) -> None:
        storage = optuna.storages.JournalStorage(JournalFile(folder / JOURNAL))
        self._folder, self._optuna = folder, optuna_dashboard.wsgi(storage)
        self._shown: dict[int, dict[str, Any]] = {}
        """The trials as the page takes them, by number. A finished trial never changes."""

    def __call__(self, request: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        # A web page can point a name of its own at loopback, and so read what is served there.
        if urlsplit(f"//{request.get('HTTP_HOST', HOST)}").hostname not in LOCAL_NAMES:
            return _answer(respond, "403 Forbidden", {"reason": f"open it as {HOST} or localhost"})
        if request["REQUEST_METHOD"] not in ("GET", "HEAD"):
            reason = "this dashboard only shows the run; `focalis run` alone changes it"
            return _answer(respond, "403 Forbidden", {"reason": reason})
        request.setdefault("HTTP_ACCEPT_ENCODING", "")  # Optuna's file routes fail without it
        if request["REQUEST_METHOD"] == "GET" and _STUDY_DETAIL.fullmatch(request["PATH_INFO"]):
            return self._study_detail(request, respond)
        if request["PATH_INFO"].startswith("/csv/"):
            return self._table(request, respond)
        return self._optuna(request, respond)

    def _results(self) -> Results:
        """The results, with no check of the sweep: the page polls, and does not show it."""
        return Results(self._folder, saved_study(self._folder))

    def _table(self, request: WSGIEnvironment, respond: StartResponse) -> list[bytes]:
        """The download is trials.csv, since Optuna's own would let a name pass for a formula."""
        trials = self._results().trials
        if chosen := _asked(request, "trial_ids"):
            trials = trials[trials["trial"].astype(str).isin(chosen.split(","))]
        attachment = ("Content-Disposition", "attachment; filename=trials.csv")
        respond("200 OK", [("Content-Type", "text/csv; charset=utf-8"), attachment])
        return [csv_text(trials).encode()]

    def _study_detail(self, request: WSGIEnvironment, respond: StartResponse) -> list[bytes]:
        """The study with pareto.csv's best trials, since Optuna's ignore feasibility and cases."""
        statuses: list[str] = []
        newer = {**request, "QUERY_STRING": f"after={len(self._shown)}"}
        detail = json.loads(
            b"".join(self._optuna(newer, lambda status, *_: statuses.append(status)))
        )
        self._shown |= {trial["number"]: trial for trial in detail.get("trials", ())}
        if "trials" in detail and (trials := list(self._shown.values())):
            best = set(self._results().pareto.get("trial", ()))
            detail["best_trials"] = [trial for trial in trials if trial["number"] in best]
            after = _asked(request, "after")
            detail["trials"] = trials[int(after) if after.isdecimal() else 0 :]
        return _answer(respond, statuses[0], detail)


def dashboard_server(folder: Path, port: int | None = None) -> WSGIServer:
    """A server that is ready for `serve_forever`. It follows the search as that goes on."""
    # The registry of Windows may call scripts plain text, which a browser refuses to run.
    mimetypes.add_type("text/javascript", ".js")
    viewer = _Viewer(folder)
    for choice in (USUAL_PORT, 0) if port is None else (port,):
        try:
            return make_server(HOST, choice, viewer, _Server, _QuietHandler)
        except OSError as error:
            cause = error.strerror
    raise InputError(f"port {choice} cannot be used ({cause}): choose another with --port")
