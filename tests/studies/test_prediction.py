"""EIRP and G/T from measurements, against closed forms and an antenna whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scans import FEW_BEAMS, FREQUENCY_GHZ, MM, points_mm, scattered, write_csv
from scipy.special import j0, j1

from focalis.common.errors import FocalisWarning, InputError
from focalis.kernels import plain
from focalis.kernels.feeds.elements import Cosine
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.pose import Pose
from focalis.studies import evaluate
from focalis.studies.workflows.prediction import predict
from helpers import focalis, make_study, write_study

pytestmark = pytest.mark.filterwarnings("ignore:the array may block", "ignore:the element's gain")

ON_AXIS = {"outline": None, "beams_deg": [[0, 0]]}


def write_channels(folder, **columns):
    rows = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns.values())))
    path = folder / "channels.csv"
    np.savetxt(path, rows, fmt="%.10g", delimiter=",", header=",".join(columns), comments="")
    return str(path)


def one_feed(channels, q=1, f_over_d=0.5, coverage=ON_AXIS, **keys):
    """A cos^q feed at the focus of a centred dish."""
    element = {"model": "cos", "q": q}
    return make_study(
        reflector={"diameter_wl": 100, "f_over_d": f_over_d, "clearance_over_d": -0.5},
        array={"positions_wl": [[0, 0]], "element": element, "tilt_deg": 0, "standoff_over_d": 0},
        coverage=coverage,
        cluster={"size": 1},
        measurement={"channels": channels, "earth_radius_deg": 8.7, **keys},
    )


def silver_gain_db(f_over_d=0.5):
    """The gain of `one_feed` for q = 1, in closed form."""
    half = np.arctan(1 / (4 * f_over_d))
    eta = 24 * ((np.sin(half) ** 2 + np.log(np.cos(half))) / np.tan(half)) ** 2
    return 10 * np.log10(eta * (100 * np.pi) ** 2)


def test_eirp_is_the_channels_times_what_the_dish_adds(tmp_path):
    found = predict(one_feed(write_channels(tmp_path, eirp_dbw=12)))
    assert found.eirp_dbw == pytest.approx(12 - 10 * np.log10(6) + silver_gain_db(), abs=0.005)
    assert found.edge_eirp_dbw == pytest.approx(found.eirp_dbw, abs=0.005)
    assert found.g_over_t_dbk is None


def test_scene_as_warm_as_the_chamber_needs_no_correction(tmp_path):
    found = predict(one_feed(write_channels(tmp_path, g_over_t_dbk=-19), sky_k=300))
    assert found.g_over_t_dbk == pytest.approx(-19 - 10 * np.log10(6) + silver_gain_db(), abs=0.005)
    assert found.noise_correction_db == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("loss", [1, 0.7])
def test_spillover_sees_the_sky_and_a_feeds_loss_stays_warm(tmp_path, loss):
    channels = write_channels(tmp_path, g_over_t_dbk=10 * np.log10(6 * loss / 400), noise_k=100)
    found = predict(one_feed(channels, earth_radius_deg=90))
    past_rim = np.cos(2 * np.arctan(0.5)) ** 3
    antenna_k = 300 - loss * past_rim * 297
    assert found.antenna_k == pytest.approx(antenna_k, abs=0.5)
    expected = silver_gain_db() + 10 * np.log10(loss / (100 + antenna_k))
    assert found.g_over_t_dbk == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("radius_deg", "error_k"), [(0.7, 3), (2, 0.5), (4, 0.5), (8.7, 0.5), (20, 0.5)]
)
def test_earth_holds_rayleighs_share_of_an_even_aperture(tmp_path, radius_deg, error_k):
    channels = write_channels(tmp_path, g_over_t_dbk=-25)
    found = predict(one_feed(channels, q=0, f_over_d=10, earth_radius_deg=radius_deg))
    turning = 100 * np.pi * np.sin(np.radians(radius_deg))
    share = 1 - j0(turning) ** 2 - j1(turning) ** 2
    assert found.scene_k == pytest.approx(3 + 297 * share, abs=error_k)


def test_beam_at_the_limb_sees_half_of_the_earth(tmp_path):
    satellite = {"lon_deg": 0, "aim": {"lat_deg": 0, "lon_deg": 80}}
    channels = write_channels(tmp_path, g_over_t_dbk=-19)
    study = one_feed(channels, coverage=ON_AXIS | {"satellite": satellite}, earth_radius_deg=None)
    assert predict(study).scene_k == pytest.approx(150, abs=8)


def test_papers_295_k_lies_between_a_warm_and_a_cold_spillover(tmp_path):
    built = evaluate(make_study()).antenna.sites
    channels = write_channels(tmp_path, g_over_t_dbk=np.full(len(built), -19))
    satellite = {"lat_deg": 60, "lon_deg": 80, "altitude_km": 39900}
    study = make_study(
        array={"positions_wl": built},
        coverage=FEW_BEAMS | {"satellite": satellite},
        measurement={"channels": channels, "spillover_k": 300},
    )
    found = predict(study)
    assert np.all((found.scene_k > 295) & (found.scene_k < 300))
    assert np.all(predict(study, spillover_k=3).antenna_k < 295)
    assert np.all((found.noise_correction_db > 0) & (found.noise_correction_db < 0.05))


def test_earth_is_assumed_aloud(tmp_path):
    with pytest.warns(FocalisWarning, match="geostationary"):
        predict(one_feed(write_channels(tmp_path, g_over_t_dbk=-19), earth_radius_deg=None))


class Squinted(Cosine):
    """A channel's true pattern: lossy, and with its phase centre off its place."""

    def field(self, directions):
        return 0.9 * super().field(directions) * np.exp(0.3j * self.q * directions[..., :1])


class Bump:
    bandwidth = 0.1

    def height_and_slopes(self, x, y):
        return 0.15 * np.sin(x / 40), 0.15 / 40 * np.cos(x / 40), 0 * y


def write_pattern(path, element, level):
    """As a range gives it: to an arbitrary `level`."""
    theta, phi = np.radians(np.mgrid[0:181:3, 0:360:10].reshape(2, -1))
    rays = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)
    fields = (level * element.field(rays)).view(float).reshape(61, 36, 4)
    with path.open("w") as file:
        for cut in range(36):
            np.savetxt(file, fields[:, cut], header=f"cut\n0 3 61 {10 * cut} 3 1 2", comments="")
    return str(path)


def test_measured_antenna_gives_its_true_eirp_and_g_over_t(tmp_path):
    random = np.random.default_rng(4)
    positions = np.array([[0, 0], [1.5, 0], [0, 1.5], [-1.5, 0], [0, -1.5]])
    patterns = tuple(Squinted(q) for q in (2.0, 2.5, 3.0, 2.2, 2.8))
    beams = [[0, 0], [0.3, 0.1]]
    x, y = places = scattered(500)
    scan = write_csv(tmp_path, points_mm(places, Bump().height_and_slopes(x, y)[0]))
    files = [
        write_pattern(tmp_path / f"{i}.cut", pattern, random.uniform(0.5, 1))
        for i, pattern in enumerate(patterns)
    ]

    beam, element = np.array([0, 0, 0, 0, 1, 1, 1]), np.array([0, 1, 2, 4, 3, 0, 2])
    watts, phases, noise = (
        random.uniform(1, 5, 7),
        random.uniform(-40, 40, 7),
        random.uniform(80, 200, 5),
    )
    peaks = 0.81 * np.array([pattern.peak_gain for pattern in patterns])
    channels = write_channels(
        tmp_path,
        beam=beam,
        element=element + 1,
        eirp_dbw=10 * np.log10(watts * peaks[element]),
        g_over_t_dbk=10 * np.log10(peaks / (300 + noise))[element],
        receiver_noise_k=noise[element],
        amplitude_db=10 * np.log10(watts),
        phase_deg=phases,
    )
    study = make_study(
        frequency_ghz=FREQUENCY_GHZ,
        reflector={"surface": {"file": str(scan), "unit": "mm"}},
        array={
            "positions_wl": positions,
            "element": {"file": files},
            "shift_m": [0.1 * MM / 1000, 0, -0.2 * MM / 1000],
            "turn_deg": [1, 0, 2],
        },
        coverage={"outline": None, "beams_deg": beams},
        cluster={"size": None},
        measurement={"channels": channels, "earth_radius_deg": 8.7, "sky_k": 300},
    )
    truth = replace(
        study.design.antenna,
        dish=Dish(160, 128, 0.083 * 160, Bump()),
        pose=Pose(np.radians(40), 1.6, (0.1, 0, -0.2), tuple(np.radians([1, 0, 2]))),
        patterns=patterns,
    )
    partials = plain.partials(truth, np.radians(beams)).co[beam, element]
    parts = np.sqrt(watts) * np.exp(1j * np.radians(phases)) * partials
    eirp = np.bincount(beam, parts.real) ** 2 + np.bincount(beam, parts.imag) ** 2
    found = predict(study)
    assert found.eirp_dbw == pytest.approx(10 * np.log10(eirp), abs=0.02)
    g_over_t = eirp / np.bincount(beam, watts * (300 + noise[element]))
    assert found.g_over_t_dbk == pytest.approx(10 * np.log10(g_over_t), abs=0.02)


@pytest.fixture(scope="module")
def built():
    """Study tables with a built array in shuffled order, and their design."""
    sites = evaluate(make_study(coverage=FEW_BEAMS)).antenna.sites
    sites = np.random.default_rng(0).permutation(np.vstack([sites, [[30, 30]]]))
    tables = {"array": {"positions_wl": sites.tolist()}, "coverage": FEW_BEAMS}
    clusters = evaluate(make_study(**tables)).clusters
    numbers = [sites.tolist().index(site) for site in clusters.antenna.sites.tolist()]
    return tables, clusters, np.array(numbers)[clusters.members], len(sites)


def test_designs_weights_drive_the_channels_as_measured(tmp_path, built):
    tables, clusters, members, count = built
    random = np.random.default_rng(1)
    eirp, phases, order = (
        random.normal(10, 1, count),
        random.normal(0, 20, count),
        random.permutation(count),
    )
    channels = write_channels(
        tmp_path, element=order, eirp_dbw=eirp[order], phase_deg=phases[order]
    )
    keys = {"channels": channels, "measured_at": "normal"}
    volts = 10 ** (eirp / 20) * np.exp(1j * np.radians(phases))
    drive = clusters.weights / np.abs(clusters.weights).max(axis=1, keepdims=True)
    field = np.sum(drive * volts[members] * clusters.partials, axis=1)
    expected = 10 * np.log10(np.abs(field) ** 2 / clusters.antenna.patterns[0].peak_gain)
    assert predict(make_study(**tables, measurement=keys)).eirp_dbw == pytest.approx(
        expected, abs=1e-3
    )


def test_beams_with_no_phases_are_in_phase(tmp_path, built):
    tables, clusters, members, _ = built
    eirp = 10 * np.log10(np.abs(clusters.weights) ** 2 * clusters.antenna.patterns[0].peak_gain)
    beams = np.repeat(range(4), 16)
    channels = write_channels(tmp_path, beam=beams, element=members.ravel(), eirp_dbw=eirp.ravel())
    found = predict(make_study(**tables, measurement={"channels": channels}))
    assert found.eirp_dbw == pytest.approx(10 * np.log10(clusters.gain), abs=0.005)


def test_dead_channel_adds_neither_signal_nor_noise(tmp_path, built):
    tables, clusters, members, count = built
    levels = np.full(count, 10 * np.log10(clusters.antenna.patterns[0].peak_gain / 500))
    levels[members[0, 0]] = -99
    keys = {
        "channels": write_channels(tmp_path, gt_dbk=levels),
        "earth_radius_deg": 9,
        "sky_k": 300,
    }
    left = 1 - abs(clusters.weights[0, 0]) ** 2
    found = predict(make_study(**tables, measurement=keys))
    assert found.g_over_t_dbk[0] == pytest.approx(
        10 * np.log10(clusters.gain[0] * left / 500), abs=0.01
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"eirp_dbw": [1, 2, 3]}, "line 4: 3 channels for the study's 2 elements"),
        ({"element": [0, 0], "eirp_dbw": 1}, "line 3: this channel is also on line 2"),
        ({"element": [0, 2], "eirp_dbw": 1}, "line 3: there is no element 2"),
        ({"beam": [0, 0], "eirp_dbw": 1}, "needs an element column"),
        ({"beam": 0, "element": [0, 1], "eirp_dbw": 1}, "only 1 of the study's 4 beams"),
        ({"g_over_t_dbk": [-20, -10]}, "line 3: .*less than the chamber's own 300 K"),
    ],
)
def test_channels_that_do_not_fit_the_array_are_refused(tmp_path, columns, message):
    keys = {"channels": write_channels(tmp_path, **columns)}
    tables = {"array": {"positions_wl": [[0, 0], [0.8, 0]]}, "cluster": {"size": 2}}
    with pytest.raises(InputError, match=f"channels.csv.*{message}"):
        predict(make_study(**tables, coverage=FEW_BEAMS, measurement=keys))


def test_misspelt_column_is_not_passed_over_in_silence(tmp_path):
    with pytest.warns(FocalisWarning, match="'phaze_deg' is not used"):
        predict(one_feed(write_channels(tmp_path, eirp_dbw=1, phaze_deg=3)))


def test_prediction_needs_measurements_and_a_built_array(tmp_path):
    with pytest.raises(InputError, match=r"\[measurement\] is missing"):
        predict(make_study())
    with pytest.raises(InputError, match="needs the array as built"):
        predict(make_study(measurement={"channels": write_channels(tmp_path, eirp_dbw=1)}))


def test_command(tmp_path, built):
    tables, _, _, count = built
    write_channels(tmp_path, eirp_dbw=np.full(count, 10), g_over_t_dbk=-19)
    keys = {"channels": "channels.csv", "earth_radius_deg": 8}
    path = write_study(tmp_path, **tables, measurement=keys)
    printed = json.loads(focalis("predict", path, "--json").stdout)
    assert printed["eirp_min_dbw"] == min(beam["eirp_dbw"] for beam in printed["beams"])
    assert f"{printed['g_over_t_min_dbk']:.2f}" in focalis("predict", path).stdout
