"""What a release offers: its names, signatures, keys, flags, JSON fields and figures.

To pin a release, store its runs as `stored.py` says, and run this with that release installed:

    PYTHONPATH=tests python -m release.snapshot > tests/release/COMMIT.json
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import shutil
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import tomli_w

from focalis import studies
from focalis.app import cli, plots, report

from . import cases, stored
from .cases import EXAMPLES, example

FIXTURES = Path(__file__).parents[1] / "fixtures"
FORMAT_1, RUNS = FIXTURES / "format-1", FIXTURES / "b022c30"
UNPINNED = ("weights", "elements", "elements_wl", "bands", "cause", "cure", "study")
"""Long lists, whose effect the figures show, and wording. Their JSON fields are pinned."""

UNREADABLE = {"function_study": ("design",)}
"""Attributes that refuse to be read, with a reason."""

KERNELS = {
    "plain": "partials field",
    "tuned": "partials field",
    "patterns": "cut field_map beam_shape",
    "scan": "footprint caustic scan_circle smallest_array",
    "optics": "size_array",
}
JSON_COMMANDS = {
    "design": ("design", "hardware.toml", "--verify"),
    "contour": ("contour", "hardware.toml"),
    "pose": ("pose", "hardware.toml"),
    "budget": ("budget", "hardware.toml"),
    "predict": ("predict", "hardware.toml"),
    "status": ("status", FORMAT_1),
    "inspect pattern": ("inspect", "horn.cut"),
    "inspect outline": ("inspect", "spain.geojson"),
    "inspect surface": ("inspect", "scan.csv"),
    "inspect positions": ("inspect", "channels.csv"),
    "inspect plan": ("inspect", "plan.csv"),
    "inspect weights": ("inspect", "pencil_weights.csv"),
    "status of a function": ("status", RUNS / "function"),
    "export": ("export", "hardware.toml", "--layout", "layout.csv"),
    "shape": ("shape", "horn.toml", "--out", "horn"),
}


def signature(function):
    """Each parameter as [name, kind, default]."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def public_functions():
    found = {f"studies.{name}": getattr(studies, name) for name in studies.__all__}
    found |= {f"app.plots.{name}": getattr(plots, name) for name in plots.__all__}
    found |= {f"app.report.{name}": getattr(report, name) for name in report.__all__}
    for module, names in KERNELS.items():
        home = import_module(f"focalis.kernels.{module}")
        found |= {f"kernels.{module}.{name}": getattr(home, name) for name in names.split()}
    return found


def signatures():
    return {
        name: [] if inspect.isclass(item) and issubclass(item, Exception) else signature(item)
        for name, item in public_functions().items()
    }


def returned_objects():
    """One of each kind of object that the public functions return, by how a user reaches it."""
    from focalis.kernels import patterns, plain, scan

    study = example("hardware")
    design = studies.evaluate(study)
    feed, beam = design.clusters.feed_of(0), design.clusters.beams[0]
    gains = studies.gain_map(study.design, *feed)
    budget, surface = studies.loss_budget(study), studies.surface_report(design)
    dual = studies.evaluate(cases.small(**cases.PENCILS["subreflector"]))
    rimmed = cases.small(**cases.PENCILS["rim and square lattice"]).design.antenna
    return {
        "study": study,
        "study.design": study.design,
        "study.design.coverage": study.design.coverage,
        "performance": design,
        "performance.clusters": design.clusters,
        "performance.payload": design.payload,
        "performance.go": design.go,
        "performance.band_edges[0][0]": design.band_edges[0][0],
        "antenna": design.antenna,
        "antenna.dish": design.antenna.dish,
        "antenna.dish.deformation": design.antenna.dish.deformation,
        "antenna.pose": design.antenna.pose,
        "antenna.patterns[0]": design.antenna.patterns[0],
        "antenna.patterns[0], tabulated": example("country").design.antenna.patterns[0],
        "contour": design.contour,
        "contour.baseline": design.contour.baseline,
        "verify": studies.verify(design),
        "suggest_pose": studies.suggest_pose(study),
        "suggest_pose.smallest": studies.suggest_pose(study).smallest,
        "surface_report": surface,
        "loss_budget": budget,
        "predict": studies.predict(study),
        "gain_map": gains,
        "gain_contours[0]": studies.gain_contours(study.design, gains, [35])[0],
        "load_results": studies.load_results(FORMAT_1),
        "plain.field": plain.field(*feed, beam[None]),
        "beam_shape": patterns.beam_shape(*feed, beam),
        "scan_circle": scan.scan_circle(design.antenna.dish),
        "performance.band_edges[0][1]": design.band_edges[0][1],
        "contour.band_edges[0][0]": design.contour.band_edges[0][0],
        "contour.band_edges[0][1]": design.contour.band_edges[0][1],
        "contour.payload": design.contour.payload,
        "contour.keep_out_areas[0]": design.contour.keep_out_areas[0],
        "synthesise_contour": studies.synthesise_contour(study),
        "loss_budget.total": budget.total,
        "surface_report.best_fit": surface.best_fit,
        "surface_report.ideal": surface.ideal,
        "dual.design.grid": dual.design.grid,
        "dual.antenna.subreflector": dual.antenna.subreflector,
        "dual.antenna.system": dual.antenna.system,
        "dual.antenna.effects": dual.antenna.effects,
        "dual.antenna.dish.rim": dual.antenna.dish.rim,
        "rimmed.dish.rim": rimmed.dish.rim,
        "rimmed.lattice": rimmed.lattice,
        "planned.design.plan": cases.small(**cases.PENCILS["beam plan"]).design.plan,
        "function_study": stored.function(),
        "load_results, of a function": studies.load_results(RUNS / "function"),
    }


def shaped_objects():
    result = cases.shaped("shaped contour")
    return {
        "shape_reflector": result,
        "shape_reflector.surface": result.surface,
        "shape_reflector.after": result.after,
        "shaped performance": studies.evaluate(cases.small(**cases.SHAPED["shaped contour"])),
    }


def is_built_by_users(name):
    """Only the kernels' objects are, so only their constructors are pinned."""
    return name.startswith(("antenna", "performance.clusters"))


def attributes(item, with_constructor):
    """Its public attributes: None for a value, and the signature for a method."""
    found = {}
    for name in dir(item):
        if not name.startswith("_") and not hasattr(tuple, name):
            is_method = inspect.isroutine(getattr(type(item), name, None))
            is_method = is_method and callable(getattr(type(item), name))
            found[name] = signature(getattr(item, name)) if is_method else None
    if with_constructor and dataclasses.is_dataclass(item):
        # In this order they can be given to the class, and by these names to `replace`.
        found["__init__"] = signature(type(item))
    return found


def study_keys():
    """The path of every key, and the path that each flat name stands for."""
    keys = import_module("focalis.studies.schema.parameters")
    return {
        "paths": sorted({".".join(path) for path, _ in keys.all_keys()}),
        "flat": {name: ".".join(key.path) for name, key in keys.parameters().items()},
    }


def printed(*words):
    """What the command prints, when it is given in a copy of the examples."""
    out = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)),
        contextlib.redirect_stdout(out),
        contextlib.suppress(SystemExit),
    ):
        horn = cases.small(**cases.SHAPED["shaped contour"]).document
        Path("horn.toml").write_text(tomli_w.dumps(horn), encoding="utf-8")
        assert cli.main(list(map(str, words))) == 0
    return out.getvalue()


def flags():
    usages = {command: printed(command, "--help").split("\n\n")[0] for command in cli.COMMANDS}
    return {command: sorted(re.findall(r"--[\w-]+", text)) for command, text in usages.items()}


def _field_paths(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}{key}"
            yield from _field_paths(item, f"{path}{key}.")
    elif isinstance(value, list) and value:
        yield from _field_paths(value[0], path)


def json_fields(name):
    return sorted(_field_paths(json.loads(printed(*JSON_COMMANDS[name], "--json"))))


def is_pinned(name):
    # Release b022c30 had these wrong. The contour beam's own `band_` figures are pinned instead.
    return name not in UNPINNED and not name.startswith("contour_band_")


def design_figures(name):
    result = studies.evaluate(example(name)).to_dict()
    return {k: v for k, v in result.items() if isinstance(v, int | float) and is_pinned(k)}


def sweep_figures(name):
    """Keys and figures of points that are spread over the example's sweep."""
    study = example(name)
    shape = [len(values) for values in study.axes.values()]
    points = np.random.default_rng(0).permutation(int(np.prod(shape)))[: cases.SWEPT_POINTS[name]]
    rows = []
    for places in zip(*np.unravel_index(np.sort(points), shape), strict=True) if shape else ():
        keys = {key: study.axes[key][i] for key, i in zip(study.axes, places, strict=True)}
        design = studies.evaluate(study, **keys)
        rows.append([keys, {figure: getattr(design, figure) for figure in study.figure_names}])
    return rows


def _flat(table, path=""):
    """A value or a list of values for each path. A list of tables becomes a list for each field."""
    for key, value in table.items():
        if not is_pinned(key):
            continue
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {field: [row[field] for row in value] for field in value[0]}
        if isinstance(value, dict):
            yield from _flat(value, f"{path}{key}.")
        else:
            value = value.tolist() if isinstance(value, np.ndarray) else value
            is_blank = isinstance(value, list) and set(map(repr, value)) == {"None"}
            yield path + key, None if is_blank else value


def results(name):
    return dict(_flat(cases.RESULTS[name]()))


def stored_run(folder):
    """All that a run's folder gives."""
    run = studies.load_results(folder)
    frames = {name: getattr(run, name) for name in ("sweep", "trials", "pareto", "recommended")}
    return {
        **{
            name: frame.astype(object).where(frame.notna(), None).to_dict("list")
            for name, frame in frames.items()
        },
        "units": {name: one.attrs.get("units") for name, one in sorted(run.dataset.items())},
        "goals": {"objectives": run.objectives, "require": run.require},
        "status": studies.status(folder),
    }


def _rounded(value):
    """To eight digits, which is more than single precision holds."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.8g}") if isinstance(value, float) else value


def snapshot():
    objects = returned_objects() | shaped_objects()
    # The earlier pin holds these long sweeps, and their figures have not changed.
    swept = [name for name, most in cases.SWEPT_POINTS.items() if most < 40 or name == "contour"]
    return {
        "signatures": signatures(),
        "objects": {
            name: attributes(one, is_built_by_users(name)) for name, one in objects.items()
        },
        "keys": study_keys(),
        "flags": flags(),
        "json": {name: json_fields(name) for name in JSON_COMMANDS},
        "runs": {name: stored_run(RUNS / name) for name in stored.STUDIES},
        "designs": {name: _rounded(design_figures(name)) for name in cases.SWEPT_POINTS},
        "sweeps": {
            name: [[keys, _rounded(figures)] for keys, figures in sweep_figures(name)]
            for name in swept
        },
        "results": {name: _rounded(results(name)) for name in cases.RESULTS},
    }


def _lines(value, depth):
    """JSON with one line for each entry at `depth`, so that it is short and can be compared."""
    if not depth or not value or not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    entries = (f"{json.dumps(key)}: {_lines(item, depth - 1)}" for key, item in value.items())
    return "{\n" + ",\n".join(entries) + "}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(_lines(snapshot(), depth=2))
