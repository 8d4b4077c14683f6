"""That each plot shows the right numbers in the right place."""

import numpy as np
import pytest
import shapely
from runs import QUICK

from focalis.app import plots
from focalis.app.plots import cells, tiles
from focalis.app.plots.labels import axis_title
from focalis.app.plots.projection import Projection
from focalis.kernels import plain
from focalis.studies import InputError, evaluate, load_study
from focalis.studies.assessment.figures import FIGURES
from focalis.studies.inputs.coverage import satellite_view
from focalis.studies.schema.parameters import parameters
from focalis.sweep.clusters.local import local_client
from focalis.sweep.runs.running import run
from helpers import EXAMPLES, make_study

pytestmark = pytest.mark.filterwarnings("ignore::focalis.kernels.errors.FocalisWarning")

GEO = {"lat_deg": 0, "lon_deg": -60, "altitude_km": 35786}


def quick(**changes):
    return make_study(**{**QUICK, **changes})


def trace(figure, name):
    [found] = [one for one in figure.data if one.name == name]
    return found


def points(one):
    return np.column_stack([one.x, one.y]).astype(float)


@pytest.fixture(scope="module")
def design():
    return evaluate(quick())


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    sweep = {"f_over_d": [1.1, 0.7, 0.9], "cluster_size": [4, 7], "spacing_wl": [0.8, 1.0]}
    with local_client(1) as client:
        return run(quick(sweep=sweep), tmp_path_factory.mktemp("run"), client, progress=False)


def test_the_side_view_is_to_scale_and_axial_rays_meet_at_the_focus():
    at_focus = evaluate(quick(frequency_ghz=29.9792458, array={"standoff_over_d": 0}))
    figure = plots.side_view(at_focus)
    assert (figure.layout.xaxis.title.text, figure.layout.yaxis.scaleanchor) == ("z (m)", "x")
    z, y = points(trace(figure, "Dish")).T
    assert (y.min(), y.max()) == pytest.approx((0.15, 0.65))
    assert z == pytest.approx(y**2 / 1.6 - 0.4, abs=1e-6)
    assert points(trace(figure, "(0°, 0°)"))[2::4] == pytest.approx(0, abs=1e-6)


def test_the_layout_counts_the_beams_of_each_element(design):
    elements = plots.array_layout(design).data[-1]
    assert points(elements) == pytest.approx(design.antenna.sites, abs=1e-5)
    uses = [np.isin(design.clusters.members, index).sum() for index in range(design.n_elements)]
    assert elements.marker.color.tolist() == uses


def test_each_beams_tile_has_the_colour_of_its_efficiency(design):
    figure = plots.efficiency_map(design)
    shaded = [one for one in figure.data if one.fill == "toself"]
    # Tiles are drawn from the darkest shade to the lightest.
    for one, beam in ((shaded[0], design.eta.argmin()), (shaded[-1], design.eta.argmax())):
        corners = np.append(points(one), [[np.nan, np.nan]], axis=0).reshape(-1, 8, 2)[:, :7]
        assert shapely.contains_xy(
            shapely.polygons(corners), *np.degrees(design.design.beams[beam])
        ).any()
    assert (shaded[0].fillcolor, shaded[-1].fillcolor) == ("rgb(68, 1, 84)", "rgb(253, 231, 37)")


def test_too_many_beams_merge_into_pixels_that_keep_the_worst(design, monkeypatch):
    monkeypatch.setattr(tiles, "MAX_TILES", 10)
    monkeypatch.setattr(tiles, "PIXELS", 4)
    image = plots.efficiency_map(design).data[0].z
    assert image.size < design.n_beams
    assert np.nanmin(image) == pytest.approx(design.eta_min)


def test_curves_cuts_and_maps_pass_through_the_designs_own_figures(design):
    weakest = int(design.eta.argmin())
    [curve] = plots.cluster_size_curves(design, [weakest]).data
    assert curve.y[list(curve.x).index(16)] == pytest.approx(design.eta_min, abs=1e-3)
    for name in ("Co, along α", "Co, along β"):
        assert trace(plots.pattern_cuts(design), name).y[200] == pytest.approx(
            design.gain_min_dbi, abs=0.01
        )
    co, cross = (plots.pattern_map(design, cross=cross).data[0] for cross in (False, True))
    assert (co.x[64], co.y[64]) == pytest.approx(np.degrees(design.design.beams[weakest]))
    assert co.z[64, 64] == pytest.approx(design.gain_min_dbi, abs=0.01)
    assert cross.z.max() < co.z.max() - 15


def test_a_footprint_lies_on_its_cluster_and_opposite_its_beam(design):
    beam = int(design.design.beams[:, 0].argmax())
    rays = points(plots.footprints(design, [beam]).data[-1])
    cluster = design.antenna.sites[design.clusters.members[beam]]
    assert np.nanmean(rays, axis=0) == pytest.approx(cluster.mean(axis=0), abs=0.8)
    assert np.nanmax(rays[:, 0]) < 0


def test_a_beam_towards_plus_alpha_is_drawn_west_and_to_the_left():
    coverage = {"outline": None, "beams_deg": [[3, 2]], "satellite": GEO}
    one = evaluate(quick(coverage=coverage))
    level = round(one.gain_min_dbi) - 3
    figure = plots.ground_map(one, levels_dbi=[level])
    [[longitude, latitude]] = points(trace(figure, "Beam centre"))
    assert (longitude < -70, latitude > 5) == (True, True)
    assert figure.layout.xaxis.range[0] < figure.layout.xaxis.range[1]
    assert plots.efficiency_map(one).layout.xaxis.autorange == "reversed"
    contour = points(trace(figure, f"{level} dBi"))
    view = satellite_view(one.design.settings.coverage, one.design.files)
    co = plain.field(*one.clusters.feed_of(0), view.to_directions(contour[::10])).co
    assert 20 * np.log10(np.abs(co)) == pytest.approx(level, abs=0.1)


@pytest.mark.parametrize("latitude", [40, -40, 85, -85])
def test_every_chart_has_east_on_the_right_and_north_up(latitude):
    places = np.array([[179, latitude], [-179, latitude], [179, latitude + 1.0]])
    projection = Projection.containing(places, 179)
    here, east, north = projection.project(places)
    assert bool(projection.pole) == (abs(latitude) > 80)
    assert 0 < east[0] - here[0] <= 2
    assert north - here == pytest.approx([0, 1])
    assert projection.empty_map(places).layout.xaxis.range[0] < here[0]


def test_the_pareto_plot_holds_every_design_once(results):
    figure = plots.pareto_plot(results)
    front = next(one for one in figure.data if one.marker.coloraxis)
    rows = results.sweep.loc[front.customdata[:, 0].astype(int)]
    assert sorted(rows["point"]) == sorted(results.pareto["point"])
    assert points(front) == pytest.approx(rows[["zeta", "eta_min"]].to_numpy())
    assert front.marker.color == pytest.approx(rows["array_area_wl2"].to_numpy())
    assert len(trace(figure, "Dominated").x) + len(rows) == 12


def test_slices_of_a_sweep_are_the_stores_own_in_rising_order(results):
    held = results.dataset["eta_min"].sel(spacing_wl=1.0).sortby("f_over_d")
    curves = plots.sweep_curves(
        results, along="f_over_d", by="cluster_size", at={"spacing_wl": 0.97}
    )
    assert list(trace(curves, "7").x) == [0.7, 0.9, 1.1]
    assert trace(curves, "7").y == pytest.approx(held.sel(cluster_size=7).to_numpy())
    figure = plots.sweep_map(results, x="cluster_size", y="f_over_d", at={"spacing_wl": 1.0})
    assert figure.data[0].z == pytest.approx(held.to_numpy())
    assert figure.layout.yaxis.ticktext == ("0.7", "0.9", "1.1")


@pytest.mark.parametrize(
    ("plot", "options", "cure"),
    [
        (plots.pareto_plot, {"x": "zetta"}, "did you mean zeta"),
        (plots.pareto_plot, {"case": "a"}, "this study has none"),
        (plots.sweep_curves, {"along": "tilt_deg"}, "tilt_deg is not swept"),
        (plots.sweep_curves, {"figure": "eta_mn"}, "did you mean eta_m"),
        (plots.sweep_map, {"x": "f_over_d", "y": "f_over_d"}, "two different keys"),
    ],
)
def test_a_wrong_name_is_refused_with_its_cure(results, plot, options, cure):
    with pytest.raises(InputError, match=cure):
        plot(results, **options)


def test_a_map_needs_a_satellite(design):
    with pytest.raises(InputError, match="satellite"):
        plots.ground_map(design)


def test_a_varied_limit_is_told_from_the_figure_that_it_binds():
    names = [("sidelobe_db", []), ("sidelobe_db", ["sidelobe_db"]), ("achieved_sidelobe_db", [])]
    assert len({axis_title(name, keys) for name, keys in names}) == 3


def test_every_key_and_figure_with_a_unit_shows_it():
    for name, entry in (parameters() | FIGURES).items():
        assert axis_title(name).endswith(")") == (entry.unit != "1"), name


@pytest.fixture(scope="module")
def payload():
    coverage = {"beam_grid": "cover", "pointing_error_deg": 0.1}
    changes = {"coverage": {**coverage, "satellite": GEO}, "band": {"fraction": 0.05}}
    return evaluate(quick(**changes, reuse={"bands": 4}))


def filled_area(one):
    paths = np.split(points(one), np.flatnonzero(np.isnan(one.x)))
    return shapely.union_all([shapely.Polygon(path[~np.isnan(path[:, 0])]) for path in paths])


@pytest.mark.parametrize(
    ("plot", "name"), [(plots.edge_gain_map, "edge_gain_dbi"), (plots.c_over_i_map, "c_over_i_db")]
)
def test_a_map_of_cells_rings_the_designs_own_figure_on_the_ground(payload, plot, name):
    view = satellite_view(payload.design.settings.coverage, payload.design.files)
    figure = plot(payload)
    assert figure.data[-1].name.startswith(f"Worst: {getattr(payload, name):.2f}")
    worst = payload.cells[getattr(payload, f"beam_{name}").argmin()]
    assert worst.buffer(1e-6).contains(
        shapely.Point(view.to_directions(points(figure.data[-1]))[0])
    )
    darkest = next(one for one in figure.data if one.fill == "toself")
    assert filled_area(darkest).buffer(0.05).contains(shapely.Point(points(figure.data[-1])[0]))
    over_band = plot(payload, over_band=True, on_ground=False).data[-1].name
    assert over_band.startswith(f"Worst: {getattr(payload, f'band_{name}'):.2f}")


def test_the_colour_plan_tiles_the_coverage(payload, design):
    figure = plots.colour_plan_map(payload, on_ground=False)
    filled = [one for one in figure.data if one.fill == "toself"]
    assert [one.name for one in filled] == [f"Band {band}" for band in range(4)]
    areas = list(map(filled_area, filled))
    coverage = shapely.transform(payload.design.coverage.region, np.degrees)
    assert sum(area.area for area in areas) == pytest.approx(coverage.area, rel=0.02)
    for beam, band in zip(np.degrees(payload.design.beams), payload.beam_band, strict=True):
        assert areas[band].contains(shapely.Point(beam)) or not coverage.contains(
            shapely.Point(beam)
        )
    with pytest.raises(InputError, match="reuse"):
        plots.colour_plan_map(design)


def test_the_weakest_beam_of_a_study_of_cells_has_the_lowest_edge_gain():
    design = evaluate(quick(coverage={"beam_grid": "cover"}, reuse={"bands": 4}))
    weakest = design.beam_edge_gain_dbi.argmin()
    assert weakest != design.eta.argmin()
    [shown] = plots.pattern_map(design).data[:1]
    assert (shown.x[64], shown.y[64]) == pytest.approx(np.degrees(design.design.beams[weakest]))


def test_every_cell_of_the_ka_band_example_is_drawn():
    design = load_study(EXAMPLES / "ka-band.toml").design
    drawn = shapely.area(cells._drawn_cells(design))
    assert drawn.sum() == pytest.approx(design.coverage.region.area, rel=0.005)
