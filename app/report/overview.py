"""The report's tables: recommended designs, designs that are ruled out, and the study's inputs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from ...sweep.analysis.frames import number_column
from ...sweep.analysis.recommendation import by_case
from ...sweep.runs.folder import read_record
from ...sweep.runs.results import Results
from ..plots.designs import designs_sample, shown_columns
from ..plots.labels import Labels, label
from ..plots.style import even_indices
from ..text import counted, without_numbers
from .design import ReportedDesign
from .parts import Cell, Column, Section, Table, column_of, number_cells, study_listing

MAX_LISTED = 200
MAX_MISSES = 3
MAX_REASONS = 30


def summary(progress: dict[str, Any]) -> str:
    """The run's progress in one line, from the counts that `focalis status` shows."""
    parts = []
    if (total := progress["total"]) > 1:
        done = f"{total - progress['pending']:,} of " if progress["pending"] else ""
        parts.append(f"Sweep: {done}{counted(total, 'grid point')}")
    if trials := progress["trials"]:
        parts.append(f"Search: {counted(trials['done'], 'trial')}, {trials['feasible']:,} feasible")
    return " · ".join(parts) or "One design"


def goals_text(results: Results) -> str:
    goals = [f"{goal}imise {name}" for name, goal in results.objectives.items()]
    bounds = [
        f"{name} {'≥' if side == 'min' else '≤'} {Labels(results.study).quantity(name, limit)}"
        for name, bound in results.require.items()
        for side, limit in bound.items()
    ]
    return f"Objectives: {', '.join(goals)}." + (f" Required: {', '.join(bounds)}." * bool(bounds))


def designs_table(results: Results, designs: pd.DataFrame, folded: str = "") -> Table:
    designs = designs.iloc[even_indices(len(designs), MAX_LISTED)]
    words = [name for name in ("case", "why") if name in designs]
    counter, labels = number_column(designs), Labels(results.study)
    numbers = shown_columns(results, designs)
    columns = [*(Column(label(name)) for name in words), Column(label(counter), is_number=True)]
    cells = [[Cell(str(word)) for word in designs[name]] for name in words]
    cells += [number_cells(labels, name, designs[name]) for name in [counter, *numbers]]
    columns += [column_of(labels, name, results.varied) for name in numbers]
    return Table(columns, list(zip(*cells, strict=True)), folded)


def _unfinished(progress: dict[str, Any]) -> Iterator[str]:
    left = {"grid point": progress["pending"], "trial": (progress["trials"] or {}).get("pending")}
    if counts := [counted(count, noun) for noun, count in left.items() if count]:
        yield (
            f"the run is unfinished, with {' and '.join(counts)} still to evaluate. This page "
            "shows the results so far; the same focalis run command resumes it."
        )


def _nearest_misses(results: Results) -> pd.DataFrame:
    designs, nearest = designs_sample(results), []
    for case, part in by_case(designs).items():
        goals = results.goals_in(case)
        solved = part.dropna(subset=goals.columns)
        if goals.require:
            nearest.append(solved.loc[goals.shortfall(solved).nsmallest(MAX_MISSES).index])
    return pd.concat([designs[:0], *nearest])


def recommended_section(
    results: Results, progress: dict[str, Any], reported: ReportedDesign
) -> Section:
    warning_texts = [*_unfinished(progress), *filter(None, [results.shortfall])]
    if failed := progress["failed"] - progress["impossible"] - progress["infeasible"]:
        warning_texts.append(f"{counted(failed, 'grid point')} failed; see “Ruled out” for why.")
    if failed := (progress["trials"] or {}).get("failed"):
        warning_texts.append(f"{counted(failed, 'trial')} failed; see “Ruled out” for why.")
    section = Section("recommended", "Recommended designs", warning_texts=warning_texts)
    if results.recommended.empty:
        if (nearest := _nearest_misses(results)).empty:
            return section
        text = "None is feasible. Those in the table come nearest to the requirements."
        return replace(section, text=text, tables=[designs_table(results, nearest)])
    if not results.varied:
        more = () if reported.is_about_cells else ("zeta", "tau")
        wanted = dict.fromkeys([*reported.headline, *more])
        names = [name for name in wanted if name in reported.figures]
        labels = Labels(results.study)
        row = [number_cells(labels, name, [reported.figures[name]])[0] for name in names]
        text = "The study has no sweep and no search, so there is one design."
        table = Table([column_of(labels, name) for name in names], [row])
        return replace(section, text=text, tables=[table])
    table = designs_table(results, results.recommended)
    ranked = [[Cell(str(rank), rank), *row] for rank, row in enumerate(table.rows, start=1)]
    text = "The best feasible design" + (" of each case." if "case" in results.pareto else ".")
    if results.recommended["why"].str.contains("knee").any():
        text = (
            "Feasible designs from the Pareto front: the knee, which is the best compromise, "
            "and the best design in each objective."
        )
    table = Table([Column("#", is_number=True), *table.columns], ranked)
    return replace(section, text=f"{text} Click a heading to sort.", tables=[table])


def _reasons(frames: Iterable[pd.DataFrame], source: str) -> pd.DataFrame:
    """Count the ruled-out designs by state and reason.

    Reasons that differ only in their numbers form one group, and the first is its example.
    """
    counts = []
    for frame in frames:
        out = frame[~frame["state"].isin(["done", "pending"])]
        each = out.groupby(["state", "reason"], sort=False, as_index=False)
        counts.append(each.agg(count=("state", "size"), first=(number_column(frame), "first")))
    every = pd.concat(counts)
    # Keep the number in a requirement: it differs only between cases.
    kind = [r if r.startswith("needs ") else without_numbers(r) for r in every["reason"]]
    alike = every.assign(kind=kind).groupby(["state", "kind"], as_index=False)
    return alike.agg({"count": "sum", "reason": "first", "first": "first"}).assign(source=source)


def rejected_section(results: Results) -> Section | None:
    found = [_reasons([results.trials], "trial"), _reasons(results.sweep_slabs(), "point")]
    reasons = pd.concat(found)
    if reasons.empty:
        return None
    reasons = reasons.assign(broke=reasons["state"] == "failed")
    reasons = reasons.sort_values(["broke", "count"], ascending=False)
    rows = [
        [
            Cell(f"{row['count']:,}", row["count"]),
            Cell("search" if row["source"] == "trial" else "sweep"),
            Cell(row["state"]),
            Cell(f"{row['source']} {row['first']}"),
            Cell(row["reason"]),
        ]
        for row in reasons.head(MAX_REASONS).to_dict("records")
    ]
    text = (
        "An infeasible design misses a requirement or a limit, and an impossible one cannot exist. "
        "A failed one stopped with an error; focalis run --retry-failed tries it again."
    )
    if len(reasons) > MAX_REASONS:
        text += f" These are the first {MAX_REASONS} of {len(reasons):,} reasons."
    columns = [Column("Designs", is_number=True), *map(Column, ("In", "State", "Example", "Why"))]
    return Section("rejected", "Ruled out", text, tables=[Table(columns, rows)])


def study_section(results: Results) -> Section:
    record = read_record(results.folder)
    libraries = ", ".join(f"{name} {version}" for name, version in record.versions[-1].items())
    files = [[Cell(name), Cell(digest[:16])] for name, digest in record.hashes.items()]
    tables = [Table([Column("Input file"), Column("Start of its SHA-256")], files)] if files else []
    text = f"Computed with {libraries}."
    return Section("study", "Study", text, tables=tables, listing=study_listing(record.study))
