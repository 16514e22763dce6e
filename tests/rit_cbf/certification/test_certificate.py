import numpy as np
import pytest

from rit_cbf.certification import Standing, certify, scenario_from_state
from rit_cbf.certification.examiner import Examiner
from rit_cbf.certification.region import Region
from rit_cbf.constraints.robust import bound_instant
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import load_scenario, parse_scenario

REGION = Region(150.0, 0.3, 600 * SECOND)
OWN = """
from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.model.dynamics import DoubleIntegrator
from rit_cbf.tubes import Ball


class Wall(HalfSpaces):
    def __init__(self):
        super().__init__([[0, 1, 0]], [10])


def table():
    return DoubleIntegrator()


def wide(position, velocity):
    return Ball(2 * position, 2 * velocity)
"""
OWN_WALL = {
    "code": {"own.py": OWN},
    "constraints": [{"name": "wall", "kind": "custom", "barrier": "own.py:Wall"}],
}


def test_a_box_under_thrust_is_proved_with_no_search(small):
    certificate = certify(small(thrust=True))
    assert certificate.finding.standing is Standing.PROVED
    assert certificate.finding.searched == 0
    # 0.2 + 0.005 T + 1e-4 T², plus ten seconds of the velocity bound, fills the 60 m.
    root = max(np.roots([1e-4, 0.005 + 2e-3, 0.25 - 60.0]))
    assert certificate.empty_set_interval / SECOND == pytest.approx(root, abs=0.1)


def test_impulses_are_searched_and_the_longest_interval_has_a_failure_just_beyond(small):
    certificate = certify(small(), states=12)
    assert certificate.finding.standing is Standing.NO_COUNTEREXAMPLE
    assert certificate.finding.searched == 12
    assert certificate.proved_interval is None
    obstacle = certificate.obstacle
    assert 40 * SECOND < certificate.longest_interval < certificate.empty_set_interval
    assert 0 < obstacle.interval - certificate.longest_interval <= 2 * SECOND
    assert next(iter(obstacle.shares)) == "actuator.planning_error"
    assert sum(obstacle.shares.values()) == pytest.approx(1.0)


def test_a_set_that_the_tube_does_not_fit_into_is_refuted(small):
    scenario = small({"timers.measurement_interval": 800}, thrust=True)
    finding = certify(scenario, states=5).finding
    assert finding.standing is Standing.REFUTED
    assert "does not fit" in finding.argument


def test_the_users_own_code_is_searched_and_never_proved(small):
    own = {**OWN_WALL, "dynamics.model": "own.py:table", "filter.tube": "own.py:wide"}
    certificate = certify(small(own, thrust=True), states=5)
    assert certificate.finding.standing is Standing.NO_COUNTEREXAMPLE
    assert certificate.radii[0] > certificate.bounds.q_4[0]
    stated = [each.name for each in certificate.assumptions if each.status == "taken as stated"]
    assert stated == ["1.1", "1.3", "3"]


def test_a_failure_with_no_lower_bound_is_undecided_and_not_refuted(small):
    certificate = certify(small({**OWN_WALL, "actuator.limit": 1e-5}), states=5)
    assert certificate.finding.standing is Standing.UNDECIDED
    assert certificate.finding.undecided
    assert certificate.longest_interval is None


@pytest.mark.parametrize("thrust", [False, True])
def test_passive_safety_draws_states_whose_drift_is_safe(small, drawn, thrust):
    zone = {"name": "zone", "kind": "keep_out_sphere", "radius": 20}
    drift = {"name": "drift", "kind": "passive_safety", "of": "zone", "time": 100}
    mission = small({"constraints": [zone, drift]}, thrust=thrust).mission
    for belief, *_ in drawn(mission, Region(63.0, 0.5, 600 * SECOND), 5, 1e-4):
        path = belief.state[:3] + np.linspace(0.0, 100.0, 101)[:, None] * belief.state[3:]
        assert np.linalg.norm(path, axis=1).min() >= 20.0 + belief.tube.radii[0]


def test_the_definition_is_not_searched_unasked_with_a_drift_of_four_orbits():
    certificate = certify(load_scenario("station_rendezvous", {"duration": "5 min"}))
    assert certificate.assurance.assured
    assert certificate.finding.standing is Standing.UNDECIDED
    assert "--states" in certificate.finding.argument


def test_an_unbounded_thruster_error_is_flagged(small):
    certificate = certify(small({"actuator.limit": None}), states=1)
    assert {each.name: each.status for each in certificate.assumptions}["1.2"] == "does not hold"
    assert "no limit" in certificate.warnings[0]


def test_the_saved_scenario_sees_the_same_barriers_at_its_start(small, drawn):
    def zone(name, along):
        orbit = {"offset": {"frame": "orbit", "position": [5, along, 0]}}
        return {"name": name, "kind": "keep_out_sphere", "radius": 9, "orbit": orbit}

    box = {"name": "walls", "kind": "box", "half_widths": [80, 100, 60], "frame": "orbit"}
    late = {**zone("late", 60), "window": {"start": 300, "end": 700}}
    scenario = small({"constraints": [zone("a", 20), box, zone("b", -20), late]}, orbit=True)
    belief = drawn(scenario.mission, REGION, 2, 4e-3, seed=0)[-1].belief
    saved = parse_scenario(scenario_from_state(scenario, belief).to_yaml())
    assert belief.time > 0
    assert np.array_equal(saved.initial_state, belief.state)
    start = type(belief)(0, belief.state, belief.tube)
    for before, after in zip(scenario.mission.constraints, saved.mission.constraints, strict=True):
        expected = bound_instant(before, belief, before.lookahead)
        assert bound_instant(after, start, after.lookahead) == pytest.approx(expected, abs=1e-4)


def test_zones_that_pinch_fail_together_and_hold_each_alone(small):
    # The gap of 7.4 m is about the width of the largest tube, and too long to leave in a horizon.
    def zone(name, x):
        shape = {"kind": "keep_out_ellipsoid", "semi_axes": [20, 400, 400]}
        return {"name": name, "centre": [x, 0, 0], **shape}

    scenario = small({"constraints": [zone("left", -23.7), zone("right", 23.7)], "duration": 100})
    certificate = certify(scenario, states=6, each_alone=True)
    assert certificate.alone.interval > 40 * SECOND
    examiner = Examiner(scenario, certificate.region, 0.04, 100, lambda *_: None)
    finding = examiner.examine(scenario.mission, thorough=False)
    assert not finding.holds
    assert set(finding.constraints) == {"left", "right"}


def test_a_start_outside_the_region_is_flagged(small):
    warnings = certify(small(thrust=True), max_speed=0.01).warnings
    assert any("outside the region" in warning for warning in warnings)


def test_thrust_with_no_lookahead_is_refuted(small):
    scenario = small({"filter.lookahead": 0, "actuator.limit": None}, thrust=True)
    assert certify(scenario, states=5).finding.standing is Standing.REFUTED


def test_with_no_error_at_all_the_set_never_becomes_empty(small):
    perfect = {
        "station": {"position_limit": 0, "velocity_limit": 0},
        "dynamics.disturbance_bound": 0,
        "actuator.planning_error": 0,
        "duration": "1 d",
    }
    assert certify(small(perfect, thrust=True, orbit=True), states=5).empty_set_interval is None
