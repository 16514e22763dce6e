"""Flights that miss fixes and burns by a pattern, within what they declare.

Both kinds have an integrator of their own. A pattern is a row of flags, true for a miss, that
repeats. Times are integer nanoseconds, but for those of the bench.
"""

import json
from dataclasses import replace
from itertools import cycle, groupby, product

import numpy as np

from disrupted_flights import DisruptedFlight, draw, pick
from escape_bench import END, SEGMENT, Bench
from rit_cbf import SECOND, Execution, Measurement, ScenarioError, parse_scenario
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.verifier.escape.plan import NO_BURN

OF_THE_FILTER = {"no_safe_command", "no_escape"}
"""The lapses of a flight that guidance has cornered, or that began so."""


def patterns(allowed, length):
    """Every pattern of this length that, as it repeats, misses no more than so many in a row."""
    return [
        flags
        for flags in product((False, True), repeat=length)
        if all(len(list(row)) <= allowed for missed, row in groupby(flags * 2) if missed)
    ]


class MissedFlight(DisruptedFlight):
    """A drawn flight in which nothing else goes wrong. By default its patterns are drawn too."""

    def __init__(self, seed, fixes=None, burns=None):
        self.rng = rng = np.random.default_rng(seed)
        while True:
            keys, self.samples = draw(rng)
            self.misses = pick(rng, (1, 1), (1, 1), (0, 1), (1, 0), (2, 1), (1, 2))
            period = keys["timers"]["sample_period"]
            keys["timers"]["report_timeout"] = pick(rng, 1, 1, 2) * period
            timers = keys["timers"] | {"missed_fixes": self.misses[0]}
            actuator = keys["actuator"] | {"missed_burns": self.misses[1]}
            if keys["duration"] == self.samples * period:
                self.samples, keys["duration"] = 2 * self.samples, 2 * keys["duration"]
            try:
                text = json.dumps(keys | {"timers": timers, "actuator": actuator})
                self._prepare(keys, parse_scenario(text).controller())
                break
            except ScenarioError as error:
                if "start" not in str(error):
                    raise
        drawn = [pick(rng, *patterns(allowed, 6)) for allowed in self.misses]
        self.fix_fates, self.burn_fates = cycle(fixes or drawn[0]), cycle(burns or drawn[1])
        self.fix_trouble = self.skip_trouble = self.burn_trouble = 0.0
        self.silent, self.stamps, self.fates = rng.random() < 0.2, [], []

    def _take_fix(self):
        posted = len(self.post)
        super()._take_fix()
        self.stamps.append(self.stamp)
        if self.truth.now and next(self.fix_fates):
            del self.post[posted:]
            self.outcome.counts["missed fixes"] += 1

    def _execute(self, command, now):
        due = command.time + self.timers["report_timeout"]
        self.fates.append((command.time, next(self.burn_fates)))
        if not self.fates[-1][1]:
            super()._execute(command, now)
            arrival, report = self.post.pop()
            self.post.append((min(arrival, due), report))
            self._lose_report()
            return
        self.outcome.counts["missed burns"] += 1
        if self.silent:
            self.disruptions.append((now, "lost burn"))
        else:
            report = Execution(command.id, command.time, command.vector, executed=False)
            self.post.append((pick(self.rng, due, due, now + 1), report))

    def _check_command(self, decision):
        """A burn that is taken as not fired starts no dwell time, though it may have fired."""
        if not any("taken as not fired" in lapse.detail for lapse in decision.lapses):
            super()._check_command(decision)

    def _lose_report(self):
        """With no miss to come, one report of a burn that did fire may stay out instead."""
        if self.silent and self.misses[1] and self.rng.random() < 0.2:
            self.burn_fates, self.silent = cycle([False]), False
            if not self.outcome.counts["missed burns"]:
                self.disruptions.append((self.truth.now, "lost report"))
                self.post.pop()

    def _next_chance(self, decision):
        """A burn that is missed starts no dwell time, so the next may follow its report."""
        chance, last = super()._next_chance(decision), None
        for time, missed in self.fates:
            last = (time, missed) if time <= decision.execution_time else last
        if last and last[1]:
            reported = last[0] + self.timers["report_timeout"] + self.delay
            return min(chance, max(reported, decision.execution_time + self.period))
        return chance

    def _judge(self):
        super()._judge()
        quiet = self.timers["measurement_duration"]
        for decision in self.decisions:
            for lapse in decision.lapses:
                unreported = self.disruptions and "taken as not fired" in lapse.detail
                if not (unreported or lapse.reason.value in OF_THE_FILTER):
                    self._fault(decision, f"a lapse within the declared misses: {lapse.detail}")
            time = decision.execution_time
            if decision.command and any(0 < stamp - time < quiet for stamp in self.stamps):
                self._fault(decision, "an impulse falls into a measurement")


class Lossy(Knowledge):
    """Never hears of some fixes, and gets each report when it is due."""

    def __init__(self, mission, fates):
        super().__init__(mission)
        self.fates, self.reports = cycle(fates), {}

    def update(self, time, events):
        kept = [e for e in events if not (type(e) is Measurement and e.time and next(self.fates))]
        return super().update(time, [*kept, *self.reports.pop(time, [])])


class MissedBench(Bench):
    """The bench with misses. Thrust rests for the last segment of each stage.

    With `skipping`, a stage begins only at a fix that comes.
    """

    def __init__(self, case, fixes=0, burns=0, timeout=10, *, skipping=False):
        self.allowed, self.timeout, self.skipping = (fixes, burns), timeout, skipping
        self.patterns = (False,), (False,)
        self._rests = bool(burns and case.stage and not case.impulsive)
        super().__init__(case)

    def mission(self):
        mission, (fixes, burns) = super().mission(), self.allowed
        misses = {"missed_fixes": fixes, "missed_burns": burns}
        timers = replace(mission.timers, report_timeout=self.timeout * SECOND, **misses)
        return replace(mission, timers=timers)

    def knowledge(self, mission=None):
        knowledge, self._fates = Lossy(mission or self.mission(), self.patterns[0]), None
        first = self.fix(0, self.start - self.target * self.case.relative, self.case.intervals[0])
        assert not knowledge.update(0, [first]).failures
        self._fates = cycle(self.patterns[1])
        return knowledge

    def _decide(self, flight, knowledge, opportunity, errors, log):
        pushes, time = (
            super()._decide(flight, knowledge, opportunity, errors, log),
            opportunity.time,
        )
        if not pushes:
            return []
        missed, command = next(self._fates), log.commands[time // SECOND]
        if missed or self.allowed[1]:
            del log.commands[time // SECOND]  # It is late, or a sum, so it has no segment's size.
        report = Execution(time // SECOND, time, command, not missed)
        knowledge.reports[time + self.timeout * SECOND] = [report]
        return [] if missed else pushes

    def _plan(self):
        plan = super()._plan()
        first = self.case.intervals[0] * (1 + self.allowed[0]) * SECOND
        waits = self.skipping or self.case.patient
        gains = {start: gain for start, gain in plan.gains.items() if waits or start >= first}
        burns = np.where(self._resting(plan.edges[:-1] // SECOND), NO_BURN, plan.burns)
        return replace(plan, burns=burns, gains=gains, patience=plan.patience or int(self.skipping))

    def _reference(self, edges, commands):
        commands[self._resting(edges[:-1])] = 0.0
        return super()._reference(edges, commands)

    def _resting(self, times):
        starts = np.array([*self.gains, 2 * END])
        return self._rests & (starts[starts.searchsorted(times, "right")] - times <= SEGMENT)

    def _gains(self, start):
        case = self.case
        self.case = replace(case, stage=case.stage - SEGMENT * self._rests)
        gains, self.case = super()._gains(start), case
        return gains


def fly(seed, fixes=None, burns=None):
    """The `Outcome` of this seed's flight."""
    return MissedFlight(seed, fixes, burns).fly()
