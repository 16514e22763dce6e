import numpy as np
import pytest

from rit_cbf.model.timers import SECOND


def test_intervals_vary_within_their_limits_and_are_announced(table, fly):
    _, events, _ = fly(table({"timers.min_measurement_interval": 4, "duration": 1000}))
    times = np.array([fix.time for _, fix in events])
    assert [fix.next_time for _, fix in events[:-1]] == times[1:].tolist()
    assert 4 * SECOND <= np.diff(times).min() < 5 * SECOND
    assert 9 * SECOND < np.diff(times).max() <= 10 * SECOND


def test_a_fix_between_samples_shows_its_own_instant_and_waits_for_the_delay(table, fly, command):
    changes = {
        "timers.measurement_interval": 10.25,
        "timers.measurement_latency": 2,
        "plant": {"disturbance": "none", "delivery_delay": 2},
        "duration": 30,
        "chaser.state.velocity": [0, 4, 0],
    }
    _, events, _ = fly(table(changes))
    seen = [(time / SECOND, fix.time / SECOND, fix.state[1]) for time, fix in events]
    assert seen == [(0, 0, 0), (13, 10.25, 41), (23, 20.5, 82)]


def test_listed_contacts_are_kept(table, fly):
    timers = {"sample_period": 1, "contacts": [0, 7, 30, 101]}
    _, events, _ = fly(table({"timers": timers}))
    assert [(fix.time / SECOND, fix.next_time / SECOND) for _, fix in events] == [
        (0, 7),
        (7, 30),
        (30, 101),
    ]


@pytest.mark.parametrize(
    ("fault", "arrivals"),
    [
        ({"kind": "measurement_dropped", "count": 2}, [(0, 0), (30, 30)]),
        ({"kind": "measurement_late", "duration": 3}, [(0, 0), (13, 10), (20, 20), (30, 30)]),
        ({"kind": "measurement_duplicated"}, [(0, 0), (10, 10), (10, 10), (20, 20), (30, 30)]),
        ({"kind": "measurement_out_of_order"}, [(0, 0), (20, 20), (20, 10), (30, 30)]),
    ],
)
def test_a_fault_changes_when_fixes_arrive(table, fly, fault, arrivals):
    _, events, _ = fly(table({"duration": 30, "faults": [fault | {"time": 5}]}))
    assert [(time / SECOND, fix.time / SECOND) for time, fix in events] == arrivals


@pytest.mark.parametrize(
    ("kind", "spoilt"),
    [
        ("nan", lambda fix: np.isnan(fix.state).any()),
        ("wrong_frame", lambda fix: fix.frame != "inertial"),
        ("negative_bounds", lambda fix: fix.position_bound < 0),
        ("over_limit", lambda fix: fix.position_bound > 0.5),
        ("disjoint", lambda fix: np.linalg.norm(fix.state[:3]) > 100),
    ],
)
def test_a_fault_spoils_just_one_fix(table, fly, kind, spoilt):
    faults = [{"kind": f"measurement_{kind}", "time": 10}]
    _, events, _ = fly(table({"duration": 30, "faults": faults}))
    assert [bool(spoilt(fix)) for _, fix in events] == [False, True, False, False]
