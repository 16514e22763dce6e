"""The ground station: when fixes are taken, what they say, and when they arrive."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orbit_sim.errors.error_sources import SCHEDULE, ErrorSource, Fix, error_within, stream
from orbit_sim.errors.faults import FaultSchedule
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.motion import State
from orbit_sim.sensors.fix_shape import FixShape, error_in
from rit_cbf.events import Measurement
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario import Fault, FaultKind, Scenario


class GroundStation:
    """Takes a fix at `next_time` (ns), and hands it over after the delivery delay."""

    def __init__(self, scenario: Scenario, errors: ErrorSource, bodies: Bodies) -> None:
        self._errors, self._bodies = errors, bodies
        self._shape = FixShape(scenario) if scenario.settings.station.covariance else None
        self._mission, self._delay = scenario.mission, scenario.delivery_delay
        self._schedule = _FixTimes(scenario)
        self._faults = FaultSchedule(scenario.faults, "measurement_")
        self._in_transit: list[tuple[int, Measurement]] = []
        self._overtaken: list[Measurement] = []
        self._missed = 0
        self.next_time = next(self._schedule)
        self._later = deque([next(self._schedule)])

    def first_after(self, time: int) -> int:
        """The time of the first fix after `time` (ns) that is still to be taken."""
        while self._later[-1] <= time:
            self._later.append(next(self._schedule))
        return next(each for each in (self.next_time, *self._later) if each > time)

    def measure(self, state: State) -> None:
        """Take the fix that is due, of the true `state`."""
        self._later.append(next(self._schedule))
        time, self.next_time = self.next_time, self._later.popleft()
        station, truth, shape = self._mission.station, np.array(state), None
        target = self._bodies.at(TARGET, seconds(time))
        if self._shape is None:
            position_bound, velocity_bound = station.bounds(truth - target).tolist()
            bounds = position_bound, velocity_bound
            shares = self._errors.measurement(Fix(time, state, bounds, self.next_time))
            position = error_within(position_bound, shares[0], state[:3])
            error = np.array([*position, *error_within(velocity_bound, shares[1], state[3:])])
        else:
            root, bounds = self._shape.at(target, seconds(time))
            share = self._errors.shaped(Fix(time, state, bounds, self.next_time), root)
            error, shape = error_in(root, share, truth), root @ root.T
        seen = truth - target if station.relative else truth
        fix = Measurement(time, seen + error, *bounds, self.next_time, station.frame, shape)
        # The first fix is what the flight starts from, so it is on hand at once.
        self._send(fix, time + self._delay if time else 0)

    def deliver(self, time: int) -> list[Measurement]:
        """The fixes that have arrived by `time`, in the order of their arrival."""
        arrived = []
        while self._in_transit and self._in_transit[0][0] <= time:
            arrived.append(self._in_transit.pop(0)[1])
        return arrived

    def _send(self, fix: Measurement, arrival: int) -> None:
        faults = self._faults.strike(fix.time)
        kinds = {fault.kind for fault in faults}
        for fault in faults:
            fix = self._corrupt(fix, fault)
            if fault.kind is FaultKind.MEASUREMENT_LATE:
                arrival += fault.duration
        dropped = FaultKind.MEASUREMENT_DROPPED in kinds or (not kinds and self._drops(fix))
        spoilt = dropped or kinds - {FaultKind.MEASUREMENT_DUPLICATED}
        self._missed = self._missed + 1 if spoilt else 0
        if dropped:
            return
        copies = [fix, fix] if FaultKind.MEASUREMENT_DUPLICATED in kinds else [fix]
        if FaultKind.MEASUREMENT_OUT_OF_ORDER in kinds:
            self._overtaken += copies
            return
        self._in_transit += [(arrival, each) for each in copies + self._overtaken]
        self._in_transit.sort(key=lambda entry: entry[0])
        self._overtaken = []

    def _drops(self, fix: Measurement) -> bool:
        """Of its own accord: never the first fix, nor one that a fault may follow in the row."""
        allowed = fix.time and self._missed < self._mission.timers.missed_fixes
        clear = allowed and not self._faults.strikes_by(fix.next_time)
        return bool(clear and self._errors.drops_fix())

    def _corrupt(self, fix: Measurement, fault: Fault) -> Measurement:
        match fault.kind:
            case FaultKind.MEASUREMENT_NAN:
                return replace(fix, state=np.array([math.nan, *fix.state[1:]]))
            case FaultKind.MEASUREMENT_WRONG_FRAME:
                return replace(fix, frame=fault.frame)
            case FaultKind.MEASUREMENT_NEGATIVE_BOUNDS:
                return replace(fix, position_bound=-1.0 - fix.position_bound)
            case FaultKind.MEASUREMENT_OVER_LIMIT:
                return replace(fix, position_bound=2.0 * self._mission.station.position_limit + 1.0)
            case FaultKind.MEASUREMENT_DISJOINT:
                return replace(fix, state=fix.state + fault.offset * np.eye(6)[0])
        return fix


class _FixTimes(Iterator[int]):
    """The scenario's contacts, or time zero, and from there on intervals in [T_L, T_M]."""

    def __init__(self, scenario: Scenario) -> None:
        self._known, self._time = deque(scenario.contacts or (0,)), 0
        self._timers, self._generator = scenario.mission.timers, stream(scenario.seed, SCHEDULE)

    def __next__(self) -> int:
        if self._known:
            self._time = self._known.popleft()
        else:
            span = self._timers.min_measurement_interval, self._timers.max_measurement_interval
            self._time += int(self._generator.integers(*span, endpoint=True))
        return self._time
