"""The band's bounds hold against a real orbit frame that is differentiated numerically."""

import numpy as np
import pytest

from cycle_bench import OBLATE, Orbit, axes_of, frames_of
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.circle import Circle, band_of
from rit_cbf.model.dynamics import EARTH_J2, EARTH_MU
from rit_cbf.model.frames import OrbitFrame

END = 7000.0
TIMES = np.linspace(20.0, END - 20.0, 300)
# With each orbit goes the least share of beta that it must come to.
ORBITS = {
    "nearly round": (Orbit(1e-3), 0.99),
    "eccentric": (Orbit(0.2), 0.99),
    "oblate": (OBLATE, 0.2),
    "equatorial": (Orbit(j2=EARTH_J2, inclination=0.0), 0.1),
    "near moon": (Orbit(moon=True), 0.2),
    "all at once": (Orbit(0.02, EARTH_J2, moon=True, inclination=2.0), 0.5),
}


def band(orbit, end=END):
    return band_of(orbit.gravity, Ephemeris(orbit.gravity, orbit.state), end)


def spins(path, times):
    """The matrices of omega, in the frame."""
    frames = frames_of(path, times)
    return -frames[:, 3:, :3] @ frames[:, :3, :3].swapaxes(1, 2)


def norm(matrices):
    return np.linalg.norm(matrices, 2, axis=(1, 2)).max()


@pytest.mark.parametrize(("orbit", "share"), ORBITS.values(), ids=ORBITS)
def test_an_orbit_and_its_frame_keep_to_the_band(orbit, share):
    path, found = orbit.path(END), band(orbit)
    radii, speeds = np.linalg.norm(path(TIMES).reshape(2, 3, -1), axis=1)
    assert np.abs(radii - found.radius).max() <= found.width + 1e-3
    assert speeds.max() <= found.speed + 1e-6
    circle = np.sqrt(EARTH_MU / found.radius**3) * np.cross(np.eye(3), [0, 0, 1])
    assert share <= norm(spins(path, TIMES) - circle) / found.turn <= 1.0 + 1e-6


@pytest.mark.parametrize("orbit", [each for each, _ in ORBITS.values()], ids=ORBITS)
@pytest.mark.parametrize("distance", [10.0, 1e4])
def test_the_relative_motions_differ_by_no_more_than_the_slope(orbit, distance):
    path, found, rng = orbit.path(END), band(orbit), np.random.default_rng(0)
    rate, centres = np.sqrt(EARTH_MU / found.radius**3), path(TIMES).T[:, :3]
    axes, real = axes_of(path(TIMES).T), spins(path, TIMES)
    change = (spins(path, TIMES + 2.0) - spins(path, TIMES - 2.0)) / 4.0
    circle, centre = rate * np.cross(np.eye(3), [0, 0, 1]), np.array([found.radius, 0.0, 0.0])
    worst = 0.0
    for way in rng.normal(size=(30, 3)):
        y = distance * way / np.linalg.norm(way)
        pulls = orbit.pull(TIMES, centres + y @ axes) - orbit.pull(TIMES, centres)
        apart = (axes @ pulls[..., None])[..., 0] - (real @ real + change) @ y
        apart -= Orbit().pull(0, centre + y) - Orbit().pull(0, centre) - circle @ circle @ y
        # At rest in inertial axes, so that V is zero.
        apart += 2.0 * (real - circle) @ circle @ y
        worst = max(worst, np.linalg.norm(apart, axis=1).max())
    assert 0.01 < worst / (found.slope * distance) <= 1.0


def test_one_sample_of_a_point_mass_holds_for_ever():
    assert band(Orbit(0.05), 0.0) == pytest.approx(band(Orbit(0.05)), rel=1e-9)


def test_an_orbit_that_is_not_closed_has_no_band():
    assert band(Orbit(1.5), 0.0) is None


def test_a_circle_is_a_free_orbit_that_begins_with_the_given_frame():
    axes = axes_of(OBLATE.state[None])[0]
    circle, times = Circle(EARTH_MU, 7e6, axes, 50.0), np.linspace(50.0, 3000.0, 9)
    free = Ephemeris(Orbit().gravity, circle.states(times)[0], 50.0)
    np.testing.assert_allclose(circle.states(times), free.states(times), atol=1e-4)
    np.testing.assert_allclose(OrbitFrame().sample(circle.sample(times)).axes[0], axes, atol=1e-14)
