"""Lemmas 1 and 3 for every tube, under the worst disturbances on the nonlinear plant."""

import numpy as np
import pytest

from rit_cbf.model.arrays import block_norms, unit
from rit_cbf.model.dynamics import DoubleIntegrator
from rit_cbf.model.timers import SECOND
from rit_cbf.model.transition import transitions
from rit_cbf.tubes import Ball, LocalBall, TightTube
from rit_cbf.tubes.prediction import Belief, Predictor
from worlds import ECCENTRIC_STATE, GEOSYNCHRONOUS, GEOSYNCHRONOUS_STATE, LOW_ORBIT, Spring, fly

# dynamics, start, w_c, the fix's radii, sample period, samples, impulse, thrust
CASES = {
    "low orbit": (LOW_ORBIT, ECCENTRIC_STATE, 9.2e-6, (64.0, 1.3), 3, 260, 5.0, 0.0),
    "huge tube": (LOW_ORBIT, ECCENTRIC_STATE, 1e-3, (2e3, 12.0), 10, 150, 40.0, 0.0),
    "one day": (GEOSYNCHRONOUS, GEOSYNCHRONOUS_STATE, 4.56e-7, (5.0, 5e-3), 60, 1440, 0.0, 8e-4),
    "damped": (Spring(), np.array([50.0, 0, 9, 0, 1, 0]), 1e-4, (1.0, 0.01), 3, 300, 0.3, 1e-2),
    "free": (DoubleIntegrator(), np.zeros(6), 1e-3, (0.1, 0.01), 1, 100, 0.3, 1e-2),
}
AXIS = np.array([0.6, 0.0, 0.8])
BURN = range(20, 40)


def carry(case, tube):
    """The belief after an impulse, a coast, a thrust arc and a long coast."""
    dynamics, start, bound, radii, period, samples, impulse, thrust = CASES[case]
    predictor = Predictor(dynamics, bound)
    belief = Belief(0, start, tube(*radii)).after_impulse(impulse * AXIS, 0.05 * impulse)
    legs = [(BURN.start, 0.0), *[(1, thrust)] * len(BURN)]
    legs += [(count, 0.0) for count in np.diff([*range(BURN.stop, samples, 64), samples]).tolist()]
    for count, size in legs:
        forecast = predictor.forecast(
            belief, count * period * SECOND, count, size * AXIS, size / 50
        )
        belief = forecast.belief(count)
    return belief


def attack(case, aims):
    """True end states, each driven as far as it can go along one of `aims` (count, 6)."""
    dynamics, start, bound, radii, period, samples, impulse, thrust = CASES[case]
    start = start + np.append(np.zeros(3), impulse * AXIS)
    step, steps = period / 2, 2 * samples

    def nominal(k):
        return thrust * AXIS * (k // 2 in BURN)

    path = fly(dynamics, start[None], step, steps, nominal)[:, 0]
    forward = transitions(dynamics, path[:, :3], step)
    costates = aims @ forward[-1] @ np.linalg.inv(forward)
    pushes = unit(costates[:-1, :, 3:] + costates[1:, :, 3:])
    errors = unit(costates[0, :, :3]) * radii[0], pushes[0] * (radii[1] + 0.05 * impulse)

    def push(k):
        return nominal(k) + pushes[k] * (bound + thrust / 50 * (k // 2 in BURN))

    return fly(dynamics, start + np.hstack(errors), step, steps, push)[-1]


@pytest.fixture(scope="module", params=CASES)
def attacked(request):
    aims = np.random.default_rng(0).normal(size=(90, 6))
    aims[:30, 3:], aims[30:60, :3] = 0.0, 0.0
    aims[60:, 3:] *= CASES[request.param][4] * CASES[request.param][5] / 3
    return request.param, aims, attack(request.param, aims)


@pytest.mark.parametrize("tube", [Ball, LocalBall, TightTube])
def test_the_tube_holds_the_worst_truths(attacked, tube):
    case, aims, truths = attacked
    belief = carry(case, tube)
    errors = truths - belief.state
    assert (block_norms(errors) <= belief.tube.radii).all()
    assert (errors @ aims.T <= belief.tube.support(aims)).all()


def test_the_tight_tube_is_nearly_reached(attacked):
    case, aims, truths = attacked
    belief = carry(case, TightTube)
    reached = ((truths - belief.state) * aims).sum(axis=1)
    assert (belief.tube.support(aims) / reached).max() < 1.12


def test_each_tube_is_no_looser_than_the_one_before(attacked):
    case, aims, _ = attacked
    ball, local, tight = (carry(case, tube).tube for tube in (Ball, LocalBall, TightTube))
    rounding = 1.0 + 1e-12
    assert (tight.support(aims) <= rounding * local.support(aims)).all()
    assert (local.support(aims) <= rounding * ball.support(aims)).all()
    assert (np.array(tight.radii) <= rounding * np.array(ball.radii)).all()


def test_local_constants_shrink_the_ball_above_the_least_radius():
    assert (
        carry("low orbit", LocalBall).tube.radii[0] < 0.99 * carry("low orbit", Ball).tube.radii[0]
    )


@pytest.mark.parametrize(("hours", "exact"), [(11.4, 1607.0), (24.0, 6920.0)])
def test_the_tight_radius_is_near_the_exact_reachable_set(hours, exact):
    belief = Belief(0, GEOSYNCHRONOUS_STATE, TightTube(5.0, 5e-3))
    last = Predictor(GEOSYNCHRONOUS, 4.56e-7).coast(belief, round(hours * 3600) * SECOND, 60.0)[-1]
    assert exact <= last.tubes.radii[-1, 0] < 1.15 * exact


def test_merging_ellipsoids_never_shrinks_the_tube():
    rng = np.random.default_rng(4)
    roots = rng.normal(size=(30, 6, 3))
    shapes, aims = roots @ roots.transpose(0, 2, 1), rng.normal(size=(200, 6))
    forecast = Predictor(DoubleIntegrator(), 0.0).forecast
    merged = forecast(Belief(0, np.zeros(6), TightTube(1e3, 1e3, shapes, 4)), SECOND).tubes.at(0)
    assert len(merged.shapes) == 4
    assert (merged.support(aims) >= TightTube(1e3, 1e3, shapes).support(aims)).all()


@pytest.mark.parametrize("tube", [Ball, TightTube])
def test_a_tube_that_leaves_the_region_is_flagged_and_still_holds_the_truth(tube):
    diving = ECCENTRIC_STATE - [0, 0, 0, 1200.0, 1000.0, 1000.0]
    forecast = Predictor(LOW_ORBIT, 0.0).forecast(Belief(0, diving, tube(50.0, 1.0)), 600 * SECOND)
    truth = fly(LOW_ORBIT, diving[None] + [-50.0, 0, 0, -1.0, 0, 0], 1.0, 600, lambda k: 0.0)[-1, 0]
    assert not forecast.arc.in_region
    assert (block_norms(truth - forecast.arc.states[-1]) <= forecast.tubes.radii[-1]).all()
    assert forecast.tubes.radii[-1, 0] < 1e3
