"""The verifier's bounds hold under strong tides, about a slot, and over a subdivided hold."""

from dataclasses import replace

import numpy as np
import pytest

from rit_cbf.filters import SafetyFilter
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import block_norms, unit
from rit_cbf.model.slot import Slot
from rit_cbf.model.splines import Spline
from rit_cbf.model.timers import SECOND, Timers
from rit_cbf.tubes import TightTube
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.verifier.escape.segments import Segments
from rit_cbf.verifier.hold import Hold
from worlds import ECCENTRIC_STATE, KINDS, NEAR_MOON, constraint_of, directions, fly, mission_with

START, COUNT, RADII = 900, 40, (2.0, 0.02)
EQUATOR = Spline(lambda times: np.tile([1.0, 0, 0, 0, 1.0, 0], (len(times), 1)), 1e5, 0.0, 1.0)
TARGETS = {
    "free": Ephemeris(NEAR_MOON, ECCENTRIC_STATE + np.array([1e5, 0, 0, 0, 0, 0])),
    "slot": Slot(NEAR_MOON, EQUATOR, 7e6, 0.3, 1.078e-3),
}


def timed_mission(kind, target, *, impulsive, period=3):
    mission = mission_with(kind, "orbit", impulsive=impulsive, tube=TightTube)
    return replace(
        mission,
        dynamics=NEAR_MOON,
        target=TARGETS[target],
        constraints=(constraint_of(kind, TARGETS[target], True),),
        timers=Timers(period * SECOND, 20 * period * SECOND, 20 * period * SECOND),
    )


def slack(mission, seed, span):
    """The bound over `span` seconds, less the largest h of truths that are pushed the worst way."""
    rng, (constraint,) = np.random.default_rng(seed), mission.constraints
    offset = np.append(directions(rng, 1) * rng.uniform(30, 160), rng.normal(size=3) * 0.2)
    state = mission.target.states(np.array([START], dtype=float))[0, 0] + offset
    belief, safety = Belief(START * SECOND, state, TightTube(*RADII)), SafetyFilter(mission)
    aims = directions(rng, COUNT)
    gradient = constraint.place(np.array([START + 1.0])).barrier(state[None])[1][0]
    aims[: len(gradient)] = unit(30.0 * gradient[:, :3] + gradient[:, 3:])
    cloud, push = state + np.hstack((RADII[0] * aims, RADII[1] * aims)), mission.disturbance_bound
    command = rng.normal(size=3) * 0.3 * (1.0 if mission.actuator.impulsive else 1.0 / span)
    applied = command + mission.actuator.error(np.linalg.norm(command)) * aims
    if mission.actuator.impulsive:
        condition, thrust = safety.impulse_condition([belief], span * SECOND), 0.0
        cloud[:, 3:] += applied
    else:
        condition, thrust = safety.thrust_condition([belief]), applied
    step = span / 60.0
    path = fly(NEAR_MOON, cloud, step, 60, lambda k: thrust + push * aims, START)
    placement = constraint.place(START + step * np.arange(61))
    worst = np.max([placement.barrier(path[:, k])[0] for k in range(COUNT)], axis=(0, 1))
    bounds = condition.bounds(command)
    assert condition.in_region
    return bounds - worst


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("kind", KINDS[:-2])
@pytest.mark.parametrize(("impulsive", "span"), [(True, 120), (False, 3), (False, 300)])
def test_the_bound_covers_every_instant(kind, target, impulsive, span):
    mission = timed_mission(kind, target, impulsive=impulsive, period=3 if impulsive else span)
    found = slack(mission, KINDS.index(kind) + span, span)
    assert 0.0 <= found.min() < 30.0


@pytest.mark.parametrize("kind", ["window", "passive"])
def test_a_subdivided_hold_still_counts_a_window_that_closes_in_it_and_a_drift(kind):
    mission = timed_mission(kind, "free", impulsive=False, period=300)
    if kind == "window":
        closing = replace(mission.constraints[0], window=(START + 20.0, START + 100.0))
        mission = replace(mission, constraints=(closing,))
    assert all(0.0 <= slack(mission, seed, 300).min() < np.inf for seed in range(3))


@pytest.mark.parametrize("period", [3, 60, 130, 300, 1500, 6000])
def test_no_sample_period_takes_a_hold_out_of_the_region(period):
    mission = timed_mission("box", "free", impulsive=False, period=period)
    belief = Belief(0, mission.target.states(np.zeros(1))[0, 0], TightTube(*RADII))
    condition = SafetyFilter(mission).thrust_condition([belief])
    assert np.isfinite(condition.bounds(np.array([1e-5, 0.0, 0.0]))).all()
    assert condition.in_region
    assert Hold(mission, mission.predictor(), belief).subdivided == (period >= 300)


def test_a_subdivided_hold_that_does_leave_the_region_says_so():
    mission = timed_mission("box", "free", impulsive=False, period=1500)
    state = mission.target.states(np.zeros(1))[0, 0]
    condition = SafetyFilter(mission).thrust_condition([Belief(0, state, TightTube(*RADII))])
    with np.errstate(all="ignore"):
        assert not (condition.bounds(-5e-4 * state[3:]) <= 0.0).any()
    assert not condition.in_region


def errors_after(span, aims):
    """A start, and what becomes of errors on the edge of its tube, with no disturbance."""
    errors = np.vstack((np.zeros(6), np.hstack((10.0 * aims, 0.0 * aims))))
    ends = fly(NEAR_MOON, ECCENTRIC_STATE + errors, 2.0, span // 2, lambda k: 0.0, START)[-1]
    return errors[1:], ends[0], ends[1:] - ends[0]


def test_the_tight_tube_holds_the_tides_change_across_it():
    start = Belief(START * SECOND, ECCENTRIC_STATE, TightTube(10.0, 0.0))
    forecast = Predictor(NEAR_MOON, 0.0).forecast(start, 600 * SECOND, 600)
    belief, axes = forecast.belief(600), np.vstack((np.eye(6), -np.eye(6)))
    _, end, errors = errors_after(600, unit(axes @ forecast.arc.transitions[-1, :, :3]))
    np.testing.assert_allclose(belief.state, end, atol=1e-3)
    shares = (errors @ axes.T).max(axis=0) / belief.tube.support(axes)
    assert 0.95 < shares.max() <= 1.0


def test_a_segment_of_an_escape_holds_the_tides_change_across_it():
    starts, end, errors = errors_after(200, directions(np.random.default_rng(0), 300))
    mission = replace(timed_mission("box", "free", impulsive=True), disturbance_bound=0.0)
    edges = np.array([START * SECOND]), np.array([(START + 200) * SECOND])
    segments = Segments(mission, edges, ECCENTRIC_STATE[None], np.zeros((1, 3)), (20, 20))
    np.testing.assert_allclose(segments.path[-1, 0], end, atol=1e-3)
    found = segments.errors(segments.constants[0], (10.0, 0.0), 0.0, 0.0)
    room = segments.growth[0, :, 2] * found.unknown + (
        found.position_remainder,
        found.velocity_remainder,
    )
    shares = block_norms(errors - starts @ segments.maps[-1, 0, :, :6].T).max(axis=0) / room
    assert 0.05 < shares.min() <= shares.max() <= 1.0
