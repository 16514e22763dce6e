import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import eigvalsh
from scipy.spatial.transform import Rotation
from tests.support.vehicles import TRACKER, WHEELS, eight_thrusters, in_free_space, twelve_thrusters

from orbit_sim.errors.vehicle_errors import vehicle_errors
from orbit_sim.plant import Plant
from orbit_sim.propagation.rigid_body import Spin
from rit_cbf.events import AttitudeFix, Command, Execution, Status
from rit_cbf.model.arrays import dot, norms, unit

INERTIA = [[0.3, 0.02, -0.01], [0.02, 0.4, 0.03], [-0.01, 0.03, 0.5]]
ERRORS = {
    "force_error": 0.05,
    "alignment_error": 2,
    "position_error": 0.003,
    "inertia_error": 0.1,
    "wheel_error": 0.02,
    "disturbance_torque": 1e-3,
}


def command(plant, on_times=None, wheels=None, vector=(0, 0, 0)):
    return Command(plant.time + 1, plant.time, vector, Status.UNFILTERED, on_times, wheels)


def test_valves_and_wheels_move_the_body_as_another_integrator_has_it():
    keys = {"thrusters": twelve_thrusters(), "wheels": WHEELS, "inertia": INERTIA}
    scenario = in_free_space(keys | {"rate": [0.3, -0.2, 0.4]}, plant={"disturbance": "none"})
    plant, vehicle, generator = Plant(scenario), scenario.vehicle, np.random.default_rng(0)
    forces = np.array([each.force * np.array(each.direction) for each in vehicle.thrusters])
    torques = np.cross([each.position for each in vehicle.thrusters], forces)

    def slope(time, y, opened, motors):
        q, w, spin = y[6:10], y[10:13], vehicle.inertia @ y[10:13] + vehicle.wheel_axes @ y[13:]
        torque = opened @ torques - np.cross(w, spin) - vehicle.wheel_axes @ motors
        turn = np.append(q[3] * w + np.cross(q[:3], w), -q[:3] @ w) / 2
        push = Rotation.from_quat(q).apply(opened @ forces) / vehicle.mass
        return [*y[3:6], *push, *turn, *np.linalg.solve(vehicle.inertia, torque), *motors]

    def state():
        truth = plant.truth()
        return np.concatenate((truth.state, truth.quaternion, truth.rate, truth.momenta))

    expected = state()
    for _ in range(5):
        times = generator.uniform(0.002, 0.1, 12).round(6) * (generator.random(12) < 0.5)
        motors, edges = generator.uniform(-0.01, 0.01, 4), sorted({0.0, *times, 0.1})
        plant.step(command(plant, times, motors))
        for span in pairwise(edges):
            arguments = {"args": (times > span[0], motors), "rtol": 1e-11, "atol": 1e-13}
            expected = solve_ivp(slope, span, expected, "DOP853", **arguments).y[:, -1]
    assert state()[:3] == pytest.approx(expected[:3], abs=1e-6)
    assert state()[3:] == pytest.approx(expected[3:], abs=1e-9)


@pytest.mark.parametrize("disturbance", ["random", "adversarial"])
def test_each_error_keeps_its_bound_and_an_adversarys_reaches_it(disturbance):
    keys = {"thrusters": twelve_thrusters(), "wheels": WHEELS, "inertia": INERTIA, **ERRORS}
    vehicle = in_free_space(keys).vehicle
    errors, spin = vehicle_errors(vehicle, disturbance, 3), Spin([0, 0, 0, 1], [1, 2, 3], [0] * 4)
    places, forces = errors.valves(spin, unit(np.array([1.0, -2.0, 0.5])))
    along = np.array([each.direction for each in vehicle.thrusters])
    shares = np.concatenate(
        (
            abs(norms(forces) / 1.5 - 1) / 0.05,
            np.degrees(np.arccos(dot(unit(forces), along))) / 2,
            norms(places - [each.position for each in vehicle.thrusters]) / 0.003,
            abs(eigvalsh(errors.inertia, vehicle.inertia) - 1) / 0.1,
            abs(errors.wheels(spin, np.ones(4)) - 1) / 0.02,
            norms(np.array([errors.torque(spin), errors.reading(spin)])),
        )
    )
    assert 0.5 < shares.max() <= 1.0
    assert (shares.min() > 0.999) == (disturbance == "adversarial")


@pytest.mark.parametrize("gyro", [None, 1e-4])
def test_the_star_tracker_and_the_gyro_hold_the_truth(gyro):
    keys = {"wheels": WHEELS, "rate": [0.1, 0, 0.2], "star_tracker": TRACKER | {"interval": 0.5}}
    keys["star_tracker"]["gyro"] = gyro
    plant, fixes = Plant(in_free_space(keys, plant={"disturbance": "adversarial"})), []
    for sample in range(10):
        events, truth = plant.advance(sample * 10**8), plant.truth()
        for fix in (each for each in events if isinstance(each, AttitudeFix)):
            turn = Rotation.from_quat(fix.quaternion).inv() * Rotation.from_quat(truth.quaternion)
            assert turn.magnitude() <= fix.angle_bound
            assert 0.99 < math.dist(fix.rate, truth.rate) / fix.rate_bound <= 1.0
            fixes.append(fix)
    assert [each.time for each in fixes if each.angle_bound < math.inf] == [0, 5 * 10**8]
    assert len(fixes) == (10 if gyro else 2)


@pytest.mark.parametrize("disturbance", ["random", "adversarial"])
def test_a_table_holds_the_body_in_its_plane(disturbance):
    keys = {"thrusters": eight_thrusters(), **ERRORS}
    scenario = in_free_space(keys, planar=True, plant={"disturbance": disturbance})
    plant = Plant(scenario.with_overrides({"dynamics.disturbance_bound": 1e-3}))
    for _ in range(5):
        fixes = plant.step(command(plant, [0.05, 0, 0, 0.02, 0, 0, 0, 0.1]))
    truth = plant.truth()
    assert not np.any([*truth.state[2::3], *truth.quaternion[:2], *truth.rate[:2]])
    assert np.all([*truth.state[:2], truth.rate[2]])
    assert not fixes[1].state[2::3].any()
    assert plant.verdict().delta_v == pytest.approx(5 * 0.17 * 1.5 / 17.8)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"on_times": [0.001] + [0] * 7}, "opens thruster 0 for 0.001 s"),
        ({"on_times": [0] * 7 + [0.11]}, "opens thruster 7"),
        ({"on_times": [math.nan] * 8}, "opens thruster 0"),
        ({"on_times": [0.05] * 7}, "each of 8 thrusters"),
        ({"wheels": [0.001]}, "each of 0 wheels"),
        ({"vector": [0.01, 0, 0]}, "no on_times"),
        ({"vector": [0, 0, 0.01], "on_times": [0] * 8}, "leaves the plane"),
    ],
)
def test_a_command_that_the_hardware_cannot_give_is_refused(asked, words):
    plant = Plant(in_free_space({"thrusters": eight_thrusters()}, planar=True))
    report = plant.step(command(plant, **asked))[0]
    assert isinstance(report, Execution)
    assert not report.executed
    assert words in report.reason
    assert not plant.truth().state.any()
