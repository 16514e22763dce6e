"""The bounds hold about a real target that is as far from its path as its fix allows."""

from dataclasses import replace

import numpy as np
import pytest

from rit_cbf.constraints.constraint import Placement
from rit_cbf.events import BodyFix, Measurement
from rit_cbf.model.anchors import AnchorSamples, Ephemeris
from rit_cbf.model.arrays import block_norms, norms, unit
from rit_cbf.model.dynamics import free_acceleration
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.timers import SECOND
from rit_cbf.model.tracking import Tracking
from rit_cbf.observer.bodies import BodyPath
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.tubes import Ball, TightTube
from rit_cbf.tubes.widening import tube_of_fix
from rit_cbf.verifier.conditions import Conditions
from worlds import ECCENTRIC_STATE, KINDS, LOW_ORBIT, directions, fly, mission_with

COUNT, STEP = 30, 0.5
GRADIENT = 1e-7


def tracked(kind, *, impulsive, relative, limits):
    mission = mission_with(kind, "orbit", impulsive=impulsive, tube=TightTube)
    return replace(
        mission,
        station=replace(mission.station, relative=relative),
        disturbance_gradient=GRADIENT * relative,
        tracking=(Tracking("target", 400 * SECOND, *limits),),
    )


def real_targets(rng, limits, steps):
    """Free paths that each reach one of the limits about the modelled one."""
    model = fly(LOW_ORBIT, ECCENTRIC_STATE[None], STEP, steps, lambda k: 0.0)
    errors = np.hstack([limit * directions(rng, COUNT) for limit in limits])
    for _ in range(2):
        paths = fly(LOW_ORBIT, ECCENTRIC_STATE + errors, STEP, steps, lambda k: 0.0)
        errors /= (block_norms(paths - model).max(axis=0) / limits).max(axis=1)[:, None] * 1.0001
    return fly(LOW_ORBIT, ECCENTRIC_STATE + errors, STEP, steps, lambda k: 0.0)


def worst_about(constraint, targets, chasers, with_kappa):
    """The largest h and kappa, each in the frame of its own real target."""
    times, worst = STEP * np.arange(len(targets)), -np.inf
    for target, chaser in zip(targets.swapaxes(0, 1), chasers.swapaxes(0, 1), strict=True):
        body = AnchorSamples(target[:, None], free_acceleration(LOW_ORBIT, target[:, None]))
        real = Placement(
            constraint, times, body, constraint.frame and constraint.frame.sample(body)
        )
        worst = np.maximum(worst, real.barrier(chaser)[0].max(axis=0))
        if with_kappa:
            plain = replace(real, constraint=replace(constraint, lookahead=0.0))
            worst = np.maximum(worst, plain.barrier(chaser)[0].max(axis=0))
    return worst


@pytest.mark.parametrize("relative", [True, False])
@pytest.mark.parametrize("impulsive", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_holds_about_a_target_at_the_edge_of_its_fix(kind, impulsive, relative):
    limits = (3e4, 100.0) if relative else (8.0, 0.05)
    mission = tracked(kind, impulsive=impulsive, relative=relative, limits=limits)
    if kind == "window":
        opening = replace(mission.constraints[0], window=(1.0, 70.0))
        mission = replace(mission, constraints=(opening,))
    rng, constraint = np.random.default_rng(4), mission.constraints[0]
    steps = round(((60 if impulsive else 3) + constraint.drift_time) / STEP)
    targets, slack = real_targets(rng, limits, steps), []
    for _ in range(2):
        offset = np.append(directions(rng, 1) * rng.uniform(60, 160), rng.normal(size=3) * 0.3)
        fix = Measurement(0, offset + ECCENTRIC_STATE * (not relative), 0.2, 2e-3, 60 * SECOND)
        knowledge = Knowledge(mission)
        body = BodyFix(0, "target", ECCENTRIC_STATE, *limits, 400 * SECOND)
        assert not knowledge.update(0, [fix, body]).failures
        conditions, beliefs = Conditions(knowledge.mission), knowledge.observer.beliefs(0)

        aims, command = directions(rng, COUNT), rng.normal(size=3) * (0.2 if impulsive else 0.01)
        burn = command + mission.actuator.error(np.linalg.norm(command)) * aims
        starts = fix.state + targets[0] * relative + np.hstack((0.2 * aims, 2e-3 * aims))
        starts[:, 3:] += burn * impulsive
        push = (mission.disturbance_bound + mission.disturbance_gradient * 20.0) * aims

        def forcing(k, push=push, burn=burn):
            return push + burn * (not impulsive and k * STEP < 3)

        chasers = fly(LOW_ORBIT, starts, STEP, steps, forcing)
        condition = (
            conditions.impulse_condition(beliefs, 60 * SECOND)
            if impulsive
            else conditions.thrust_condition(beliefs)
        )
        with_kappa = bool(constraint.frame) or not relative
        worst = worst_about(constraint, targets, chasers, with_kappa)
        slack.append(condition.bounds(command) - worst)
    assert np.min(slack) >= 0.0
    assert np.median(slack) < (0.1 if kind == "speed" else 40.0)


@pytest.mark.parametrize("tube", [Ball, TightTube])
def test_the_relative_tube_holds_the_truth_across_new_fixes_of_the_target(tube):
    limits, rng = (3e4, 100.0), np.random.default_rng(5)
    mission = replace(tracked("sphere", impulsive=True, relative=True, limits=limits), tube=tube)
    mission = replace(mission, disturbance_bound=0.0, disturbance_gradient=1e-8)
    offset, shares = np.array([3e3, -4e3, 1e3, 0.5, 0.0, -0.5]), []
    for target in real_targets(rng, limits, 800).swapaxes(0, 1)[:6]:
        aim, states = directions(rng, 1), [target[0] + offset]
        for k in range(0, 800, 10):
            push = 0.99e-8 * norms((states[-1] - target[k])[:3]) * aim
            states.append(fly(LOW_ORBIT, states[-1][None], 5.0, 1, lambda _, a=push: a)[-1, 0])
        knowledge = Knowledge(mission)
        first = BodyFix(0, "target", ECCENTRIC_STATE, *limits, 400 * SECOND)
        knowledge.update(0, [first, Measurement(0, offset, 0.0, 0.0, 900 * SECOND)])
        for index in range(3, 81, 3):
            time = 5 * index * SECOND
            fixes = [BodyFix(time - SECOND, "target", target[10 * index - 2], 0, 0, 900 * SECOND)]
            assert knowledge.update(time, fixes * (index == 60)).sound
            estimate = knowledge.observer.tracks[0].estimate(time)
            error = block_norms(states[index] - target[10 * index] - estimate.state)
            shares.append(error / (estimate.position_bound, estimate.velocity_bound))
    assert 0.3 < np.max(shares) <= 1.0


def test_the_orbit_frame_turns_by_no_more_than_its_bound():
    rng, shares = np.random.default_rng(6), []
    body = Ephemeris(LOW_ORBIT, ECCENTRIC_STATE).sample(np.array([700.0]))
    for ephemeris_error in np.array([[1e4, 0.0], [0.0, 10.0], [2e3, 2.0], [3e5, 300.0]]):
        errors = np.hstack([size * directions(rng, 500) for size in ephemeris_error])
        states = body.states + errors[:, None]
        real = OrbitFrame().sample(AnchorSamples(states, free_acceleration(LOW_ORBIT, states)))
        change = real.transforms - OrbitFrame().sample(body).transforms
        found = [
            np.linalg.norm(change[:, rows, :3], 2, (1, 2)).max() for rows in (slice(3), slice(3, 6))
        ]
        pull = (
            LOW_ORBIT.bounds_beyond(norms(body.states[0, 0, :3]) - ephemeris_error[0], 1)[1]
            * ephemeris_error[:1]
        )
        shares.append(found / OrbitFrame().errors(body, ephemeris_error[None], pull)[0])
    assert np.max(shares) <= 1.0
    assert np.min(shares) > 0.1


@pytest.mark.parametrize("interval", [10, 300])
def test_chained_limits_hold_a_body_whose_every_fix_moves_the_same_way(interval):
    limits, rng = np.array([5.0, 0.02]), np.random.default_rng(7)
    tracking = Tracking("target", interval * SECOND, *limits)
    mission = tracked("sphere", impulsive=True, relative=True, limits=limits)
    path = BodyPath.of(
        mission, tracking, BodyFix(0, "target", ECCENTRIC_STATE, *limits, 900 * SECOND)
    )
    aims = np.vstack((unit(ECCENTRIC_STATE.reshape(2, 3)), directions(rng, 8)))
    jump, states, shares = np.hstack([size * aims for size in limits]), ECCENTRIC_STATE[None], []
    for time in range(0, 1500, interval):
        states = fly(
            LOW_ORBIT, states + 2.0 * jump * (time > 0), 5.0, interval // 5, lambda k: 0.0
        )[-1]
        end = np.array([time + interval], dtype=float)
        gaps = block_norms(states + jump - path.anchor.states(end)[0])
        shares.append(gaps.max(axis=0) / path.ephemeris_error(end)[0])
    assert np.max(shares) <= 1.0 + 1e-5
    assert np.min(shares) > 0.3


def test_a_shaped_fix_keeps_its_correlations():
    root = np.random.default_rng(8).normal(size=(6, 2)) * np.repeat([1.0, 1e-3], 3)[:, None]
    tube = tube_of_fix(TightTube, (9.0, 9e-3), root @ root.T)
    aims = np.random.default_rng(9).normal(size=(50, 6)) * np.repeat([1.0, 1e3], 3)
    assert tube.support(aims) == pytest.approx(norms(aims @ root), rel=1e-6)
    assert tube_of_fix(Ball, (9.0, 9e-3), root @ root.T).radii == pytest.approx(tube.radii)
    assert tube_of_fix(TightTube, (0.1, 9e-3), root @ root.T).radii[0] == 0.1
