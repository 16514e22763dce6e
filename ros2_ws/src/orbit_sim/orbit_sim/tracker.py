"""The fixes of the tracked bodies. Each is honest until the next, so the tracker looks ahead."""

from dataclasses import dataclass, replace

import numpy as np

from orbit_sim import strays
from orbit_sim.bodies import Bodies
from orbit_sim.error_sources import ErrorSource
from orbit_sim.faults import FaultSchedule
from orbit_sim.premises import Premises
from rit_cbf.events import BodyFix
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.model.dynamics import Dynamics
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import Tracking
from rit_cbf.scenario import FaultKind, Scenario
from rit_cbf.scenario.errors import listed, refusal, suggestion

_SPARE = 1e-3
"""The share of each limit that the error leaves for the cubics between the nodes."""
_DRIFT_STRIDE = 24
"""Substeps between two looks at a drift: about 0.03 rad of orbit."""
_SHRINKS = 1.0, 0.99, 0.9, 0.5, 0.1
"""The room for an error is found to first order, so it is checked, and may have to shrink."""


@dataclass(frozen=True, eq=False)
class _Promise:
    """At `times` (s), the real `states` lie within `limits` of the model's path from a fix."""

    times: Array
    states: Array
    limits: Array

    def strays(self, dynamics: Dynamics, starts: list[Array]) -> list[Array]:
        """For each start, the hull of the model's path less the real one."""
        paths = Ephemeris(dynamics, starts).states(self.times - self.times[0])
        return [strays.hull(self.times, path - self.states) for path in paths.swapaxes(0, 1)]

    def broken_at(self, points: Array) -> float | None:
        """The first time that this hull is beyond the limits."""
        rounding = strays.ROUNDING * block_norms(self.states[0])
        beyond = np.flatnonzero((block_norms(points) > self.limits + rounding).any(axis=(0, 2)))
        return float(self.times[beyond[0]]) if len(beyond) else None


class Tracker:
    """Takes a fix of each tracked body at every multiple of its interval."""

    def __init__(
        self, scenario: Scenario, bodies: Bodies, errors: ErrorSource, premises: Premises
    ) -> None:
        mission = scenario.mission
        self._bodies, self._errors, self._premises = bodies, errors, premises
        self._dynamics, self._last = mission.dynamics, scenario.duration
        self._end = seconds(self._last) + max(each.drift_time for each in mission.constraints)
        self._due = dict.fromkeys(mission.tracking, 0)
        _require_tracked(scenario)
        self._faults = {
            each.body: FaultSchedule((f for f in scenario.faults if f.body == each.body), "body_")
            for each in mission.tracking
        }
        self._taken: list[BodyFix] = []

    def measure_until(self, time: int) -> None:
        """Take the fixes that are due by `time` (ns)."""
        for tracking, due in self._due.items():
            for instant in range(due, time + 1, tracking.interval):
                self._due[tracking] = instant + tracking.interval
                self._send(self._fix(tracking, instant))
                if self._due[tracking] > self._last and tracking.drift is None:
                    self._chain_on(tracking)

    def deliver(self) -> list[BodyFix]:
        """The fixes since the last call, in the order of their times."""
        taken, self._taken = self._taken, []
        return sorted(taken, key=lambda fix: fix.time)

    def _fix(self, tracking: Tracking, time: int) -> BodyFix:
        """A fix at the limits, or else the true state with the bounds that are true."""
        start, next_time = seconds(time), time + tracking.interval
        interval = self._interval(tracking, time)
        truth = interval.states[0]
        scales = min(tracking.velocity_limit, tracking.position_limit / seconds(tracking.interval))
        direction, share = self._errors.body(time)
        aim = direction * np.repeat([tracking.position_limit, scales], 3)
        exact, aimed = interval.strays(self._dynamics, [truth, truth + aim])
        if not self._holds(tracking, interval, exact, "its tracking limits"):
            bounds = np.maximum((1.0 + _SPARE) * strays.largest(exact), interval.limits).tolist()
            return BodyFix(time, tracking.body, truth, bounds[0], bounds[1], next_time)
        kept = {interval: (exact, aimed)}
        if tracking.drift is not None and start < self._end:
            drift = self._promise(tracking.body, start, self._end, tracking.drift, _DRIFT_STRIDE)
            exact, aimed = drift.strays(self._dynamics, [truth, truth + aim])
            if self._holds(tracking, drift, exact, "its drift"):
                kept[drift] = exact, aimed
        share *= min(
            strays.room(exact, aimed - exact, (1.0 - _SPARE) * promise.limits)
            for promise, (exact, aimed) in kept.items()
        )
        tries = (truth + shrink * share * aim for shrink in _SHRINKS if share)
        state = next((each for each in tries if self._keeps(list(kept), each)), truth)
        limits = tracking.position_limit, tracking.velocity_limit
        return BodyFix(time, tracking.body, state, *limits, next_time)

    def _chain_on(self, tracking: Tracking) -> None:
        """Passive safety rests on the limits of fixes that would come after the flight."""
        time = self._due[tracking]
        while seconds(time) < self._end:
            interval = self._interval(tracking, time)
            (exact,) = interval.strays(self._dynamics, [interval.states[0]])
            self._holds(tracking, interval, exact, "its tracking limits")
            time += tracking.interval

    def _interval(self, tracking: Tracking, time: int) -> _Promise:
        limits = tracking.position_limit, tracking.velocity_limit
        start = seconds(time)
        # A fix that outlasts the flight is followed only as far as a decision can look.
        end = min(start + seconds(tracking.interval), 2.0 * self._end)
        return self._promise(tracking.body, start, end, limits, 1)

    def _promise(
        self, body: str, start: float, end: float, limits: tuple[float, float], stride: int
    ) -> _Promise:
        path = self._bodies.paths[body]
        times = path.grid(start, end, stride)
        return _Promise(times, path.states(times), np.array(limits))

    def _keeps(self, promises: list[_Promise], state: Array) -> bool:
        return all(
            (strays.largest(each.strays(self._dynamics, [state])[0]) <= each.limits).all()
            for each in promises
        )

    def _holds(self, tracking: Tracking, promise: _Promise, exact: Array, what: str) -> bool:
        """Whether the path from the true state keeps the promise. If not, that is noted."""
        time = promise.broken_at(exact)
        if time is not None:
            distance, speed = strays.largest(exact).tolist()
            self._premises.note(
                time,
                f"from {time:.6g} s, {tracking.body} was beyond {what}, {promise.limits[0]:g} m "
                f"and {promise.limits[1]:g} m/s: it strays by {distance:.4g} m and {speed:.4g} m/s "
                f"from the model's path from {promise.times[0]:g} s",
            )
        return time is None

    def _send(self, fix: BodyFix) -> None:
        faults = self._faults[fix.body].strike(fix.time)
        for fault in faults:
            if fault.kind is FaultKind.BODY_FIX_DISJOINT:
                fix = replace(fix, state=fix.state + fault.offset * np.eye(6)[0])
        if all(fault.kind is not FaultKind.BODY_FIX_DROPPED for fault in faults):
            self._taken.append(fix)


def _require_tracked(scenario: Scenario) -> None:
    tracked = [each.body for each in scenario.mission.tracking]
    for index, entry in enumerate(scenario.settings.faults):
        name = getattr(entry, "body", None)
        if name is not None and name not in tracked:
            accepted = (
                f"give a tracked body: {listed(tracked)}" if tracked else "add it to tracking"
            )
            raise refusal(f"faults.{index}.body", name, suggestion(name, tracked) + accepted)
