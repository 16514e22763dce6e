"""The box, the range of a corridor and the swept sphere (docs/tumbling.md, "Shapes")."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rit_cbf import load_scenario
from rit_cbf.constraints.barriers import ApproachCone, KeepOut, SpeedLimit
from rit_cbf.constraints.hulls import KeepOutBox, WithinRange, swept_spheres
from rit_cbf.constraints.robust import bound_steps, grid_times
from rit_cbf.model.anchors import FixedPoints
from rit_cbf.model.arrays import dot, unit
from rit_cbf.model.tumble import AttitudePath, BodyFrame
from rit_cbf.observer.bodies import as_tracked
from rit_cbf.tubes import Ball
from rit_cbf.tubes.prediction import Belief
from rit_cbf.verifier.conditions import Conditions

SHAPES = (
    KeepOutBox([8, 3, 1], [1, -2, 0]),
    KeepOut([8, 3, 1], [1, -2, 0], 0.5),
    WithinRange(ApproachCone([1, 0, 0], 0.4, [5, 0, 0]), 12.0),
)


def test_a_box_gives_its_signed_distance():
    points = np.array([[0, 0, 0], [1.5, 0, 0], [5, 7, 0], [0, 0, -6]], dtype=float)
    states = np.pad(points, ((0, 0), (0, 3)))[:, None]
    assert KeepOutBox([2, 3, 4]).violation(states).ravel().tolist() == [2.0, 0.5, -5.0, -2.0]


@pytest.mark.parametrize("lookahead", [0.0, 5.0])
@pytest.mark.parametrize("shape", SHAPES[::2])
def test_the_majorant_holds_over_its_ball(shape, lookahead):
    draw = np.random.default_rng(0)
    states, radii = draw.normal(0.0, 6.0, (4000, 1, 6)), draw.uniform(0.0, 3.0, (4000, 1, 2))
    moves = (unit(draw.normal(size=(4000, 1, 2, 3))) * radii[..., None]).reshape(-1, 1, 6)
    value, gradient, remainder = shape.majorant(states, radii, lookahead)
    moved = shape.majorant(states + moves, 0.0 * radii, lookahead).value
    assert (moved <= value + dot(gradient, moves) + remainder + 1e-9).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_the_swept_sphere_bounds_kappa_at_every_attitude(shape):
    states = np.random.default_rng(1).normal(0.0, 8.0, (20000, 1, 6))
    spheres, gains = swept_spheres(shape)
    assert (shape.violation(states) <= gains * spheres.violation(states) + 1e-12).all()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("angle", [2.0, 180.0])
def test_the_bound_over_a_coast_is_above_the_truth_at_any_allowed_attitude(shape, angle):
    changes = {"target.attitude.angle_limit": angle, "target.attitude.inertia": [2, 5, 6]}
    given = load_scenario("tumbling_port", changes, check_start=False).mission
    names = ("shape",) * shape.violation(np.ones((1, 1, 6))).size
    own = replace(given.constraints[0], names=names, barrier=shape)
    mission, tumble = as_tracked(replace(given, constraints=(own,))), given.tumble
    draw, cleared = np.random.default_rng(2), 0
    for _ in range(8):
        offset = np.append(draw.normal(0.0, 9.0, 3), draw.normal(0.0, 0.1, 3))
        start = Belief(0, mission.target.states(np.zeros(1))[0, 0] + offset, Ball(0.0, 0.0))
        (forecast,) = mission.predictor().coast(start, 40 * 10**9)
        times = grid_times(forecast)
        bounds = bound_steps(mission.constraints[0].place(times), forecast).values
        cleared += bounds.max() < 0.0
        for turn, spin in unit(draw.normal(size=(4, 2, 3))):
            error = Rotation.from_rotvec(draw.choice([0.5, 1.0]) * tumble.angle_limit * turn)
            quaternion = (Rotation.from_quat(tumble.quaternion) * error).as_quat()
            path = AttitudePath(tumble, 0, quaternion, tumble.rate + tumble.rate_limit * spin, 0, 0)
            true = replace(own, frame=BodyFrame(path)).place(times).violation(forecast.arc.states)
            assert (np.maximum(true[1:], true[:-1]).max(axis=1) <= bounds.max(axis=1)).all()
    assert cleared


def test_a_hold_counts_the_speed_that_a_turn_makes_of_the_anchors_resolution():
    class Coarse(FixedPoints):
        def sample(self, times):
            return replace(super().sample(times), resolution=1.0)

    changes = {
        "dynamics": {"model": "double_integrator", "disturbance_bound": 0},
        "target": {"point": [0, 0, 0]},
        "target.attitude": {"rate": [0, 0, 5], "angle_limit": 0, "rate_limit": 0},
        "chaser": {"point": [0, 70, 0]},
        "actuator": {"kind": "continuous", "limit": 0.04},
        "timers": {"sample_period": 0.001, "measurement_interval": 1, "dwell_time": 0},
    }
    given = load_scenario("tumbling_port", changes).mission
    own = replace(given.constraints[0], barrier=SpeedLimit(4.0), anchor=Coarse(np.zeros(3)))
    conditions = Conditions(as_tracked(replace(given, constraints=(own,))))
    at_rest = Belief(0, np.zeros(6), Ball(0.0, 0.0))
    # One metre from the axis, the frame sees 5 m/s.
    assert conditions.thrust_condition([at_rest]).bounds(np.zeros(3)).item() >= 5.0 - 4.0
