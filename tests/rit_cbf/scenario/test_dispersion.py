"""The bounds on an uncertain body, against bodies that an integrator of the test's own flies."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from conjunctions import FIELD, axes_of, error_root
from orbit_files import START
from rit_cbf.model.arrays import length, unit
from rit_cbf.model.dynamics import Gravity, free_acceleration
from rit_cbf.scenario import ScenarioError
from rit_cbf.scenario.dispersion import Dispersion

CIRCULAR = np.array(START, dtype=float)
ECCENTRIC = CIRCULAR * np.repeat([1.0, 1.15], 3)


def flown(field, state, end):
    def rate(time, state):
        return np.append(state[3:], free_acceleration(field, state, time))

    return solve_ivp(
        rate, (0.0, end), state, "DOP853", rtol=1e-13, atol=1e-9, dense_output=True
    ).sol


def linear_maps(dispersion, root, split):
    """The split's maps for the errors of `root`, which has other axes than the product's."""
    turn = np.linalg.lstsq(np.vstack((dispersion._shift, dispersion._rest)), root, 1e-14)[0]
    return split.shift[0] @ turn, split.rest[0] @ turn


@pytest.mark.parametrize(
    ("field", "state", "end"),
    [
        (FIELD, CIRCULAR, 300.0),
        (FIELD, CIRCULAR, -9000.0),
        (FIELD, ECCENTRIC, 5000.0),
        (Gravity(drag_rate=1e-9), CIRCULAR, 4000.0),
    ],
    ids=["short", "backwards", "eccentric", "drag"],
)
@pytest.mark.parametrize("within", [0.0, 5.0])
def test_a_flown_body_keeps_within_the_bounds(field, state, end, within):
    root = 8.0 * axes_of(state) @ error_root(state, 3e3)
    dispersion = Dispersion(state, root @ root.T, field, 0.0, (min(end, 0.0), max(end, 0.0)))
    assert dispersion.exact == (-np.inf, np.inf)
    shifts = state[3:] @ root[:3] / (state[3:] @ state[3:])
    rests = root - np.outer(np.append(state[3:], free_acceleration(field, state, 0.0)), shifts)
    modelled, draw, shares = flown(field, state, 1.1 * end), np.random.default_rng(0), []
    for error in unit(draw.normal(size=(5, 6)) * [1, 1, 1, 1, 3, 1]):
        body = flown(field, state + rests @ error, 1.1 * end)
        for centre in end * np.array([0.3, 0.62, 0.98]):
            place = centre + within * draw.choice([-1.0, 1.0])
            there = modelled(place)

            def ahead(time, body=body, there=there):
                return (body(time) - there)[:3] @ there[3:]

            time = brentq(ahead, place - 20.0, place + 20.0, xtol=1e-12)
            split = dispersion.split(np.array([centre]), within)
            shift, rest = linear_maps(dispersion, np.vstack((shifts, rests)), split)
            early = place - time + shifts @ error
            assert abs(early) <= dispersion.longest
            assert abs(early - shift @ error) <= split.shift_error.item()
            shares.append(length((body(time) - there)[:3] - rest @ error) / split.rest_error.item())
    # What the linear maps leave out is there to be seen, so bounds of zero would fail.
    assert 1e-3 < max(shares) <= 1.0


def test_a_body_with_no_error_has_none_later():
    dispersion = Dispersion(CIRCULAR, np.zeros((6, 6)), FIELD, 0.0, (-500.0, 9000.0))
    assert (dispersion.longest, dispersion.exact) == (0.0, (-np.inf, np.inf))
    assert not any(each.any() for each in dispersion.split(np.array([-400.0, 8000.0]), 10.0))


def test_a_large_error_is_followed_beyond_first_order_only_for_a_while():
    shape = np.diag([1e3, 1e3, 1e3, 2.0, 2.0, 2.0]) ** 2
    first, last = Dispersion(CIRCULAR, shape, FIELD, 0.0, (-100.0, 40_000.0)).exact
    assert first == -np.inf
    assert 1000.0 < last < 40_000.0


def test_an_error_that_outruns_the_orbit_is_refused():
    with pytest.raises(ScenarioError, match="grows too fast"):
        Dispersion(CIRCULAR, np.diag([1.0, 1, 1, 4e3, 4e3, 4e3]) ** 2, FIELD, 0.0, (0.0, 1000.0))
