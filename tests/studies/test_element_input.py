"""Pattern and position files as a study uses them."""

import pickle
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from pattern_files import BASES, WRITERS, Lopsided, polar, sample

from focalis.kernels.feeds.elements import Embedded, Gaussian
from focalis.kernels.feeds.polarization import reflected
from focalis.studies import FocalisWarning, InputError, Study, evaluate, verify
from helpers import tables

pytestmark = pytest.mark.filterwarnings("ignore::focalis.kernels.errors.FocalisWarning")

BEAMS = {"outline": None, "beams_deg": [[3.7, 0], [0, -2], [0, 0]]}
AXIAL = {"outline": None, "beams_deg": [[0, 0]]}
PLACES = np.array([[0, 0], [0.8, 0], [0.4, 0.7], [-0.4, -0.7], [9, -12]])
WAVELENGTH_M = 0.299792458 / 12


def study(folder, top=None, coverage=BEAMS, **array):
    size = {"size": None} if any("positions" in key for key in array) or top else {}
    return Study.from_dict(
        tables(array=array, coverage=coverage, cluster=size, **top or {}), folder
    )


def eta(folder, **array):
    return evaluate(study(folder, **array)).clusters.eta


def saved(folder, *fields, name="horn.cut", **keys):
    (folder / name).write_text(WRITERS[name.rpartition(".")[2]](fields))
    return {"file": name, **keys}


def pattern(folder, **array):
    return study(folder, **array).design.antenna.patterns[0]


@pytest.mark.parametrize(("basis", "beam"), [*zip(BASES, ["y", "rhcp", "x"], strict=True)])
@pytest.mark.parametrize("suffix", WRITERS)
def test_a_model_gives_its_own_eta_from_every_format(tmp_path, suffix, basis, beam):
    field = polar(Embedded(0.8, polarization=reflected()[beam])).in_basis(basis)
    found = study(tmp_path, element=saved(tmp_path, field, name=f"a.{suffix}"))
    assert found.design.antenna.polarization == beam
    wanted = eta(tmp_path, polarization=beam)
    np.testing.assert_allclose(evaluate(found).clusters.eta, wanted, atol=3e-4)


def test_a_uv_grid_gives_the_models_eta(tmp_path):
    ticks = np.linspace(-1, 1, 51)
    element = saved(tmp_path, sample(Embedded(0.8), "uv", ticks, ticks), name="a.grd")
    np.testing.assert_allclose(eta(tmp_path, element=element), eta(tmp_path), atol=3e-4)


def test_a_pattern_scaled_to_its_own_peak_is_pointed_out(tmp_path):
    (tmp_path / "gain.csv").write_text("theta_deg,gain_db\n0,0\n30,-3\n60,-12\n90,-27\n")
    with pytest.warns(FocalisWarning, match="only 0.0 dBi: if the levels are relative"):
        pattern(tmp_path, element={"file": "gain.csv"})


def test_a_gain_against_theta_takes_the_studys_polarisation(tmp_path):
    model = Gaussian(-12, np.radians(33))
    rows = [f"{t},{10 * np.log10(g)}" for t, g in enumerate(polar(model, (0, 90, 1)).power[:, 0])]
    (tmp_path / "gain.csv").write_text("\n".join(["theta_deg,gain_dbi", *rows]))
    feed = {"polarization": "lhcp", "positions_wl": [[0, 0]], "coverage": AXIAL}
    wanted = eta(tmp_path, element={"model": "gaussian", "taper_db": -12, "angle_deg": 33}, **feed)
    assert eta(tmp_path, element={"file": "gain.csv"}, **feed) == pytest.approx(wanted, abs=1e-4)


def test_the_tuned_kernel_follows_a_lopsided_pattern_off_its_centre(tmp_path):
    field = polar(Lopsided(), phi=(0, 355, 5)).about(np.array([-1.5, 1, 2]))
    performance = evaluate(study(tmp_path, element=saved(tmp_path, field)))
    assert verify(performance).eta_difference < 1e-3


def test_a_pattern_is_in_the_right_handed_element_frame(tmp_path):
    """A phase centre at +y in the file is at −y on the array."""
    moved = saved(
        tmp_path, polar(Embedded(0.8), (0, 90, 2), (0, 355, 5)).about(np.array([-1, -2, 0]))
    )
    beams = {"outline": None, "beams_deg": [[-0.4, 0.8], [-0.4, -0.8]]}
    found = eta(tmp_path, element=moved, positions_wl=[[0, 0]], coverage=beams)
    np.testing.assert_allclose(
        found, eta(tmp_path, positions_wl=[[1, -2]], coverage=beams), atol=2e-3
    )
    assert found[0] > 10 * found[1]


def test_a_phase_centre_is_kept_with_a_warning_or_moved_by_a_key(tmp_path):
    element = saved(tmp_path, polar(Embedded(0.8)).about(np.array([0, 0, -2])))
    with pytest.warns(FocalisWarning, match=r"phase centre lies \(0, 0, 2\)"):
        assert pattern(tmp_path, element=element).centre[2] == pytest.approx(2)
    for key in {"phase_centre_wl": "auto"}, {"phase_centre_m": [0, 0, 2 * WAVELENGTH_M]}:
        np.testing.assert_allclose(pattern(tmp_path, element=element | key).centre, 0, atol=1e-6)


@pytest.mark.parametrize(
    ("study_ghz", "keys", "scale", "said"),
    [
        (14, {}, 2, None),
        (14, {"frequency_ghz": 12}, 1, None),
        (None, {"set": 2}, 2, None),
        (None, {}, 1, "holds 12, 14 GHz: the first is used"),
        (13.5, {}, 2, "no pattern at 13.5 GHz.*14 GHz is used"),
    ],
)
def test_the_choice_of_frequency(tmp_path, study_ghz, keys, scale, said):
    low = polar(Embedded(0.8))
    high = replace(low, values=2 * low.values, frequency_ghz=14)
    document = tables(
        array={"element": saved(tmp_path, low, high, **keys)}, frequency_ghz=study_ghz
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (table,) = Study.from_dict(document | {"coverage": AXIAL}, tmp_path).design.antenna.patterns
    assert table.peak_gain == pytest.approx(scale**2 * low.power.max())
    assert len(caught) == bool(said)
    assert not said or re.search(said, str(caught[0].message))


@pytest.mark.parametrize(
    ("keys", "factor"),
    [({}, 0.25), ({"incident_power_w": 0.5}, 0.5), ({"normalize": "directivity"}, 1)],
)
def test_levels(tmp_path, keys, factor):
    model = Gaussian(-12, 0.7)
    lossy = replace(polar(model), values=polar(model).values / 2)
    element = saved(tmp_path, lossy, name="a.ffd", **keys)
    assert pattern(tmp_path, element=element).peak_gain == pytest.approx(
        factor * model.peak_gain, rel=1e-4
    )
    assert pattern(tmp_path, element={"file": "a.ffd", "peak_gain_dbi": 10}).peak_gain == (
        pytest.approx(10, rel=1e-5)
    )


def test_a_linear_element_is_turned_to_the_asked_polarisation(tmp_path):
    element = saved(tmp_path, polar(Gaussian(-3, 0.7, polarization="y")))
    with pytest.warns(FocalisWarning, match="clocking_deg = -90"):
        found = eta(tmp_path, element=element, polarization="x")
    model = {"model": "gaussian", "taper_db": -3, "angle_deg": np.degrees(0.7)}
    np.testing.assert_allclose(found, eta(tmp_path, element=model), atol=3e-4)
    with pytest.warns(FocalisWarning, match="costs 3.0 dB"):
        study(tmp_path, element=element, polarization="rhcp")


@pytest.mark.parametrize(
    ("keys", "array", "said"),
    [
        ({}, {"polarization": "rhcp"}, 'reflection swaps the hand.*polarization = "lhcp"'),
        ({"frequency_ghz": 20}, {}, "horn.cut: the file has no pattern at 20 GHz, only at 12"),
        ({"set": 2}, {}, "set is 2, but the file holds 1"),
        ({"incident_power_w": 1}, {}, "is for a file in volts"),
        ({"normalize": "file", "peak_gain_dbi": 3}, {}, "both given"),
        ({"symetry": "axial"}, {}, r"element.symetry is not a known key; did you mean symmetry"),
        ({"file": ["horn.cut"] * 2}, {}, "2 patterns, but the array has no positions"),
        ({"file": "absent.cut"}, {}, "absent.cut: no such file"),
    ],
)
def test_bad_element_keys(tmp_path, keys, array, said):
    element = saved(tmp_path, polar(Embedded(0.8, polarization="rhcp")), **keys)
    with pytest.raises(InputError, match=said):
        study(tmp_path, element=element, **array)


def test_a_pattern_that_stops_short_of_the_rim_is_said_to(tmp_path):
    with pytest.warns(FocalisWarning, match=r"does not reach \d+% of the dish"):
        eta(tmp_path, element=saved(tmp_path, polar(Embedded(0.8), (0, 20, 2))))


def element_files(folder, phase_places):
    """Elements of different strengths, with the phase of these places in the element frame."""
    field = polar(Embedded(0.8), (0, 90, 5), (0, 355, 5))
    for number, (x, y) in enumerate(phase_places):
        own = replace(field, values=field.values * 0.9**number).about(-np.array([x, y, 0]))
        saved(folder, own, name=f"e{number}.ffd")
    return [f"e{number}.ffd" for number in range(len(phase_places))]


def partials(performance):
    clusters = performance.clusters
    fields = clusters.weights.conj() * np.sqrt(clusters.eta)[:, None]
    return np.take_along_axis(fields, np.argsort(clusters.members), axis=1)


@pytest.mark.parametrize("listed", [False, True], ids=["files", "HFSS list"])
@pytest.mark.parametrize(("phase", "factor"), [("included", 1), ("absent", 0)])
def test_each_element_has_its_own_pattern_about_its_own_position(tmp_path, listed, phase, factor):
    (folder := tmp_path / "hfss").mkdir()
    names = element_files(folder, PLACES * [1, -1] * factor)
    rows = [f"A[1,{n}] p e{n} {x} {-y} 0" for n, (x, y) in enumerate(PLACES * WAVELENGTH_M)]
    (folder / "list.txt").write_text("\n".join(["Source Name  File Name  X  Y  Z", *rows]))
    keys = {"element": {"file": [f"hfss/{name}" for name in names]}, "positions_wl": PLACES}
    keys = {"element": {"file": "hfss/list.txt"}} if listed else keys
    with pytest.warns(FocalisWarning, match=f'position_phase = "{phase}"'):
        found = evaluate(study(tmp_path, {"name": "array"}, **keys))
    np.testing.assert_allclose(found.antenna.sites, PLACES, atol=1e-9)
    wanted = partials(evaluate(study(tmp_path, positions_wl=PLACES))) * 0.9 ** np.arange(5)
    np.testing.assert_allclose(partials(found), wanted, atol=2e-4)


def test_on_a_lattice_an_origin_far_to_the_side_is_not_the_elements(tmp_path):
    field = polar(Embedded(0.8), (0, 90, 2), (0, 355, 5)).about(np.array([3, -1, 0]))
    with pytest.warns(FocalisWarning, match="taken to lie at its x and y"):
        found = eta(tmp_path, element=saved(tmp_path, field))
    np.testing.assert_allclose(found, eta(tmp_path), atol=3e-4)


def test_an_offset_that_all_share_is_not_taken_for_position_phase(tmp_path):
    names = element_files(tmp_path, np.tile([-3, 1], (4, 1)))
    with pytest.warns(FocalisWarning, match='"absent"'):
        found = study(tmp_path, element={"file": names}, positions_wl=PLACES[:4])
    centres = [table.centre for table in found.design.antenna.patterns]
    np.testing.assert_allclose(centres, [[-3, 1, 0]] * 4, atol=1e-5)


@pytest.mark.parametrize(
    ("places", "said"), [(PLACES[:4], "negate y"), (PLACES[[1, 3, 0, 2]], "order of the files")]
)
def test_phases_that_contradict_the_positions_are_refused(tmp_path, places, said):
    with pytest.raises(InputError, match=said):
        study(tmp_path, element={"file": element_files(tmp_path, places)}, positions_wl=PLACES[:4])


def test_a_sweep_and_its_workers_tabulate_once(tmp_path):
    swept = study(tmp_path, element=saved(tmp_path, polar(Embedded(0.8))))
    (tmp_path / "horn.cut").unlink()
    on_worker = pickle.loads(pickle.dumps(swept)).with_values(f_over_d=1.0, spacing_wl=0.9)
    assert on_worker.design.antenna.patterns[0] is swept.design.antenna.patterns[0]


@pytest.mark.parametrize(
    ("key", "text", "scale"),
    [
        ("positions_wl", "Y;X\n0;0\n2,5;-1\n", 1),
        ("positions_wl", "0 0\n-1 2.5\n", 1),
        ("positions_m", "id,x [mm],y [mm],z [mm]\n1,0,0,5\n2,-1,2.5,5\n", 1e-3 / WAVELENGTH_M),
    ],
)
def test_positions_from_a_file(tmp_path, key, text, scale):
    (tmp_path / "p.csv").write_text(text)
    found = study(tmp_path, {"frequency_ghz": 12}, **{key: "p.csv"}).design.antenna.sites
    np.testing.assert_allclose(found, np.array([[0, 0], [-1, 2.5]]) * scale)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("x_m,y_m\n0,0\n", "line 1: the header says m, but the key is positions_wl"),
        ("x,y\n0,0\n1,0\n0,-0\n", "line 4: this element coincides with that on line 2"),
        ("x,y,z\n0,0,0\n1,0,1\n", "line 3: z differs"),
        ("x,y\n0,0\n1e300,0\n", "line 3: .*far away"),
        ([[0, 0], [1, 2], [1, 2]], "items 2 and 3 coincide"),
    ],
)
def test_bad_positions(tmp_path, given, said):
    (tmp_path / "p.csv").write_text(str(given))
    with pytest.raises(InputError, match=said):
        study(tmp_path, positions_wl="p.csv" if isinstance(given, str) else given)
