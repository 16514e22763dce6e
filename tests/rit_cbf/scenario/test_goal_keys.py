import pytest

from rit_cbf import parse_scenario
from rit_cbf.guidance import Ellipse, Waypoint

STOP = {"position": [0, "-1 km", 0], "arrival_time": "2 min", "hold": 60}
ELLIPSE = {"radial": 200, "cross_track": -150}


def test_waypoints_and_an_ellipse_read_back_from_the_resolved_scenario(load):
    scenario = load({"guidance.waypoints": [STOP], "guidance.ellipse": ELLIPSE})
    settings = parse_scenario(scenario.to_yaml()).guidance_settings
    assert settings.waypoints == (Waypoint((0.0, -1000.0, 0.0), 120.0, 60.0),)
    assert settings.ellipse == Ellipse(200.0, -150.0)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"waypoints": [STOP, STOP]}, "waypoints.1.arrival_time is 120 s; give a time after 180 s"),
        ({"waypoints": [STOP], "goal": [0, 0, 0], "arrival_time": 180}, "guidance.arrival_time is"),
        ({"waypoints": [{"position": [0, 0, 0]}]}, "waypoints.0.arrival_time is missing"),
        ({"waypoints": [[0, 0, 0]]}, "give `key: value` pairs of position, arrival_time"),
        ({"waypoints": [STOP] * 101}, "guidance.waypoints has 101 items"),
        ({"goal": [0, 0, 0], "ellipse": ELLIPSE}, "guidance has a goal and an ellipse"),
        ({"ellipse": ELLIPSE | {"radial": 0}}, "guidance.ellipse.radial is 0; it must be more"),
    ],
)
def test_bad_goals_are_refused_with_their_cause(refused, keys, said):
    assert said in refused({"guidance": keys})


def test_an_ellipse_needs_an_orbit(refused):
    changes = {"guidance.ellipse": ELLIPSE, "dynamics.model": "double_integrator"}
    changes |= {"target": None, "chaser": {"point": [500, 0, 0]}}
    assert "guidance.ellipse needs a target on a closed orbit" in refused(changes)
