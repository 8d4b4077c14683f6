"""A study's contour beam."""

from contextlib import suppress

from ..kernels.antenna import Antenna
from ..kernels.errors import LimitsNotMet
from .evaluation import evaluate
from .payload.checks import check_contour
from .payload.contour_beam import ContourBeam, shape_contour_beam
from .payload.surveys import is_shaped
from .study import Study, blaming

NOT_OF_THE_ARRAY = ("limits", "reuse", "output", "sweep", "optimize")


def _array(study: Study) -> Antenna:
    """The design's array. Only thinning makes it depend on how the pencil beams are shaped."""
    if study.design.settings.cluster.min_efficiency and is_shaped(study.design):
        # Limits that the pencil beams cannot meet may still suit the contour beam.
        with suppress(LimitsNotMet):
            return evaluate(study).antenna
    tables = {name: table for name, table in study.document.items() if name not in NOT_OF_THE_ARRAY}
    tables["cluster"] = {**tables.get("cluster", {}), "synthesis": "peak"}
    return evaluate(Study(tables, study.files, study.file_name)).antenna


def synthesise_contour(study: Study, **values: float) -> ContourBeam:
    """One beam over the whole coverage from the design's array, with any parameters changed.

    Raises LimitsNotMet if no weights hold the limits.
    """
    study = study.with_values(**values) if values else study
    with blaming(study.file_name):
        check_contour(study.design)
    return shape_contour_beam(study.design, _array(study))
