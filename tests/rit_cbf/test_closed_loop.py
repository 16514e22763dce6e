"""Random missions under hostile guidance: the rules hold, and so does whatever is certified."""

from dataclasses import replace

import numpy as np
import pytest

from rit_cbf.constraints.constraint import NearestConstraint
from rit_cbf.controller import Controller
from rit_cbf.events import Measurement
from rit_cbf.guidance import GuidanceSettings, Hostile
from rit_cbf.model.arrays import block_norms, unit
from rit_cbf.model.timers import SECOND, Timers
from rit_cbf.tubes import Ball, TightTube
from worlds import KINDS, Constant, directions, fly, mission_with, table

PARTS = 4


def fly_mission(mission, guidance, state, samples, rng):
    """Decisions, fixes and the dense true path, with every error at its bound and outwards."""
    timers, actuator, station = mission.timers, mission.actuator, mission.station
    controller, period = Controller(mission, guidance), timers.sample_period
    nearest = NearestConstraint(mission.constraints, period)
    decisions, fixes, path, commands, due = [], [], [state], {}, 0
    for now in range(0, samples * period, period):
        gradient = nearest.gradient(now, state, 30.0)
        outward = unit(30.0 * gradient[:3] + gradient[3:])
        if now == due:
            choices = np.arange(
                timers.min_measurement_interval, timers.max_measurement_interval + 1, period
            )
            due, bounds = (
                now + int(rng.choice(choices)),
                (station.position_limit, station.velocity_limit),
            )
            aim = outward if rng.random() < 0.5 else directions(rng, 1)[0]
            error = (1.0 - 1e-6) * np.outer(bounds, aim).ravel()
            fixes.append(Measurement(now, state - error, *bounds, due))
            controller.handle(fixes[-1])
        decisions.append(controller.step(now))
        estimate = decisions[-1].estimate
        radii = estimate.position_bound, estimate.velocity_bound
        assert (block_norms(state - estimate.state) <= radii).all()
        if decisions[-1].command:
            commands[decisions[-1].command.time] = decisions[-1].command.vector
        burn = commands.get(now, np.zeros(3))
        burn = burn + actuator.error(np.linalg.norm(burn)) * outward
        state = state + np.append(np.zeros(3), burn * actuator.impulsive)
        push = mission.disturbance_bound * outward + burn * (not actuator.impulsive)
        piece = fly(
            mission.dynamics, state[None], period / SECOND / PARTS, PARTS, lambda k, p=push: p
        )
        path += list(piece[1:, 0])
        state = path[-1]
    return decisions, fixes, np.array(path)


@pytest.mark.parametrize("seed", range(12))
def test_no_timer_rule_is_ever_broken(seed):
    rng = np.random.default_rng(seed)
    dwell, quiet = (round(rng.uniform(low, high) * SECOND) for low, high in ((0.5, 9), (0, 4)))
    timers = Timers(SECOND, 1, 1, dwell, quiet, int(rng.integers(3)) * SECOND)
    least = timers.next_sample(timers.assumption_4_threshold + 1) + int(rng.integers(6)) * SECOND
    timers = replace(
        timers,
        min_measurement_interval=least,
        max_measurement_interval=least + int(rng.integers(12)) * SECOND,
        one_impulse_per_measurement=seed % 3 == 0,
    )
    mission = replace(table(actuator={"limit": 1.5}), timers=timers)
    guidance = Constant(*directions(rng, 1)[0] * 0.3)
    decisions, fixes, path = fly_mission(mission, guidance, np.zeros(6), 120, rng)
    commands = [decision.command for decision in decisions if decision.command]
    times = np.array([command.time for command in commands])
    to_fix = np.array([fix.next_time for fix in fixes]) - times[:, None]
    assert len(times) >= len(fixes) - 1
    assert not (times % SECOND).any()
    assert np.diff(times).min() >= dwell
    # With no input delay an impulse may follow a fix at the same instant.
    assert not ((to_fix >= (timers.input_delay == 0)) & (to_fix < quiet)).any()
    assert max(np.linalg.norm(command.vector) for command in commands) <= 1.5
    assert all(decision.guaranteed for decision in decisions)
    assert np.abs(path[:, :3]).max() <= 10.0


@pytest.mark.parametrize(("once", "expected"), [(True, 3), (False, 10)])
def test_both_schedules_work(once, expected):
    mission = table(timers={"one_impulse_per_measurement": once})
    rng = np.random.default_rng(0)
    decisions, _, _ = fly_mission(mission, Constant(0.01, 0, 0), np.zeros(6), 60, rng)
    assert sum(bool(decision.command) for decision in decisions) == expected
    assert all(decision.guaranteed for decision in decisions)


@pytest.mark.parametrize("tube", [Ball, TightTube])
@pytest.mark.parametrize("impulsive", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_hostile_guidance_is_held_at_the_edge_of_every_constraint(kind, impulsive, tube):
    mission = mission_with(kind, "orbit", impulsive=impulsive, tube=tube)
    offset = {"window": [0, -55, 0], "passive": [0, -60, 60]}.get(kind, [0, -70, -60])
    state = mission.target.states(np.zeros(1))[0, 0] + [*offset, 0, 0, 0]
    if kind == "window":
        mission = replace(
            mission, constraints=(replace(mission.constraints[0], window=(90.0, 400.0)),)
        )
    guidance = Hostile(
        mission, GuidanceSettings(max_speed=1.5, max_command=1.0 if impulsive else 0.01)
    )
    decisions, _, path = fly_mission(mission, guidance, state, 60, np.random.default_rng(5))
    placement = mission.constraints[0].place(np.arange(len(path)) * 3.0 / PARTS)
    assert [d.time / SECOND for d in decisions if not d.guaranteed] == []
    assert any(decision.binding == kind for decision in decisions)
    assert placement.violation(path).max() <= 0.0
    assert placement.barrier(path)[0].max() <= 0.0
