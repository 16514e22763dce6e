"""A force that the method has never heard of is one class."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rit_cbf.model.dynamics import DoubleIntegrator, Gravity, model_of
from rit_cbf.model.forces.drag import Drag
from rit_cbf.model.forces.force import ForceSum, TimedForce
from rit_cbf.model.timers import SECOND
from rit_cbf.tubes import TightTube
from rit_cbf.tubes.prediction import Belief, Predictor
from worlds import ECCENTRIC_STATE, LOW_ORBIT, NEAR_MOON, Spring

ALONG = np.array([0.6, 0.0, 0.8])


@dataclass(frozen=True)
class Sway(TimedForce):
    size: float
    frequency: float

    def field(self, times):
        push = self.size * np.sin(self.frequency * times)[..., None] * ALONG
        return lambda positions: push + np.zeros_like(positions)

    @property
    def region_bounds(self):
        return (self.size,)

    @property
    def rate(self):
        return self.size * self.frequency

    def taylor_coefficient(self, motion):
        order = len(motion) - 1
        return self.size * self.frequency**order / math.factorial(order)


@pytest.mark.parametrize(("frequency", "widest"), [(0.01, 1e-3), (0.15, 100.0)])
def test_a_tube_holds_the_motion_under_a_new_force_with_time_in_it(frequency, widest):
    """The faster sway is too fast for the integrator, so only its own bound covers the miss."""
    model = ForceSum(LOW_ORBIT, Drag(1e-7), Sway(1e-4, frequency))

    def slope(time, state):
        push = 1e-4 * math.sin(frequency * time) * ALONG - 1e-7 * state[3:]
        return np.append(state[3:], LOW_ORBIT.acceleration(state[:3]) + push)

    flown = solve_ivp(slope, (50, 230), ECCENTRIC_STATE, "DOP853", rtol=1e-13, max_step=1.0)
    start = Belief(50 * SECOND, ECCENTRIC_STATE, TightTube(1e-6, 1e-9))
    forecast = Predictor(model, 0.0).forecast(start, 180 * SECOND)
    end = forecast.belief(forecast.arc.steps)
    assert math.dist(end.state[:3], flown.y[:3, -1]) <= end.tube.radii[0] < widest


def test_the_bounds_of_a_sum_are_the_sums_of_the_bounds():
    model = ForceSum(NEAR_MOON, Sway(2.0, 0.5), Drag(3e-7), Drag(1e-7))
    assert model.region_bounds == (NEAR_MOON.region_bounds[0] + 2.0, *NEAR_MOON.region_bounds[1:])
    assert model.time_bounds == (NEAR_MOON.tides.bound(1), NEAR_MOON.tides.rate + 1.0)
    assert model.asymmetry == LOW_ORBIT.asymmetry._replace(other=NEAR_MOON.tides.bound(0) + 2.0)
    assert model.damping == pytest.approx(-4e-7 * np.eye(3))
    with pytest.raises(ValueError, match="depend on the time"):
        model.at(None)


def test_a_sum_tells_when_one_term_leaves_its_region():
    """At 6900 km the first term is just outside, and the second is well under its bound."""
    model, path = ForceSum(Gravity(1e12, 7e6), LOW_ORBIT), np.array([[6.9e6, 0.0, 0.0]] * 2)
    assert model.local_bounds(path, 0.0, 1)[0] > model.region_bounds[0]
    assert model.local_bounds(1.1 * path, 0.0, 1)[0] < model.region_bounds[0]


def test_a_class_with_only_the_protocols_members_is_a_steady_force():
    own, positions = Spring(), np.array([[1.0, 2.0, 3.0]])
    model = ForceSum(model_of(own), LOW_ORBIT)
    both = own.acceleration(positions) + LOW_ORBIT.acceleration(positions)
    assert model.at(None)(positions) == pytest.approx(both, rel=1e-15)
    assert (model.damping == own.damping).all()
    assert model.asymmetry is model_of(DoubleIntegrator()).asymmetry is None


def test_the_bounds_that_a_subclass_of_gravity_states_count():
    class Doubled(Gravity):
        def bounds_beyond(self, radius, order):
            return tuple(2.0 * each for each in super().bounds_beyond(radius, order))

    path = np.array([[7e6, 0.0, 0.0]] * 2)
    assert Doubled().region_bounds[1] == 2.0 * Gravity().region_bounds[1]
    assert Doubled().local_bounds(path, 1.0, 0)[0] == 2.0 * Gravity().local_bounds(path, 1.0, 0)[0]
    assert Doubled().asymmetry is None
