"""Newtons, and the keys of real thrusters that do not fit one another."""

import pytest

from rit_cbf.scenario import ScenarioError, load_scenario, parse_scenario

IMPULSES = {"actuator": {"kind": "impulsive", "mass": "2 t"}, "timers.dwell_time": 5}
BURNS = {"actuator.acceleration": 1, "actuator.limit": 1}


def test_newtons_follow_the_mass_also_once_resolved():
    resolved = load_scenario("docking", {"guidance.max_command": "600 mN"}).to_yaml()
    scenario = parse_scenario(resolved, {"actuator.mass": "20 kg"})
    assert scenario.mission.actuator.axes.limits == (0.05, 0.05, 0.05)
    assert scenario.mission.actuator.limit == pytest.approx(0.05 * 3**0.5)
    assert scenario.guidance_settings.max_command == 0.03


@pytest.mark.parametrize("unit", ["Ns", "N s", "N*s", "N·s"])
def test_impulses_are_in_newton_seconds(unit):
    sizes = {"limit": f"2 k{unit}", "minimum": f"20 {unit}", "budget": f"1e4 {unit}"}
    changes = {f"actuator.{key}": size for key, size in (sizes | {"acceleration": "500 N"}).items()}
    found = load_scenario("docking", IMPULSES | changes).mission.actuator
    assert (found.limit, found.minimum, found.budget, found.acceleration) == (1, 0.01, 5, 0.25)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"actuator.mass": None}, "actuator.axis_limits is '1.0 N'; newtons need actuator.mass"),
        (
            {"actuator": {"kind": "continuous"}, "guidance.max_command": "1 N"},
            "guidance.max_command is '1.0 N'; newtons need actuator.mass",
        ),
        ({"actuator.limit": "1 Ns"}, "actuator.limit is '1 Ns'.*give a force in N"),
        ({"actuator.limit": "-1 N"}, "actuator.limit is '-1 N'; it must be at least 0 N"),
        ({"actuator.axis_limits": [1, 0, 1]}, "actuator.axis_limits.1 is 0; it must be more than"),
        ({"actuator.minimum": "1.1 N"}, "actuator.minimum is 0.0916.*at most the least"),
        ({"actuator.acceleration": 1}, "actuator.acceleration is 1 m/s2.*none for thrust"),
        (IMPULSES | {"actuator.limit": "1 N"}, "actuator.limit is '1 N'.*give an impulse in Ns"),
        (IMPULSES | {"actuator.acceleration": 1}, "burns take time; give an actuator.limit"),
        (
            IMPULSES | {"actuator.acceleration": 0.1, "actuator.limit": 1},
            "timers.dwell_time is 5 s, but the largest impulse takes up to 10 s",
        ),
        (
            IMPULSES | BURNS | {"actuator.report_tolerance": "1 %"},
            "actuator.report_tolerance is 0.01, but .* give at most 1.2e-07",
        ),
        (
            {"actuator.axis_limits": None},
            "actuator.frame is 'orbit'; it is for actuator.axis_limits",
        ),
        (
            {"target": {"point": [7e6, 0, 0]}, "chaser.offset.frame": "inertial"},
            "actuator.frame is 'orbit'; target is not on an orbit",
        ),
    ],
)
def test_a_misfit_names_its_key_and_the_remedy(changes, words):
    with pytest.raises(ScenarioError, match=f"^docking: .*{words}"):
        load_scenario("docking", changes)


@pytest.mark.parametrize(("limit", "lag"), [(5.999, 0.0), (5.499, 0.25)])
def test_a_burn_must_end_before_the_first_sample_after_the_dwell_time(limit, lag):
    keys = IMPULSES | BURNS | {"actuator.limit": limit, "actuator.timing_error": lag}
    assert load_scenario("docking", keys).mission.actuator.longest_burn > 5e9
    with pytest.raises(ScenarioError, match=r"takes up to 6 s .* the next may follow after 6 s"):
        load_scenario("docking", keys | {"actuator.limit": limit + 0.0005})
