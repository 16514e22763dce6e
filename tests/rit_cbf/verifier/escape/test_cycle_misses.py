"""A cycle keeps its bounds round after round, while fixes stay out and commands are sent again."""

from dataclasses import replace
from functools import cached_property
from itertools import cycle

import numpy as np
import pytest

from cycle_bench import OBLATE, SAMPLE, SEGMENT, CycleBench, Hold
from missed_flights import Lossy
from rit_cbf import SECOND, Execution
from rit_cbf.verifier.escape.plan import NO_BURN

LONG = {"fix": (1.0, 2e-3), "disturbance": 1e-5, "flight": 5000}
REGULAR = LONG | {"stage": 600, "intervals": (600, 600)}
CASES = {
    "dwell": (Hold(**REGULAR, orbit=None, burn=0.1, dwell=15), 0, 2),
    "oblate": (Hold(**REGULAR, orbit=OBLATE, range=200.0, burn=0.1, relative=True), 0, 1),
    "owed, drifts": (Hold(**REGULAR, impulsive=False, range=100.0, drift=300, burn=1e-3), 0, 1),
    "waiting": (Hold(**LONG, intervals=(400, 440), stage=360, patient=True), 1, 1),
}


class MissedCycle(CycleBench):
    """Thrust rests for the last segment of each stage."""

    def __init__(self, case, fixes, burns):
        self.allowed = {"missed_fixes": fixes, "missed_burns": burns}
        self.patterns = (False,), (False,)
        super().__init__(case)

    def mission(self):
        mission = super().mission()
        timers = replace(mission.timers, report_timeout=SAMPLE * SECOND, **self.allowed)
        return replace(mission, timers=timers)

    def knowledge(self, mission=None):
        knowledge = Lossy(mission or self.mission(), self.patterns[0])
        knowledge.update(0, [self._fix(0, self._inertial(self.rest, 0), self.case.intervals[0])])
        self._fates = cycle(self.patterns[1])
        return knowledge

    @cached_property
    def plan(self):
        plan, stage = super().plan, self.case.stage * SECOND
        rests = (plan.edges[1:] - plan.starts[0]) % stage == 0
        rests = np.append(rests[:-1], True) & (not self.case.impulsive)
        commands = plan.commands * ~rests[:, None]
        return replace(plan, burns=np.where(rests, NO_BURN, plan.burns), commands=commands)

    def _stage(self):
        if (case := self.case).impulsive:
            return super()._stage()
        self.case = replace(case, stage=case.stage - SEGMENT)
        (gains, swing, states), self.case = super()._stage(), case
        idle = (np.concatenate((each, 0.0 * each[:1])) for each in (gains, swing))
        return *idle, np.vstack((states, [states[-1]] * (SEGMENT // SAMPLE)))

    def _decide(self, flight, knowledge, now, costates, log):
        if not (pushes := super()._decide(flight, knowledge, now, costates, log)):
            return []
        time, missed = now.time // SECOND, next(self._fates)
        report = Execution(time, now.time, log.commands[time], not missed)
        knowledge.reports[now.time + SAMPLE * SECOND] = [report]
        return [] if missed else pushes


@pytest.mark.parametrize("name", CASES)
def test_the_truth_keeps_to_the_cycles_bounds(name):
    (case, fixes, burns), rng = CASES[name], np.random.default_rng(0)
    bench = MissedCycle(case, fixes, burns)
    escape = bench.escape
    first = escape.plan.cycle[0] // (SAMPLE * SECOND) + 1
    for fired in (False,), (False, False):
        bench.patterns = (True,) * fixes + fired, (True,) * burns + fired
        times = bench.fixes(rng)
        log = bench.fly(escape, times, bench.worst_errors(bench.stages(escape.plan, times), rng))
        kappa = bench.kappa(np.array(log.offsets), np.arange(len(log.offsets)))
        assert (kappa <= escape.bounds.max(axis=0)).all()
        assert (kappa[first:] <= escape.cycle.bounds).all()
        assert np.all(bench.drifted(log, first, rng) <= escape.cycle.bounds)
