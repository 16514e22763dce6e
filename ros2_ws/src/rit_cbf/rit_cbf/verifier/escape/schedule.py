"""What the timers make certain about the fixes and burns to come (docs/escapes.md, "Timers")."""

import numpy as np

from rit_cbf.model.arrays import Indices
from rit_cbf.model.collocation import longest_segment
from rit_cbf.model.timers import Timers
from rit_cbf.verifier.escape.plan import NO_BURN, InitialSet, Plan


def gaps(timers: Timers, patience: int) -> tuple[int, int]:
    """The least and the most time between two stages that each wait for a fix."""
    slack = timers.measurement_latency + patience
    return timers.min_measurement_interval - slack, timers.max_measurement_interval + slack


def foreseen(timers: Timers, proved: int, due: int) -> bool:
    """Whether the schedules that follow a fix due at `proved` include those from one at `due`."""
    if timers.min_measurement_interval == timers.max_measurement_interval:
        return due >= proved and not (due - proved) % timers.max_measurement_interval
    return due == proved or due >= proved + timers.min_measurement_interval


class Schedule:
    """Every schedule of fixes that can follow an initial set.

    Attributes:
        regular: whether the fixes come at known times, T_M apart.
        delay: the longest that an impulse can be held up by a blackout (ns).
    """

    def __init__(self, initial: InitialSet) -> None:
        self._initial, self._timers = initial, initial.mission.timers
        timers = self._timers
        self.regular = timers.min_measurement_interval == timers.max_measurement_interval
        # While a fix is on its way, the controller takes the next to come as early as it may.
        twice = timers.measurement_latency + timers.blackout >= timers.min_measurement_interval
        self.delay = (1 + twice) * timers.next_sample(timers.blackout)

    def usable(self, fix: int) -> int:
        """The first execution time for which a fix of this time is sure to be in hand."""
        timers = self._timers
        return timers.next_sample(fix + timers.measurement_latency) + timers.input_delay

    def age(self, time: int) -> int | None:
        """The most that the newest fix is old at an execution time; None if no new one is sure."""
        timers, due = self._timers, self._initial.fix_due
        spare = time - timers.input_delay - timers.measurement_latency - due
        if spare < 0:
            return None
        interval = timers.max_measurement_interval
        waited = spare % interval if self.regular else min(spare, interval)
        return waited + timers.measurement_latency + timers.input_delay

    def delays(self, times: Indices) -> Indices:
        """How long a blackout may hold up an impulse for each of these execution times."""
        timers = self._timers
        since = times - timers.input_delay - self._initial.fix_due
        if not (timers.blackout and self._initial.mission.actuator.impulsive):
            return np.zeros_like(times)
        shortest = timers.min_measurement_interval
        phase = since % shortest if self.regular else since
        late = np.where(since < 0, since + shortest, phase) >= shortest - timers.blackout
        return late * self.delay

    def gaps(self, patience: int) -> tuple[int, int]:
        """`gaps` for this mission."""
        return gaps(self._timers, patience)

    def waiting_age(self, patience: int) -> int:
        """The most that its fix is old when such a stage begins."""
        return self._timers.measurement_latency + patience + self._timers.input_delay

    def fault(self, plan: Plan) -> str | None:
        """Why a plan cannot be flown under every schedule, or None."""
        mission, edges, period = self._initial.mission, plan.edges, self._timers.sample_period
        if not plan.well_formed:
            return "its parts do not fit one another"
        firing = plan.burns != NO_BURN
        if edges[0] != self._initial.belief.time or not (plan.spans > 0.0).all():
            return "its segments do not run on from now"
        if plan.spans.max() > longest_segment(mission.dynamics) or plan.commands[~firing].any():
            return "a segment is too long, or has a command but no burn"
        if (plan.starts % period).any() or not np.isin(plan.starts, edges[1:-1]).all():
            return "a stage begins off the samples or within a segment"
        if plan.patience and not self._waits_for_fixes(plan):
            return "its stages cannot follow every schedule of fixes"
        if mission.actuator.impulsive:
            return self._impulse_fault(plan, edges[:-1][firing])
        within = np.flatnonzero(edges[1:-1] % period)
        same = (plan.commands[within] == plan.commands[within + 1]).all()
        if not (same and (plan.burns[within] == plan.burns[within + 1]).all()):
            return "its thrust changes within a sample"
        return None

    def _impulse_fault(self, plan: Plan, times: Indices) -> str | None:
        late = self.delays(times)
        latest = times + late
        if plan.tolerance or (times % self._timers.sample_period).any():
            return "an impulse is off the samples, or left open"
        if len(times) and (
            times[0] < self._initial.rested or (late[0] and times[0] == plan.edges[0])
        ):
            return "its first impulse is not allowed"
        if late.any() and self._blackouts_run_on():
            return "fixes arrive so late that blackouts may hold up an impulse for ever"
        if (times[1:] - latest[:-1] <= self._timers.dwell_time).any():
            return "its impulses are within the dwell time"
        starts = plan.starts
        if (starts.searchsorted(times, "right") != starts.searchsorted(latest, "right")).any():
            return "a stage begins while an impulse is held up"
        return None

    def _blackouts_run_on(self) -> bool:
        """Whether more than two may meet: each fix that arrives moves the next one expected."""
        timers = self._timers
        reach = timers.measurement_latency + timers.blackout
        return not self.regular and reach >= 2 * timers.min_measurement_interval

    def _waits_for_fixes(self, plan: Plan) -> bool:
        if not len(plan.starts):
            return True
        waits = np.diff(np.append(plan.starts, plan.edges[-1]))
        age = self.waiting_age(plan.patience)
        first = int(plan.starts[0]) - self._initial.fix_due <= age
        return first and waits.max() <= plan.patience and self.gaps(plan.patience)[0] >= age
