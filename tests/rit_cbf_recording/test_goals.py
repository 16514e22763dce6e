"""How waypoints and an ellipse are judged, and told."""

import numpy as np
import pytest

from rit_cbf import SECOND, load_scenario
from rit_cbf.guidance.goal import distance_from
from rit_cbf_recording.run_folder.goals import Goals
from rit_cbf_recording.run_folder.verdict_text import missed_goal

WAYPOINTS = [
    {"position": [0, -900, 0], "arrival_time": 10, "hold": 20},
    {"position": [0, -600, 0], "arrival_time": 45, "tolerance": 20},
]
PERFECT = {0: -1500, 10: -900, 20: -900, 30: -900, 40: -700, 50: -600, 60: -300}


def judged(along_track, order=None, **keys):
    keys = {"waypoints": WAYPOINTS, "goal": [0, -300, 0], "tolerance": 5} | keys
    position = np.zeros(3)
    scenario = load_scenario("final_approach", {"guidance": keys})
    goals = Goals(scenario, lambda place: distance_from(place, position))
    for second, along in along_track.items():
        if second == order:
            goals.replace((0.0, -300.0, 0.0), second * SECOND)
        position[1] = along
        goals.sample(second * SECOND)
    return goals.summary() | {"safe": True}


@pytest.mark.parametrize(
    ("changes", "reached", "words"),
    [
        ({50: -590}, [True, True, True], None),
        ({20: -890}, [False, True, True], "10 m from waypoint 1 at 20 s, and the tolerance is 5 m"),
        ({30: np.nan}, [False, True, True], "inf m from waypoint 1"),
        ({50: -630, 60: -310}, [True, False, False], "20 m; the flight ended 10 m from the last"),
    ],
)
def test_a_waypoint_counts_all_through_its_hold(changes, reached, words):
    summary = judged(PERFECT | changes)
    assert [goal["reached"] for goal in summary["goals"]] == reached
    assert summary["goal_reached"] == all(reached)
    assert missed_goal(summary) is None if words is None else words in missed_goal(summary)


def test_a_waypoint_that_was_never_due_is_not_reached():
    summary = judged({0: -1500, 10: -900, 20: -300})
    assert "the record ends before waypoint 2 was due" in missed_goal(summary)


def test_an_order_drops_the_waypoints_to_come():
    summary = judged({0: -1500, 10: -900, 20: -900, 50: -300}, order=50)
    assert [goal["name"] for goal in summary["goals"]] == ["waypoint 1", "the goal ordered at 50 s"]
    assert summary["goal_reached"]


def test_an_ellipse_counts_from_its_arrival_to_the_end():
    keys = {"waypoints": [], "goal": None, "ellipse": {"radial": 100, "cross_track": 0}}
    assert judged({0: -900, 10: -200, 20: 201}, arrival_time=10, **keys)["goal_reached"]
    summary = judged({0: -900, 10: -230, 20: 201}, arrival_time=10, **keys)
    assert (summary["goal_distance"], summary["goal_reached"]) == (pytest.approx(1.0), False)
    assert missed_goal(summary).startswith("the flight was 30 m from the ellipse at 10 s")
