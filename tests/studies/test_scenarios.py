"""A solution is judged with the weights that it has: in its own conditions, and in others."""

import gc
import pickle
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from focalis.common.progress import Watcher, watched_by
from focalis.kernels import plain
from focalis.studies import LimitsNotMet, evaluate, synthesise_contour
from focalis.studies.assessment.figures import FIGURES, LIMITED
from focalis.studies.build.scenario import Scenario
from focalis.studies.build.zones import Zones
from focalis.studies.front import assessment_of
from focalis.studies.schema.payload import SCOPE_KEYS, LimitKeys
from helpers import make_study

SMALL = {
    "reflector": {"diameter_wl": 40},
    "cluster": {"size": 7},
    "band": {"fraction": 0.1},
    "link": {"eirp_dbw": 40, "noise_temperature_k": 500},
}
CONTOUR = SMALL | {"limits": {"applies_to": "contour", "sidelobe_db": -20}}
CAP = {"channel_max_w": 1.6, "applies_to": "pencil"}
CAPPED = SMALL | {"limits": CAP, "output": {"figures": ["nu"]}}


class Stages(list):
    """The labels of the stages of all work done while it is watched."""

    def watched(self):
        watcher, self.seen = Watcher(), set()
        watcher.steps = self
        return watched_by(watcher)

    def append(self, step):
        self.seen.add(step.label)
        super().append(step)


def test_a_contours_band_figures_are_those_of_its_one_set_of_weights():
    study = make_study(**CONTOUR)
    design, beam = evaluate(study), synthesise_contour(study)
    for name in ("gain_min_dbi", "ripple_db", "sidelobe_db", "cross_db"):
        assert getattr(design, f"contour_band_{name}") == getattr(beam, f"band_{name}")
    # Weights that were optimised again at each frequency would hold the limit there too.
    assert design.contour_sidelobe_db <= -20 < design.contour_band_sidelobe_db - 0.3
    for (_, pencils), (_, contour) in zip(design.band_edges, beam.band_edges, strict=True):
        assert np.array_equal(pencils.contour.weights, beam.weights)
        assert pencils.contour_gain_min_dbi == contour.gain_min_dbi != beam.gain_min_dbi


def test_reading_figures_starts_no_optimisation_even_after_pickling():
    with (stages := Stages()).watched():
        design = evaluate(make_study(**CAPPED))
    assert {"Optimising the beams", "Optimising the contour beam"} <= stages.seen
    for result in (design, pickle.loads(pickle.dumps(design))):
        with stages.watched():
            figures = {name: getattr(result, name) for name in FIGURES if "failed" not in name}
            result.to_dict(), result.contour.to_dict(), repr(result)
            edges = [there.cap_cost_db for _, there in result.band_edges]
        assert stages.seen <= {None, "Computing the figures"}
        assert edges == [figures["cap_cost_db"]] * 2 and edges[0] > 0


def test_a_contour_that_cannot_be_formed_leaves_the_pencil_beams():
    design = evaluate(make_study(**SMALL, limits={"applies_to": "contour", "sidelobe_db": -90}))
    assert design.eta_min > 0.5
    with (stages := Stages()).watched(), pytest.raises(LimitsNotMet) as refusal:
        design.contour_gain_min_dbi  # noqa: B018
    assert not stages.seen and refusal.value.miss_db > 10


@pytest.mark.parametrize("kind", ["pencil", "contour"])
def test_changes_to_the_hardware_and_the_channels_add_up(kind):
    study = make_study(**SMALL)
    nominal = assessment_of(evaluate(study) if kind == "pencil" else synthesise_contour(study))
    clusters, random = nominal.clusters, np.random.default_rng(0)
    errors = np.exp(random.normal(0, 0.1, (len(clusters.antenna.sites), 2)) @ [1, 1j])
    errors[clusters.members[0, 0]] = 0
    pose = replace(clusters.antenna.pose, shift=(0.2, 0.0, 0.3))
    there = nominal.under(Scenario(1.04, pose=pose, channel_errors=errors[clusters.members]))

    assert there.antenna.dish.diameter == pytest.approx(1.04 * 40)
    assert there.antenna.pose.shift == pytest.approx(1.04 * np.array(pose.shift))
    weights = clusters.weights * errors[clusters.members]
    field = plain.cluster_fields(there.antenna, clusters.members, weights, clusters.beams[:, None])
    assert there.gain_dbi == pytest.approx(20 * np.log10(np.abs(field.co[:, 0])), abs=0.01)
    # The drive stays as designed, and a channel's noise follows its error.
    assert np.array_equal(there.payload.beam_power_w, nominal.payload.beam_power_w)
    noise_db = 10 * np.log10(500 * np.sum(np.abs(weights) ** 2, axis=1))
    assert there.payload.beam_g_over_t_dbk == pytest.approx(there.edge_gain_dbi - noise_db)


def test_each_key_of_the_limits_bounds_one_figure():
    assert set(LimitKeys.model_fields) - set(SCOPE_KEYS) == set(LIMITED)


def test_a_design_and_a_contour_beam_print_a_few_lines():
    design = evaluate(make_study(**CONTOUR, name="<b>north</b>"))
    text, table = repr(design), design._repr_html_()
    assert "<b>north</b>" in text and "&lt;b&gt;north" in table and "<b>" not in table
    for result, name in ((design, "eta_min"), (design, "nu"), (design.contour, "gain_min_dbi")):
        rows = dict(line.split() for line in repr(result).splitlines()[1:])
        assert len(rows) <= 12 and float(rows[name]) == pytest.approx(getattr(result, name), 1e-4)


def test_a_contour_beam_with_replaced_weights_is_judged_with_those():
    beam = synthesise_contour(make_study(**CONTOUR))
    designed = beam.to_dict()
    lone = np.eye(beam.n_elements, dtype=complex)[np.abs(beam.weights).argmax()]
    changed = replace(beam, weights=lone)
    solved = plain.field(beam.antenna, lone, beam.design.coverage.vertices).co
    assert changed.gain_min_dbi <= 20 * np.log10(np.abs(solved).min()) + 0.03
    assert changed.band_gain_min_dbi <= changed.gain_min_dbi < beam.gain_min_dbi - 1
    assert changed.channel_max_w == pytest.approx(changed.total_power_w)
    assert beam.to_dict() == replace(beam).to_dict() == designed


def test_a_refused_contour_beam_leaves_none_of_its_tables_behind():
    def contour_zones():
        gc.collect()
        return sum(type(one) is Zones and one.service.kind == "contour" for one in gc.get_objects())

    study = make_study(**SMALL, limits={"applies_to": "contour", "channel_max_w": 1e-3})
    import_module("distributed")  # it changes how exceptions are copied, as in a worker
    evaluate(study)  # a process's first use may compile, and Numba can keep the frames of that
    before, design = contour_zones(), evaluate(study)
    with pytest.raises(LimitsNotMet, match="channel_max_w") as refusal:
        design.nu  # noqa: B018
    assert 0 < refusal.value.miss_db < np.inf
    assert contour_zones() <= before
