import math
import pickle

import numpy as np
import pytest

from orbit_sim.plant import Plant
from orbit_sim.verdict import Verdict
from rit_cbf.events import Command, Measurement, Status
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import load_scenario, parse_scenario

NOISY = {"dynamics.disturbance_bound": 1e-3, "actuator.relative_error": 0.1}


def fixes(events):
    return [event for _, event in events if isinstance(event, Measurement)]


def test_the_truth_at_a_sample_is_before_its_impulse(table, fly, command):
    states, _, verdict = fly(table(), [command(3, [0, 2, 0])])
    assert not states[3].any()
    assert states[4].tolist() == [0, 2, 0, 0, 2, 0]
    assert (verdict.delta_v, verdict.peak_command, verdict.final_distance) == (2, 2, 194)


@pytest.mark.parametrize(
    ("name", "disturbance"),
    [
        ("docking", "random"),
        ("geostationary_electric", "adversarial"),
        pytest.param("station_approach", "random", marks=pytest.mark.slow),
    ],
)
def test_a_pickled_plant_flies_on_alike_however_often_it_is_judged(name, disturbance):
    plant = Plant(load_scenario(name, {"plant.disturbance": disturbance}))
    plant.step()
    twin = pickle.loads(pickle.dumps(plant))
    for _ in range(12):
        assert [event.state.tolist() for event in plant.step()] == [
            event.state.tolist() for event in twin.step()
        ]
        twin.verdict()
    assert plant.truth().state.tolist() == twin.truth().state.tolist()


@pytest.mark.parametrize("kind", ["impulsive", "continuous"])
@pytest.mark.parametrize(("radius", "safe"), [(0.99, True), (1.01, False)])
def test_safe_is_the_verdicts_word_at_every_sample_and_between_them(kind, radius, safe):
    """A push at 130 s passes a small zone within one sample, just beside it or just through it."""
    zone = {"name": "post", "kind": "keep_out_sphere", "radius": radius}
    scenario = parse_scenario(
        """
        duration: 140
        dynamics: {model: double_integrator, disturbance_bound: 0}
        chaser: {state: {position: [-33, 1, 0], velocity: [0, 0, 0]}}
        actuator: {kind: impulsive, relative_error: 0}
        timers: {sample_period: 1, measurement_interval: 10}
        station: {position_limit: 0.1, velocity_limit: 0.01}
        """,
        {"actuator.kind": kind, "constraints": [zone]},
    )
    plant, twin = Plant(scenario), Plant(scenario)
    for each in plant, twin:
        each.submit(Command(1, 130 * SECOND, np.array([10.0, 0.0, 0.0]), Status.CERTIFIED))
    while not plant.finished:
        plant.step()
        twin.step()
        assert plant.safe() == twin.verdict().safe
    assert plant.safe() == safe


def test_thrust_is_held_for_one_sample(table, fly, command):
    scenario = table({"actuator.kind": "continuous", "timers.sample_period": 2})
    states, _, verdict = fly(scenario, [command(2, [0, 0, 3])])
    assert states[1:4, [2, 5]].tolist() == [[0, 0], [6, 6], [18, 6]]
    assert verdict.delta_v == 6


def test_the_truth_is_judged_past_the_last_sample(table, fly, command):
    _, _, verdict = fly(table({"duration": 10.5}), [command(10, [4000, 0, 0])])
    assert verdict.complete
    assert not verdict.safe
    assert (verdict.approaches[0].margin, verdict.approaches[0].time) == (-1000, 10.5)


def test_a_verdict_before_the_end_is_incomplete_and_survives_json(table):
    plant = Plant(table())
    plant.advance(7 * SECOND)
    verdict = plant.verdict()
    assert (verdict.complete, verdict.end_time) == (False, 7)
    assert Verdict.from_json(verdict.to_json()) == verdict


@pytest.mark.parametrize("time", [SECOND, 5 * SECOND + 1, 101 * SECOND])
def test_the_plant_flies_only_forward_on_its_samples(table, time):
    plant = Plant(table())
    plant.advance(2 * SECOND)
    with pytest.raises(ValueError, match="give a multiple of 1 s from 2 s to 100 s"):
        plant.advance(time)


def test_random_errors_fill_their_balls_in_three_dimensions(table, fly):
    states, events, _ = fly(table(NOISY | {"duration": 3000}))
    errors = np.array([fix.state - states[fix.time // SECOND] for fix in fixes(events)])
    pushes = np.diff(states[:, 3:], axis=0)
    for shares in errors[:, :3] / 0.5, errors[:, 3:] / 0.01, pushes / 1e-3:
        assert 0.95 < np.linalg.norm(shares, axis=1).max() <= 1
        assert shares.std(axis=0) == pytest.approx([math.sqrt(0.2)] * 3, rel=0.15)


@pytest.mark.parametrize("name", ["rendezvous", "stationkeeping"])
def test_a_fix_at_its_bound_is_within_it_after_rounding(fly, name):
    changes = {"plant.disturbance": "adversarial", "duration": 4800}
    scenario = load_scenario(name, changes | {"timers.measurement_interval": 60})
    states, events, _ = fly(scenario)
    for fix in fixes(events):
        error = fix.state - states[fix.time // scenario.timers.sample_period]
        assert 1 - 1e-6 < math.hypot(*error[:3]) / fix.position_bound <= 1
        assert 1 - 1e-6 < math.hypot(*error[3:]) / fix.velocity_bound <= 1


def test_a_seed_repeats_to_the_bit_and_another_differs(table, fly):
    first, again, other = (fly(table(NOISY | {"seed": seed}))[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_more_fixes_and_commands_leave_the_disturbance_as_it_was(table, fly, command):
    plain = fly(table(NOISY))[0]
    busy = fly(table(NOISY | {"timers.min_measurement_interval": 2}), [command(0, [0, 1, 0])])[0]
    assert np.diff(busy[1:, 3:], axis=0) == pytest.approx(np.diff(plain[1:, 3:], axis=0))
