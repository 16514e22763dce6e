"""The ground station: when fixes are taken, what they say, and when they arrive."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orbit_sim.error_sources import SCHEDULE, ErrorSource, Fix, error_within, stream
from orbit_sim.faults import FaultSchedule
from orbit_sim.motion import State
from rit_cbf.events import Measurement
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Fault, FaultKind, Scenario


class GroundStation:
    """Takes a fix at `next_time` (ns), and hands it over after the delivery delay."""

    def __init__(self, scenario: Scenario, errors: ErrorSource) -> None:
        self._errors = errors
        self._mission, self._delay = scenario.mission, scenario.delivery_delay
        self._schedule = _schedule(scenario)
        self._faults = FaultSchedule(scenario.faults, "measurement_")
        self._in_transit: list[tuple[int, Measurement]] = []
        self._overtaken: list[Measurement] = []
        self.next_time = next(self._schedule)

    def measure(self, state: State) -> None:
        """Take the fix that is due, of the true `state`."""
        time, self.next_time = self.next_time, next(self._schedule)
        station, truth = self._mission.station, np.array(state)
        target = self._mission.target.states(np.array([seconds(time)]))[0, 0]
        position_bound, velocity_bound = station.bounds(truth - target).tolist()
        shares = self._errors.measurement(
            Fix(time, state, (position_bound, velocity_bound), self.next_time)
        )
        error = (
            *error_within(position_bound, shares[0], state[:3]),
            *error_within(velocity_bound, shares[1], state[3:]),
        )
        fix = Measurement(
            time, truth + error, position_bound, velocity_bound, self.next_time, station.frame
        )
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
        if FaultKind.MEASUREMENT_DROPPED in kinds:
            return
        copies = [fix, fix] if FaultKind.MEASUREMENT_DUPLICATED in kinds else [fix]
        if FaultKind.MEASUREMENT_OUT_OF_ORDER in kinds:
            self._overtaken += copies
            return
        self._in_transit += [(arrival, each) for each in copies + self._overtaken]
        self._in_transit.sort(key=lambda entry: entry[0])
        self._overtaken = []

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


def _schedule(scenario: Scenario) -> Iterator[int]:
    """The scenario's contacts, or time zero, and from there on intervals in [T_L, T_M]."""
    known = scenario.contacts or (0,)
    yield from known
    timers, generator, time = scenario.mission.timers, stream(scenario.seed, SCHEDULE), known[-1]
    shortest, longest = timers.min_measurement_interval, timers.max_measurement_interval
    while True:
        time += int(generator.integers(shortest, longest, endpoint=True))
        yield time
