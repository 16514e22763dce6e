"""brahe is the independent reference. It runs offline, on static providers and analytic series."""

import numpy as np
import pytest

from orbit_sim import perturbations
from orbit_sim.forces.atmosphere import density
from orbit_sim.forces.sun_and_moon import SunAndMoon

brahe = pytest.importorskip("brahe")

AREA_TO_MASS, DRAG_COEFFICIENT, REFLECTIVITY = 0.01, 2.2, 1.3
LOW = {"semi_major_axis": 6.9e6, "eccentricity": 0.01, "inclination": 51.6, "ascending_node": 30}
ECCENTRIC = {"semi_major_axis": 2.66e7, "eccentricity": 0.72, "inclination": 63.4}
HIGH = {"semi_major_axis": 4.2164e7, "inclination": 5}
ORBITS = pytest.mark.parametrize(
    ("elements", "duration"), [(LOW, 5700), (ECCENTRIC, 43_200), (HIGH, 86_160)]
)


@pytest.fixture
def epoch():
    brahe.set_global_eop_provider_from_static_provider(brahe.StaticEOPProvider.from_zero())
    brahe.set_global_space_weather_provider(brahe.StaticSpaceWeatherProvider.from_zero())
    return brahe.Epoch.from_datetime(2024, 3, 1, 0, 0, 0.0, 0.0, brahe.TimeSystem.UTC)


@pytest.fixture
def flown(orbit, fly):
    """The plant's first and last state, with brahe's constants."""

    def run(elements, duration, changes):
        keys = {"target.elements": elements, "duration": duration, "timers.sample_period": 60}
        constants = {"dynamics.mu": brahe.GM_EARTH, "dynamics.body_radius": brahe.R_EARTH}
        return fly(orbit(keys | constants | changes))[0][[0, -1]]

    return run


def propagate(epoch, state, duration, **forces):
    # EARTH_ROTATION_ONLY puts the pole on the inertial z axis, where the plant has it.
    model = brahe.ForceModelConfig(
        frame_transform=brahe.FrameTransformationModel.EARTH_ROTATION_ONLY, **forces
    )
    settings = brahe.NumericalPropagationConfig.high_precision().with_max_step(60.0)
    parameters = np.array([1.0, AREA_TO_MASS, DRAG_COEFFICIENT, AREA_TO_MASS, REFLECTIVITY])
    propagator = brahe.NumericalOrbitPropagator(epoch, state, settings, model, parameters)
    propagator.propagate_to(epoch + float(duration))
    return propagator.current_state()


def distance(first, second):
    return np.linalg.norm(np.subtract(first[:3], second[:3]))


@ORBITS
def test_two_body_motion_agrees_to_a_millimetre(epoch, flown, elements, duration):
    start, end = flown(elements, duration, {})
    assert distance(end, propagate(epoch, start, duration)) < 1e-3


@ORBITS
def test_j2_agrees_to_a_centimetre(epoch, flown, elements, duration):
    start, end = flown(elements, duration, {"dynamics.j2": brahe.J2_EARTH})
    gravity = brahe.GravityConfiguration.earth_zonal(brahe.ZonalHarmonicsDegree.J2)
    assert distance(end, propagate(epoch, start, duration, gravity=gravity)) < 1e-2


@pytest.mark.parametrize("force", ["sun", "moon", "solar_pressure"])
def test_a_day_of_each_force_agrees_to_a_hundredth_of_its_effect(epoch, flown, force):
    start, end = flown(HIGH, 86_160, {f"plant.perturbations.{force}": True})
    if force == "solar_pressure":
        index = brahe.ParameterSource.parameter_index
        light = brahe.SolarRadiationPressureConfiguration(
            index(3), index(4), brahe.EclipseModel.CYLINDRICAL
        )
        forces = {"srp": light, "mass": index(0)}
    else:
        body = getattr(brahe.ThirdBody, force.upper())
        source = brahe.EphemerisSource.LowPrecision
        forces = {"third_body": brahe.ThirdBodyConfiguration(body, source)}
    reference = propagate(epoch, start, 86_160, **forces)
    assert distance(end, reference) < 0.01 * distance(reference, propagate(epoch, start, 86_160))


def test_the_sun_and_the_moon_are_where_brahe_has_them(epoch, orbit):
    bodies = SunAndMoon(orbit().epoch)
    for time in np.linspace(0.0, 3e7, 23).tolist():
        references = brahe.sun_position(epoch + time), brahe.moon_position(epoch + time)
        for ours, reference in zip(bodies.at(time), references, strict=True):
            assert distance(ours, reference) < 5e-3 * np.linalg.norm(reference)


def test_drag_agrees_at_the_same_density(orbit):
    state = orbit().initial_state
    air = density(perturbations.height(state))
    reference = brahe.accel_drag(state, air, 1.0, AREA_TO_MASS, DRAG_COEFFICIENT, np.eye(3))
    ours = perturbations.drag(state, DRAG_COEFFICIENT * AREA_TO_MASS)
    assert distance(ours, reference) < 1e-7 * np.linalg.norm(reference)


@pytest.mark.parametrize("height", range(105_000, 1_000_000, 50_000))
def test_the_density_is_within_a_factor_of_three_of_harris_priesters_mean(epoch, height):
    angles = np.linspace(0.0, 2 * np.pi, 24, endpoint=False)
    ring = (brahe.R_EARTH + height) * np.stack((np.cos(angles), np.sin(angles), 0 * angles), 1)
    sun = brahe.sun_position(epoch)
    mean = np.mean([brahe.density_harris_priester(point, sun) for point in ring])
    assert 1 / 3 < density(height) / mean < 3


def test_the_field_and_the_true_pole_agree_to_a_decimetre(epoch, orbit, fly):
    changes = {"plant.perturbations.gravity_degree": 20, "timers.sample_period": 60}
    start, end = fly(orbit(changes))[0][[0, -1]]
    source = brahe.GravityModelType.GGM05S
    model = brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration.spherical_harmonic(20, 20, model_type=source)
    )
    settings = brahe.NumericalPropagationConfig.high_precision().with_max_step(30.0)
    propagator = brahe.NumericalOrbitPropagator(epoch, start, settings, model, None)
    propagator.propagate_to(epoch + 5700.0)
    assert distance(end, propagator.current_state()) < 0.1
