"""With no force and no error, only lateness moves the truth, and its bounds can be held exactly."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest

from escape_bench import SAMPLE, Case
from missed_flights import MissedBench, patterns
from rit_cbf import SECOND, Command, Execution, Measurement, Status
from rit_cbf.model.collocation import any_defect
from rit_cbf.monitor.opportunity import Opportunity
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.tubes.ellipsoids import support
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import NO_BURN, Plan, sealed
from rit_cbf.verifier.escape.proof import Prover
from rit_cbf.verifier.escape.segments import reference
from rit_cbf.verifier.escape.stages import Stages

STAGE, LAST, X = 200, 1000, np.eye(6)[0]


class Line:
    """Along x, from `offset` off a reference at rest. The stage at 200 s has these `burns`.

    Each is a length (s), the reference's command, and the feedback for each metre of offset.
    """

    def __init__(self, burns, offset=1.0, misses=1, timeout=SAMPLE, latency=0, *, impulsive=False):
        case = Case(impulsive, orbit=False, stage=0, intervals=(STAGE - latency,) * 2)
        mission = MissedBench(case, burns=misses, timeout=timeout).mission()
        timers = replace(mission.timers, measurement_latency=latency * SECOND)
        self.mission, self.start = replace(mission, timers=timers), offset * X
        spans, pushes, gains = np.array([(STAGE, 0, 0), *burns, (0, 0, 0)]).T
        self.edges = np.cumsum([0, *spans[:-1], 0]).astype(np.int64)
        self.edges[-1] = LAST
        states = np.zeros((len(spans), 6))
        for index, span in enumerate(spans[:-1]):
            states[index + 1] = self._moved(states[index], pushes[index] * X[:3], span)
        firing, edges = (pushes != 0.0) | (gains != 0.0), self.edges * SECOND
        steering = {STAGE * SECOND: gains[1:, None, None] * np.outer(X[:3], X)}
        burning = np.where(firing, edges[:-1], NO_BURN)
        self.plan = sealed(Plan(edges, burning, np.outer(pushes, X[:3]), states, steering))
        knowledge = self._knowledge()
        self.initial = MissedBench(case).initial(knowledge)
        self.escape, review = Prover(self.initial).prove(self.plan)
        assert self.escape, review.obstacle

    def stages(self):
        return Stages(self.initial, self.plan, *reference(self.initial, self.plan, len(self.plan)))

    def stage(self):
        """That of the burns, from the offset alone."""
        entry = replace(self.escape.entries[STAGE * SECOND], error=(0.0, 0.0))
        entry = replace(entry, shapes=np.outer(self.start, self.start)[None])
        return self.stages().carry(entry, 1, [len(self.plan) - 1, len(self.plan)])

    def fly(self, fates, waits=(10**6,)):
        """The truth less the reference at each sample. Reports take these `waits`, or are due."""
        knowledge, flight, reports = self._knowledge(), Flight(self.escape), {}
        state, errors, timers = self.start, [], self.mission.timers
        fates, waits, interval = cycle(fates), cycle(waits), timers.max_measurement_interval
        for time in range(0, (LAST - 300) * SECOND, SAMPLE * SECOND):
            segment = self.plan.segment_at(time)
            since = (time - self.plan.edges[segment]) / SECOND
            own = self.plan.states[segment], self.plan.commands[segment]
            errors.append(state - (self._moved(*own, since) if since else own[0]))
            fixes = [Measurement(time, state, 0.0, 0.0, time + interval)]
            events = fixes * (time > 0 and not time % interval) + reports.pop(time, [])
            assert not knowledge.update(time, events).failures
            allowed = Opportunity.at(time, knowledge, fresh=False).open
            command = flight.advance(time, knowledge, allowed=allowed)
            if command.any():
                knowledge.ledger.issue(Command(time, time, command, Status.CERTIFIED))
                report = Execution(time, time, command, not next(fates))
                due = time + min(next(waits) * SECOND, timers.report_timeout)
                reports.setdefault(due, []).append(report)
                command = command * report.executed
            state = self._moved(state, command, SAMPLE)
        return np.array(errors)

    def _moved(self, state, command, span):
        kick = command if self.mission.actuator.impulsive else command * span
        share = 1.0 if self.mission.actuator.impulsive else 0.5
        return np.append(state[:3] + span * (state[3:] + share * kick), state[3:] + kick)

    def _knowledge(self):
        knowledge, due = Knowledge(self.mission), self.mission.timers.max_measurement_interval
        knowledge.update(0, [Measurement(0, self.start, 0.0, 0.0, due)])
        return knowledge


def ends(line, misses):
    """After the burns: the farthest that any pattern leads, and the tube's bound on that."""
    time = LAST - 310
    way = X + (time - line.edges[-2]) * np.eye(6)[3]
    shapes = line.stage().leaving[1]
    way[3] -= LAST - line.edges[-2]
    found = [abs(line.fly(fates)[time // SAMPLE, 0]) for fates in patterns(misses, misses + 1)]
    return max(found), float(support(shapes, way))


# With D' = 10 s, 1 m of offset, and the gain k for h seconds, the truth ends k h x further back
# for a mean lateness x. The maps carry x = 5 s, and the balls k (5 s h + 50 s2) in all.
@pytest.mark.parametrize(
    ("span", "gain", "spare"),
    [
        (10, -1e-5, 50.0),  # One part that is as late as can be, and too weak.
        (10, -1e-3, 50.0),  # One that is on time, and too strong.
        (300, -1e-3, 50.0),  # Thirty of those.
        (300, -1e-6, 1550.0),  # No pattern makes more than every other part late.
    ],
)
def test_owed_feedback_leaves_no_more_than_the_derivation_says(span, gain, spare):
    truth, bound = ends(Line([(span, 0.0, gain)]), 1)
    assert bound - truth == pytest.approx(-gain * spare, rel=0.01)


@pytest.mark.parametrize("misses", [1, 2])
@pytest.mark.parametrize("gain", [-1e-4, -1e-1])
def test_late_feedback_of_an_impulse_reaches_its_bound(gain, misses):
    truth, bound = ends(Line([(40, 0.0, gain)], misses=misses, impulsive=True), misses)
    assert truth <= bound <= truth - 1e-3 * gain


@pytest.mark.parametrize("misses", [1, 2, 3])
def test_the_velocity_that_is_owed_reaches_its_bound(misses):
    line = Line([(100, 1e-3, 0.0)], offset=0.0, misses=misses)
    owed = np.abs(line.fly((True,) * misses + (False,))[:, 3]).max()
    assert owed == pytest.approx(line.stage().reach_sets.radii[0, 1])


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 24))]
)
def test_drawn_burns_keep_to_their_tube_under_every_pattern(seed):
    rng, impulsive = np.random.default_rng(seed), seed % 4 == 3
    misses, timeout = int(rng.integers(1, 3)), int(rng.choice([10, 20]))
    spans = rng.choice([50, 60] if impulsive else [10, 10, 20, 70], 5)
    sizes = rng.normal(size=(2, 5)) * rng.integers(2, size=(2, 5)) * 1e-4
    line = Line(np.column_stack((spans, *sizes)), 1.0, misses, timeout, impulsive=impulsive)
    tube, (truth, bound) = line.stage().reach_sets, ends(line, misses)
    assert truth <= bound * (1.0 + 1e-12)
    for fates in patterns(misses, 4):
        errors = line.fly(fates, rng.choice([10, 20], 7).tolist())[STAGE // SAMPLE :]
        times = STAGE + SAMPLE * np.arange(len(errors))
        segments = np.maximum(line.edges.searchsorted(times, "left") - 2, 0)
        assert (np.abs(errors[:, ::3]) <= tube.radii[segments] * (1.0 + 1e-12)).all(), fates


def test_the_estimates_error_has_the_defect_of_a_whole_command():
    """The reference is at rest, so all thrust is feedback, and two samples' may be sent as one."""
    line = Line([(300, 0.0, 1e-3)], latency=10)
    reach_sets, age = line.stage().reach_sets, 100
    error = line.stages().estimate_error(reach_sets, len(line.plan) - 1, age * SECOND)
    least = age * any_defect(line.mission.dynamics, 0.0, 2e-3)
    assert 0.0 < least <= error[1] * (1.0 + 1e-9) <= 2.0 * least
