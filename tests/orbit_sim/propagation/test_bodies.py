"""Real bodies: where they go, what is judged against them, and the promises that they break."""

import sys

import numpy as np
import pytest

from orbit_sim import gravity_field
from orbit_sim.plant import Plant
from rit_cbf.events import Measurement
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import ScenarioError

DRAG = {"plant.perturbations": {"drag": True, "area_to_mass": 0.1}, "duration": 1800}
BEHIND = {"chaser.offset.position": [0, -1000, 0]}
RELATIVE = DRAG | BEHIND | {"station.relative": True}


def burn(delta_v, time=20.5, duration=4.0, frame="inertial", body="target"):
    keys = {"time": time, "duration": duration, "frame": frame, "delta_v": delta_v}
    return {"plant.bodies": [{"body": body, "burns": [keys]}]}


def last_truth(scenario):
    plant = Plant(scenario)
    plant.advance(plant.last_sample)
    return plant.truth()


def test_with_absolute_fixes_an_unlisted_target_follows_the_model(orbit):
    assert last_truth(orbit(DRAG)).bodies == {}


def test_a_real_target_flies_as_a_chaser_of_its_area_and_mass_does(orbit):
    target = last_truth(orbit(DRAG | {"plant.bodies": [{"body": "target", "area_to_mass": 0.3}]}))
    chaser = last_truth(orbit(DRAG | {"plant.perturbations.area_to_mass": 0.3}))
    assert target.bodies["target"] == pytest.approx(chaser.state, abs=1e-6, rel=0)
    assert np.linalg.norm((target.bodies["target"] - target.state)[:3]) > 5


def test_a_relative_fix_is_the_chaser_less_the_real_target(orbit):
    plant = Plant(orbit(RELATIVE | {"plant.bodies": [{"body": "target", "area_to_mass": 0.3}]}))
    fix = [event for event in plant.advance(1800 * SECOND) if isinstance(event, Measurement)][-1]
    truth = plant.truth()
    assert fix.state == pytest.approx(truth.state - truth.bodies["target"], abs=1e-9)
    assert plant.verdict().final_distance == pytest.approx(np.linalg.norm(fix.state[:3]))


def test_a_target_that_burns_into_the_chaser_breaks_its_zone(table, fly):
    zone = [{"name": "zone", "kind": "keep_out_sphere", "radius": 30}]
    changes = {"chaser.state.position": [100, 0, 0], "constraints": zone, "station.relative": True}
    verdict = fly(table(changes | burn([1, 0, 0])))[2]
    assert verdict.approaches[0].margin == pytest.approx(100 - 77.5 - 30)
    assert (verdict.uncovered_time, verdict.peak_disturbance) == (20.5, 0.25)


def test_a_burn_along_the_orbit_frame_raises_the_orbit(orbit):
    changes = burn([0, 1, 0], frame="orbit") | {"duration": 30}
    gain = (truth := last_truth(orbit(changes))).bodies["target"] - truth.state
    assert gain[3:] @ truth.state[3:] / np.linalg.norm(truth.state[3:]) == pytest.approx(1, 1e-3)


@pytest.mark.parametrize(("errors", "least"), [("random", 0.9), ("adversarial", 0.999)])
def test_a_manoeuvre_within_the_bound_leaves_the_difference_within_it(table, errors, least):
    changes = {
        "chaser.state.position": [100, 0, 0],
        "station.relative": True,
        "dynamics.disturbance_bound": 1e-3,
        "dynamics.disturbance_gradient": 1e-5,
        "plant.disturbance": errors,
    }
    plant, offsets = Plant(table(changes | burn([0, 0.06, 0], time=20, duration=40))), []
    for time in range(101):
        plant.advance(time * SECOND)
        offsets.append(plant.truth().state - plant.truth().bodies["target"])
    pushes = np.linalg.norm(np.diff(offsets, axis=0)[:, 3:], axis=1)
    shares = pushes / (1e-3 + 1e-5 * np.linalg.norm(np.array(offsets)[:-1, :3], axis=1))
    assert least < (shares.min() if errors == "adversarial" else shares.max()) <= shares.max() <= 1
    assert plant.verdict().disturbance_covered


def test_forces_that_both_feel_need_no_bound_but_their_difference_does(orbit, fly):
    changes = RELATIVE | {"dynamics.disturbance_bound": 1e-7}
    assert fly(orbit(changes))[2].disturbance_covered
    lighter = {"plant.bodies": [{"body": "target", "area_to_mass": 0.3}]}
    assert fly(orbit(changes | lighter))[2].uncovered_time == 0


def test_the_orbit_error_of_an_untracked_target_counts_as_disturbance(orbit, fly):
    changes = RELATIVE | {"plant.perturbations": {"j2": True}, "duration": 900}
    tracking = [{"body": "target", "interval": 900, "position_limit": 1e4, "velocity_limit": 30}]
    tracked = fly(orbit(changes | {"tracking": tracking}))[2].peak_disturbance
    assert abs(fly(orbit(changes))[2].peak_disturbance - tracked) > 0.05 * tracked > 0


@pytest.mark.parametrize(("uncertainty", "broken"), [(7.0, True), (8.0, False)])
def test_an_untracked_zone_is_judged_where_it_is_and_held_to_its_uncertainty(
    table, fly, uncertainty, broken
):
    zone = {"name": "rock", "kind": "keep_out_sphere", "radius": 30, "uncertainty": uncertainty}
    zone["orbit"] = {"point": [100, 0, 0]}
    verdict = fly(table({"constraints": [zone]} | burn([-0.1, 0, 0], body="rock")))[2]
    assert verdict.approaches[0].margin == pytest.approx(100 - 7.75 - 30)
    assert ("from 93 s, rock" in (verdict.broken_premise or "")) == broken


def test_with_relative_fixes_a_zone_is_held_to_its_place_beside_the_target(table, fly):
    zone = {"name": "rock", "kind": "keep_out_sphere", "radius": 30, "uncertainty": 5}
    changes = {"constraints": [zone | {"orbit": {"point": [100, 0, 0]}}], "station.relative": True}
    target, rock = (burn([0.1, 0, 0], body=name)["plant.bodies"] for name in ("target", "rock"))
    assert "rock" in fly(table(changes | {"plant.bodies": target}))[2].broken_premise
    assert fly(table(changes | {"plant.bodies": target + rock}))[2].broken_premise is None
    # Beside a tracked target, a fixed point is known in space.
    tracking = [{"body": "target", "interval": 10, "position_limit": 2, "velocity_limit": 1}]
    tracked = changes | {"plant.bodies": target, "tracking": tracking}
    assert fly(table(tracked))[2].broken_premise is None


def test_a_real_target_that_nothing_measures_is_a_broken_premise(orbit, fly):
    verdict = fly(orbit(DRAG | {"plant.bodies": [{"body": "target"}]}))[2]
    assert "set station.relative" in verdict.broken_premise


def test_the_orbit_frame_is_the_real_bodys(orbit, fly):
    wall = {"name": "wall", "kind": "polytope", "frame": "orbit"}
    wall["faces"] = [{"normal": [0, 0, 1], "distance": 1e6}]
    scenario = orbit(
        BEHIND | {"constraints": [wall], "duration": 60} | burn([0, 0, -200], frame="orbit")
    )
    truth = last_truth(scenario)
    target = truth.bodies["target"]
    normal = np.cross(target[:3], target[3:])
    height = (truth.state - target)[:3] @ normal / np.linalg.norm(normal)
    assert 1e6 - fly(scenario)[2].approaches[0].margin == pytest.approx(height, abs=1e-3)


def test_a_path_does_not_depend_on_when_it_is_judged(orbit):
    scenario = orbit(RELATIVE)
    plant = Plant(scenario)
    for time in range(0, plant.last_sample + 1, 300 * SECOND):
        plant.advance(time)
        plant.verdict()
    assert (plant.truth().bodies["target"] == last_truth(scenario).bodies["target"]).all()
    modelled = Ephemeris(scenario.mission.dynamics, scenario.body_states["target"])
    assert np.linalg.norm(plant.truth().bodies["target"] - modelled.states(np.array([1800.0]))) > 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"plant.bodies": [{"body": "targt"}]}, "did you mean 'target'"),
        ({"plant.bodies": [{"body": "wall"}]}, "an orbit of their own"),
        ({"plant.bodies": [{"body": "target"}] * 2}, "listed already"),
        ({"plant.bodies": [{"body": "target", "fix_interval": 5}]}, "add target to tracking"),
        (burn([1, 0, 0], frame="orbit"), "not on an orbit"),
    ],
)
def test_a_body_that_does_not_fit_is_refused_by_loading_the_scenario(table, changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        table(changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"plant.perturbations.gravity_degree": 20}, "the Earth's mu"),
        ({"faults": [{"kind": "body_fix_dropped"}]}, "add it to tracking"),
    ],
)
def test_keys_that_do_not_fit_the_scenario_are_refused(table, changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        Plant(table(changes))


def test_a_missing_field_names_the_extra(orbit, monkeypatch):
    monkeypatch.setitem(sys.modules, "brahe", None)
    gravity_field._coefficients.cache_clear()
    with pytest.raises(ScenarioError, match=r"rit-cbf\[gravity\]"):
        Plant(orbit({"plant.perturbations.gravity_degree": 20}))
