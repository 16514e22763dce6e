import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from tests.support.vehicles import eight_thrusters, in_free_space

from orbit_sim.vehicle import TrueVehicle
from rit_cbf.events import Command, Measurement, Status
from rit_cbf.model.arrays import norms, unit
from rit_cbf.model.valves import Valves
from rit_cbf.monitor.allocation import Allocation
from rit_cbf.monitor.averaging import Averaging

PERIOD, FINE = 10**8, 200
KEYS = {"thrusters": eight_thrusters(), "force_error": 0.02, "alignment_error": 0.5}


def averaged(scenario):
    allocation = Allocation(Valves(scenario.vehicle, PERIOD), 0.05)
    return allocation, Averaging(scenario.mission, allocation, 0.02)


def test_the_averaged_trajectory_stays_near_the_truth_under_the_worst_pulses():
    """Half-filled samples along a diagonal, reversed at once, come near each bound."""
    scenario = in_free_space(KEYS, planar=True)
    (allocation, averaging), body = averaged(scenario), TrueVehicle(scenario, scenario.vehicle)
    valves, ripples = allocation.valves, []
    for sample in range(160):
        wrench = np.array([0.08, 0.08, 0, 0, 0, 0]) * (1 if sample < 80 else -1)
        command = Command(1, 0, [0] * 3, Status.CERTIFIED, valves.fallback(wrench))
        body.spin = body.spin._replace(quaternion=[0, 0, 0, 1], rate=[0, 0, 0.04])
        ends, thrusts = zip(*body.fly(0, PERIOD, command, (0, 0, 0)), strict=True)
        gained = np.cumsum(np.diff([0, *ends])[:, None] / 1e9 * thrusts, axis=0)
        times = np.arange(FINE) * PERIOD / FINE
        within = [np.interp(times, [0, *ends], [0, *each]) for each in gained.T]
        ripples.append(np.transpose(within) - np.outer(times / PERIOD, gained[-1]))
    most, push = allocation.ripples[0, 0], 0.01 * valves.limits[0]
    half = round(0.5 * most / push / 0.1 * FINE)
    ripple = np.pad(np.concatenate(ripples), ((half, half), (0, 0)))
    means = np.pad(
        np.repeat(np.mean(ripples, axis=1), FINE, axis=0), ((2 * half, 2 * half), (0, 0))
    )
    sums = np.cumsum(means, axis=0)
    window = (sums[2 * half :] - sums[: -2 * half]) / (2 * half)
    offsets = cumulative_trapezoid(ripple - window, dx=0.1 / FINE, axis=0)
    found = [offsets, ripple - window, ripple, np.diff(window, axis=0) * FINE / 0.1]
    shares = [norms(each).max() for each in found] / np.array([*averaging.offset, most, push])
    assert 0.5 < shares.min() <= shares.max() <= 1.0


@pytest.mark.parametrize(
    "constraint",
    [
        {"kind": "keep_in_sphere", "radius": 1, "centre": [0.1, 0, 0]},
        {"kind": "keep_out_ellipsoid", "semi_axes": [0.2, 0.5, 0.3], "centre": [0.6, 0, 0]},
        {"kind": "box", "half_widths": [0.5, 0.7, 1]},
        {"kind": "approach_cone", "axis": [1, 1, 0], "half_angle": 20, "apex": [-0.5, -0.5, 0]},
        {"kind": "speed_limit", "base_speed": 0.3, "slope": 0.5},
    ],
    ids=lambda each: each["kind"],
)
def test_a_tightened_constraint_keeps_the_true_one_within_the_offset_and_little_more(constraint):
    scenario = in_free_space(KEYS, planar=True, constraints=[{"name": "it", **constraint}])
    averaging, generator = averaged(scenario)[1], np.random.default_rng(0)
    true, tight = (each.constraints[0].barrier for each in (scenario.mission, averaging.mission))
    states = generator.uniform(-1, 1, (4000, 1, 6))
    shifts = unit(generator.normal(size=(4000, 2, 3))) * np.array(averaging.offset)[:, None]
    gaps = tight.violation(states) - true.violation(states + shifts.reshape(-1, 1, 6))
    assert -1e-12 < gaps.min() < 0.1 * min(averaging.offset)


def test_a_fix_is_widened_and_one_with_a_negative_bound_is_left_to_be_refused():
    averaging = averaged(in_free_space(KEYS, planar=True))[1]
    fix = averaging.fix(Measurement(0, np.zeros(6), 0.003, 0.002, 1, shape=np.eye(6) * 1e-9))
    station = averaging.mission.station
    assert (fix.position_bound, fix.velocity_bound) == (
        station.position_limit,
        station.velocity_limit,
    )
    assert station.velocity_limit == 0.002 + averaging.offset[1]
    assert fix.shape is None
    assert averaging.fix(Measurement(0, np.zeros(6), -1e-9, 0.002, 1)).position_bound < 0.0
