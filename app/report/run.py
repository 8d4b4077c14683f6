"""A run's report."""

from pathlib import Path

from ...common.progress import stage
from ...studies.study import check_has_antenna
from ...sweep.runs.results import Results, load_results
from ...sweep.runs.status import study_status
from ...sweep.store.atomic import write_atomically
from .design import design_sections, reported_design
from .overview import recommended_section, rejected_section, study_section, summary
from .page import page_text
from .trends import sweep_section, tradeoff_section

REPORT = "report.html"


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
    return page_text("Antenna design study", results.study.name, summary(progress), sections)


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
    write_atomically(path, _page(results).encode(errors="replace"))
    return path
