"""A scenario at other measurement intervals, and the longest at which something holds."""

from collections.abc import Callable
from dataclasses import replace

from rit_cbf.mission import Mission
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario, ScenarioError


def interval_overrides(scenario: Scenario, interval: int) -> dict[str, object]:
    """The keys that put fixes `interval` (ns) apart. Timers that are tied to T_M follow it."""
    overrides: dict[str, object] = {
        "timers.contacts": None,
        "timers.measurement_interval": seconds(interval),
    }
    # No definition depends on T_L, so a fixed one must not stand in the way of a shorter T_M.
    if not isinstance(scenario.settings.timers.min_measurement_interval, str):
        overrides["timers.min_measurement_interval"] = None
    return overrides


def mission_at(scenario: Scenario, interval: int) -> Mission | None:
    """The mission at this T_M (ns), or None if its timers do not allow that."""
    if interval == scenario.timers.max_measurement_interval:
        return scenario.mission
    try:
        changed = scenario.with_overrides(interval_overrides(scenario, interval), check_start=False)
    except ScenarioError:
        return None
    return replace(scenario.mission, timers=changed.timers)


def longest(
    holds: Callable[[int], bool | None], start: int, ceiling: int, step: int, tolerance: float = 0.0
) -> int | None:
    """The longest interval, up to `ceiling`, for which `holds`; None if none is found.

    It doubles or halves from `start`, then bisects on multiples of `step` until the gap is within
    `tolerance` of the result. `holds` gives None for an interval that the timers do not allow.
    """
    best, low, high = None, 0, start
    while holds(high):
        best = low = high
        if high >= ceiling:
            return best
        high = min(2 * high // step * step, ceiling)
    while high - low > tolerance * low:
        middle = max((low + high) // 2 // step * step, (low // step + 1) * step)
        if middle >= high:
            break
        result = holds(middle)
        if result:
            best = middle
        low, high = (middle, high) if result or (result is None and not best) else (low, middle)
    return best
