"""The verifier's bounds are above a densely sampled h, for every constraint, actuator and tube."""

import numpy as np
import pytest

from rit_cbf.filters import SafetyFilter
from rit_cbf.model.arrays import unit
from rit_cbf.model.timers import SECOND
from rit_cbf.tubes import Ball, TightTube
from rit_cbf.tubes.prediction import Belief
from worlds import KINDS, directions, fly, mission_with

COUNT = 40
STEP = 0.25
AGE = 9


def worst_barrier(constraint, path, start):
    placement = constraint.place(start + STEP * np.arange(len(path)))
    peaks = [placement.barrier(path[:, k])[0].max(axis=0) for k in range(path.shape[1])]
    return np.max(peaks, axis=0)


def aged_cloud(mission, safety, rng, radii):
    """A belief some seconds after a fix, truths on its edge, and the way that each is pushed."""
    target = mission.target.states(np.zeros(1))[0, 0]
    offset = np.append(directions(rng, 1) * rng.uniform(30, 160), rng.normal(size=3) * 0.4)
    belief = Belief(0, target + offset, mission.tube(*radii))
    aims = directions(rng, COUNT)
    gradient = mission.constraints[0].place(np.array([5.0])).barrier(belief.state[None])[1][0]
    aims[: len(gradient)] = unit(30.0 * gradient[:, :3] + gradient[:, 3:])
    cloud = belief.state + np.hstack((radii[0] * aims, radii[1] * aims))
    push = mission.disturbance_bound * aims
    cloud = fly(mission.dynamics, cloud, 1.0, AGE, lambda k: push)[-1]
    return safety.predictor.forecast(belief, AGE * SECOND, 3).belief(3), cloud, aims


@pytest.mark.parametrize("tube", [Ball, TightTube])
@pytest.mark.parametrize("world", ["orbit", "spring"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_after_an_impulse_covers_every_instant(kind, world, tube):
    mission = mission_with(kind, world, impulsive=True, tube=tube)
    safety, rng = SafetyFilter(mission), np.random.default_rng(1)
    constraint, slack = mission.constraints[0], []
    for _ in range(2 if constraint.drift_time else 4):
        belief, cloud, aims = aged_cloud(mission, safety, rng, (2.0, 0.02))
        impulse = rng.normal(size=3) * 0.5
        cloud[:, 3:] += impulse + mission.actuator.error(np.linalg.norm(impulse)) * aims
        steps = round((60 + constraint.drift_time) / STEP)
        push = mission.disturbance_bound * aims
        path = fly(mission.dynamics, cloud, STEP, steps, lambda k, push=push: push)
        bounds = safety.impulse_condition([belief], 60 * SECOND).bounds(impulse)
        slack.append(bounds - worst_barrier(constraint, path, AGE))
    assert np.min(slack) >= 0.0
    assert np.median(slack) < (0.05 if kind == "speed" else 3.0)


@pytest.mark.parametrize("tube", [Ball, TightTube])
@pytest.mark.parametrize("world", ["orbit", "spring"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_under_thrust_covers_the_whole_hold(kind, world, tube):
    mission = mission_with(kind, world, impulsive=False, tube=tube)
    safety, rng = SafetyFilter(mission), np.random.default_rng(2)
    constraint, slack = mission.constraints[0], []
    for trial in range(3 if constraint.drift_time else 12):
        belief, cloud, aims = aged_cloud(mission, safety, rng, (2.0, 0.02))
        thrust = rng.normal(size=3) * 0.01 * (trial > 0)
        push = mission.disturbance_bound * aims
        burn = thrust + mission.actuator.error(np.linalg.norm(thrust)) * aims
        # For passive safety the thrusters of each truth die at another instant.
        dies = rng.integers(0, 13, (COUNT, 1)) if constraint.drift_time else 12
        steps = round((3 + constraint.drift_time) / STEP)

        def forcing(k, push=push, burn=burn, dies=dies):
            return push + burn * (k < dies)

        path = fly(mission.dynamics, cloud, STEP, steps, forcing)
        bounds = safety.thrust_condition([belief]).bounds(thrust)
        slack.append(bounds - worst_barrier(constraint, path, AGE))
    assert np.min(slack) >= 0.0
    assert np.median(slack) < {"speed": 0.05, "passive": 8.0}.get(kind, 1.5)


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_psi_h_bounds_h_between_the_grid_points_of_an_exact_path(kind):
    mission = mission_with(kind, "orbit", impulsive=True, tube=Ball)
    safety, rng = SafetyFilter(mission), np.random.default_rng(3)
    target = mission.target.states(np.zeros(1))[0, 0]
    for _ in range(6):
        # Fast enough to cross a whole zone between two grid points.
        velocity = directions(rng, 1)[0] * rng.uniform(1, 80)
        state = target + np.append(
            -velocity * rng.uniform(0, 20) + rng.normal(size=3) * 50, velocity
        )
        path = fly(mission.dynamics, state[None], STEP, 120, lambda k: 0.0)
        condition = safety.impulse_condition([Belief(0, state, Ball(0.0, 0.0))], 30 * SECOND)
        assert (
            condition.bounds(np.zeros(3)) >= worst_barrier(mission.constraints[0], path, 0)
        ).all()
