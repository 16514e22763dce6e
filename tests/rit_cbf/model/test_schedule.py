"""The age of a fix and the hold-up of a burn, against every schedule that misses allow."""

from itertools import accumulate, product

import pytest

from missed_flights import patterns
from rit_cbf.model.schedule import Schedule
from rit_cbf.model.timers import Timers


@pytest.mark.parametrize("shortest", [6, 9])
@pytest.mark.parametrize("allowed", [0, 1, 2])
def test_no_fix_is_older_than_its_bound_and_some_are_as_old(shortest, allowed):
    timers = Timers(1, shortest, 9, input_delay=1, measurement_latency=2, missed_fixes=allowed)
    schedule, oldest = Schedule(timers, 9), {}
    for gaps, flags in product(product({shortest, 9}, repeat=6), patterns(allowed, 4)):
        fixes = zip(accumulate(gaps, initial=9), flags * 2, strict=False)
        come = [time for time, missed in fixes if not missed]
        for time in range(9, 46):
            newest = max((each for each in come if each + 3 <= time), default=-1000)
            oldest[time] = max(oldest.get(time, 0), time - newest)
    for time, age in oldest.items():
        assert (schedule.age(time) is None) == (age > 1000)
        assert age > 1000 or age <= schedule.age(time) <= timers.oldest_fix
    assert max(age for age in oldest.values() if age < 1000) == timers.oldest_fix - 1


@pytest.mark.parametrize("allowed", [0, 1, 2])
def test_no_impulse_is_held_up_beyond_its_bound(allowed):
    timers = Timers(1, 9, 9, 0, 2, 1, report_timeout=3, missed_burns=allowed)
    schedule = Schedule(timers, 9)

    def first_open(time):
        return next(t for t in range(time, 99) if timers.is_opportunity(-1, schedule.to_fix(t - 1)))

    for time, waits in product(range(1, 20), product((1, 2, 4), repeat=allowed)):
        fired = first_open(time)
        for wait in waits:
            fired = first_open(fired + wait)
        assert fired - time <= schedule.delay_at(time) <= schedule.delay
