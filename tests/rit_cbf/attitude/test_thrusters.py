"""Both monitors together, on valves."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from tests.support.vehicles import HOSTILE, flown

from rit_cbf import FOREVER, Controller, Execution, Reason, ScenarioError, load_scenario
from rit_cbf.certification import certify
from rit_cbf.events import AttitudeFix, Measurement
from rit_cbf.model.arrays import block_norms, length
from rit_cbf_recording.playback.simulated import read_simulated
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.simulation import simulate

SAMPLE = 10**8


def free_flyer(duration=2, **overrides):
    return load_scenario("free_flyer", {"duration": duration, **overrides})


def reasons(decision):
    return {each.reason for each in decision.lapses}


def test_the_truth_keeps_what_the_thrusts_error_counts_on_and_what_is_reported():
    scenario = free_flyer(6, **HOSTILE)
    controller, promises = scenario.controller(), {}

    def note(events, time):
        if controller.ruling:
            promises[controller.ruling.promise.time] = controller.ruling.promise
        return events

    (steps, verdict), averaging = flown(scenario, controller, note), scenario.averaging
    assert (verdict.safe, verdict.refused) == (True, 0)
    for decision, truth in steps[1:]:
        estimate, seen = decision.estimate, Rotation.from_quat(promises[truth.time].quaternion)
        assert decision.assured_until == FOREVER
        assert (seen.inv() * Rotation.from_quat(truth.quaternion)).magnitude() <= averaging.angle
        assert length(truth.rate) <= averaging.allocation.rate
        bounds = estimate.position_bound, estimate.velocity_bound
        assert (block_norms(truth.state - estimate.state) <= bounds).all()
        assert decision.escape.reaches.min() > averaging.offset[0]


def test_a_command_that_only_turns_has_on_times_and_no_vector():
    steps, verdict = flown(free_flyer(0.3, **{"guidance.law": "none", "plant.disturbance": "none"}))
    commands = [decision.command for decision, _ in steps]
    assert all(each.on_times.any() and not each.vector.any() for each in commands)
    assert len({each.id for each in commands}) == len(commands)
    assert verdict.refused == 0


@pytest.mark.parametrize(
    "search",
    [
        lambda valves, wrench, accepts: 1 / 0,
        lambda valves, wrench, accepts: np.full(8, 0.1),
        lambda valves, wrench, accepts: "none",
        lambda valves, wrench, accepts: (valves.errors.fill(-1), wrench.fill(0), np.zeros(8))[2],
    ],
)
def test_a_faulty_allocation_costs_fuel_and_nothing_else(search):
    scenario = free_flyer(1)
    controller = scenario.controller()
    controller.thrusters.search = search
    steps, verdict = flown(scenario, controller)
    assert all(each.assured and each.command.on_times.all() for each, _ in steps)
    assert sum(len(each.warnings) for each, _ in steps) <= 1
    assert (verdict.safe, verdict.refused) == (True, 0)


def test_nothing_fires_before_the_first_star_fix():
    def blind(events, time):
        return [e for e in events if time >= 3 * SAMPLE or not isinstance(e, AttitudeFix)]

    decisions = [each for each, _ in flown(free_flyer(1), tamper=blind)[0]]
    assert [(e.command, e.guaranteed, e.delta_v) for e in decisions[:3]] == [(None, False, 0)] * 3
    assert decisions[-1].assured


def test_a_firing_under_a_lost_attitude_is_doubted_until_the_next_fix_of_the_position():
    def blind(events, time):
        return [e for e in events if time != 5 * SAMPLE or not isinstance(e, AttitudeFix)]

    scenario = free_flyer(2.5, **{"timers.measurement_interval": 2})
    decisions = [each for each, _ in flown(scenario, tamper=blind)[0]]
    assert [each.assured for each in decisions[:20]] == [True] * 5 + [False] * 15
    assert Reason.EXECUTION_UNKNOWN in reasons(decisions[19])
    assert decisions[-1].assured


def test_a_lost_attitude_casts_doubt_on_earlier_firings_too():
    def blind(events, time):
        controller.attitude.guidance = lambda _: np.array([0, 0, 1e-3 * (time == 0)])
        return [e for e in events if time != 5 * SAMPLE or not isinstance(e, AttitudeFix)]

    scenario = free_flyer(1.5, **{"timers.measurement_interval": 2, "guidance.law": "none"})
    controller = scenario.controller()
    fire = controller.thrusters.fire
    controller.thrusters.fire = lambda u, torque, promise: fire(
        u, torque * (promise.time == SAMPLE), promise
    )
    last = flown(scenario, controller, blind)[0][-1][0]
    assert controller.ruling.certified
    assert reasons(last) == {Reason.EXECUTION_UNKNOWN}


def test_a_promise_beyond_what_was_counted_on_is_a_lapse():
    scenario = free_flyer(0.2)
    controller = scenario.controller()
    controller.thrusters.averaging.angle *= 0.5
    first = flown(scenario, controller)[0][0][0]
    assert not first.guaranteed
    assert "the thrust's error counts on" in first.lapses[0].detail
    assert first.command.status is first.status


@pytest.mark.parametrize("change", [{"time": 55 * 10**7}, {"vector": [0.01, 0, 0]}])
def test_a_turn_that_is_reported_otherwise_voids_the_translation_too(change):
    def differ(events, time):
        hit = [isinstance(each, Execution) and time == 6 * SAMPLE for each in events]
        return [replace(e, **change) if h else e for e, h in zip(events, hit, strict=True)]

    keys = {"guidance.law": "none", "plant.disturbance": "none", "timers.measurement_interval": 2}
    decisions = [each for each, _ in flown(free_flyer(1.5, **keys), tamper=differ)[0]]
    assert [each.guaranteed for each in decisions] == [True] * 6 + [False] * 10


def test_a_plain_controller_refuses_thrusters():
    scenario = free_flyer()
    with pytest.raises(ValueError, match="thrusters"):
        Controller(scenario.mission, scenario.make_guidance())


def test_a_run_folder_has_the_attitude_and_the_on_times_and_other_tools_refuse_it(tmp_path):
    scenario = free_flyer(1)
    simulate(scenario, tmp_path)
    run, (steps, _) = read_run(tmp_path), flown(scenario)
    assert run.attitude["wz"].tolist() == [truth.rate[2] for _, truth in steps]
    assert run.actuation["id"].tolist() == run.commands["id"].tolist()
    assert run.actuation["on_time_5"].tolist() == [
        each.command.on_times[5] for each, _ in steps[:9]
    ]
    assert [each.event.time for each in run.arrivals] == [truth.time for _, truth in steps]
    for refused in (lambda: certify(scenario), lambda: read_simulated(tmp_path, trust_code=False)):
        with pytest.raises(ScenarioError, match="does not support the vehicle"):
            refused()


def test_with_wheels_the_valves_only_push():
    wheel = {"axis": [0, 0, 1], "torque_limit": 0.03, "momentum_limit": 1}
    scenario = free_flyer(1, **{"vehicle.wheels": [wheel]})
    (steps, verdict), valves = flown(scenario), scenario.averaging.allocation.valves
    assert all(each.assured and each.command.wheel_torques.any() for each, _ in steps)
    torques = [each.command.on_times @ valves.wrenches[:, 5] / 0.1 for each, _ in steps]
    assert np.abs(torques).max() <= scenario.attitude.mission.torquer.fixed
    assert (verdict.safe, verdict.refused) == (True, 0)


def test_with_the_filter_off_commands_are_still_allocated():
    steps, verdict = flown(free_flyer(0.5, **{"filter.enabled": False}))
    assert all(each.command.on_times.any() and not each.guaranteed for each, _ in steps)
    assert verdict.refused == 0


def test_an_escape_does_not_outlive_a_firing_that_no_bound_covers():
    """With no input delay the very next fix has seen that firing, so no tube is ever in doubt."""

    def reversed_once(events, time):
        wrong = [isinstance(each, AttitudeFix) and time == 5 * SAMPLE for each in events]
        turned = {"quaternion": [0, 0, 1, 0]}
        return [replace(e, **turned) if w else e for e, w in zip(events, wrong, strict=True)]

    def secure(problem):
        in_hand.append(problem.brake is not None)
        return own(problem)

    scenario, in_hand = free_flyer(0.9, **{"timers.input_delay": 0}), []
    controller = scenario.controller()
    own, controller.search.secure = controller.search.secure, secure
    decisions = [each for each, _ in flown(scenario, controller, reversed_once)[0]]
    assert [each.assured for each in decisions] == [True] * 5 + [False] * 2 + [True] * 3
    assert in_hand == [False] + [True] * 5 + [False] * 2 + [True] * 2


def test_after_the_clock_went_back_both_fixes_must_follow_a_command_that_only_turned():
    keys = {"guidance.law": "none", "plant.disturbance": "none", "timers.report_timeout": None}
    scenario = free_flyer(1, **keys)
    controller, guaranteed = scenario.controller(), []
    controller.attitude.guidance = lambda now: np.array([0, 0, 4e-3])
    last = flown(scenario, controller)[0][-1][0].command
    assert (last.time, last.vector.any(), last.on_times.any()) == (11 * SAMPLE, False, True)
    for time in range(2 * SAMPLE, 14 * SAMPLE, SAMPLE):
        controller.handle(AttitudeFix(time, [0, 0, 0, 1], [0, 0, 1e-4], 5e-3, 5e-3, time + SAMPLE))
        state = scenario.initial_state
        controller.handle(Measurement(time, state, 3e-3, 2e-3, time + SAMPLE, "table"))
        guaranteed.append((controller.step(time).guaranteed, controller.ruling.certified))
    assert guaranteed[:10] == [(False, False)] * 10
    assert guaranteed[-1] == (True, True)
