"""The age of a fix and the hold-up of a burn, against every schedule that misses allow."""

from itertools import accumulate, cycle, pairwise, product

import numpy as np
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


def _open_samples(schedule, rng):
    """For each sample, whether an impulse may be decided, as drawn fixes come or stay out."""
    timers, latency = schedule.timers, schedule.timers.measurement_latency
    times = list(accumulate(rng.choice(schedule.intervals, 24).tolist(), initial=schedule.fix_due))
    fates = patterns(timers.missed_fixes, 4)
    fixes = zip(pairwise(times), cycle(fates[rng.integers(len(fates))]))
    coming = [(*fix, int(rng.choice([0, latency, latency]))) for fix, missed in fixes if not missed]
    for sample in range(0, times[-5], timers.sample_period):
        arrived = [each for each in coming if each[0] + each[2] <= sample]
        now = schedule.after(*arrived[-1][:2]) if arrived else schedule
        yield now.past_silence(sample) == sample and timers.is_opportunity(-1, now.to_fix(sample))


@pytest.mark.parametrize("allowed", [0, 1, 2])
@pytest.mark.parametrize("measuring", [0, 3, 17])
def test_nor_is_one_where_fixes_arrive_between_samples(measuring, allowed):
    """One that arrives just before a blackout is taken in within it."""
    rng = np.random.default_rng(0)
    for latency in range(0, 100, 3):
        timers = Timers(10, 53, 60, 0, measuring, 10, latency, missed_fixes=allowed)
        schedule = Schedule(timers, 57)
        for _ in range(8 * (not schedule.blackouts_run_on)):
            opens = np.flatnonzero(list(_open_samples(schedule, rng)))
            samples = np.arange(opens[-1])
            waits = opens[opens.searchsorted(samples)] - samples
            assert (10 * waits <= schedule.delays(10 * samples + 10)).all(), latency
