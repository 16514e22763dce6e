import pytest

from rit_cbf import ScenarioError, load_scenario

FIRST = "attitude.constraints.first"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({f"{FIRST}.half_angle": 60}, "start is unsafe: it breaks the constraint 'first', by 5.2"),
        ({f"{FIRST}.kind": "keep_in_cone"}, "breaks the constraint 'first', by 9.7"),
        ({"vehicle.rate": [0.02, 0, 0]}, "breaks the constraint 'energy'"),
        ({"vehicle.attitude": [0.5, 0.9, 0.5, 0.5]}, "its length is 1.249"),
        ({"attitude.guidance": {"goal": [0, 0, 0, 2]}}, "its length is 2"),
        ({"attitude.guidance.goal": [0, 0, 0, 1]}, "has goal and point"),
        ({"attitude.guidance.law": "torque"}, "law: torque and a torque together"),
        ({f"{FIRST}.boresight": [0, 0, 0]}, "must not be zero"),
        ({f"{FIRST}.direction": [1, 0, 0]}, "needs either towards"),
        ({f"{FIRST}.towards": "earth"}, "first.uncertainty is missing"),
        ({f"{FIRST}.towards": "earth", f"{FIRST}.uncertainty": 1}, "needs dynamics.model gravity"),
        ({f"{FIRST}.towards": "target", f"{FIRST}.uncertainty": 1}, "has no direction"),
        ({f"{FIRST}.name": "second"}, "its own name"),
        ({"vehicle.star_tracker.min_interval": 1}, "at most the interval"),
        ({"guidance.goal": [1, 0, 0]}, "did you mean attitude.guidance"),
        ({"faults": [{"kind": "measurement_dropped", "time": 1}]}, "about the translation"),
        ({"timers.measurement_interval": 30}, "see vehicle.star_tracker"),
        ({"filter.watch": True}, "cannot only watch"),
    ],
)
def test_a_fault_of_the_attitude_is_named(keys, words):
    with pytest.raises(ScenarioError, match=words):
        load_scenario("slew", keys)


def test_a_point_has_no_attitude_and_needs_a_constraint():
    with pytest.raises(ScenarioError, match="attitude needs a vehicle"):
        load_scenario("docking", {"attitude": {}})
    with pytest.raises(ScenarioError, match="constraints has 0 items"):
        load_scenario("docking", {"constraints": []})


def test_the_bundled_slew_has_the_published_sun_and_energy():
    mission = load_scenario("slew").attitude.mission
    assert mission.cones[0].sightline.at(0) == pytest.approx([1, 0, 0], abs=2e-5)
    assert mission.rate_limits[0].limit ** 2 * mission.moments[1] == pytest.approx(5.09174e-5, 1e-5)
