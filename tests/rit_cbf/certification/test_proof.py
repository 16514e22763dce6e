"""`proved` speaks of the filter as it flies."""

import json
from pathlib import Path

import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf.certification import Standing, certify
from rit_cbf.certification.assumptions import planning_error, proof_conditions
from rit_cbf.certification.examiner import Examiner
from rit_cbf.certification.intervals import longest
from rit_cbf.certification.region import default_region
from rit_cbf.certification.target_bounds import target_bounds
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import load_scenario, parse_scenario
from rit_cbf_tools.simulation import simulate

LONG_SAMPLE = Path(__file__).parent / "samples" / "long_sample.yaml"


def examiner_of(scenario):
    region = default_region(scenario.mission, scenario.initial_state, scenario.duration)
    return Examiner(scenario, region, planning_error(scenario, region)[0], 1, lambda *_: None)


def drawn_scenario(seed):
    """Thrust among faces, from sample periods far below the lookahead to far above it."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    period, size = int(random.choice([1, 5, 30, 60])), between(20, 2000)
    lookahead, cycle = period * between(0.3, 30), period * int(random.integers(2, 40))
    speed = size / lookahead * between(1e-3, 0.3)
    start = {
        "position": (size * random.uniform(-0.2, 0.2, 3)).tolist(),
        "velocity": (speed * random.normal(size=3) / 2).tolist(),
    }
    faces = {"kind": "box", "half_widths": (size * random.uniform(0.6, 1.5, 3)).tolist()}
    keys = {
        "seed": seed,
        "duration": 100 * period,
        "dynamics": {"disturbance_bound": size / cycle**2 * between(1e-3, 0.3)},
        "target": {"elements": {"semi_major_axis": float(random.choice([7e6, 4.2e7]))}},
        "chaser": {"offset": {"frame": "inertial", **start}},
        "actuator": {
            "kind": "continuous",
            "relative_error": float(random.choice([0, 0.01, 0.05])),
            "limit": speed / lookahead * between(3, 100),
        },
        "timers": {
            "sample_period": period,
            "measurement_interval": cycle,
            "input_delay": period * int(random.integers(2)),
        },
        "station": {
            "position_limit": size * between(1e-4, 3e-2),
            "velocity_limit": size / cycle * between(1e-4, 3e-2),
        },
        "filter": {
            "tube": str(random.choice(["ball", "local_ball"])),
            "escape": "off",
            "lookahead": lookahead,
            "decay_rate": between(0.003, 2) / max(lookahead, period),
        },
        "guidance": {"law": str(random.choice(["none", "hostile"])), "max_speed": speed},
        "plant": {"disturbance": "adversarial"},
        "constraints": [
            {"name": "faces", "frame": "inertial"}
            | (faces if random.random() < 0.6 else {"kind": "icosahedron", "size": size})
        ],
    }
    if random.random() < 0.5:
        del keys["target"]
        keys["dynamics"]["model"], keys["chaser"] = "double_integrator", {"state": start}
    return parse_scenario(json.dumps(keys), check_start=False)


def decisions_in_the_region(scenario, region):
    """Those of a flight, until its estimate first leaves the region."""
    plant, controller, mission = Plant(scenario), scenario.controller(), scenario.mission
    for time in range(0, plant.last_sample + 1, mission.timers.sample_period):
        for event in plant.advance(time):
            controller.handle(event)
        decision = controller.step(time)
        offset = decision.estimate.state - mission.target.states(np.array([seconds(time)]))[0, 0]
        if (np.linalg.norm(offset.reshape(2, 3), axis=1) > (region.distance, region.speed)).any():
            return
        yield decision
        if decision.command:
            plant.submit(decision.command)


def test_a_hold_that_is_long_beside_the_lookahead_is_not_proved_and_the_cause_is_named():
    certificate = certify(load_scenario(LONG_SAMPLE), states=10)
    assert certificate.finding.standing is Standing.UNDECIDED
    assert "timers.sample_period" in certificate.finding.argument
    assert (certificate.proved_interval, certificate.longest_interval) == (None, None)


@pytest.mark.parametrize("cure", [{"timers.sample_period": 1}, {"filter.lookahead": 60}])
def test_a_hold_no_longer_than_the_lookahead_is_proved_and_flies_so(cure):
    keys = {"duration": 1500, "chaser.state.position": [70, 0, 0], **cure}
    scenario = load_scenario(LONG_SAMPLE, keys)
    assert examiner_of(scenario).proved(scenario.timers.max_measurement_interval)
    summary = simulate(scenario)
    assert (summary["safe"], summary["guaranteed"]) == (True, True)
    assert summary["commands"]


@pytest.mark.parametrize(("least_radius", "proved"), [("42140 km", True), ("42151.2 km", False)])
def test_a_hold_that_leaves_the_region_of_the_constants_is_not_proved(least_radius, proved):
    keys = {"dynamics.min_radius": least_radius, "timers.measurement_interval": "1 h"}
    scenario = load_scenario("stationkeeping", keys)
    assert examiner_of(scenario).proved(scenario.timers.max_measurement_interval) is proved


def test_a_prediction_of_the_observer_that_leaves_that_region_is_not_proved():
    # One hold stays inside it, but a coast of 64 samples at the top speed does not.
    keys = {"dynamics.min_radius": "42147 km", "timers.measurement_interval": "1 h"}
    scenario = load_scenario("stationkeeping", keys)
    assert not examiner_of(scenario).proved(scenario.timers.max_measurement_interval)


def test_no_perigee_is_missed_however_the_samples_fall(small):
    elements = {"semi_major_axis": "26600 km", "eccentricity": 0.72, "mean_anomaly": 180}
    keys = {"target": {"elements": elements}, "dynamics.j2": 0, "timers.sample_period": 20}
    mission = small(keys, thrust=True, orbit=True).mission
    bounds = target_bounds(mission, 30_000 * 10**9)
    assert 0.0 < 26.6e6 * 0.28 - bounds.path_radius < 2e3
    assert target_bounds(mission, 10**17) is None


@pytest.mark.parametrize(("tube", "proved"), [("local_ball", True), ("tight", False)])
def test_only_a_ball_is_proved(small, tube, proved):
    scenario = small({"filter.tube": tube}, thrust=True)
    assert examiner_of(scenario).proved(scenario.timers.max_measurement_interval) is proved


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"filter.escape": "required"}, "filter.escape is set to off"),
        ({"actuator.budget": 5}, "budget lasts"),
        ({"actuator.limit": None}, "more than W_g = 0.01 "),
    ],
)
def test_a_premise_of_the_proof_is_stated_where_it_can_fail(small, keys, words):
    assert words in " ".join(proof_conditions(small(keys, thrust=True), 0.01))
    assert words not in " ".join(proof_conditions(small(thrust=True), 0.01))


@pytest.mark.slow
def test_flights_at_the_longest_proved_interval_are_certified_within_the_region():
    flown = corrected = 0
    for seed in range(60):
        scenario = drawn_scenario(seed)
        examiner, timers = examiner_of(scenario), scenario.timers
        if not examiner.proved(timers.max_measurement_interval):
            continue
        period = timers.sample_period
        edge = longest(examiner.proved, timers.max_measurement_interval, 90 * period, period)
        scenario = scenario.with_overrides({"timers.measurement_interval": seconds(edge)})
        for decision in decisions_in_the_region(scenario, examiner.proof.region):
            assert decision.guaranteed, (seed, decision.lapses)
            corrected += decision.action.value == "correct"
        flown += 1
    assert flown >= 10
    assert corrected >= 200
