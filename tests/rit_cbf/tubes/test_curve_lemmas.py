"""Each lemma of the orbit's curve alone, where its term rules, against SciPy's rotations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from rit_cbf.model.arrays import block_norms, length, unit
from rit_cbf.model.dynamics import EARTH_MU, EARTH_RADIUS, Gravity, free_acceleration, tide_bounds
from rit_cbf.model.transition import transitions
from rit_cbf.tubes import curve
from worlds import NEAR_MOON

RADIUS = EARTH_RADIUS + 5e5
STATE = np.array([RADIUS, 0.0, 0.0, 0.0, np.sqrt(EARTH_MU / RADIUS), 0.0])
NORMAL = np.array([0.0, 0.0, 1.0])


def turned(vector, state):
    return Rotation.from_rotvec(vector).apply(state.reshape(2, 3)).ravel()


def across_and_straightened(vector, truth, state):
    across = turned(-vector, truth) - state
    return across, across + np.cross(vector, state.reshape(2, 3)).ravel()


def turn_of(angle, across):
    return curve.unturned(block_norms(across))._replace(angle=np.array(angle))


def draws(count):
    """An axis, a direction and an error of unit size."""
    for axis, direction, *error in unit(np.random.default_rng(0).normal(size=(count, 4, 3))):
        yield axis, direction, np.append(error[0], 1e-3 * error[1])


@pytest.mark.parametrize(
    ("j2", "angle", "size", "thrust"),
    [(0.0, 0.0, 1e4, 0.0), (0.0, 0.04, 0.0, 1.0), (0.1, 0.04, 0.0, 0.0), (0.1, 1e-3, 1e3, 0.0)],
)
def test_the_pushes_across_the_orbit_and_on_the_straightened_error(j2, angle, size, thrust):
    model = Gravity(j2=j2, min_radius=RADIUS - size)
    _, first, second = model.region_bounds[:3]
    for axis, up, error in draws(300):
        place, across, command = RADIUS * up, size * error[:3], thrust * 1e3 * error[3:]
        rotation, turn = Rotation.from_rotvec(angle * axis), turn_of(angle, size * error)
        own = model.acceleration(place) + command
        true = model.acceleration(rotation.apply(place + across)) + command
        pull = rotation.inv().apply(true) - own
        driven = curve.across_forcing(model.asymmetry, turn.angle, 1e-12, thrust)
        assert length(pull) <= first * size + driven
        linear = model.gradient(place) @ (across + angle * np.cross(axis, place))
        push = curve.straight_forcing(model.asymmetry, second, turn, 1e-12, thrust)
        assert length(pull + angle * np.cross(axis, own) - linear) <= push


@pytest.mark.parametrize(
    "model",
    [replace(NEAR_MOON, j2=0.0), Gravity(drag_rate=3e-7), replace(NEAR_MOON, drag_rate=3e-7)],
)
def test_the_pushes_under_tides_and_drag(model):
    _, first, second = model.region_bounds[:3]
    for number, (axis, up, error) in enumerate(draws(200)):
        angle, across, time = 0.03 / (1 + number % 30), 10.0 ** (number % 4) * error, 150.0 * number
        state = np.append(7.3e6 * up, 7e3 * np.cross(up, error[:3]))
        truth, turn = turned(angle * axis, state + across), turn_of(angle, across)
        own, true = (free_acceleration(model, each, time) for each in (state, truth))
        pull = Rotation.from_rotvec(-angle * axis).apply(true) - own
        forcing = tide_bounds(model)[0] * length((truth - state)[:3])
        driven = curve.across_forcing(model.asymmetry, turn.angle, forcing, 0.0)
        assert length(pull) <= turn.across @ (first, model.drag_rate) + driven
        straight = across_and_straightened(angle * axis, truth, state)[1]
        linear = model.gradient(state[:3]) @ straight[:3] - model.drag_rate * straight[3:]
        push = curve.straight_forcing(model.asymmetry, second, turn, forcing, 0.0)
        assert length(pull + angle * np.cross(axis, own) - linear) <= push


def test_the_asymmetry_bounds_the_derivatives_by_angle_and_position():
    model, angle, step = Gravity(j2=0.1, min_radius=RADIUS), 1e-2, 1e4
    weights = {0: (0.0, 1.0, 0.0), 1: (-0.5, 0.0, 0.5), 2: (1.0, -2.0, 1.0)}
    bounds = dict(zip([(1, 0), (1, 1), (1, 2)], model.asymmetry.first, strict=True))
    for axis, up, error in draws(200):
        places = RADIUS * up + np.outer((-step, 0.0, step), error[:3])
        rotations = Rotation.from_rotvec(np.outer((-angle, 0.0, angle), axis))
        seen = np.array([r.inv().apply(model.acceleration(r.apply(places))) for r in rotations])
        for (turns, moves), bound in (bounds | {(2, 0): model.asymmetry.second}).items():
            derivative = np.einsum("a,p,api->i", weights[turns], weights[moves], seen)
            assert length(derivative) / angle**turns / step**moves <= bound


def test_the_bend_and_a_jump_of_both_estimate_and_truth():
    for axis, direction, error in draws(100):
        vector, across, impulse = 0.01 * axis, 1e5 * error, np.append(np.zeros(3), 500 * direction)
        truth, turn = turned(vector, STATE + across), turn_of(0.01, across)
        straight = across_and_straightened(vector, truth, STATE)[1]
        assert (block_norms(truth - STATE - straight) <= curve.bend(turn, block_norms(STATE))).all()
        turn, jump = curve.recentred(turn, block_norms(impulse))
        across, later = across_and_straightened(vector, truth + impulse, STATE + impulse)
        assert block_norms(across)[1] <= turn.across[1]
        assert block_norms(later - straight)[1] <= jump[1]


@pytest.mark.parametrize("tilt", [0.003, 0.03, 0.3])
def test_a_new_angle_about_a_tilted_axis(tilt):
    for _, direction, error in draws(100):
        axis, across = unit(NORMAL + tilt * direction), 100.0 * error
        truth = turned(0.03 * axis, STATE + across)
        straight = across_and_straightened(0.03 * axis, truth, STATE)[1]
        reading = 0.03 * straight / (straight @ straight)
        old = turn_of(0.03, across)._replace(axis=axis, reading=reading)
        new, jump = curve.realigned(old, STATE, np.outer(straight, straight)[None], np.zeros(2))
        across, later = across_and_straightened(new.reading @ straight * NORMAL, truth, STATE)
        assert (block_norms(later - straight) <= jump).all()
        assert (block_norms(across) <= new.across).all()


@pytest.mark.parametrize("step", [2.0, 20.0])
def test_the_verlet_rule_on_a_pure_turn(step):
    model = Gravity(min_radius=RADIUS)
    end = solve_ivp(
        lambda _, state: np.append(state[3:], model.acceleration(state[:3])),
        (0.0, step),
        STATE,
        "DOP853",
        rtol=1e-13,
    ).y[:, -1]
    first, last = (0.03 * np.cross(NORMAL, each.reshape(2, 3)).ravel() for each in (STATE, end))
    missed = last - transitions(model, np.array([STATE[:3], end[:3]]), step)[-1] @ first
    bounds, turn = model.region_bounds[:4], turn_of(0.03, np.zeros(6))
    errors = curve.rule_errors(model.asymmetry, bounds, 0.0, step, (STATE[4], bounds[0]), turn, 0.0)
    assert (block_norms(missed) <= errors).all()
