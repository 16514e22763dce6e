import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.linalg import expm

from orbit_sim.propagation.motion import SUBSTEP_ANGLE, accumulate, motion_of
from rit_cbf.model.dynamics import EARTH_J2, EARTH_MU, EARTH_RADIUS, Gravity


@pytest.mark.parametrize(("radius", "period"), [(6.9e6, 30), (4.2164e7, 60)])
def test_a_circular_orbit_is_followed_to_twelve_digits(orbit, fly, radius, period):
    rate = math.sqrt(EARTH_MU / radius**3)
    changes = {
        "target": {"elements": {"semi_major_axis": radius}},
        "duration": round(2 * math.pi / rate),
        "timers.sample_period": period,
    }
    states, _, _ = fly(orbit(changes))
    angles = rate * period * np.arange(len(states))
    exact = radius * np.stack((np.cos(angles), np.sin(angles), 0 * angles), axis=1)
    assert np.abs(states[:, :3] - exact).max() < 1e-12 * radius


def test_energy_and_polar_momentum_are_conserved_under_j2(orbit, fly):
    states, _, _ = fly(orbit({"dynamics.j2": EARTH_J2, "duration": 17_100}))
    radius = np.linalg.norm(states[:, :3], axis=1)
    bulge = 0.5 * EARTH_J2 * (EARTH_RADIUS / radius) ** 2 * (3 * (states[:, 2] / radius) ** 2 - 1)
    energy = 0.5 * (states[:, 3:] ** 2).sum(axis=1) - EARTH_MU / radius * (1 - bulge)
    momentum = np.cross(states[:, :3], states[:, 3:])
    assert np.ptp(energy) < 1e-13 * abs(energy[0])
    assert np.ptp(momentum[:, 2]) < 1e-13 * momentum[0, 2]
    assert np.ptp(momentum[:, 0]) > 1e-3 * momentum[0, 2]


def test_the_stated_step_error_covers_the_real_one():
    motion, state = motion_of(Gravity(j2=EARTH_J2)), (6.9e6, 0.0, 1e6, 100.0, 8200.0, 2000.0)
    span, push = SUBSTEP_ANGLE / motion.rate(state), (1e-3, 0.0, 0.0)
    fine, total = state, np.zeros(6)
    for _ in range(8):
        change = motion.change(fine, push, span / 8)
        fine, total = np.add(fine, change), total + change
    error = np.linalg.norm((motion.change(state, push, span) - total).reshape(2, 3), axis=1)
    assert error[0] < math.ulp(state[0])
    assert error[1] < motion.step_error(state) * span


@dataclass(frozen=True)
class DampedSpring:
    damping = -0.1 * np.eye(3)
    region_bounds = (100.0, 0.25)

    def acceleration(self, positions):
        return -0.25 * positions


def test_dynamics_of_the_users_own_follow_their_exact_solution():
    motion, start = motion_of(DampedSpring()), np.array([1.0, 2.0, 3.0, 0.0, -1.0, 0.5])
    state, carry, span = start.tolist(), [0.0] * 6, SUBSTEP_ANGLE / motion.rate(start)
    for _ in range(500):
        state, carry = accumulate(state, carry, motion.change(state, (0.0, 0.0, 0.0), span))
    system = np.kron([[0.0, 1.0], [-0.25, -0.1]], np.eye(3))
    assert state == pytest.approx(expm(system * 500 * span) @ start, abs=1e-12)


def test_changes_below_the_last_digit_are_not_lost():
    state, carry = [4e7] * 6, [0.0] * 6
    for _ in range(1000):
        state, carry = accumulate(state, carry, [1e-9] * 6)
    assert state[0] - 4e7 == pytest.approx(1e-6, rel=0.01)
