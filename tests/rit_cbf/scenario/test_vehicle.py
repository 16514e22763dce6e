import numpy as np
import pytest
from tests.support.vehicles import WHEELS, eight_thrusters, in_free_space, twelve_thrusters

from rit_cbf import ScenarioError, load_scenario, parse_scenario

TABLE = {"thrusters": eight_thrusters()}


def test_a_vehicle_takes_units_and_reads_back_to_the_bit():
    keys = {"inertia": ["0.3 kg m2", 0.4, "5e6 g cm2"], "attitude": [0, 0, 0.71, 0.71]}
    scenario = in_free_space({"wheels": WHEELS, "rate": [0, 0, "1 deg/s"], **keys})
    assert np.diag(scenario.vehicle.inertia).tolist() == [0.3, 0.4, 0.5]
    assert np.concatenate(scenario.initial_attitude) == pytest.approx(
        [0, 0, 0.5**0.5, 0.5**0.5, 0, 0, np.radians(1)]
    )
    assert parse_scenario(scenario.to_yaml()).document == scenario.document


def test_the_actuators_limit_follows_from_the_thrusters_and_can_only_be_lowered():
    def limit(**actuator):
        return in_free_space(TABLE, planar=True, actuator=actuator).mission.actuator.limit

    assert limit() == limit(limit=5) == pytest.approx(0.7 * 0.98 * 3 / 17.8)
    assert limit(limit="0.89 N") == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"inertia": [1, 1, 2.1]}, "vehicle.inertia .* none may exceed the sum"),
        ({"inertia": [1, 1, 0]}, "vehicle.inertia .* must be positive"),
        ({"inertia": [[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]}, "vehicle.inertia is not symmetric"),
        ({"attitude": [0.5, 0.5, 0.9, 0.5]}, "vehicle.attitude .* its length is 1.249"),
        ({"attitude": [0, 0, 1]}, r"vehicle.attitude .* \[x, y, z, w\]"),
        ({"thrusters": []}, "thrusters and wheels are both missing"),
        ({"thrusters": eight_thrusters()}, r"force along \+z .* set dynamics.planar"),
        ({"thrusters": twelve_thrusters()[1:]}, r"cannot give a force along \+x"),
        ({"thrusters": twelve_thrusters(arm=0)}, r"cannot give a torque about \+x"),
        ({"thrusters": twelve_thrusters(minimum_time=0.1)}, "longer timers.sample_period"),
        ({"thrusters": [{"position": [0] * 3, "direction": [0] * 3, "force": 1}]}, "0.direction"),
        ({"wheels": WHEELS[:2]}, "vehicle.wheels cannot give a torque about every axis"),
        ({"wheels": [WHEELS[0] | {"momentum": 1}]}, "vehicle.wheels.0.momentum is 1"),
    ],
)
def test_a_body_that_cannot_be_is_refused_by_its_key(keys, words):
    with pytest.raises(ScenarioError, match=words):
        in_free_space({"thrusters": twelve_thrusters()} | keys)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"actuator.kind": "impulsive"}, "actuator.kind"),
        ({"actuator.timing_error": 0.01}, "actuator.timing_error"),
        ({"actuator.missed_burns": 1}, "actuator.missed_burns"),
        ({"actuator.relative_error": 0.1}, "follows from vehicle.thrusters"),
        ({"actuator.budget": 1}, "actuator.budget"),
        ({"actuator.report_tolerance": 0.01}, "report_tolerance .* another torque"),
        ({"actuator.limit": 0}, "actuator.limit is 0"),
        ({"timers.missed_samples": 2}, "timers.missed_samples"),
        ({"actuator.mass": 3}, "vehicle.mass differs"),
        ({"vehicle.star_tracker.interval": 0.25}, "whole number of samples"),
        ({"vehicle.rate": [0.1, 0, 0]}, "about z alone"),
        ({"chaser.state.position": [0, 0, 0.1]}, "chaser starts at z = 0.1 m"),
        ({"station.relative": True}, "absolute fixes"),
        ({"constraints.room.radius": 0.001}, "room leaves no room for the pulses"),
        (
            {
                "constraints": [
                    {"name": "room", "kind": "keep_in_sphere", "radius": 3},
                    {"name": "drift", "kind": "passive_safety", "of": "room", "time": 5},
                ]
            },
            "no bound covers passive safety",
        ),
    ],
)
def test_what_no_bound_covers_is_refused(overrides, words):
    with pytest.raises(ScenarioError, match=words):
        in_free_space(TABLE, planar=True).with_overrides(overrides)


def test_an_orbit_is_no_table():
    with pytest.raises(ScenarioError, match="double_integrator"):
        load_scenario("rendezvous", {"dynamics.planar": True})


def about_a_body(dynamics, position, velocity, period):
    tracker = {"angle_limit": 0.1, "rate_limit": 1e-5}
    return in_free_space(
        {"inertia": [30] * 3, "star_tracker": tracker, "thrusters": twelve_thrusters(force=0.1)},
        dynamics={"disturbance_bound": 1e-7, **dynamics},
        target={"state": {"position": position, "velocity": velocity}},
        chaser={"offset": {"position": [200, 0, 0], "velocity": [0, 0, 0], "frame": "inertial"}},
        timers={"sample_period": period, "measurement_interval": period},
        guidance={"law": "none"},
        constraints=[{"name": "target", "kind": "keep_out_sphere", "radius": 1}],
    )


def test_turning_axes_are_refused_with_no_attitude_section_too():
    with pytest.raises(ScenarioError, match="those of cr3bp turn"):
        about_a_body({"model": "cr3bp"}, [3.2e8, 0, 0], [0, 10, 0], 0.1)


def test_pulses_that_could_carry_the_chaser_far_out_of_the_models_region_are_refused():
    asteroid = {"mu": 0.05, "min_radius": 50}, [900, 0, 0], [0, 0.007, 0]
    assert about_a_body(*asteroid, 1).averaging.offset[0] < 5
    with pytest.raises(ScenarioError, match="the model's gradient is bounded only"):
        about_a_body(*asteroid, 10)
