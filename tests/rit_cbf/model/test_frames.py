"""Inertial axes are a frame like any other, and so are those of a turning body."""

from dataclasses import dataclass

import numpy as np
import pytest

from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.robust import bound_steps, grid_times
from rit_cbf.model.anchors import FixedPoints
from rit_cbf.model.arrays import block_norms
from rit_cbf.model.dynamics import DoubleIntegrator
from rit_cbf.model.frames import INERTIAL, FrameSamples
from rit_cbf.model.timers import SECOND
from rit_cbf.tubes import Ball
from rit_cbf.tubes.prediction import Belief, Predictor

WALL = HalfSpaces([1, 0, 0], 0.0)


@dataclass(frozen=True)
class Spinning:
    rate: float

    def sample(self, anchor):
        cosine, sine = np.cos(self.rate * anchor.times), np.sin(self.rate * anchor.times)
        axes = np.tile(np.eye(3), (len(sine), 1, 1))
        axes[:, :2, :2] = np.array([[cosine, sine], [-sine, cosine]]).transpose(2, 0, 1)
        rates = self.rate * np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]]) @ axes
        transforms = np.block([[axes, 0.0 * axes], [rates, axes]])
        return FrameSamples(transforms, (1.0, self.rate, self.rate**2))


def test_a_wall_on_a_spinning_body_is_bounded_between_the_grid_points():
    """The wall sweeps past a spacecraft at rest, 10 m away, in the middle of the second step."""
    wall = Constraint(("wall",), WALL, frame=Spinning(0.1), lookahead=0.0)
    state = 10.0 * np.array([np.cos(0.75), np.sin(0.75), 0, 0, 0, 0])
    forecast = Predictor(DoubleIntegrator(), 0.0).forecast(
        Belief(0, state, Ball(0.0, 0.0)), 20 * SECOND, 4
    )
    placement = wall.place(grid_times(forecast))
    assert placement.violation(forecast.arc.states).max() < 9.7
    assert 10.0 <= bound_steps(placement, forecast).values.max() < 10.1


def test_the_inertial_short_cuts_give_what_the_identity_does():
    rng = np.random.default_rng(0)
    quick = INERTIAL.sample(FixedPoints([0, 0, 0]).sample(np.arange(4.0)))
    plain = FrameSamples(np.tile(np.eye(6), (4, 1, 1)), (1.0, 0.0, 0.0))
    states, radii = rng.normal(size=(4, 2, 6)), rng.random((4, 2))
    for method, arguments in {
        "rotate": [states],
        "inertial": [states],
        "lengths": [states, block_norms(states)],
        "radii": [radii],
        "bend": [*rng.random((3, 4)), 2.0],
        "step": [1],
        "at_rest": [rng.normal(size=3)],
    }.items():
        found, expected = (getattr(each, method)(*arguments) for each in (quick, plain))
        assert np.array_equal(found, expected), method


@pytest.mark.parametrize("given", [{}, {"frame": None}])
def test_a_constraint_with_no_frame_has_inertial_axes(given):
    assert Constraint(("wall",), WALL, **given).frame == INERTIAL
