"""Interpolated fields against those solved in the very direction."""

import numpy as np
import pytest

from focalis.common.errors import TooLarge
from focalis.kernels import plain, tuned
from focalis.kernels.antenna import Antenna
from focalis.kernels.feeds.elements import Embedded
from focalis.kernels.feeds.polarization import reflected
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.pose import Pose
from focalis.kernels.po.chebyshev import ChebyshevBox
from focalis.kernels.po.field_table import check_size, combined, subapertures, tabulate
from focalis.kernels.po.mesh import mesh_for

CASES = {
    "a cell": (160, 0.8, 0.083, "x", (3.4, -0.3), (3.9, 0.2)),
    "one direction": (160, 0.8, 0.083, "y", (3.4, 0.1), (3.4, 0.1)),
    "sidelobes": (50, 0.8, 0.083, "rhcp", (-11, -11), (11, 11)),
    "a deep dish far off its axis": (20, 0.4, 0.3, "lhcp", (-30, -30), (30, 30)),
    "a centred dish": (40, 0.35, -0.5, "x", (-2, 5), (9, 12)),
}


def antenna_of(diameter, f_over_d, clearance, polarization):
    dish = Dish(diameter, f_over_d * diameter, clearance * diameter)
    element = Embedded(0.8, polarization=reflected()[polarization])
    positions = np.array([[0, 0], [-10.4, 0.8], [1.4, -4.0]]) * diameter / 160
    return Antenna(dish, Pose(dish.aiming_tilt, 0.5), 0.8, (element,), polarization, positions)


@pytest.mark.parametrize("name", CASES)
def test_a_table_gives_the_field_between_its_nodes(name):
    *hardware, low, high = CASES[name]
    antenna, low, high = antenna_of(*hardware), np.radians(low), np.radians(high)
    box = ChebyshevBox.between(antenna, low, high)
    model = plain.PlainModel.towards(antenna, box.nodes)
    directions = np.vstack([np.random.default_rng(0).uniform(low, high, (200, 2)), low, high])
    direct = plain.partials(antenna, directions, mesh_for(antenna, directions, refine=1.5))
    weights, elements = np.array([0.6, 0.64j, -0.48]), np.arange(3)
    for cross, solved in enumerate(direct):
        table, owners = tabulate(model, box, bool(cross)), np.zeros(len(directions), int)
        summed = combined(table, elements[None], weights[None]).power_at(owners, directions) ** 0.5
        parts = table.fields_at(elements[None], owners, directions)
        few = table.fields_at(elements[None], owners[:50], directions[:50])
        np.testing.assert_allclose(few, parts[:50], atol=1e-5 * np.abs(parts).max())
        # 65 dB under the strongest field, which is the mesh's own error.
        allowed = 5.6e-4 * np.abs(direct.co).max()
        assert np.abs(np.abs(summed) - np.abs(solved @ weights)).max() < allowed
        assert np.abs(np.abs(parts) - np.abs(solved)).max() < allowed


def test_a_table_too_large_is_refused_before_it_is_solved():
    antenna = antenna_of(4000, 0.8, 0.083, "x")
    with pytest.raises(TooLarge, match="limit"):
        check_size(ChebyshevBox.between(antenna, np.full(2, -0.3), np.full(2, 0.3)), 3)


@pytest.mark.parametrize("name", ["sidelobes", "a deep dish far off its axis", "a centred dish"])
def test_the_parts_of_a_dish_add_up_to_its_field_from_fewer_directions(name):
    *hardware, low, high = CASES[name]
    antenna = antenna_of(*hardware)
    box = ChebyshevBox.between(antenna, np.radians(low) - 0.1, np.radians(high) + 0.1)
    model = tuned.TunedModel.towards(antenna, box.nodes)
    parts, elements = subapertures(model, box), np.arange(3)
    assert max(len(part.box.few_nodes) for part in parts) < 0.7 * len(box.few_nodes)
    summed = sum(p.resampled(p.model.partials(elements, p.box.few_nodes)[0], box) for p in parts)
    whole = model.partials(elements, box.few_nodes)[0]
    assert np.abs(summed - whole).max() < 3e-5 * np.abs(whole).max()
