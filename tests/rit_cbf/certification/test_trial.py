"""A refutation must be true, and a proof must survive the search."""

import numpy as np
import pytest

from rit_cbf.certification import Standing
from rit_cbf.certification.arising import ArisingTubes
from rit_cbf.certification.cuts import Cuts, exclude_by_duality
from rit_cbf.certification.examiner import Examiner
from rit_cbf.certification.impulse_bounds import ImpulseBounds
from rit_cbf.certification.intervals import longest
from rit_cbf.certification.rates import RateCondition, _rate
from rit_cbf.certification.region import Region
from rit_cbf.certification.trial import Trial
from rit_cbf.certification.uncertainty import impulse_horizon
from rit_cbf.constraints.robust import bound_instant
from rit_cbf.filters import SafetyFilter
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import load_scenario
from rit_cbf.tubes.prediction import Belief, Predictor

REGION = Region(150.0, 0.3, 600 * SECOND)
KINDS = {
    "sphere": {"kind": "keep_out_sphere", "radius": 20},
    "ellipsoid": {"kind": "keep_out_ellipsoid", "semi_axes": [10, 30, 20], "frame": "orbit"},
    "box": {"kind": "box", "half_widths": [80, 100, 60], "frame": "orbit"},
    "keep_in": {"kind": "keep_in_sphere", "radius": 100},
    "cone": {"kind": "approach_cone", "axis": [0, -1, 0], "half_angle": 30, "frame": "orbit"},
    "speed": {"kind": "speed_limit", "base_speed": 0.1, "slope": 1e-3, "frame": "orbit"},
    "window": {"kind": "keep_out_sphere", "radius": 20, "window": {"start": 200, "end": 400}},
}


@pytest.mark.parametrize("kind", KINDS)
def test_drawn_states_are_robustly_safe_in_the_region_and_reach_the_boundary(small, drawn, kind):
    mission = small({"constraints": [{"name": "a", **KINDS[kind]}]}, orbit=True).mission
    (constraint,), nearest = mission.constraints, -np.inf
    for belief, *_ in drawn(mission, REGION, 10, 4e-3):
        offset = belief.state - mission.target.states(np.array([belief.time / SECOND]))[0, 0]
        assert np.linalg.norm(offset[:3]) <= REGION.distance
        relative = constraint.place(np.array([belief.time / SECOND])).relative(belief.state[None])
        assert np.linalg.norm(relative[0, 0, 3:]) <= REGION.speed
        for lookahead in (0.0, constraint.lookahead):
            nearest = max(nearest, bound_instant(constraint, belief, lookahead).max())
    assert -1e-3 < nearest <= 0.0


@pytest.mark.parametrize("tube", ["ball", "tight"])
@pytest.mark.parametrize("kind", KINDS)
def test_impulses_are_never_all_excluded_when_the_verifier_accepts_one(small, drawn, kind, tube):
    keys = {"constraints": [{"name": "a", **KINDS[kind]}], "filter.tube": tube}
    mission, checked = small(keys, orbit=True).mission, 0
    horizon, safety = impulse_horizon(mission.timers), SafetyFilter(mission)
    for case in drawn(mission, REGION, 4, 4e-3):
        verdict = safety.correct(
            safety.impulse_condition([case.belief], horizon), np.zeros(3), 2
        ).verdict
        if verdict.certified:
            # With the limit at the least command, next to nothing else is left to survive.
            limit = {"actuator.limit": float(np.linalg.norm(verdict.command)) + 1e-9}
            tight = small(keys | limit, orbit=True).mission
            assert not ImpulseBounds(tight, case.belief, case.arisen.errors, horizon).exclude().rows
            checked += 1
    assert checked


@pytest.mark.parametrize("tube", ["ball", "tight"])
@pytest.mark.parametrize("thrust", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_a_feeble_actuator_is_refuted_and_a_strong_one_is_not(small, drawn, kind, thrust, tube):
    keys = {"constraints": [{"name": "a", **KINDS[kind]}], "filter.tube": tube}
    strong, feeble = (
        small(keys | limit, thrust=thrust, orbit=True).mission
        for limit in ({"actuator.limit": 3}, {"actuator.limit": 1e-5})
    )
    cases = drawn(strong, REGION, 8, 1e-4 if thrust else 4e-3)
    assert Trial(strong).search(cases, lambda *_: None, thorough=True).holds
    finding = Trial(feeble).search(cases, lambda *_: None, thorough=True)
    assert finding.standing is Standing.REFUTED
    assert finding.limit_binds


def test_a_pinch_between_zone_and_plane_is_refuted_and_no_sampled_impulse_escapes_it(drawn):
    mission = load_scenario("rendezvous", {"filter.tube": "ball"}).mission
    cases = drawn(mission, Region(38e3, 42.0, 5000 * SECOND), 40, 0.0, seed=0)
    finding = Trial(mission).search(cases, lambda *_: None, thorough=True)
    assert finding.standing is Standing.REFUTED
    assert len(finding.constraints) == 2
    horizon, random = impulse_horizon(mission.timers), np.random.default_rng(0)
    condition = SafetyFilter(mission).impulse_condition([finding.belief], horizon)
    for impulse in random.normal(size=(100, 3)) * 10.0 ** random.uniform(-1, 2.5, (100, 1)):
        assert condition.bounds(impulse).max() > 0.0


def test_the_rates_equal_the_closed_form_for_faces():
    mission = load_scenario("stationkeeping", {"filter.tube": "ball"}).mission
    dynamics, normals = mission.dynamics, mission.constraints[0].barrier.normals
    target = mission.target.states(np.array([6000.0]))[0, 0]
    offset, thrust = np.array([900.0, -2000.0, 400.0, 0.3, -0.2, 0.5]), np.array([3e-3, 0, -4e-3])
    belief = Belief(6000 * SECOND, target + offset, mission.tube(700.0, 0.1))
    pull = dynamics.acceleration(belief.state[:3]) - dynamics.acceleration(target[:3])
    growth = 0.1 + 120.0 * (dynamics.region_bounds[1] * 700.0 + 4.56e-7 + 0.02 * 5e-3)
    barrier = normals @ (offset[:3] + 120.0 * offset[3:]) - 1e4 + 700.0 + 12.0
    exact = normals @ (offset[3:] + 120.0 * (pull + thrust)) + growth + 4e-4 * barrier
    condition = RateCondition(mission, Predictor(dynamics, 4.56e-7), belief)
    below = condition.cuts.least(mission.actuator, thrust[None], 0.0)[0]
    above = condition.excess(thrust)
    assert (below <= exact).all()
    assert (exact <= above).all()
    assert (above - below).max() < 1e-4


def test_the_merges_of_a_long_tube_are_no_rate_of_growth():
    mission = load_scenario("stationkeeping_daily").mission
    tubes = ArisingTubes(mission, 0.0, Region(13e3, 1.0, 864_000 * SECOND))
    predictor, rest = Predictor(mission.dynamics, 4.56e-7), np.zeros(3)
    for arisen in tubes.spread(tubes.oldest):
        assert len(arisen.tube.shapes) == arisen.tube.capacity
        state = mission.target.states(np.array([arisen.time / SECOND]))[0, 0]
        belief = Belief(arisen.time, state, arisen.tube.after_impulse(0.01))
        path = predictor.forecast(belief, 4 * SECOND, 2)
        first, second = (
            bound_instant(mission.constraints[0], path.belief(index), 120.0) for index in (1, 2)
        )
        flown = (second - first) / 2.0 + mission.decay_rate * first
        condition = RateCondition(mission, predictor, belief)
        below = condition.cuts.least(mission.actuator, rest[None], 0.0)[0]
        assert below == pytest.approx(flown, abs=0.02)
        assert condition.excess(rest) == pytest.approx(flown, abs=0.02)


@pytest.mark.parametrize("start", [99.0, 100.0, 100.05, 100.15, 100.25, 100.35, 100.45, 130.0])
def test_a_window_that_is_about_to_open_adds_its_onset_rate_alone(small, start):
    walls = {"name": "a", "kind": "box", "half_widths": [100, 100, 100]}
    keys = {"constraints": [walls | {"window": {"start": start, "onset_rate": 0.1}}]}
    mission = small(keys | {"timers.sample_period": 10}, thrust=True).mission
    belief = Belief(100 * SECOND, np.zeros(6), mission.tube(0.2, 0.001))
    condition = RateCondition(mission, Predictor(mission.dynamics, 1e-4), belief)
    exact = 0.001 + 10.0 * 1e-4 + 0.05 * (0.21 - 100.0)
    exact += (0.1 + 0.05 * 0.1 * (110.0 - start)) * (start > 100.0)
    assert condition.cuts.values == pytest.approx(np.full(6, exact), abs=1e-4)
    assert condition.excess(np.zeros(3)) == pytest.approx(np.full(6, exact), abs=1e-4)


def test_the_allowance_of_a_rate_covers_a_cubic_a_jump_and_a_late_kink():
    random, times = np.random.default_rng(0), np.arange(1.0, 5.0)[:, None]
    (slope, second, third), at = random.normal(size=(3, 2000)), random.uniform(1, 4, 2000)
    cubic = 10.0 * second * times**2 + third * times**3
    for rest in (cubic, third * np.maximum(times - at - 1.0, 0.0), third * (times > at)):
        rate, allowance = _rate(slope * times + rest, 1.0)
        assert (np.abs(rate - slope) <= allowance + 1e-12).all()


@pytest.mark.parametrize(
    ("values", "actuator", "excluded"),
    [
        ([1.0, -1.1], Actuator(False), False),
        ([1.0, -0.9], Actuator(False), True),
        ([1.0, -1.1], Actuator(False, limit=0.99), True),
        ([1.0, -1.1], Actuator(False, relative_error=0.06), True),
        ([1.0, -1.1], Actuator(False, relative_error=0.06, error_cap=0.04), False),
    ],
)
def test_duality_counts_the_limit_and_the_commands_own_error(values, actuator, excluded):
    levers = np.array([[0.6, 0.8, 0.0], [-0.6, -0.8, 0.0]])
    cuts = Cuts(np.array(values), levers, np.ones(2), np.zeros(2), np.arange(2.0))
    assert bool(exclude_by_duality(cuts, actuator).rows) is excluded


@pytest.mark.parametrize("limit", [None, 0.06])
def test_the_search_agrees_with_the_proof_and_fails_soon_beyond_it(small, drawn, limit):
    scenario = small({"actuator.limit": limit, "duration": 2000}, thrust=True)
    examiner = Examiner(scenario, REGION, 1e-4, 80, lambda *_: None)
    proved = longest(examiner.proved, 40 * SECOND, 2000 * SECOND, SECOND)
    mission = examiner.mission(proved)
    cases = drawn(mission, REGION, 80, 1e-4)
    searched = Trial(mission).search(cases, lambda *_: None, thorough=True)
    assert searched.holds
    # The filter overshoots the least command by 0.2 %, to leave room for its solver.
    assert searched.command <= 1.003 * examiner.examine(mission, thorough=True).command
    assert not examiner.holds(int(1.15 * proved))
    beyond = examiner.examine(examiner.mission(int(1.5 * proved)), thorough=True)
    assert beyond.standing is Standing.REFUTED
