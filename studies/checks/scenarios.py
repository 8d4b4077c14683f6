"""What is refused in `[scenarios]` before any work."""

from ...common.errors import InputError
from ...sweep.schema.tables import NOT_FILES
from ..assessment.figures import FIGURES
from ..build.design import Design
from ..own_figures.definition import built_in_work
from ..performance import Performance
from ..schema.parameters import parameters
from ..schema.scenarios import WORST
from ..schema.settings import Settings
from ..selection import reported_figures
from .payload import check_payload


def check_scenario_names(settings: Settings) -> None:
    """Refuse a name that gives a scenario's figure the name of something else."""
    if not settings.scenarios:
        return
    if "scenarios" in settings.figures:
        raise InputError("[figures] scenarios: the results hold [scenarios] there: rename it")
    taken = {*dir(Performance), *parameters()}
    taken |= {f"{prefix}_{figure}" for prefix in (WORST, "achieved") for figure in FIGURES}
    for name in settings.scenarios:
        if name in NOT_FILES:
            raise InputError(f"[scenarios.{name}]: this is the name of a key: rename the scenario")
        # Each figure is a folder in the store, and some file systems ignore case.
        names = {f"{name.lower()}_{figure}" for figure in FIGURES}
        if clashes := names & taken:
            raise InputError(
                f"[scenarios.{name}]: {min(clashes)} would have two meanings: rename the scenario"
            )
        taken |= names


def _check_scenario(other: Design, study: Design) -> None:
    if (positions := study.antenna.positions) is not None:
        other.role.working(len(positions))
        if other.cluster_size > len(positions) and not other.settings.shapes_contour:
            raise InputError(f"cluster_size is more than the array's {len(positions)} elements")
    elif most := study.brief.max_elements:
        other.role.working(most)
    sizes = {one.cluster_size for one in (study, other)}
    if other.role.adds_elements and other.brief.thins and len(sizes) > 1:
        raise InputError(
            "cluster_size differs from the study's, but max_elements and min_efficiency choose the "
            "array for clusters of one size: remove it"
        )
    keys = other.settings
    check_payload(other, set(built_in_work(keys, reported_figures(keys))))


def check_scenarios(study: Design) -> None:
    for other in study.scenarios.values():
        with other.role.naming():
            _check_scenario(other, study)
