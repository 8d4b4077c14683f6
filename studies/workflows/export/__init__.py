"""A design's patterns, excitations, layout and contours, written for other tools."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from ....common.errors import InputError, TooLarge
from ....common.progress import stage
from ....kernels.feeds.sampled import Basis
from ....sweep.store.atomic import write_atomically
from ...build.design import Design
from ...build.given import is_one_given_beam
from ...checks.payload import check_unshaped
from ...inputs.coverage import satellite_view
from ...study import Study
from .files import DesignFiles, nearest_beam
from .patterns import CUT_COUNTS, MAX_DEFAULT_POINTS, MAX_PATTERN_SAMPLES
from .sources import source_paths

SUFFIXES = {
    "pattern": (".cut", ".grd"),
    "weights": (".csv",),
    "layout": (".csv",),
    "contours": (".geojson", ".json", ".kml", ".gxt", ".csv"),
    "beam_plan": (".csv",),
}
LEVELS_DB = (-2.0, -4.0, -6.0, -10.0)
MAX_LEVELS = 100

Paths = str | Path | Sequence[str | Path]
Beam = int | tuple[float, float] | str | None


def _resolve_beam(design: Design, beam: Beam) -> int | Literal["contour"] | None:
    count = len(design.beams)
    if (names := design.plan.names) is not None and beam != "contour" and beam in list(names):
        return list(names).index(beam)
    if isinstance(beam, tuple | list) and len(beam) == 2 and np.isfinite(beam).all():
        return nearest_beam(design, beam)
    if beam == "contour" or (beam is None and count > 1 and is_one_given_beam(design.brief)):
        return "contour"
    if beam is None or (isinstance(beam, int | np.integer) and 0 <= beam < count):
        return beam
    raise InputError(
        f"there is no beam {beam!r}: give 0 to {count - 1}, a name from the plan, or contour"
    )


def _checked_levels(levels: Sequence[float]) -> list[float]:
    if not 0 < len(levels) <= MAX_LEVELS or not all(0 < abs(level) < 200 for level in levels):
        raise InputError(
            f"levels must be 1 to {MAX_LEVELS} numbers, such as -3 for 3 dB below the peak, or 45 "
            "for 45 dBi; 0 is only the peak itself"
        )
    if min(levels) < 0 < max(levels):
        raise InputError("levels mixes dB relative to the peak (negative) and dBi: use one kind")
    return sorted({float(level) for level in levels}, reverse=True)


def _check_sampling(margin_deg: float | None, points: int | None, cuts: int | None) -> None:
    if margin_deg is not None and not 1e-4 <= margin_deg <= 180:
        raise InputError(f"the margin must be 0.0001° to 180°, not {margin_deg:g}°")
    if (points is not None and points < 2) or (cuts is not None and cuts < 1):
        raise InputError("a pattern needs at least 2 points and 1 cut")
    along = points or MAX_DEFAULT_POINTS
    if along * (cuts or max(along, CUT_COUNTS[-1])) > MAX_PATTERN_SAMPLES:
        raise TooLarge(
            f"past the limit of {MAX_PATTERN_SAMPLES:,} samples: use fewer points or cuts"
        )


def _check_target(study: Study, design: Design, kind: str, path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES[kind]:
        raise InputError(f"{path}: the name for {kind} must end in {' or '.join(SUFFIXES[kind])}")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not a regular file; choose another name")
    if path.exists() and any(one.exists() and path.samefile(one) for one in source_paths(study)):
        raise InputError(f"{path}: this is one of the study's inputs; choose another name")
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot write in {folder}; choose another folder")
    on_ground = kind == "contours" and path.suffix.lower() != ".csv"
    if on_ground and satellite_view(design.settings.coverage, study.files) is None:
        raise InputError(
            f"{path}: contours on the ground need [coverage] satellite = {{ lon_deg = ... }} in "
            f"{study.file_name}: add it, or write α and β to a .csv"
        )


@stage("Exporting")
def export_design(
    study: Study,
    *,
    pattern: Paths = (),
    weights: Paths = (),
    layout: Paths = (),
    contours: Paths = (),
    beam_plan: Paths = (),
    beam: Beam = None,
    scenario: str | None = None,
    levels: Sequence[float] = LEVELS_DB,
    basis: Basis | None = None,
    margin_deg: float | None = None,
    points: int | None = None,
    cuts: int | None = None,
) -> dict[Path, str]:
    """Write the study's single design for other tools. Each file's suffix sets its format.

    Each of the five outputs takes one path or several. Nothing is written unless every file could
    be computed.

    Args:
        study: Its sweep and search are ignored.
        pattern: For a beam's far field: .cut or .grd.
        weights: For the complex excitations: .csv.
        layout: For the element positions: .csv.
        contours: For gain contours: .geojson, .json, .kml or .gxt on the ground, or .csv in (α, β).
        beam_plan: For all beams, as `[coverage] beam_plan` reads them: .csv.
        beam: An index, a name from the plan, a direction (α, β) in degrees for the nearest beam, or
            "contour". By default:
            the excitations of all beams, the contours of the best beam at each point, and
            the pattern of the beam nearest to the axis.
        scenario: The name of one of `[scenarios]`, for its beams in place of the study's own.
        levels: Contour levels: in dB from the peak if negative, and in dBi if positive.
        basis: The pattern's components. By default "ludwig3", or "circular" for a circular beam.
        margin_deg: How far to sample beyond the beam. By default 6.7 λ/D. 180 is the whole sphere.
        points: The number of samples along a cut, or along a side of a grid.
        cuts: The number of cuts, spread evenly from φ = 0 up to 180°.

    Returns:
        Each written path, with a short description of its content.
    """
    check_unshaped(study.settings, "exporting")
    design = study.design.in_scenario(scenario)
    asked = {"pattern": pattern, "weights": weights, "layout": layout, "contours": contours}
    asked["beam_plan"] = beam_plan
    targets = [
        (kind, Path(path).expanduser())
        for kind, paths in asked.items()
        for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)
    ]
    if not targets:
        raise InputError(f"nothing to export: name a file for one of {', '.join(SUFFIXES)}")
    for kind, path in targets:
        _check_target(study, design, kind, path)
        if sum(path.resolve() == other.resolve() for _, other in targets) > 1:
            raise InputError(f"{path}: named twice; give each output its own file")
    if basis not in (None, *get_args(Basis)):
        raise InputError(f"basis must be one of {', '.join(get_args(Basis))}, not {basis!r}")
    _check_sampling(margin_deg, points, cuts)
    if margin_deg and margin_deg > 90 and not study.settings.physics.direct_radiation:
        raise InputError(
            "behind the dish the pattern is wrong without the feed's own field: add [physics] "
            "direct_radiation = true and edge_diffraction = true, or keep the margin within 90°"
        )
    margin = margin_deg and float(np.radians(margin_deg))
    sampling = _checked_levels(levels), basis, margin, points, cuts
    job = DesignFiles(study, _resolve_beam(design, beam), *sampling, scenario)
    job.check_memory({kind for kind, _ in targets})

    texts = {path: getattr(job, kind)(path.suffix.lower()) for kind, path in targets}
    for path, text in texts.items():
        write_atomically(path.resolve(), text)
    return {path: job.summary(kind) for kind, path in targets}
