"""A run's report: one self-contained HTML page that works offline."""

from collections.abc import Iterable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from ...kernels.progress import stage
from ...studies.function import check_has_antenna
from ...studies.runs.results import Results, load_results
from ...studies.runs.status import study_status
from ...sweep.atomic import write_atomically
from ..plots.style import TEMPLATE
from .design import design_sections, reported_design
from .overview import recommended_section, rejected_section, study_section, summary
from .trends import sweep_section, tradeoff_section

__all__ = ["write_report"]

REPORT = "report.html"


def _script_json(value: object) -> Markup:
    """plotly's encoder escapes <, > and /, so no text in it can end a script element."""
    return Markup(to_json_plotly(value))


def _plots_json(figures: Iterable[go.Figure]) -> Markup:
    plain = [figure.to_dict() for figure in figures]
    for figure in plain:
        del figure["layout"]["template"]  # the page holds it once
    return _script_json(plain)


def _page(results: Results) -> str:
    progress, reported = study_status(results.study, results.folder), reported_design(results)
    sections = [
        recommended_section(results, progress, reported),
        tradeoff_section(results),
        sweep_section(results),
        *design_sections(reported),
        rejected_section(results),
        study_section(results),
    ]
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["plots"] = _plots_json
    return pages.get_template("page.html").render(
        name=results.study.name,
        summary=summary(progress),
        sections=[section for section in sections if section],
        plot_style=_script_json(TEMPLATE),
        plotly=Markup(get_plotlyjs()),
        version=version("focalis"),
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )


@stage("Writing the report")
def write_report(folder: str | Path) -> Path:
    """Write report.html in a run's folder, from the results so far.

    Args:
        folder: The output folder of a run, finished or not. An earlier report is replaced.

    Returns:
        The path of the report.
    """
    results = load_results(folder)
    check_has_antenna(results.study)
    path = results.folder / REPORT
    # A name from the file system can hold bytes that are no UTF-8.
    write_atomically(path, _page(results).lstrip().encode(errors="replace"))
    return path
