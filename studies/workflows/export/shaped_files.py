"""A shaped design as files: the surface, the array, and a study that names them."""

import re
import warnings
from copy import deepcopy
from typing import Any

import numpy as np
import tomli_w

from ....common.errors import FocalisWarning
from ....formats.sfc import HeightGrid, sfc_text
from ....kernels.geometry.dish import Dish
from ....kernels.shaping.modes import REACH
from ....sweep.runs.saving import copy_names
from ....sweep.schema.tables import renamed
from ...assessment.figures import FIGURES
from ...build.requirements import SHAPING
from ...performance import Performance
from ...schema.base import length_wl, wavelength_m
from ...schema.parameters import parameters, with_values
from ...schema.scenarios import WORST
from ...schema.settings import Settings
from ...study import Study
from .tables import cluster_weights_csv, layout_csv, weights_csv

STUDY, SURFACE, SFC = "study.toml", "surface.csv", "surface.sfc"
LAYOUT, WEIGHTS, PAGE = "layout.csv", "weights.csv", "shape.html"
RESULTS = (STUDY, SURFACE, SFC, LAYOUT, WEIGHTS, PAGE)

GRID_POINTS = 161
"""The heights along the grid's longer side: more than ten to a period of the finest mode."""


def surface_grid(dish: Dish, wavelength: float, title: str) -> HeightGrid:
    """The dish's heights in metres, in its frame, over a box that reaches past the rim."""
    halves = np.array(dish.rim.half_extents)
    counts = 2 * np.ceil(halves / halves.max() * (GRID_POINTS // 2)).astype(int) + 1
    x, y = (
        REACH * dish.radius * h * np.linspace(-1, 1, n) for h, n in zip(halves, counts, strict=True)
    )
    y = y + dish.centre_y
    points, _ = dish.surface(*np.meshgrid(x, y, indexing="ij"))
    return HeightGrid(title, wavelength * x, wavelength * y, wavelength * points[..., 2])


def _surface_csv(grid: HeightGrid) -> str:
    points = np.stack(np.broadcast_arrays(grid.x[:, None], grid.y, grid.z), axis=-1).reshape(-1, 3)
    return "x_m,y_m,z_m\n" + "".join(
        f"{x:z.11g},{y:z.11g},{z:.11g}\n" for x, y, z in points.tolist()
    )


def _left_out(what: str) -> None:
    warnings.warn(f"the written study leaves out {what}", FocalisWarning, stacklevel=3)


def _drop_what_is_lost(tables: dict[str, Any], keys: Settings) -> None:
    """Drop what a written study cannot compute: figures of shaping, and any pencils' contour."""
    lost = {name for name, figure in FIGURES.items() if SHAPING in figure.requires}
    lost |= {name for name, key in parameters().items() if key.path[0] == "shaping"}
    if not keys.shapes_contour:
        lost |= {name for name, figure in FIGURES.items() if figure.kind == "contour"}
        if keys.limits.applies_to == "contour":
            del tables["limits"]
            _left_out("[limits], which is for the contour beam")
    lost |= {f"{prefix}_{name}" for prefix in (WORST, *keys.scenarios) for name in lost}
    figures = tables.get("figures", {})
    for name in [*figures] * len(figures):  # a formula may use another
        entry = figures.get(name)
        formula = entry.get("formula") if isinstance(entry, dict) else entry
        if isinstance(formula, str) and lost & set(re.findall(r"\w+", formula)):
            lost.add(name)
            del figures[name]
            _left_out(f"[figures] {name}, which it cannot compute")
    output = tables.get("output", {})
    for name in sorted(lost & {*output.get("figures", ())}):
        output["figures"] = [other for other in output["figures"] if other != name]
        _left_out(f"the figure {name}, which it cannot compute")


def _fixed_hardware(study: Study, shaped: Performance) -> dict[str, Any]:
    """The keys that would otherwise follow from the rays and fields of the new surface."""
    keys = study.settings
    values: dict[str, Any] = {}
    if sub := shaped.antenna.subreflector:
        values |= {"rim_centre_wl": sub.rim_centre, "rim_width_wl": sub.rim_width}
        values |= {"rim_height_wl": sub.rim_height}
    if study.design.antenna.positions is None:
        values |= {"positions_wl": LAYOUT, "lattice": keys.array.lattice or "hexagonal"}
        # A family of pattern files has only certain spacings.
        if length_wl(keys.array, "spacing", keys.frequency_ghz) != study.design.spacing:
            values["spacing_wl"] = study.design.spacing
    return values


def shaped_files(study: Study, shaped: Performance) -> dict[str, bytes]:
    """The shaped design's files and copies of all inputs, by their paths in the output folder."""
    keys, copies, clusters = study.settings, copy_names(study), shaped.clusters
    wavelength = wavelength_m(keys.frequency_ghz, "a shaped surface")
    title = f"Shaped reflector, lengths in m, origin at the focus: {study.name}"
    grid = surface_grid(shaped.antenna.dish, wavelength, title)
    texts = {SURFACE: _surface_csv(grid), SFC: sfc_text(grid)}
    texts[LAYOUT] = layout_csv(shaped.antenna.sites, keys.frequency_ghz)

    tables = deepcopy(renamed(dict(study.document), copies))
    for name in ("shaping", "sweep", "optimize", "measurement"):
        tables.pop(name, None)
    _drop_what_is_lost(tables, keys)
    tables = {"name": study.name, **with_values(tables, _fixed_hardware(study, shaped))}
    tables["reflector"]["surface"] = {"file": SURFACE, "shaped": True}
    if keys.shapes_contour:
        texts[WEIGHTS] = weights_csv(shaped.antenna.sites, clusters.weights[0])
        tables.pop("cluster", None)
        tables.setdefault("limits", {})["applies_to"] = "contour"
    else:
        texts[WEIGHTS] = cluster_weights_csv(clusters)
    given = study.design.antenna.positions
    if shaped.n_elements > 1 or (given is not None and len(given) > 1):
        tables.setdefault("cluster", {})["weights"] = WEIGHTS
        for name, other in shaped._scenarios.items():
            # A contour's weights belong to the shape: a new synthesis might not find them again.
            if keys.shapes_contour and other.design.role.adds_elements:
                tables["scenarios"][name]["weights"] = file = f"weights_{name}.csv"
                texts[file] = weights_csv(other.antenna.sites, other.clusters.weights[0])
    shaping = tomli_w.dumps({"shaping": study.document["shaping"]}).splitlines()
    origin = "".join(f"# {line}\n" for line in ["The surface was designed with:", *shaping])
    texts[STUDY] = f"{origin}\n{tomli_w.dumps(tables)}"
    inputs = {copy: study.files.loaded[name].data for name, copy in copies.items()}
    return inputs | {name: text.encode() for name, text in texts.items()}
