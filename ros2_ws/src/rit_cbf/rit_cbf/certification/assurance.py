"""Whether every flight from a scenario's start is safe, whatever guidance asks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.certification.intervals import longest, mission_at
from rit_cbf.filters.escape.backup import first_escape
from rit_cbf.filters.escape.search import ADRIFT
from rit_cbf.mission import Mission
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET, Tracking
from rit_cbf.monitor.start import ANY_TIME, Start
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.scope import require_point
from rit_cbf.verifier.escape.proof import Escape
from rit_cbf.verifier.escape.review import obstacle_text

SHARE = 0.1
"""An error stands in the way if there is an escape with this share of it."""
_TOLERANCE = 0.03
_MOST_SEGMENTS = 2000
"""With a longer escape, each interval that fails would take minutes, so no other is tried."""


@dataclass(frozen=True)
class Assurance:
    """The answer at one T_M.

    Attributes:
        interval: that T_M (ns).
        reason: why no escape was proved; empty if one was.
        constraint: the constraint that stood in the way, if one did.
        errors: the keys of the errors that stood in the way: one that does so alone, or all
            together. Empty if smaller errors do not help, and None if that was not tried.
        delta_v: the most that the escape can use (m/s).
        conditions: what the answer takes for granted, beyond the premises of every flight.
        segments: the length of the escape's plan.
    """

    interval: int
    reason: str = ""
    constraint: str | None = None
    errors: tuple[str, ...] | None = None
    delta_v: float | None = None
    conditions: tuple[str, ...] = ()
    segments: int = 0

    @property
    def assured(self) -> bool:
        """Whether an escape was proved from every first fix of the start."""
        return not self.reason


def assurance(scenario: Scenario) -> Assurance:
    """The answer at the scenario's own T_M, with the errors that stand in the way."""
    mission = require_point(scenario, "certify").mission
    answer = _answer(scenario, mission)
    if answer.assured or _switched_off(mission) or answer.reason.startswith(ADRIFT):
        return answer
    return replace(answer, errors=_errors_in_the_way(scenario))


def longest_assured(
    scenario: Scenario, own: Assurance, progress: Callable[[int], None] = lambda interval: None
) -> tuple[Assurance | None, Assurance | None]:
    """The answers at the longest T_M that is assured, and at the next that was tried.

    `own` is the answer at the scenario's T_M. No interval beyond the whole flight is tried.
    """
    if _switched_off(scenario.mission):
        return None, None
    if own.segments > _MOST_SEGMENTS:
        return own, None
    answers, period = {own.interval: own}, scenario.timers.sample_period

    def holds(interval: int) -> bool | None:
        if interval not in answers:
            if (mission := mission_at(scenario, interval)) is None:
                return None
            progress(interval)
            answers[interval] = _answer(scenario, mission)
        return answers[interval].assured

    ceiling = max(scenario.timers.next_sample(scenario.duration), own.interval)
    # If no smaller error helps, then no shorter interval does.
    hopeless = own.errors == () or own.reason.startswith(ADRIFT)
    best = None if hopeless else longest(holds, own.interval, ceiling, period, _TOLERANCE)
    beyond = min((interval for interval in answers if interval > (best or 0)), default=None)
    return answers[best] if best else None, answers[beyond] if beyond else None


def _switched_off(mission: Mission) -> str:
    if not mission.filtered:
        return "filter.enabled is false"
    if mission.watch:
        return "filter.watch is true, so commands pass unchanged"
    if mission.escape == "off":
        return "filter.escape is off; with format_version 1 that is its default"
    return ""


def _answer(scenario: Scenario, mission: Mission) -> Assurance:
    timers = mission.timers
    interval, shortest = timers.max_measurement_interval, timers.min_measurement_interval
    if reason := _switched_off(mission):
        return Assurance(interval, reason)
    conditions = [
        f"the first fix of {each.body} is centred on its true state; the first decision repeats "
        "the proof about the fix that comes"
        for each in mission.tracking
    ]
    conditions += [
        "the first fix of the target's attitude is centred on the true one; the first decision "
        "repeats the proof about the fix that comes"
    ] * bool(mission.tumble)
    due = interval if shortest == interval else ANY_TIME
    if scenario.contacts and timers == scenario.timers:
        due = scenario.contacts[1]
    with np.errstate(all="ignore"):
        start = Start(scenario.initial_state, scenario.body_states[TARGET])
        found = start.prove(mission, due, first_escape)
    if not isinstance(found, Escape):
        row = mission.row_names[found] if isinstance(found, int) else None
        return Assurance(interval, obstacle_text(mission, found), row)
    return Assurance(
        interval, delta_v=found.fuel, conditions=tuple(conditions), segments=len(found.plan)
    )


def _errors_in_the_way(scenario: Scenario) -> tuple[str, ...]:
    mission = least = scenario.mission
    keys = [key for key, _ in _with_less_error(mission)]
    for key in keys:
        least = dict(_with_less_error(least))[key]
    if not (keys and _answer(scenario, least).assured):
        return ()
    for key, lesser in _with_less_error(mission):
        if _answer(scenario, lesser).assured:
            return (key,)
    return tuple(keys)


def _with_less_error(mission: Mission) -> Iterator[tuple[str, Mission]]:
    """Each error that the mission has, with the mission that has `SHARE` of it.

    Those come first that widen a tube most between two fixes.
    """
    station, actuator = mission.station, mission.actuator
    time = seconds(mission.timers.longest_gap)
    position = replace(
        station,
        position_limit=SHARE * station.position_limit,
        position_gain=SHARE * station.position_gain,
    )
    velocity = replace(
        station,
        velocity_limit=SHARE * station.velocity_limit,
        velocity_gain=SHARE * station.velocity_gain,
    )
    growing = {
        "station.position_limit": (station.position_limit, replace(mission, station=position)),
        "station.velocity_limit": (
            station.velocity_limit * time,
            replace(mission, station=velocity),
        ),
        "dynamics.disturbance_bound": (
            0.5 * mission.disturbance_bound * time**2,
            replace(mission, disturbance_bound=SHARE * mission.disturbance_bound),
        ),
    }
    for key, (size, lesser) in sorted(growing.items(), key=lambda item: -item[1][0]):
        if size:
            yield key, lesser
    if mission.tracking:
        yield "tracking", replace(mission, tracking=tuple(map(_better, mission.tracking)))
    if gradient := mission.disturbance_gradient:
        yield (
            "dynamics.disturbance_gradient",
            replace(mission, disturbance_gradient=SHARE * gradient),
        )
    if actuator.relative_error:
        better = replace(
            actuator,
            relative_error=SHARE * actuator.relative_error,
            error_cap=SHARE * actuator.error_cap,
        )
        yield "actuator.relative_error", replace(mission, actuator=better)
    for name in ("fixed_error", "minimum"):
        if size := getattr(actuator, name):
            yield (
                f"actuator.{name}",
                replace(mission, actuator=replace(actuator, **{name: SHARE * size})),
            )
    if actuator.timing_error:
        better = replace(actuator, timing_error=round(SHARE * actuator.timing_error))
        yield "actuator.timing_error", replace(mission, actuator=better)


def _better(tracking: Tracking) -> Tracking:
    return replace(
        tracking,
        position_limit=SHARE * tracking.position_limit,
        velocity_limit=SHARE * tracking.velocity_limit,
        drift=tracking.drift and (SHARE * tracking.drift[0], SHARE * tracking.drift[1]),
    )
