"""Opportunities, horizons and Assumption 4."""

import numpy as np
import pytest

from rit_cbf.model.timers import SECOND, Timers


def random_timers(rng):
    period = int(rng.integers(1, 5))
    dwell, duration, delay = int(rng.integers(1, 25)), int(rng.integers(0, 9)), int(rng.integers(3))
    threshold = Timers(period, 1, 1, dwell, duration, delay * period).assumption_4_threshold
    least = threshold + int(rng.integers(1, 6))
    return Timers(period, least, least + int(rng.integers(0, 20)), dwell, duration, delay * period)


def wait(timers, dwell, to_fix, interval):
    """Step the timers to the next opportunity, with later fixes `interval` apart."""
    waited = 0
    while not (waited and timers.is_opportunity(dwell, to_fix)):
        waited, dwell = waited + timers.sample_period, dwell - timers.sample_period
        to_fix -= timers.sample_period
        to_fix += interval * (to_fix <= 0)
    return waited


def test_both_horizons_reach_the_next_opportunity():
    rng = np.random.default_rng(0)
    for _ in range(300):
        timers = random_timers(rng)
        for to_fix in range(timers.blackout + 1, timers.max_measurement_interval + 1):
            for interval in (timers.min_measurement_interval, timers.max_measurement_interval):
                assert wait(timers, -1, to_fix, interval) <= timers.coast_horizon(to_fix)
                horizon = timers.impulse_horizon(to_fix)
                assert wait(timers, timers.dwell_time, to_fix, interval) <= horizon
                assert horizon <= timers.longest_horizon


def test_the_wait_from_any_sample_of_a_dwell_is_not_underestimated():
    rng = np.random.default_rng(1)
    for _ in range(300):
        timers = random_timers(rng)
        interval = timers.min_measurement_interval
        dwell, to_fix = timers.dwell_time, int(rng.integers(timers.blackout + 1, interval + 1))
        while not timers.is_opportunity(dwell, to_fix):
            assert timers.wait_for_opportunity(dwell, to_fix) == wait(
                timers, dwell, to_fix, interval
            )
            dwell, to_fix = dwell - timers.sample_period, to_fix - timers.sample_period
            to_fix += interval * (to_fix <= 0)


def test_the_papers_schedule_just_meets_assumption_4():
    times = 3 * SECOND, 120 * SECOND, 120 * SECOND
    Timers(*times, dwell_time=114 * SECOND, input_delay=6 * SECOND).require_assumption_4()
    with pytest.raises(ValueError, match="Assumption 4"):
        Timers(*times, dwell_time=117 * SECOND).require_assumption_4()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 5, 5), "sample_period"),
        ((1, 6, 5), "T_L <= T_M"),
        ((1.5, 5, 5), "whole nanoseconds"),
        ((2, 9, 9, 0, 0, 3), "multiple of the sample period"),
    ],
)
def test_impossible_timers_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Timers(*arguments)
