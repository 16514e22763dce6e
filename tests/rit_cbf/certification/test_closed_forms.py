"""The case studies' figures, which take l_fr at the station's own radius."""

import numpy as np
import pytest
from scipy.linalg import expm

from rit_cbf.certification.arising import ArisingTubes
from rit_cbf.certification.examiner import Examiner
from rit_cbf.certification.intervals import longest, mission_at
from rit_cbf.certification.region import Region
from rit_cbf.certification.uncertainty import uncertainty
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import load_scenario

HOUR = 3600 * SECOND


def station(overrides=None):
    keys = {"dynamics.min_radius": "42163.999 km", "filter.tube": "ball", **(overrides or {})}
    return load_scenario("stationkeeping", keys)


def hours(scenario, planning_error, question):
    region = Region(13e3, 1.1, scenario.duration)
    examiner = Examiner(scenario, region, planning_error, 1, lambda *_: None)
    return longest(getattr(examiner, question), 7 * HOUR, 99 * HOUR, SECOND // 10, 1e-5) / HOUR


@pytest.mark.parametrize(
    ("planning_error", "inscribed", "expected"),
    [
        (1e-5, False, pytest.approx(8.186, abs=6e-4)),
        (0.0, False, pytest.approx(14.35, abs=6e-3)),
        (1e-5, True, pytest.approx(7.626, abs=6e-4)),
        (5e-5, False, pytest.approx(4.785, abs=6e-4)),
    ],
)
def test_the_polytope_becomes_empty_at_the_published_interval(planning_error, inscribed, expected):
    scenario = station({"constraints.station.inscribed": inscribed})
    assert hours(scenario, planning_error, "has_room") == expected


def test_all_twenty_conditions_can_hold_at_once_up_to_7_569_hours():
    assert hours(station(), 1e-5, "compatible") == pytest.approx(7.569, abs=6e-4)


def test_the_hold_and_the_commands_own_error_shorten_the_proved_interval():
    assert 7.5 < hours(load_scenario("stationkeeping"), 1e-5, "proved") < 7.538


@pytest.mark.parametrize(("interval", "metres"), [("11.4 h", 3276.0), ("24 h", 356_816.0)])
def test_the_ball_after_a_coast_has_the_published_radius(interval, metres):
    mission = station({"timers.measurement_interval": interval}).mission
    assert uncertainty(mission, 0.0).q_4[0] == pytest.approx(metres, abs=1.0)


def test_q_1_to_q_3_equal_the_papers_matrix_exponentials():
    timers = {"dwell_time": 30, "measurement_duration": 9, "input_delay": 0}
    mission = load_scenario("rendezvous", {f"timers.{k}": v for k, v in timers.items()}).mission
    matrix = np.array([[0.0, 1.0], [mission.dynamics.region_bounds[1], 0.0]])
    flow = expm(111.0 * matrix)
    q_1 = flow @ [100.0, 2.0] + np.linalg.solve(matrix, (flow - np.eye(2)) @ [0.0, 9.2e-6])
    # Opportunities are strictly more than T_a apart: at 0, 33, 66 and, last, 99 s.
    q_2 = sum(expm((111.0 - time) * matrix) @ [0.0, 5.0] for time in (0, 33, 66))
    bounds = uncertainty(mission, 5.0)
    assert bounds.impulses == 4
    assert np.allclose([bounds.q_1, bounds.q_2, bounds.q_3], [q_1, q_2, q_1 + q_2], rtol=1e-9)


def test_a_late_fix_and_a_delay_age_the_tube(small):
    late = small({"timers.measurement_latency": 6, "timers.input_delay": 4}, thrust=True)
    assert uncertainty(late.mission, 1e-4).q_4[1] == pytest.approx(0.005 + 2e-4 * 50)


def test_the_tight_tube_is_smaller_and_so_fits_for_longer():
    tight = station({"filter.tube": "tight"})
    ball = uncertainty(tight.mission, 1e-5).q_4
    assert np.less(
        ArisingTubes(tight.mission, 1e-5, Region(13e3, 1.1, tight.duration)).largest_radii(), ball
    ).all()
    assert hours(tight, 1e-5, "has_room") > 8.5


def test_timers_tied_to_the_interval_follow_it():
    scenario = load_scenario("rendezvous")
    timers = mission_at(scenario, 360 * SECOND).timers
    assert (timers.dwell_time, timers.min_measurement_interval) == (354 * SECOND, 360 * SECOND)
    assert mission_at(scenario, 9 * SECOND) is None


@pytest.mark.parametrize(
    ("valid_from", "holds_to", "expected"),
    [(1, 700, 700), (1, 37, 37), (30, 37, 37), (40, 37, None), (1, 10**6, 5000)],
)
def test_bisection_finds_the_edge_above_intervals_that_are_not_allowed(
    valid_from, holds_to, expected
):
    def holds(interval):
        return None if interval < valid_from else interval <= holds_to

    assert longest(holds, 100, 5000, 1) == expected
