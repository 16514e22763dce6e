"""Which sample is decided when, in real time."""

from dataclasses import replace

import numpy as np

from rit_cbf.events import BodyFix, Command, Execution, Measurement, Status
from rit_cbf.model.timers import Timers
from rit_cbf_control.schedule import Schedule

TIMERS = Timers(100, 1000, 1000, input_delay=200, report_timeout=100)


def fix(time):
    return Measurement(time, np.zeros(6), 1.0, 1.0, time + 1000)


def started(**options):
    schedule = Schedule(TIMERS, restarted=False, **options)
    schedule.saw(fix(0))
    assert schedule.due(0)[0] == 0
    assert schedule.decided(0, None, 10)
    return schedule


def test_nothing_is_decided_before_its_time():
    assert Schedule(TIMERS, restarted=False).due(-5) == (None, 0)
    assert started().due(99) == (None, 100)


def test_a_fix_that_is_due_is_awaited_for_half_the_input_delay():
    schedule = Schedule(TIMERS, restarted=False)
    assert schedule.due(1) == (None, 100)
    assert schedule.due(1, resolution=100)[0] == 0
    assert schedule.due(100)[0] == 0


def test_the_fix_of_a_tracked_body_is_awaited_too():
    schedule = Schedule(TIMERS, restarted=False, bodies=["target"])
    schedule.saw(fix(0))
    schedule.saw(BodyFix(0, "stranger", np.zeros(6), 1.0, 1.0, 1000))
    assert schedule.due(1) == (None, 100)
    schedule.saw(BodyFix(0, "target", np.zeros(6), 1.0, 1.0, 1000))
    assert schedule.due(2)[0] == 0


def test_a_report_that_is_due_is_awaited():
    schedule = started()
    schedule.decided(100, Command(7, 300, np.ones(3), Status.CERTIFIED), 110)
    schedule.decided(200, None, 210)
    schedule.decided(300, None, 310)
    assert schedule.due(401) == (None, 500)
    schedule.saw(Execution(7, 300, np.ones(3)))
    assert schedule.due(402)[0] == 400


def test_samples_that_can_be_in_time_are_caught_up_and_the_others_counted():
    schedule = started()
    assert schedule.due(540) == (None, 550)  # What has piled up is delivered first.
    assert schedule.due(550)[0] == 400
    assert schedule.decided(400, None, 599)
    assert schedule.missed == 3
    assert schedule.due(599)[0] == 500
    assert not schedule.decided(500, None, 700)
    assert schedule.missed == 4


def test_a_sample_with_under_a_quarter_of_its_delay_left_is_skipped():
    schedule = started()
    assert schedule.due(551, resolution=100)[0] == 500
    assert schedule.decided(500, None, 560)
    assert schedule.missed == 4


def test_a_controller_that_is_slower_than_its_samples_still_gets_its_commands_out():
    schedule, now, in_time = Schedule(replace(TIMERS, input_delay=300), restarted=False), 0, []
    while len(in_time) < 20:
        sample, now = schedule.due(now)
        if sample is not None:
            now += 180
            in_time.append(schedule.decided(sample, None, now))
    assert all(in_time[3:])


def test_a_skip_never_leads_to_a_sample_that_is_still_to_come():
    schedule = Schedule(replace(TIMERS, input_delay=100), restarted=False)
    assert schedule.due(180, resolution=100) == (None, 200)


def test_the_last_sample_is_decided_however_late_and_none_after_it():
    schedule = started(end=300)
    assert schedule.due(900, resolution=100)[0] == 300
    schedule.decided(300, None, 901)
    assert schedule.due(950)[0] is None


def test_a_jump_back_is_shown_to_the_controller_once_even_if_the_clock_has_recovered():
    schedule = started()
    schedule.decided(schedule.due(100)[0], None, 110)
    schedule.observe(-50)
    assert schedule.due(250)[0] == 100
    schedule.decided(100, None, 251)
    assert schedule.due(252)[0] == 200


def test_a_restarted_controller_has_missed_nothing_before_its_start():
    schedule = Schedule(TIMERS, restarted=True)
    assert schedule.due(5030)[0] == 5000
    schedule.decided(5000, None, 5040)
    assert schedule.missed == 0
