"""Constraints that are added and removed in flight (docs/changes.md)."""

import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf import SECOND, Answer, Change, Reason, parse_scenario
from rit_cbf.verifier.brake import tube
from rit_cbf_tools.cli import main
from rit_cbf_tools.simulation import simulate

TABLE = """
duration: 20 s
dynamics: {model: double_integrator, disturbance_bound: 1.0e-3}
chaser: {state: {position: [-3, 0, 0], velocity: [0, 0, 0]}}
actuator: {kind: continuous, limit: 0.3, relative_error: 2 %}
timers: {sample_period: 0.5 s, measurement_interval: 1 s, input_delay: 0.5 s}
station: {position_limit: 5 mm, velocity_limit: 2 mm/s}
guidance: {law: approach, goal: [3, 0, 0], closing_rate: 0.3, max_speed: 0.5}
plant: {disturbance: adversarial}
constraints:
  - {name: room, kind: box, half_widths: [5, 5, 5]}
  - {name: far, kind: keep_out_sphere, radius: 0.5, centre: [0, 3, 0]}
  - {name: near, kind: keep_out_sphere, radius: 0.5, centre: [0, -3, 0]}
"""
IMPULSES = {
    "actuator": {"kind": "impulsive", "limit": 1.0},
    "timers": {"sample_period": 1, "measurement_interval": 5, "dwell_time": 1},
    "dynamics.disturbance_bound": 1e-4,
}


def wall(time, distance, name="wall"):
    faces = [{"normal": np.array([1.0, 0, 0]), "distance": distance}]
    return Change(int(time * SECOND), name, {"kind": "polytope", "faces": faces})


def fly(changes, overrides=None, told=True):
    scenario = parse_scenario(TABLE, overrides)
    plant, controller, decisions = Plant(scenario), scenario.controller(), []
    events = plant.advance(0)
    while not plant.finished:
        for change in (each for each in changes if each.time == plant.time):
            plant.change(change)
            events += [change] * told
        for event in events:
            controller.handle(event)
        decisions.append(controller.step(plant.time))
        events = plant.step(decisions[-1].command)
    answers = [(each.time / SECOND, answer) for each in decisions for answer in each.answers]
    margins = {each.name: each.margin for each in plant.verdict().approaches}
    return decisions, answers, margins


@pytest.mark.parametrize("overrides", [None, IMPULSES, {"actuator.timing_error": 0.005}])
def test_a_wall_that_an_escape_clears_is_accepted_at_once_and_kept(overrides):
    decisions, answers, margins = fly([wall(2, 0.0)], overrides)
    assert answers == [(2, Answer("wall", True, True))]
    assert all(each.assured for each in decisions)
    assert 0.0 < margins["wall"] < 1.0
    assert decisions[-1].added_margins["wall"] >= 0.0
    assert len(decisions[-1].margins) == len(decisions[0].margins)


def test_the_plant_judges_a_change_that_the_controller_never_heard_of():
    assert fly([wall(2, 0.0)], told=False)[2]["wall"] < -1.0


def test_a_brake_takes_a_change_without_proving_its_tube_again(monkeypatch):
    scenario = parse_scenario(TABLE)
    plant, controller = Plant(scenario), scenario.controller()
    for event in plant.advance(0):
        controller.handle(event)
    for event in plant.step(controller.step(0).command):
        controller.handle(event)
    monkeypatch.setattr(tube, "errors_within", None)
    controller.handle(wall(0.5, 0.0))
    decision = controller.step(plant.time)
    assert (decision.assured, decision.answers[0].accepted, decision.warnings) == (True, True, ())


def test_a_wall_that_is_too_near_lapses_until_the_filter_has_come_back_behind_it():
    decisions, answers, margins = fly([wall(5, -1.2)])
    (_, refused), (later, accepted) = answers
    assert (refused.accepted, refused.applied, accepted.accepted) == (False, True, True)
    assert "the brake's tube would break it by" in refused.reason
    assert margins["wall"] < 0.0
    for each in decisions:
        lapsed = 5 <= each.time / SECOND < later
        assert (each.guaranteed, each.assured) == (not lapsed, not lapsed)
    assert (Reason.NO_ESCAPE, "no escape is proved with 'wall'") in [
        (each.reason, each.detail) for each in decisions[10].lapses
    ]
    assert decisions[-1].estimate.state[0] < -1.2


@pytest.mark.parametrize("distance", np.linspace(-1.3, -0.3, 6))
def test_a_wall_is_accepted_at_once_only_if_the_truth_then_keeps_it(distance):
    _, answers, margins = fly([wall(5, distance)], {"duration": 12})
    assert margins["wall"] >= 0.0 or not answers[0][1].accepted


@pytest.mark.parametrize("changed", [False, True])
def test_a_sample_that_took_a_new_constraint_cannot_count_as_a_skip(changed):
    scenario = parse_scenario(TABLE, {"timers.missed_samples": 1})
    plant, controller = Plant(scenario), scenario.controller()
    for time in (0, SECOND // 2):
        for event in plant.advance(time) + [wall(0.5, 0.0)] * bool(changed and time):
            controller.handle(event)
        plant.submit((decision := controller.step(time)).command)
    assert decision.assured
    assert (controller._monitor._brakes.flight.skip() is None) == changed


def test_removing_what_could_not_be_kept_ends_the_lapse():
    decisions, answers, _ = fly([wall(5, -4.0), Change(6 * SECOND, "wall")])
    assert [(time, each.accepted) for time, each in answers] == [(5, False), (6, True)]
    assert decisions[-1].assured


@pytest.mark.parametrize("overrides", [None, IMPULSES])
def test_a_removal_keeps_the_escape_and_frees_the_way(overrides):
    ahead = {"constraints.far.centre": [0, 0, 0], "constraints.far.radius": 2, **(overrides or {})}
    decisions, answers, margins = fly([Change(4 * SECOND, "far")], ahead)
    assert answers == [(4, Answer("far", True, True))]
    assert all(each.assured for each in decisions)
    assert decisions[-1].estimate.state[0] > 1.0
    assert decisions[-1].margins[-2] == np.inf > decisions[-1].margins[-1]
    assert min(margins.values()) > 0.0


def test_a_moving_zone_trades_the_brake_for_a_shaped_escape():
    orbit = {"state": {"position": [-2, 8, 0], "velocity": [0, -1, 0]}}
    zone = Change(SECOND, "debris", {"kind": "keep_out_sphere", "radius": 0.4, "orbit": orbit})
    decisions, answers, margins = fly([zone], {"duration": 10, "guidance.law": "none"})
    assert answers == [(1, Answer("debris", True, True))]
    assert all(each.assured for each in decisions)
    assert margins["debris"] > 0.0


@pytest.mark.parametrize(
    ("name", "keys", "reason"),
    [
        ("nothing", "", "no constraint has that name"),
        ("face_1", "", "one face of a constraint"),
        ("zone", "{kind: passive_safety, of: far, time: 2}", "only a scenario can ask for it"),
        ("zone", "kind: keep_out_sphere", "radius is missing"),
        ("zone", "[1, 2]", "give those of one constraint"),
        ("zone", "{kind: custom, barrier: 'own:Barrier'}", "may name no code"),
    ],
)
def test_a_change_that_cannot_be_read_is_refused_and_costs_nothing(name, keys, reason):
    scenario = parse_scenario(TABLE)
    controller = scenario.controller()
    for event in (*Plant(scenario).advance(0), Change(0, name, keys)):
        controller.handle(event)
    decision = controller.step(0)
    (answer,) = decision.answers
    assert (answer.accepted, answer.applied, decision.assured) == (False, False, True)
    assert reason in answer.reason
    assert reason in decision.warnings[0]


def test_the_name_of_a_removed_face_is_not_free_since_a_new_whole_would_replace_it():
    scenario = parse_scenario(TABLE)
    controller = scenario.controller()
    for event in (*Plant(scenario).advance(0), Change(0, "room"), wall(0, 0.0, "face_1")):
        controller.handle(event)
    assert [each.applied for each in controller.step(0).answers] == [True, False]


def test_a_zone_that_passive_safety_is_about_cannot_be_replaced():
    drift = "  - {name: drift, kind: passive_safety, of: far, time: 2}\n"
    with pytest.raises(ValueError, match="'drift' would keep its old shape"):
        parse_scenario(TABLE + drift, IMPULSES).edit(wall(0, 0.0, "far"))


def test_a_change_before_the_first_fix_waits_for_the_first_escape():
    scenario = parse_scenario(TABLE)
    controller = scenario.controller()
    controller.handle(wall(0, 0.0))
    assert "no usable measurement" in controller.step(0).answers[0].reason
    for event in Plant(scenario).advance(SECOND // 2):
        controller.handle(event)
    assert controller.step(SECOND // 2).answers == (Answer("wall", True, True),)


def test_changes_are_recorded_and_replay_exactly(tmp_path, capsys):
    changes = wall(2, 0.0), wall(6, -1.0), Change(9 * SECOND, "near"), Change(0, "a,b", "x:\n -")
    summary = simulate(parse_scenario(TABLE), tmp_path, changes=changes)
    assert summary["margins"]["wall"]["margin"] is not None
    assert main(["replay", str(tmp_path)]) == 0
    assert main(["report", str(tmp_path)]) == 2
    assert "change in flight" in capsys.readouterr().err
    (tmp_path / "changes.csv").unlink()
    assert main(["replay", str(tmp_path)]) == 1
