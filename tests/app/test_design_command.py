import json
import os

import numpy as np
import pytest

from focalis.app.cli import main
from helpers import focalis, write_study


def test_json_holds_the_whole_design_and_nothing_else(tmp_path):
    done = focalis("design", write_study(tmp_path), "--json", "--verify")
    result = json.loads(done.stdout)
    assert (done.returncode, result["n_beams"], result["n_elements"]) == (0, 619, 470)
    assert "warning: the array may block the beam" in done.stderr
    assert result["verification"]["eta_difference"] < 1e-4
    assert result["total_power_w"] is None
    assert min(beam["eta"] for beam in result["beams"]) == result["eta_min"]
    assert {i for beam in result["beams"] for i in beam["elements"]} == set(range(470))
    assert np.sum(np.square(result["beams"][0]["weights"])) == pytest.approx(1)


@pytest.mark.slow
def test_freshly_compiled_and_cached_code_give_the_same_bits(tmp_path):
    path = write_study(tmp_path, reflector={"diameter_wl": 60}, cluster={"min_efficiency": 0.7})
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    fresh, cached = (focalis("design", path, "--json", env=environment).stdout for _ in range(2))
    assert json.loads(fresh) == json.loads(cached)


def test_summary_of_a_single_feed(tmp_path, capsys):
    path = write_study(
        tmp_path,
        array={"spacing_wl": None, "positions_wl": [[0, 0]], "element": {"model": "cos", "q": 6}},
        coverage={"outline": None, "beams_deg": [[0, 0]]},
        cluster={"size": None},
    )
    assert main(["design", str(path)]) == 0
    printed = capsys.readouterr().out
    assert "eta_min" in printed and "zeta" not in printed and "None" not in printed


def test_summary_sets_the_bands_worst_beside_each_figure_and_margin(tmp_path, capsys):
    path = write_study(
        tmp_path,
        coverage={"outline": None, "beams_deg": [[0, 0], [1, 0]], "pointing_error_deg": 0.1},
        limits={"ripple_db": 3},
        band={"fraction": 0.1},
    )
    assert main(["design", str(path), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert main(["design", str(path)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    centre, worst = result["ripple_db"], result["band_ripple_db"]
    assert f"ripple_db {centre:.2f} dB {worst:.2f} dB" in printed
    assert f"ripple_db ≤ 3.00 dB {3 - centre:+.2f} dB {3 - worst:+.2f} dB met" in printed
    assert "band_ripple_db" not in printed


def test_bad_input_exits_2_with_no_traceback(tmp_path):
    done = focalis("design", write_study(tmp_path, array={"spacng_wl": 1}), "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "study.toml" in done.stderr and "spacing_wl" in done.stderr
    assert "Traceback" not in done.stderr


def test_pose_offers_the_papers_smallest_array(tmp_path, capsys):
    path = write_study(
        tmp_path,
        reflector={"f_over_d": 0.584, "clearance_over_d": 0},
        coverage={"outline": None, "beams_deg": [[0, 3.7], [0, -3.7]]},
    )
    assert main(["pose", str(path), "--json"]) == 0
    advice = json.loads(capsys.readouterr().out)
    assert advice["smallest"]["tilt_deg"] == pytest.approx(58, abs=0.2)
    assert advice["smallest"]["height_wl"] < advice["given"]["height_wl"]
