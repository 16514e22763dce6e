"""The timers of a resolved scenario, with their ties to T_M worked out, and its contacts."""

import itertools
from typing import Any, cast

from rit_cbf.model.timers import Timers, nanoseconds, seconds
from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.mission import TimerKeys
from rit_cbf.scenario.schema.values import Tie

_FOLLOWERS = (
    "dwell_time",
    "measurement_duration",
    "input_delay",
    "measurement_latency",
    "report_timeout",
)
_HICCUP = nanoseconds(0.3)
"""A desktop computer seldom keeps a process waiting for longer."""


def build_timing(settings: Settings) -> tuple[Timers, tuple[int, ...] | None]:
    """The timers, and the times of the fixes if the scenario lists them."""
    keys = settings.timers
    period, duration = nanoseconds(keys.sample_period), nanoseconds(settings.duration)
    contacts = _on_samples(cast("tuple[float, ...] | None", keys.contacts), period, duration)
    gaps = [later - earlier for earlier, later in itertools.pairwise(contacts)]
    if not settings.constraints:  # It only turns, so one fix of its place will do.
        gaps = [max(duration, period)]
    if keys.measurement_interval is None and not gaps:
        raise ScenarioError(
            "timers.measurement_interval is missing; give the longest time between fixes, "
            "or timers.contacts"
        )
    longest = nanoseconds(keys.measurement_interval or 0.0) or max(gaps)
    for key, span in (("duration", duration), ("timers.measurement_interval", longest)):
        if span // period > limits.SAMPLES:
            raise ScenarioError(
                f"{key} is {_s(span)}, or {span // period} samples of {_s(period)}; "
                f"the limit is {limits.SAMPLES} samples"
            )
    shortest = _timer(keys, "min_measurement_interval", longest)
    shortest = min([*gaps, longest]) if shortest is None else shortest
    if not period <= shortest <= longest:
        name = "measurement_interval" if longest < period else "min_measurement_interval"
        raise ScenarioError(
            f"timers.{name} is {_s(longest if longest < period else shortest)}; it needs "
            f"sample_period <= min_measurement_interval <= measurement_interval, which are "
            f"{_s(period)}, {_s(shortest)} and {_s(longest)}"
        )
    followers: dict[str, Any] = {name: _timer(keys, name, longest) for name in _FOLLOWERS}
    skips = 0 if settings.vehicle and settings.vehicle.thrusters else keys.missed_samples
    try:
        timers = Timers(
            period,
            shortest,
            longest,
            one_impulse_per_measurement=keys.one_impulse_per_measurement,
            missed_samples=-(-_HICCUP // period) if skips is None else skips,
            missed_fixes=keys.missed_fixes,
            missed_burns=settings.actuator.missed_burns,
            **followers,
        )
    except ValueError as error:
        raise ScenarioError(f"timers.{error}") from None
    _require_fit(timers, keys, impulsive=settings.actuator.impulsive)
    return timers, _checked(contacts, timers, duration) if contacts else None


def _timer(keys: TimerKeys, name: str, interval: int) -> int | None:
    value = getattr(keys, name)
    if not isinstance(value, str):
        return None if value is None else nanoseconds(value)
    tie = Tie.parse(value)
    time = round(tie.share * interval) if tie.share != 1.0 else interval
    time += nanoseconds(tie.offset)
    if not 0 <= time <= nanoseconds(limits.SECONDS):
        raise refusal(
            f"timers.{name}",
            value,
            f"with a measurement interval of {_s(interval)} that is {_s(time)}, "
            f"but it must lie from 0 to {limits.SECONDS:g} s",
        )
    return time


def _require_fit(timers: Timers, keys: TimerKeys, *, impulsive: bool) -> None:
    if not impulsive:
        for name in ("dwell_time", "measurement_duration", "one_impulse_per_measurement"):
            if getattr(timers, name):
                raise refusal(
                    f"timers.{name}", getattr(keys, name), "it is for impulses, so leave it out"
                )
        return
    try:
        timers.require_assumption_4()
    except ValueError as error:
        raise ScenarioError(
            f"timers: {error}; lengthen measurement_interval (and min_measurement_interval), or "
            "shorten dwell_time, measurement_duration, input_delay or sample_period"
        ) from None


def _on_samples(times: tuple[float, ...] | None, period: int, duration: int) -> list[int]:
    """The fix at t = 0, then each contact at its next sample, up to the first after the end."""
    if times is None:
        return []
    samples = [0]
    for time in times:
        sample = -(-nanoseconds(time) // period) * period
        if sample <= 0 or samples[-1] > duration:
            continue
        if sample == samples[-1]:
            raise ScenarioError(
                f"timers.contacts: the contact at {time:.12g} s falls on the same sample as the "
                "one before it; keep one (numbers are seconds after the epoch)"
            )
        samples.append(sample)
    return samples


def _checked(contacts: list[int], timers: Timers, duration: int) -> tuple[int, ...]:
    shortest, longest = timers.min_measurement_interval, timers.max_measurement_interval
    for earlier, later in itertools.pairwise(contacts):
        if not shortest <= later - earlier <= longest:
            raise ScenarioError(
                f"timers.contacts: the fixes at {_s(earlier)} and {_s(later)} are "
                f"{_s(later - earlier)} apart; gaps must lie from min_measurement_interval, "
                f"{_s(shortest)}, to measurement_interval, {_s(longest)}. Set both to none to "
                "take them from the contacts"
            )
    if contacts[-1] > duration:
        return tuple(contacts)
    # The last fix must announce a next one, which the flight does not live to see.
    announced = contacts[-1] + longest - longest % timers.sample_period
    if announced <= duration:
        raise ScenarioError(
            f"timers.contacts ends at {_s(contacts[-1])}, a whole measurement interval or more "
            f"before the duration, {_s(duration)}; add contacts or shorten the flight"
        )
    return (*contacts, max(announced, contacts[-1] + shortest))


def _s(time: int) -> str:
    return f"{seconds(time):.12g} s"
