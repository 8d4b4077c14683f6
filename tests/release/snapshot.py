"""What a release offers: its names, signatures, keys, flags, JSON fields and figures.

To pin a release, run this file with that release installed:

    python tests/release/snapshot.py > tests/release/VERSION.json
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import sys
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np

from focalis import studies
from focalis.app import cli, plots

EXAMPLES = Path(__file__).parent / "examples"
FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
STUDIES = ("demo", "table2", "beat-table2", "contour", "geo", "country", "hardware")
SWEPT_POINTS = 40
"""The most points that are pinned of each example's sweep."""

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
}


def example(name):
    return studies.load_study(EXAMPLES / f"{name}.toml")


def signature(function):
    """Each parameter as [name, kind, default]."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def public_functions():
    found = {f"studies.{name}": getattr(studies, name) for name in studies.__all__}
    found |= {f"app.plots.{name}": getattr(plots, name) for name in plots.__all__}
    found["app.report.write_report"] = import_module("focalis.app.report").write_report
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
        "surface_report": studies.surface_report(design),
        "loss_budget": studies.loss_budget(study),
        "predict": studies.predict(study),
        "gain_map": gains,
        "gain_contours[0]": studies.gain_contours(study.design, gains, [35])[0],
        "load_results": studies.load_results(FORMAT_1),
        "plain.field": plain.field(*feed, beam[None]),
        "beam_shape": patterns.beam_shape(*feed, beam),
        "scan_circle": scan.scan_circle(design.antenna.dish),
    }


def attributes(item):
    """Its public attributes: None for a value, and the signature for a method."""
    found = {}
    for name in dir(item):
        if not name.startswith("_") and not hasattr(tuple, name):
            is_method = inspect.isroutine(getattr(type(item), name, None))
            is_method = is_method and callable(getattr(type(item), name))
            found[name] = signature(getattr(item, name)) if is_method else None
    if dataclasses.is_dataclass(item):
        # In this order they can be given to the class, and by these names to `replace`.
        found["__init__"] = signature(type(item))
    return found


def study_keys():
    """The path of every key, and the path that each flat name stands for."""
    try:
        keys = import_module("focalis.studies.schema.parameters")
    except ImportError:
        keys = import_module("focalis.studies.parameters")
    return {
        "paths": sorted({".".join(path) for path, _ in keys.all_keys()}),
        "flat": {name: ".".join(key.path) for name, key in keys.parameters().items()},
    }


def printed(*words):
    """What the command prints, when it is given among the examples."""
    out = io.StringIO()
    with (
        contextlib.chdir(EXAMPLES),
        contextlib.redirect_stdout(out),
        contextlib.suppress(SystemExit),
    ):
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


def json_fields():
    return {
        name: sorted(_field_paths(json.loads(printed(*words, "--json"))))
        for name, words in JSON_COMMANDS.items()
    }


def design_figures(name):
    result = studies.evaluate(example(name)).to_dict()
    return {key: value for key, value in result.items() if isinstance(value, int | float)}


def sweep_figures(name, most_points=SWEPT_POINTS):
    """Keys and figures of points that are spread over the example's sweep."""
    study = example(name)
    shape = [len(values) for values in study.axes.values()]
    points = np.random.default_rng(0).permutation(int(np.prod(shape)))[:most_points]
    rows = []
    for places in zip(*np.unravel_index(np.sort(points), shape), strict=True) if shape else ():
        keys = {key: study.axes[key][i] for key, i in zip(study.axes, places, strict=True)}
        design = studies.evaluate(study, **keys)
        rows.append([keys, {figure: getattr(design, figure) for figure in study.figure_names}])
    return rows


def snapshot(most_points=SWEPT_POINTS):
    return {
        "signatures": signatures(),
        "objects": {name: attributes(item) for name, item in returned_objects().items()},
        "keys": study_keys(),
        "flags": flags(),
        "json": json_fields(),
        "designs": {name: design_figures(name) for name in STUDIES},
        "sweeps": {name: sweep_figures(name, most_points) for name in STUDIES},
    }


def _lines(value, depth):
    """JSON with one line for each entry at `depth`, so that it is short and can be compared."""
    if not depth or not value or not isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list):
        nested = isinstance(value[0], list) and isinstance(value[0][0], dict)
        return "[\n" + ",\n".join(map(json.dumps, value)) + "]" if nested else _lines(value, 0)
    entries = (f"{json.dumps(key)}: {_lines(item, depth - 1)}" for key, item in value.items())
    return "{\n" + ",\n".join(entries) + "}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(_lines(snapshot(*map(int, sys.argv[1:])), depth=3))
