"""A day in low orbit: the tube holds the worst truths, and is little larger than they are."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rit_cbf.model.arrays import block_norms, unit
from rit_cbf.model.dynamics import EARTH_J2, EARTH_MU, Gravity
from rit_cbf.model.timers import SECOND
from rit_cbf.tubes import TightTube, curve
from rit_cbf.tubes.prediction import Belief, Predictor
from worlds import fly

EARTH, STEP = Gravity(j2=EARTH_J2), 20
BURN = np.array([0.3, -0.5, 0.4])
# w_c, the fix's radii, eccentricity, inclination, hours, and whether there is a burn half-way
CASES = {
    "the usual day": (3e-7, (2.0, 2e-3), 0.001, 51.6, 24, False),
    "no disturbance": (0.0, (0.1, 1e-4), 0.0, 97.4, 24, False),
    "a coarse model": (2e-6, (3.0, 1e-2), 0.015, 28.5, 16, True),
}


def start_of(eccentricity, inclination):
    radius, angle = 6892e3, np.radians(inclination)
    speed = np.sqrt(EARTH_MU * (1.0 + eccentricity) / radius)
    return np.array([radius, 0, 0, 0, speed * np.cos(angle), speed * np.sin(angle)])


def flown(starts, steps, burn, push=lambda k: 0.0):
    first = fly(EARTH, starts, STEP, steps // 2, push)
    fired = first[-1] + np.append(np.zeros(3), burn)
    second = fly(EARTH, fired, STEP, steps // 2, lambda k: push(k + steps // 2))
    return np.concatenate((first, second[1:]))


@pytest.fixture(scope="module", params=CASES)
def attacked(request):
    """The belief, and errors that go furthest along each axis of the orbit and at random."""
    bound, radii, eccentricity, inclination, hours, burns = CASES[request.param]
    start, steps, burn = start_of(eccentricity, inclination), hours * 3600 // STEP, BURN * burns
    belief, predictor = Belief(0, start, TightTube(*radii)), Predictor(EARTH, bound)
    for impulse in (burn, 0.0 * burn):
        last = predictor.coast(belief, hours * 1800 * SECOND)[-1]
        belief = last.belief(last.arc.steps).after_impulse(impulse, 0.0)

    nudges = np.diag([0.1] * 3 + [1e-4] * 3)
    paths = flown(start + np.vstack((nudges, -nudges)), steps, burn)
    forward = (paths[:, :6] - paths[:, 6:]).transpose(0, 2, 1) / (2.0 * nudges.diagonal())
    up, normal = unit(belief.state[:3]), unit(np.cross(belief.state[:3], belief.state[3:]))
    axes = np.array([up, np.cross(normal, up), normal])
    aims = np.vstack((np.kron(np.eye(2), axes), np.random.default_rng(0).normal(size=(10, 6))))
    aims[6:, 3:] *= 900.0
    aims = np.vstack((aims, -aims))
    costates = aims @ forward[-1] @ np.linalg.inv(forward)
    pushes = bound * unit(costates[:-1, :, 3:] + costates[1:, :, 3:])
    errors = np.hstack([unit(costates[0, :, 3 * k : 3 * k + 3]) * radii[k] for k in (0, 1)])
    # The integrator's own error is taken out by flying the estimate beside the truths.
    pushes = np.concatenate((pushes, 0.0 * pushes[:, :1]), axis=1)
    ends = flown(np.vstack((start + errors, start)), steps, burn, pushes.__getitem__)[-1]
    return belief, aims, ends[:-1] - ends[-1]


def test_the_curved_tube_holds_the_worst_truths(attacked):
    belief, aims, errors = attacked
    assert belief.tube.straightened is not None
    assert (block_norms(errors) <= belief.tube.radii).all()
    assert (errors @ aims.T <= belief.tube.support(aims)).all()


def test_it_is_within_twice_of_them_in_every_direction(attacked):
    belief, aims, errors = attacked
    reached = (errors @ aims.T).max(axis=0).reshape(2, -1).max(axis=0)
    assert (belief.tube.support(aims)[: len(reached)] < 2.0 * reached).all()


def straightened_by_scipy(truths, state, turns):
    halves = [
        Rotation.from_rotvec(-turns).apply(truths[:, part]) - state[part]
        for part in (slice(3), slice(3, 6))
    ]
    across = np.hstack(halves)
    return across, across + np.hstack((np.cross(turns, state[:3]), np.cross(turns, state[3:])))


@pytest.mark.parametrize("seed", range(20))
def test_a_first_turn_moves_an_error_by_no_more_than_its_jump(seed):
    rng = np.random.default_rng(seed)
    state = start_of(rng.uniform(0, 0.05), rng.uniform(0, 180))
    along = np.concatenate((unit(state[3:]), -unit(state[:3]) * 1.1e-3))
    error = 10 ** rng.uniform(2, 5) * (along + 0.02 * rng.normal(size=6) * np.repeat([1, 1e-3], 3))
    shapes = np.outer(error, error)[None]
    turn, jump = curve.realigned(curve.unturned(block_norms(error)), state, shapes, np.zeros(2))
    angle = turn.reading @ error
    across, z = straightened_by_scipy((state + error)[None], state, angle * turn.axis[None])
    assert 0.0 < abs(angle) <= turn.angle * (1.0 + 1e-12)
    assert (
        block_norms(z[0] - error) <= np.minimum(jump, curve.bend(turn, block_norms(state)))
    ).all()
    assert (block_norms(across[0]) <= turn.across).all()
    assert (block_norms(curve.straightened(error, state) - z[0]) < (1e-7, 1e-10)).all()
