"""`[scenarios]`: for each, a design of its own keys on the study's hardware."""

from dataclasses import replace

import numpy as np

from ...common.errors import prefixed_errors
from ..inputs.channels import largest_cluster
from ..inputs.surface import deformed
from ..schema.scenarios import ScenarioKeys
from .design import Design, served_areas
from .plan import build_plan
from .reflectors import reflector_system, sized_subreflector
from .role import Role
from .scenario import Scenario


def _role(name: str, keys: ScenarioKeys, study: Design) -> Role:
    settings, frequency, surface = keys.settings, study.settings.frequency_ghz, None
    if settings.reflector.surface != study.settings.reflector.surface:
        ideal = replace(study.antenna.dish, deformation=None, shadows=(), is_shaped=False)
        surface = deformed(ideal, settings.reflector.surface, frequency, study.files).deformation
    change = Scenario(settings.frequency_ghz / frequency if frequency else 1.0, surface)
    is_given = settings.cluster.weights or study.settings.cluster.weights
    adds_elements = keys.redesign and not keys.failed_elements and not is_given
    return Role(name, change, keys.failed_elements, keys.redesign, adds_elements)


def _shaded(design: Design) -> Design:
    """The shadows wait for the array, if it is still to be chosen."""
    if design.antenna.positions is None:
        return design
    return replace(design, antenna=design.hardware.shaded(design.antenna, design.beams))


def _design(name: str, study: Design) -> Design:
    keys, files = study.settings.scenarios[name], study.files
    settings, role = keys.settings, _role(name, keys, study)
    there = study.hardware.under(role.change)
    design = replace(
        study, settings=settings, antenna=there.antenna, spacing=there.spacing, role=role
    )
    if not role.redesign:
        return design
    area, coverage = served_areas(settings, files)
    plan, weights = (
        build_plan(settings, files, there.antenna, area, coverage),
        settings.cluster.weights,
    )
    size = largest_cluster(files.read(weights)) if weights else settings.cluster.size
    apart, size = plan.grid.spacing if plan.grid else None, size or study.cluster_size
    parts = there.antenna, there.spacing, area, coverage, plan.beams, apart, size, plan
    return _shaded(Design(settings, files, *parts, role))


def _designs(study: Design) -> dict[str, Design]:
    designs = {}
    for name in study.settings.scenarios:
        with prefixed_errors(f"[scenarios.{name}]"):
            designs[name] = _design(name, study)
    return designs


def with_scenario_designs(study: Design) -> Design:
    if not study.settings.scenarios:
        return study
    designs = _designs(study)
    if study.antenna.subreflector:
        # One subreflector must catch the rays of all beams.
        system = reflector_system(study.settings, replace(study.antenna.dish, shadows=()))
        beams = np.vstack([one.beams for one in (study, *designs.values())])
        mirror = sized_subreflector(study.settings, system, np.unique(beams, axis=0))
        study = _shaded(replace(study, antenna=replace(study.antenna, subreflector=mirror)))
        designs = _designs(study)
    return replace(study, scenarios=designs)
