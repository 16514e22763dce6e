import numpy as np
import pytest

from rit_cbf.events import Measurement
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import load_scenario
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.simulation import simulate

ADVERSARIAL = {
    "plant.disturbance": "adversarial",
    "dynamics.disturbance_bound": 1e-3,
    "actuator.relative_error": 0.1,
}


def test_pushes_go_into_the_wall_and_fixes_hide_it(table, fly, command):
    states, events, _ = fly(table(ADVERSARIAL), [command(0, [0, 1, 0])])
    assert states[-1, 3] == pytest.approx(0.1 + 100 * 1e-3, rel=2e-3)
    for fix in (event for _, event in events if isinstance(event, Measurement)):
        error = fix.state - states[fix.time // SECOND]
        assert error[[0, 3]] == pytest.approx([-0.5, -0.01], rel=2e-3)


def test_the_push_is_at_its_bound_with_no_constraint_in_force(table, fly):
    states, _, verdict = fly(table(ADVERSARIAL | {"constraints.wall.window": {"start": 500}}))
    assert np.linalg.norm(np.diff(states[:, 3:], axis=0), axis=1) == pytest.approx(1e-3)
    assert (verdict.safe, verdict.approaches[0].margin) == (True, None)


def test_the_seed_chooses_among_equal_walls_and_never_a_far_one(table, fly):
    box = [{"name": "room", "kind": "box", "half_widths": [5, 5, 50]}]
    changes = ADVERSARIAL | {"constraints": box, "duration": 10}
    ends = np.array([fly(table(changes | {"seed": seed}))[0][-1, :3] for seed in range(20)])
    assert len({tuple(np.round(end / 0.05) + 0.0) for end in ends}) == 4
    assert np.abs(ends[:, 2]).max() < 0.003


@pytest.mark.parametrize("fixes", [1, 5])
def test_over_an_orbit_the_push_does_all_that_a_disturbance_can(orbit, fly, fixes):
    wall = {"name": "wall", "kind": "polytope", "frame": "orbit"}
    changes = ADVERSARIAL | {
        "dynamics.disturbance_bound": 1e-6,
        "timers.measurement_interval": 5700 // fixes,
        "constraints": [wall | {"faces": [{"normal": [0, 1, 0], "distance": 1000}]}],
    }
    scenario = orbit(changes)
    gained = 1000 - fly(scenario)[2].approaches[0].margin
    # The most is the integral of the norm of the along-track response to a push, here found by
    # nudging the velocity at each of many instants.
    times, target = np.linspace(0.0, 5700.0, 96), scenario.mission.target
    end = scenario.mission.constraints[0].place(times[-1:])
    responses = []
    for time, state in zip(times, target.states(times)[:, 0], strict=True):
        nudged = Ephemeris(scenario.mission.dynamics, state + 1e-3 * np.eye(6)[3:])
        moved = [end.violation(each[None])[0, 0] for each in nudged.states(5700 - time[None])[0]]
        responses.append(np.linalg.norm(np.add(moved, 1000)) / 1e-3)
    most = 1e-6 * (np.sum(responses) - 0.5 * responses[0]) * times[1]
    assert gained == pytest.approx(most, rel=0.01)


def test_a_day_of_coasting_takes_the_truth_near_the_edge_of_the_tight_tube(tmp_path):
    changes = {"plant.disturbance": "adversarial", "duration": "1 d", "guidance.law": "none"}
    changes["filter.escape"] = "off"
    assert not simulate(load_scenario("stationkeeping_daily", changes), tmp_path)["left_tube"]
    before_fix = {name: column[-2] for name, column in read_run(tmp_path).trajectory.items()}
    error = np.linalg.norm(
        [before_fix[name] - before_fix[f"est_{name}"] for name in ("rx", "ry", "rz")]
    )
    assert error > 0.9 * before_fix["rho_r"] > 5000
