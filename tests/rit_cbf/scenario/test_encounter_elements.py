"""A conjunction's zone against bodies whose errors are Gaussian in their orbital elements.

Kepler's equation flies them, so neither the product's integrator nor its split of an error is used.
"""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from conjunctions import axes_of, conjunction, error_root
from rit_cbf.model.arrays import norms, unit

MU, CLOSEST = 3.986004418e14, 4000.0
_STEPS = np.diag([1.0, 1e-7, 1e-7, 1e-7, 1e-7, 1e-7])


def kepler(elements, time=0.0):
    """States from (a, e cos w, e sin w, inclination, node, mean argument of latitude)."""
    axis, k, h, tilt, node, mean = np.moveaxis(elements, -1, 0)
    rate, e, perigee = np.sqrt(MU / axis**3), np.hypot(k, h), np.arctan2(h, k)
    anomaly = mean = mean + rate * time - perigee
    for _ in range(8):
        anomaly = mean + e * np.sin(anomaly)
    cos, sin, root = np.cos(anomaly), np.sin(anomaly), np.sqrt(1.0 - e**2)
    position = axis * np.array([cos - e, root * sin, 0.0 * e])
    velocity = axis * rate / (1.0 - e * cos) * np.array([-sin, root * cos, 0.0 * e])
    turn = Rotation.from_euler("ZXZ", np.array([node, tilt, perigee]).T)
    return np.hstack((turn.apply(position.T), turn.apply(velocity.T)))


@pytest.mark.parametrize(
    ("tilt", "late", "along"), [(1.6, 0.0, 10e3), (3.1, 12.0, 100e3), (0.13, 1.0, 10e3)]
)
def test_a_chaser_that_touches_a_body_at_four_sigmas_is_in_the_zone(tmp_path, tilt, late, along):
    ours = np.array([7e6, 0.0, 1e-3, 0.1, 0.0, -2e-3])
    other = np.array([7e6, 0.0, 5e-3, tilt, 0.0, 10e-3 - late * 1.078e-3])
    ours[5] += 4e-3 + late * 1.078e-3
    states = kepler(ours), kepler(other)
    scenario = conjunction(tmp_path, states, (100, along), CLOSEST, {"dynamics.j2": 0})
    zone, about = (
        scenario.mission.constraints[0],
        scenario.settings.constraints[0].orbit.conjunction,
    )
    slopes = (kepler(other + _STEPS) - kepler(other - _STEPS)).T / (2.0 * np.diag(_STEPS))
    root = np.linalg.solve(slopes, axes_of(states[1]) @ error_root(states[1], along))
    draw = np.random.default_rng(0)
    shifts = draw.uniform(-1.0, 1.0, (2000, 1))
    rest = unit(draw.normal(size=(2000, 6)) * [3, 0, 1, 0.3, 0.3, 0.3])
    bodies = other + 4.0 * (shifts * np.eye(6)[1] + np.sqrt(1.0 - shifts**2) * rest) @ root.T
    depths = []
    for time in np.linspace(about.first - 2.0, about.last + 2.0, 40) - CLOSEST:
        places, coast = kepler(bodies, time)[:, :3], kepler(ours, time)
        places += 10.0 * unit(places) * np.sign(rest[:, :1])
        leads = (places - coast[:3]) @ coast[3:] / (coast[3:] @ coast[3:])
        gaps = places - kepler(np.tile(ours, (len(leads), 1)), time + leads)[:, :3]
        near = (np.abs(leads) <= 1.0) & (norms(np.cross(gaps, unit(places))) <= about.side)
        if near.any():
            chasers = np.pad(places[near], ((0, 0), (0, 3)))
            depths += list(zone.place(np.full(len(chasers), CLOSEST + time)).violation(chasers))
    assert len(depths) > 30
    # The zone holds them all, and is hardly wider than that needs.
    assert 0.0 <= min(depths) < 3.0
