import re
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from rit_cbf.scenario import parse_scenario
from rit_cbf_recording.report.barrier_values import barrier_values
from rit_cbf_recording.report.charts import pieces_of
from rit_cbf_recording.report.flight import MOST_CONSTRAINTS, flights_of, scenario_of
from rit_cbf_recording.report.render.page import write_page
from rit_cbf_recording.report.shapes import shapes_of
from rit_cbf_recording.run_folder import read_run, tables


def marks(panel, name):
    return [mark for mark in panel.marks if mark.name == name]


def heights(mark):
    return mark.points[:, 1] if mark.values is None else mark.values


def flight_of(folder):
    run = read_run(folder)
    return flights_of([run], [scenario_of(run)], ["run"])[0]


def test_every_kind_of_run_has_its_figures_with_units_and_runs_no_code(
    any_run, report_of, tmp_path, monkeypatch
):
    monkeypatch.setenv("OWN_CODE_RAN", str(tmp_path / "ran"))
    for name in [name for name in sys.modules if name.startswith("rit_cbf_plugin_")]:
        monkeypatch.delitem(sys.modules, name)
    report = report_of(any_run)
    assert {"path", "barriers", "errors", "timers", "commands"} <= report.charts.keys()
    for panel in (panel for chart in report.charts.values() for panel in chart.panels):
        assert any(np.isfinite(mark.points).all(axis=1).any() for mark in panel.marks)
        for axis in panel.axes:
            assert re.search(r"\(.+\)$", axis.label) or panel.title.endswith(
                ("intervened", "bodies")
            )
            assert np.isfinite(axis.range).all()
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "name", ["rendezvous", "stationkeeping", "final_approach", "table", "relative", "untracked"]
)
def test_barriers_agree_with_the_referee_and_lie_inside_their_bands(flown, name):
    flight = flight_of(flown(name))
    values = barrier_values(flight)
    assert values.keys() == flight.run.summary["margins"].keys()
    for constraint, (_, value, low, high) in values.items():
        judged = flight.run.summary["margins"][constraint]
        if constraint == "free_drift":
            assert value.max() == pytest.approx(-judged["margin"], rel=0.05)
            continue
        highest = -judged["margin"] if flight.assured.any() else judged["barrier"]
        assert value.max() == pytest.approx(highest, rel=0.02, abs=0.02)
        in_force, rounding = np.isfinite(value), 1e-6 * np.abs(value)
        assert ((low - rounding <= value) & (value <= high + rounding))[in_force].all()
        assert np.isnan(high[~in_force]).all()


def test_a_relative_run_is_drawn_about_the_real_target(flown, report_of):
    flight, charts = flight_of(flown("relative")), report_of(flown("relative")).charts
    modelled = flight.scenario.mission.target.states(flight.times)[:, 0]
    assert np.linalg.norm(flight.run.bodies["target"] - modelled, axis=1).max() > 10.0
    (path,) = marks(charts["path"].panels[0], "truth")
    metres = 1e3 if "(km)" in charts["path"].panels[0].axes[0].label else 1.0
    distance = flight.run.summary["final_distance"]
    assert metres * np.linalg.norm(path.points[-1]) == pytest.approx(distance, abs=0.05)
    error, bound = (marks(charts["errors"].panels[0], name)[0] for name in ("true error", "bound"))
    assert (heights(error) <= heights(bound)).all()


def test_each_tracked_body_has_its_fixes_on_the_timeline(flown, report_of):
    panels = report_of(flown("relative")).charts["timers"].panels
    (panel,) = [each for each in panels if each.title == "Fixes of tracked bodies"]
    assert [name for _, name in panel.axes[1].ticks] == ["target", "free_flyer"]
    assert [len(mark.points) for mark in marks(panel, "body fix")] == [10, 10]


def test_with_no_truth_a_body_is_where_its_newest_fix_says(flown):
    run = read_run(flown("relative"))
    blind = {name: np.full_like(run.trajectory[name], np.nan) for name in tables.STATE}
    testbed = replace(run, trajectory=run.trajectory | blind, bodies={})
    (flight,) = flights_of([testbed], [scenario_of(run)], ["run"])
    fixes = [each.event for each in run.arrivals if each.event.body == "target"]
    times = np.array([fix.time / 1e9 for fix in fixes])
    drawn = flight.scene.target.states(times)[:, 0]
    assert drawn == pytest.approx(np.array([fix.state for fix in fixes]), abs=1e-6)
    assert barrier_values(flight)["keep_out"].value.max() == pytest.approx(
        run.summary["margins"]["keep_out"]["barrier"], abs=3.0
    )


def test_a_proved_bound_is_drawn_over_the_truth_that_it_speaks_of(flown, report_of):
    for panel in report_of(flown("delayed")).charts["barriers"].panels:
        truth, bound = (marks(panel, name)[0].points for name in ("truth", "proved bound"))
        assert (truth[2:, 0] == bound[:-2, 0]).all()
        assert (truth[2:, 1] <= bound[:-2, 1]).all()


def test_a_zone_is_drawn_at_its_true_distance_in_the_rotating_frame(flown, report_of):
    folder = flown("rendezvous")
    panel = report_of(folder, shown=300.0).charts["path"].panels[0]
    assert [axis.label for axis in panel.axes] == ["along-track (km)", "radial (km)"]
    assert marks(panel, "start")[0].points[0] == pytest.approx([-30.0, 0.0], abs=0.01)
    run = read_run(folder)
    state = np.array([[run.trajectory[name][100] for name in tables.STATE]])
    zones = parse_scenario(run.scenario_text).mission.constraints[0].place(np.array([300.0]))
    craft = marks(panel, "spacecraft")[0].points
    drawn = [np.linalg.norm(z.points - craft, axis=1).min() for z in marks(panel, "keep-out zone")]
    assert drawn == pytest.approx(-zones.violation(state)[0] / 1e3, abs=0.02)
    assert len(marks(panel, "impulse")[0].points) == run.summary["commands"]


def test_a_zone_is_drawn_only_in_its_window_and_with_its_uncertainty(flown, report_of):
    folder = flown("final_approach")
    early, late = (report_of(folder, shown=t).charts["path"].panels[0] for t in (0.0, 700.0))
    assert np.isnan(marks(early, "keep-out zone")[1].points).all()
    ellipsoid, flyer = (np.ptp(zone.points, axis=0) for zone in marks(late, "keep-out zone"))
    assert ellipsoid == pytest.approx([400.0, 200.0])
    assert flyer == pytest.approx([140.0, 140.0])


def test_the_polytope_has_the_edges_of_an_icosahedron(flown, report_of):
    panel = report_of(flown("stationkeeping")).charts["polytope"].panels[0]
    edges = np.array(pieces_of(marks(panel, "keep-in limit")[0].points))
    assert edges.shape == (30, 2, 3)
    assert np.linalg.norm(edges, axis=2) == pytest.approx(12.584, abs=1e-3)


def test_an_outline_holds_every_corner_of_a_turned_polytope(flown):
    (shape,) = shapes_of(flight_of(flown("stationkeeping")).scene.constraints[0], (), 1.0)
    projections = np.linalg.qr(np.random.default_rng(0).normal(size=(40, 3, 3)))[0][:, :2]
    directions = np.random.default_rng(1).normal(size=(2, 200))
    for outline, projection in zip(shape.outlines(projections), projections, strict=True):
        reach = (shape.corners @ projection.T @ directions).max(axis=0)
        assert (outline @ directions).max(axis=0) == pytest.approx(reach, rel=0.01)
        assert (outline[0] == outline[-1]).all()


def test_the_constraint_that_intervened_is_named_at_each_correction(flown, report_of):
    samples = read_run(flown("table")).trajectory
    corrected = samples["action"] == "correct"
    panel = report_of(flown("table")).charts["commands"].panels[1]
    (mark,) = marks(panel, "filter intervenes")
    names = dict(panel.axes[1].ticks)
    assert corrected.any()
    assert mark.points[:, 0].tolist() == samples["t"][corrected].tolist()
    assert [names[row] for row in mark.points[:, 1]] == samples["binding"][corrected].tolist()


def test_a_lapse_is_shaded_for_as_long_as_it_lasts(flown, report_of):
    lapse = read_run(flown("lapse")).summary["lapses"][0]
    (shade,) = marks(report_of(flown("lapse")).charts["errors"].panels[0], "no guarantee")
    times = pieces_of(shade.points)[0][:, 0]
    assert [times.min(), times.max()] == pytest.approx([lapse["start"], lapse["end"]], abs=0.06)


def test_of_many_zones_the_nearest_are_drawn_and_all_are_listed(flown, report_of):
    report = report_of(flown("zones"))
    titles = {panel.title for panel in report.charts["barriers"].panels}
    assert titles == {f"z{number}" for number in range(MOST_CONSTRAINTS)}
    tables = {each.title: each for each in report.sections}
    assert len(tables["Closest approach to each constraint"].rows) == 700


def test_the_users_own_barrier_shows_its_proved_bound(flown, report_of):
    report = report_of(flown("own_barrier"))
    panels = {panel.title: panel for panel in report.charts["barriers"].panels}
    assert marks(panels["roof"], "proved bound")
    assert not marks(panels["roof"], "truth")
    assert marks(panels["ring"], "truth")
    assert report.charts["path"].caption.endswith("your own code: roof.")


def test_runs_laid_over_each_other_are_named_by_what_differs(flown, report_of):
    report = report_of(flown("rendezvous"), flown("rare_fixes"))
    for chart in report.charts.values():
        first, second, *_ = chart.legend()
        assert (first.name, second.name) == ("T_M = 120 s", "T_M = 240 s")
        assert first.colour != second.colour


def test_runs_of_unlike_scenarios_can_be_laid_over_each_other(flown, report_of):
    report = report_of(*map(flown, ("table", "rendezvous", "own_planet")))
    assert [each.headline.split(":")[0] for each in report.findings] == [
        "table",
        "rendezvous",
        "own_planet",
    ]
    assert len(report.charts["barriers"].panels) == MOST_CONSTRAINTS


def test_ten_days_stay_under_ten_megabytes_and_a_peak_of_one_sample_shows(
    flown, report_of, tmp_path
):
    """Noise about the station stands in for a flight: nothing thins worse."""
    folder = shutil.copytree(flown("stationkeeping"), tmp_path / "long")
    run, times, noise = read_run(folder), 60.0 * np.arange(14_401), np.random.default_rng(2)
    columns = {name: np.resize(values, len(times)) for name, values in run.trajectory.items()}
    truth = scenario_of(run).mission.target.states(times)[:, 0]
    truth[:, :3] += noise.uniform(-2e3, 2e3, (len(times), 3))
    estimate = truth + noise.uniform(-1.0, 1.0, truth.shape) * [9, 9, 9, 0.1, 0.1, 0.1]
    estimate[7001, :3] = truth[7001, :3] + [0.0, 0.0, 5e3]
    columns |= dict(zip(tables.STATE + tables.ESTIMATE, [*truth.T, *estimate.T], strict=True))
    columns["t"] = times
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    lines = (",".join(map(str, row)) + "\n" for row in (columns, *rows))
    (folder / "trajectory.csv").write_text("".join(lines))

    report = report_of(folder)
    write_page(report, folder / "report.html")
    assert (folder / "report.html").stat().st_size < 10e6
    (error,) = marks(report.charts["errors"].panels[0], "true error")
    assert len(error.points) < len(times) / 4
    assert heights(error).max() == pytest.approx(5e3)
    values = barrier_values(flight_of(folder))
    for panel in report.charts["barriers"].panels:
        metres = 1e3 if "km" in panel.axes[1].label else 1.0
        peak = metres * heights(marks(panel, "truth")[0]).max()
        assert peak == pytest.approx(values[panel.title].value.max())


def test_a_zone_outside_its_window_is_drawn_dotted_where_it_will_be(flown, report_of):
    folder, name = flown("final_approach"), "in force at another time"
    early, late = (report_of(folder, shown=time).charts["path"].panels[0] for time in (0.0, 600.0))
    (ghost,) = marks(early, name)
    assert not marks(late, name)
    zones = [mark.points for mark in marks(late, "keep-out zone")]
    assert any(np.allclose(ghost.points, zone) for zone in zones)
