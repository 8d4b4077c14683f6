"""The report in a real browser, for every kind of run."""

import json
import re
import shutil
from contextlib import contextmanager
from itertools import compress

import numpy as np
import pytest
from runs import QUICK, SEARCH

from focalis.app.report import shaping_page, write_report
from focalis.studies import Study, shape_reflector
from focalis.sweep.clusters.local import local_client
from focalis.sweep.outcomes import State
from focalis.sweep.runs.results import load_results
from focalis.sweep.runs.running import run
from focalis.sweep.runs.saving import save_record
from focalis.sweep.runs.sweeping import study_store
from helpers import EXAMPLES, focalis, make_study, tables

pytestmark = pytest.mark.filterwarnings("ignore::focalis.kernels.errors.FocalisWarning")

SWEEP = {"f_over_d": [0.9, 0.7, 1.1], "cluster_size": [4, 7]}
MARKUP = "</script><script>window.injected = 1</script><img src=x onerror=alert(1)>"
FILE_NAME = "=<b>{{ 7 * 7 }}<script>.csv"
LISTED = {"outline": None, "beams_deg": [[0, 0], [3, 1]]}


@pytest.fixture(scope="module")
def run_study(tmp_path_factory):
    """Runs a quick study with these changes, and gives its folder."""

    def run_study(**changes):
        folder = tmp_path_factory.mktemp("run")
        for name in ("arctic.csv", FILE_NAME):
            shutil.copy(EXAMPLES / "arctic.csv", folder / name)
        study = Study.from_dict(tables(**{**QUICK, "cluster": {"size": 7}, **changes}), folder)
        return run(study, folder / "results", client, progress=False).folder

    with local_client(1) as client:
        yield run_study


@contextmanager
def opened(browser, folder, width=1280, write=write_report):
    """The report, which must draw every plot, say nothing on the console and fetch nothing."""
    address = write(folder).as_uri()
    page = browser.new_page(viewport={"width": width, "height": 900})
    page.set_default_timeout(120_000)
    said, fetched = [], []
    page.on("console", lambda message: said.append(message.text))
    page.on("pageerror", lambda error: said.append(str(error)))
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(address)
    page.wait_for_selector("body.drawn")
    drawn = page.locator(".plot:has(.point, .js-line, .hm image)")
    assert drawn.count() == page.locator("figure").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    yield page
    page.close()
    assert said == []
    assert [url for url in fetched if not url.startswith(("data:", "blob:"))] == [address]


def sections(page):
    return page.locator("section").evaluate_all("all => all.map(section => section.id)")


def column(page, key):
    """A column of the first table, as it is shown."""
    table = page.locator("#recommended table")
    keys = [heading.split()[-1] for heading in table.locator("th").all_text_contents()]
    return table.locator(f"td:nth-child({keys.index(key) + 1})").all_inner_texts()


def hover_text(page, point):
    page.mouse.move(0, 0)
    page.wait_for_selector(".hovertext", state="detached")
    point.hover(force=True)
    return page.wait_for_selector(".hovertext").text_content()


@pytest.fixture(scope="module")
def whole(run_study):
    search = {"trials": 24, "seed": 1, "search": SEARCH, "require": {"eta_min": {"min": 0.7}}}
    return run_study(name=MARKUP, coverage={"outline": FILE_NAME}, sweep=SWEEP, optimize=search)


@pytest.fixture(scope="module")
def page(browser, whole):
    with opened(browser, whole) as page:
        yield page


def test_it_opens_with_the_recommended_designs(page, whole):
    expected = ["recommended", "tradeoff", "sweep", "design", "patterns", "rejected", "study"]
    assert sections(page) == expected
    assert page.inner_text("#design h2") == "Chosen design"
    best = load_results(whole).recommended
    assert column(page, "Trial") == [str(trial) for trial in best["trial"]]
    assert np.array(column(page, "eta_min"), float) == pytest.approx(best["eta_min"], abs=5e-5)
    assert f"{best['eta_min'].iloc[0]:.4g}" in page.inner_text("#design .facts")
    checked = re.search(r"minimum η of ([\d.]+)", page.inner_text("#design .passed"))[1]
    assert float(checked) == pytest.approx(best["eta_min"].iloc[0], abs=0.003)
    assert "needs eta_min >= 0.7" in page.inner_text("#rejected")


def test_a_click_on_a_heading_sorts_by_value_and_another_reverses(page):
    page.get_by_text("Every figure of merit").click()
    table = page.locator("#design table")
    for descending in (False, True):
        table.locator("th").last.click()
        values = [cell.split()[0] for cell in table.locator("td:last-child").all_inner_texts()]
        assert values == sorted(values, key=float, reverse=descending)
    assert values != sorted(values, reverse=True)


def test_a_hover_shows_the_design_under_the_pointer(page, whole):
    best = load_results(whole).recommended
    rings = page.locator("#tradeoff .major .scatterlayer .trace").last.locator(".point")
    assert rings.count() == len(best) > 1
    places = np.array([complex(b["x"], b["y"]) for b in (r.bounding_box() for r in rings.all())])
    # The trials differ from run to run, and no pointer can tell two rings that coincide.
    alone = (np.abs(places[:, None] - places) < 5).sum(axis=1) == 1
    assert alone.any()
    for ring, design in compress(zip(rings.all(), best.itertuples(), strict=True), alone):
        text = hover_text(page, ring)
        assert text.startswith(f"Trial {design.trial}Focal ratio f/D: {design.f_over_d:.4g}")
        assert f"Element spacing d: {design.spacing_wl:.4g} λ" in text
        assert f"Elements: {design.n_elements}" in text


def test_every_view_can_be_chosen(page):
    for section in ("tradeoff", "sweep", "patterns"):
        views, seen = page.locator(f"#{section} select"), set()
        count = views.locator("option").count()
        for index in reversed(range(count)):
            views.select_option(index=index)
            seen.add(tuple(page.locator(f"#{section} :is(.xtitle, .ytitle)").all_text_contents()))
        assert len(seen) == count > 1


COVERED_BY_TOOLBARS = """() => [...document.querySelectorAll(".plot")].flatMap((plot) => {
    const bar = plot.querySelector(".modebar").getBoundingClientRect();
    const others = plot.closest("figure").querySelectorAll(".legend, .colorbar, figcaption");
    return [...others].filter((other) => {
        const box = other.getBoundingClientRect();
        return Math.min(box.right, bar.right) > Math.max(box.left, bar.left)
            && Math.min(box.bottom, bar.bottom) > Math.max(box.top, bar.top);
    }).map((other) => other.textContent);
})"""
CUT_OFF = """() => [...document.querySelectorAll(".scroll, th, td")]
    .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.textContent)"""


@pytest.mark.parametrize("width", [1300, 1000])
@pytest.mark.slow
def test_toolbars_cover_nothing_and_no_table_is_cut_off(browser, whole, width):
    with opened(browser, whole, width) as page:
        for summary in page.locator("summary").all():
            summary.click()
        assert page.evaluate(COVERED_BY_TOOLBARS) == []
        assert page.evaluate(CUT_OFF) == []
        assert page.locator(".wrapped").count() == 0
        # The same rows with three times the columns, as a study of many keys has.
        page.locator("#recommended tr").evaluate_all(
            "rows => rows.forEach((row) => { row.innerHTML = row.innerHTML.repeat(3); })"
        )
        page.evaluate("window.dispatchEvent(new Event('resize'))")
        assert page.locator("#recommended .wrapped").count() == 1
        assert page.evaluate(CUT_OFF) == []


def test_names_stay_text(page):
    assert page.inner_text("h1") == MARKUP
    assert page.title().startswith(MARKUP)
    assert FILE_NAME in page.inner_text("#study table")
    assert page.evaluate("window.injected") is None
    assert page.locator("img, main b").count() == 0


@pytest.mark.slow
def test_cases_with_one_objective_on_a_phone(browser, run_study):
    cases = {MARKUP: {"set": {"cluster_size": 4}}, "=7": {"set": {"cluster_size": 7}}}
    search = {"trials": 4, "objectives": ["n_elements"], "search": SEARCH, "cases": cases}
    with opened(browser, run_study(optimize=search), width=375) as page:
        assert "sweep" not in sections(page)
        assert sorted(column(page, "Case")) == [MARKUP, "=7"]
        page.select_option("#tradeoff select", label="Case =7: Elements against trial")
        assert "Best so far" in page.text_content("#tradeoff .legend")
        assert page.evaluate("window.injected") is None


@pytest.mark.slow
def test_a_sweep_of_listed_beams_with_nothing_feasible(browser, run_study):
    search = {"trials": 3, "search": SEARCH, "require": {"gain_min_dbi": {"min": 70}}}
    folder = run_study(coverage=LISTED, sweep={"standoff_over_d": [0, 0.01, 3]}, optimize=search)
    with opened(browser, folder) as page:
        assert "No design meets the requirements" in page.inner_text("#recommended")
        gains = np.array(column(page, "gain_min_dbi"), float)
        assert gains[0] == pytest.approx(
            load_results(folder).trials["gain_min_dbi"].max(), abs=0.01
        )
        assert "the design that the study file states" in page.inner_text("#design")
        reason = load_results(folder).sweep["reason"].iloc[-1]
        assert f"impossible\tpoint 2\t{reason}" in page.inner_text("#rejected")


@pytest.mark.slow
def test_a_single_feed_with_no_sweep_and_no_search(browser, run_study):
    feed = {"positions_wl": [[0, 0]], "spacing_wl": None, "element": {"model": "cos", "q": 6}}
    folder = run_study(
        reflector={"diameter_wl": 15},
        array=feed,
        cluster={"size": None},
        coverage={"outline": None, "beams_deg": [[0, 0]]},
    )
    with opened(browser, folder) as page:
        assert sections(page) == ["recommended", "design", "patterns", "study"]
        assert column(page, "n_elements") == ["1"]
        assert "the dish is small" in page.inner_text("#design")


@pytest.mark.slow
def test_a_payload_leads_with_its_own_figures_and_maps_its_cells(browser, run_study):
    folder = run_study(
        reflector={"diameter_wl": 30, "rim": "rectangle", "width_over_d": 1.1},
        cluster={"size": 7, "choice": "cell"},
        coverage={"beam_grid": "cover", "beam_spacing_deg": 2.2},
        reuse={"bands": 2, "polarizations": 2},
        limits={"c_over_i_db": 5},
    )
    with opened(browser, folder) as page:
        facts = page.locator("#design dt").all_inner_texts()
        assert facts[:2] == ["Minimum C/I", "Edge-of-coverage gain"]
        assert not any("η" in fact for fact in facts)
        titles = page.locator("#design h3").all_inner_texts()
        assert titles[:3] == ["Edge gain", "C/I", "Colour plan"]
        assert "c_over_i_db ≥ 5.00 dB" in page.inner_text("#design table")
        assert "a rectangle, 33 λ wide and 30 λ high" in page.inner_text("#design")
        assert "best for its beam's cell" in page.inner_text("#design")
        assert "lowest edge gain" in page.text_content("#patterns")


@pytest.mark.slow
def test_a_contour_beam_on_the_ground(browser, run_study):
    satellite = {"lat_deg": 0, "lon_deg": 175, "altitude_km": 35786}
    folder = run_study(
        reflector={"diameter_wl": 30},
        coverage={"satellite": satellite},
        limits={"applies_to": "contour"},
        sweep={"cluster_size": [4, 7]},
    )
    with opened(browser, folder) as page:
        assert {"contour", "ground"} <= set(sections(page))
        ticks = page.locator("#ground .plot").first.locator(".xtick text")
        places = {tick.text_content(): tick.bounding_box()["x"] for tick in ticks.all()}
        assert places["160°E"] < places["180°"] < places["160°W"]


def begun(folder, **changes):
    """The folder and store of a run that has evaluated nothing yet."""
    study = make_study(**{**QUICK, **changes})
    out = folder / "results"
    out.mkdir()
    return out, study_store(study, out, save_record(study, out, None))


@pytest.mark.slow
def test_a_run_that_has_only_begun_on_a_design_that_cannot_be_built(browser, tmp_path):
    changes = {"sweep": SWEEP, "optimize": {"trials": 5, "search": SEARCH}}
    folder, _ = begun(tmp_path, array={"tilt_deg": 180}, **changes)
    with opened(browser, folder) as page:
        assert "6 grid points and 5 trials still to evaluate" in page.inner_text("#recommended")
        assert "cannot be solved" in page.inner_text("#design")


@pytest.mark.slow
def test_a_large_unfinished_sweep_makes_a_small_page(browser, tmp_path):
    """Made-up figures stand in for hours of work."""
    ranges = {"f_over_d": (0.6, 1.2, 1000), "tilt_deg": (40, 60, 100), "spacing_wl": (0.7, 1, 3)}
    axes = {key: dict(zip(("start", "stop", "num"), r, strict=True)) for key, r in ranges.items()}
    folder, store = begun(tmp_path, sweep=axes)
    ratio, tilt, spacing = np.meshgrid(*(np.linspace(*r) for r in ranges.values()), indexing="ij")
    store.variables["eta_min"][...] = 0.8 - (ratio - 1) ** 2 - (tilt - 50) ** 2 / 1000
    store.variables["zeta"][...] = spacing / ratio
    store.variables["array_area_wl2"][...] = 100 * ratio
    states = np.full(ratio.shape, State.DONE, dtype=np.uint8)
    states[900:], states[0, 0] = State.PENDING, State.FAILED
    store.status[...] = states
    store.reason[0, 0] = np.array([f"lost after {n} s: {MARKUP}" for n in (1, 20, 300)])
    for block, _ in store.states():  # written again, to get their checksums
        store.chunks(block).write(store.chunks(block).read()[0])
    with opened(browser, folder) as page:
        assert "270,000 of 300,000 grid points" in page.inner_text("header")
        assert "3 grid points failed" in page.inner_text("#recommended")
        assert f"3\tsweep\tfailed\tpoint 0\tlost after 1 s: {MARKUP}" in page.inner_text(
            "#rejected"
        )
        # Sampled points keep their numbers in the whole grid.
        [curves, *_] = json.loads(page.locator("#sweep figure script").first.text_content())
        assert len(curves["data"]) <= 7
        text = hover_text(page, page.locator("#sweep .plot").first.locator(".point").nth(100))
        point = int(text.removeprefix("Point ").partition("Focal")[0])
        assert f"f/D: {ratio.flat[point]:.4g}Array tilt φ: {tilt.flat[point]:.4g}°" in text
    assert (folder / "report.html").stat().st_size < 12e6


def test_the_command_writes_the_report_or_refuses_the_folder(whole, tmp_path):
    (whole / "report.html").unlink(missing_ok=True)
    done = focalis("report", whole)
    assert (done.returncode, done.stdout.strip()) == (0, str(whole / "report.html"))
    assert [path.name for path in whole.glob("report*")] == ["report.html"]
    refused = focalis("report", tmp_path)
    assert refused.returncode == 2
    assert "not a run's folder" in refused.stderr


SHAPED = {
    "name": MARKUP,
    "frequency_ghz": 20,
    "reflector": {"diameter_wl": 24, "clearance_over_d": 0.3},
    "array": {"tilt_deg": None},
    "coverage": {"beam_spacing_deg": 2},
}


@pytest.mark.parametrize(("goal", "most"), [("contour", 1), ("pencil", None)])
@pytest.mark.slow
def test_a_shapings_page_has_the_surface_and_the_gain_before_and_after(
    browser, tmp_path, goal, most
):
    cluster, shaping = {"size": 7, "max_elements": most}, {"goal": goal, "modes": 9}
    result = shape_reflector(make_study(**SHAPED, cluster=cluster, shaping=shaping))

    def write(folder):
        return result.save(folder, shaping_page(result)).with_name("shape.html")

    with opened(browser, tmp_path, write=write) as page:
        assert sections(page) == ["result", "gain", "surface"] and page.inner_text("h1") == MARKUP
        assert {"Gain, before", "Gain, after"} <= {*page.locator("#gain h3").all_inner_texts()}
        assert f"→ {result.after.gain_min_dbi:.2f} dBi" in page.inner_text("#result .facts")


@pytest.mark.slow
def test_a_run_of_shaped_contours_shows_no_pencil_beams(browser, run_study):
    cluster, shaping = {"size": 7, "max_elements": 1}, {"goal": "contour", "modes": 9}
    folder = run_study(**SHAPED, cluster=cluster, shaping=shaping, sweep={"spacing_wl": [1.0, 1.4]})
    with opened(browser, folder) as page:
        assert sections(page) == ["recommended", "tradeoff", "sweep", "design", "contour", "study"]
        assert "edge-of-coverage gain" in page.inner_text("#design .passed")
        assert "η" not in page.inner_text("#design .facts")
