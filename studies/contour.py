"""A study's contour beam."""

from .evaluation import evaluate
from .payload.checks import check_contour
from .payload.contour_beam import ContourBeam, shape_contour_beam
from .study import Study, blaming

NOT_OF_THE_ARRAY = ("limits", "reuse", "output", "sweep", "optimize")


def synthesise_contour(study: Study, **values: float) -> ContourBeam:
    """One beam over the whole coverage from the design's array, with any parameters changed.

    Raises LimitsNotMet if no weights hold the limits.
    """
    study = study.with_values(**values) if values else study
    with blaming(study.file_name):
        check_contour(study.design)
    # The array does not depend on the pencil beams' weights, so those need not be shaped.
    tables = {name: table for name, table in study.document.items() if name not in NOT_OF_THE_ARRAY}
    tables["cluster"] = {**tables.get("cluster", {}), "synthesis": "peak"}
    array = evaluate(Study(tables, study.files, study.file_name)).antenna
    return shape_contour_beam(study.design, array)
