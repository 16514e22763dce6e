from dataclasses import replace

import numpy as np
import pytest

from conjunctions import conjunction, crossing
from rit_cbf.guidance.planning.dodge import Dodge
from rit_cbf.guidance.protocol import Situation
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario.spread import drifted
from rit_cbf.tubes.prediction import Belief
from rit_cbf_recording.report.flight import flights_of
from rit_cbf_recording.report.run_report import run_report
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.simulation import simulate


def test_the_planner_dodges_across_the_thin_axis_and_the_report_shows_it(tmp_path):
    states = crossing(100, 0.0, height=30.0)
    scenario = conjunction(tmp_path, states, (100, 20e3), 4000.0)
    summary = simulate(scenario, tmp_path / "run")
    assert (summary["safe"], summary["assured"], summary["warnings"]) == (True, True, [])
    # Half an orbit after a burn along the track, the height has changed by 4 / n times its size.
    least = (4 * 15 + 10 - 30) * np.linalg.norm(states[0][3:]) / np.linalg.norm(states[0][:3]) / 4
    assert least < summary["delta_v"] < 1.5 * least
    before, after = (summary["encounters"][0][when] for when in ("before", "after"))
    assert before["miss_distance"] == pytest.approx(30, abs=0.1)
    assert after["miss"][1] < -70
    assert after["probability"] < 1e-2 * before["probability"]
    flights = flights_of([read_run(tmp_path / "run")], [scenario], ["run"])
    (panel,) = run_report(flights).charts["encounter"].panels
    points = {mark.name.partition(":")[0]: mark.points[:, 1] for mark in panel.marks}
    assert points["as flown"] < points["zone"].min() < points["coasting"]
    names = [mark.name for mark in panel.marks]
    assert "zone: 4 sigmas and 10 m" in names
    assert f"coasting: 30 m, probability {before['probability']:.2g}" in names
    assert panel.axes[1].label == "along its thin axis, upwards (m)"


def test_a_chaser_that_passes_far_from_its_coast_is_told_to_screen_again(tmp_path):
    scenario = conjunction(tmp_path, crossing(100, 0.0, height=900.0), (100, 20e3), 600.0)
    summary = simulate(scenario.with_overrides({"chaser.offset.position": [0, 0, 400]}))
    assert "screen the new orbit again" in summary["not_covered"]["debris"]
    assert not summary["guaranteed"]


def test_a_large_dodge_is_not_made_so_early_that_the_pass_leaves_its_time(tmp_path):
    states, closest = crossing(100, 0.0), 18_000
    keys = {"constraints.debris.radius": 1500}
    scenario = conjunction(tmp_path, states, (100, 20e3), closest, keys)
    mission, times = scenario.mission, np.arange(0.0, closest, 300.0)
    dodge = Dodge("debris")
    for time, state in zip(times, mission.target.states(times)[:, 0], strict=True):
        now, fix = int(time) * SECOND, int(time - time % 1200) * SECOND
        situation = Situation(Belief(now, state, None), fix, fix + 1200 * SECOND, 60.0, 0.5)
        if (burn := dodge.propose(mission, situation, 0.5)).any():
            break
    burnt = state + np.append(np.zeros(3), burn)
    moved = drifted(burnt[None], mission.dynamics, np.array([closest]), time)[0, 0] - states[0]
    position, velocity = states[0].reshape(2, 3)
    assert abs(moved[:3] @ position) / np.linalg.norm(position) > 1500
    assert abs(moved[:3] @ velocity) / (velocity @ velocity) < 1.0


def test_a_pass_that_has_just_gone_by_asks_for_no_burn(tmp_path):
    mission = conjunction(tmp_path, crossing(100, 0.0), (100, 20e3), 600.0).mission
    now, state = 603 * SECOND, mission.target.states(np.array([603.0]))[0, 0]
    situation = Situation(Belief(now, state, None), now, now + 1200 * SECOND, 60.0, 0.5)
    assert not Dodge("debris").propose(mission, situation, 0.5).any()


def test_a_fix_that_leaves_time_to_mend_makes_the_burn_smaller(tmp_path):
    closest, burns = 6000.0, []
    mission = conjunction(tmp_path, crossing(100, 0.0), (100, 20e3), closest).mission
    state = mission.target.states(np.array([closest - 2800.0]))[0, 0]
    # With a fix every 3000 s, the next is 1900 s before the pass, or too late at 100 s before.
    mission = replace(
        mission, timers=replace(mission.timers, max_measurement_interval=3000 * SECOND)
    )
    for left in 1900, 100:
        now, due = (int(closest - each) * SECOND for each in (2800, left))
        situation = Situation(Belief(now, state, None), due - 3000 * SECOND, due, 60.0, 0.5)
        burns.append(np.linalg.norm(Dodge("debris").propose(mission, situation, 0.5)))
    least = (4 * 15 + 10 - 10) * np.linalg.norm(state[3:]) / np.linalg.norm(state[:3]) / 4
    assert least < burns[0] < burns[1] - 3e-4
