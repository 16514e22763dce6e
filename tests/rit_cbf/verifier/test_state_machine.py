"""In any order of fixes, reports and faults, a certified decision is true while its premises hold.

The plant is a double integrator in closed form. RIT_CBF_HISTORIES=1000 makes a long run, and
`pytest -s` prints what was checked.
"""

import json
import os
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

import rit_cbf
from rit_cbf import SECOND, Execution, Measurement, Proposal, parse_scenario
from rit_cbf.filters.policy import Policy

PERIOD, INTERVAL, ROOM, WALL, LOOKAHEAD = 10, 60, 10.0, 12.0, 10.0
PUSH, MISS, MANOEUVRE = 1e-6, 0.02, 4e-6
X = np.array([1.0, 0.0, 0.0])
SCENARIO = f"""
duration: 1 h
dynamics: {{model: double_integrator, disturbance_bound: {PUSH}}}
chaser: {{point: [0, 0, 0]}}
actuator: {{kind: impulsive, limit: 1, relative_error: {MISS}}}
timers: {{sample_period: {PERIOD}, measurement_interval: {INTERVAL}, measurement_latency: 20}}
station: {{position_limit: 3, velocity_limit: 0.05}}
guidance: {{law: external, timeout: 1 s}}
filter: {{lookahead: {LOOKAHEAD}, decay_rate: 0.2, escape: "off"}}
constraints:
  - {{name: room, kind: box, half_widths: [{ROOM}, {ROOM}, {ROOM}]}}
  - {{name: wall, kind: polytope, faces: [{{normal: [1, 0, 0], distance: {WALL}}}],
      orbit: {{point: [0, 0, 0]}}}}
"""
TRACKED = {
    "tracking": [
        {"body": "target", "interval": INTERVAL, "position_limit": 0.17, "velocity_limit": 1.25e-3}
    ]
}
BURNS = {"timers.dwell_time": 10, "actuator.limit": 0.25, "actuator.acceleration": 0.016}
COARSE = {"actuator.minimum": 0.03, "actuator.fixed_error": 1e-3}
"""In m/s. A thrust takes a sample to give as much."""
CHOICES = (
    (
        {},
        {"timers.dwell_time": 10},
        {"actuator.kind": "continuous"},
        {"actuator.kind": "continuous"},
    ),
    ({}, {"timers.input_delay": 10}, {"timers.input_delay": 20}),
    ({"timers.report_timeout": 10}, {"timers.report_timeout": 30}, {}),
    ({}, {"actuator.timing_error": 2}),
    ({}, TRACKED, TRACKED | {"station.relative": True}),
)
"""A history takes one dictionary of overrides from each row."""

DELAYS = {"late": 3, "later": 35}
FATES = ("exact", "rounded", "twice", "unreported", "refused", "lost", "cut", "larger", *DELAYS)
UPSETS = (
    *(("jump", samples) for samples in (1, 2, 3, 6)),
    *(("stall", samples) for samples in (1, 2, 7)),
    *(("restart", back) for back in (0, 1)),
    ("drop", 9),
)


def any_of(*rows):
    """A tuple with one item of each row. They are shuffled, since Hypothesis favours the first."""
    tuples = list(product(*rows))
    tuples = [tuples[index] for index in np.random.default_rng(0).permutation(len(tuples))]
    return st.integers(0, len(tuples) - 1).map(tuples.__getitem__)


SIGNS, WAITS, AGES, WISHES = (1, -1, 0), (0, 1, 2, 4), (0, 1, 5, 9, 19), (0.02, -0.02, 0.2, -0.2)
FIXES = any_of(
    AGES, ((0.01, 1e-4), (3.0, 1e-4), (0.01, 0.05)), SIGNS, (0, *WAITS), (0, 0, 0, -0.5, 99)
)
BODY_FIXES = any_of(AGES, SIGNS, WAITS, (0, 0, 0.5, 99))
ORDERS = any_of(WISHES, FATES, (True, True, False), WAITS, SIGNS, SIGNS)
SEQUELS = any_of((0, 1, 3, 6), (0.0, 0.0, *WISHES), SIGNS, (0, 0, *AGES))


@cache
def scenario_with(overrides):
    return parse_scenario(SCENARIO, json.loads(overrides))


@dataclass(eq=False)
class Letter:
    """An event that reaches the controller after `wait` more decisions."""

    event: object
    wait: int
    false: bool = False


@dataclass(eq=False)
class Surprise:
    """A command that was not executed as sent. The premises fail until the controller can know."""

    report: Execution | None
    expires: float


class Source:
    """Whether the controller may believe a false fix of one kind, which it could not tell."""

    def __init__(self, name, lapse):
        self.name, self.lapse, self.misled, self.due = name, lapse, False, 0

    def follow(self, letters, decision):
        refusals = Counter(warning.partition(":")[0] for warning in decision.warnings)
        taken = []
        for letter in reversed(letters):
            refusal = f"refused the {self.name} of t = {letter.event.time / SECOND:g} s"
            refusals[refusal] -= 1
            taken += [letter] * (refusals[refusal] < 0)
        if len(taken) == 1 and self.lapse in {each.reason.value for each in decision.lapses}:
            self.misled = False
        else:
            self.misled |= any(letter.false for letter in taken)


class History(RuleBasedStateMachine):
    """Times are whole seconds. A variant is a subclass with other `choices` or `overrides`."""

    choices, overrides, counts = CHOICES, {}, Counter()

    @initialize(data=st.data(), start=st.sampled_from([0.0, 8.0, 9.5]), sign=st.sampled_from(SIGNS))
    def begin(self, data, start, sign):
        overrides = {}
        for row in self.choices:
            overrides |= data.draw(st.sampled_from(row))
        overrides |= self.overrides
        self.hold = PERIOD * (overrides.get("actuator.kind") == "continuous")
        overrides |= {key: overrides[key] / (self.hold or 1) for key in COARSE if key in overrides}
        self.scenario = scenario_with(json.dumps(overrides))
        self.minimum, self.fixed = (overrides.get(key, 0.0) for key in COARSE)
        self.acceleration = overrides.get("actuator.acceleration", np.inf)
        self.longest = self.hold or self.lasting(overrides.get("actuator.limit", 1) * X)
        self.delay = overrides.get("timers.input_delay", 0)
        self.dwell = overrides.get("timers.dwell_time", 0)
        self.lag = overrides.get("actuator.timing_error", 0)
        self.timeout = overrides.get("timers.report_timeout", np.inf)
        self.tracked, self.relative = "tracking" in overrides, "station.relative" in overrides
        self.start, self.wind = start * X, sign * X
        self.now, self.burns, self.post, self.surprises, self.ids = 0, [], [], [], set()
        self.incarnation, self.last = 0, -1
        self.controller = self.scenario.controller()
        self._forget()
        self.counts["histories"] += 1
        self.fly((1, 0.0, sign, 0))

    @rule(fix=FIXES, then=SEQUELS)
    def measure(self, fix, then):
        self._fix(*fix)
        self.fly(then)

    @precondition(lambda self: self.tracked)
    @rule(fix=BODY_FIXES, then=SEQUELS)
    def track(self, fix, then):
        self._body_fix(*fix)
        self.fly(then)

    @rule(order=ORDERS, fix=st.none() | FIXES, then=SEQUELS)
    def command(self, order, fix, then):
        self._decide(*order)
        if fix:
            self._fix(*fix)
        self.fly(then)

    @rule(order=st.none() | ORDERS, upset=st.sampled_from(UPSETS), then=SEQUELS)
    def upset(self, order, upset, then):
        if order:
            self._decide(*order)
        kind, samples = upset
        if kind == "drop":
            self.fixes.due = self.body_fixes.due = self.now + samples * PERIOD
        elif kind == "stall":
            self.now += samples * PERIOD
        elif kind == "jump":
            if self.last < 0:
                return  # The new controller's clock would start before its forerunner's.
            self._turn_the_clock_back(samples)
        elif not self._restart(samples):
            return
        self.counts[kind] += 1
        self.fly(then)

    @rule(then=SEQUELS)
    def fly(self, then):
        """Samples with no new fault, and a fix whenever one is due or missed."""
        samples, wish, sign, age = then
        for _ in range(samples):
            if self.now >= self.fixes.due:
                self._fix(age, (0.01, 1e-4), sign, 0, 0.0)
            if self.tracked and self.now >= self.body_fixes.due:
                self._body_fix(age, sign, 0, 0.0)
            lapses = {
                each.reason.value for each in self._decide(wish, "exact", True, 0, sign, -sign)
            }
            if lapses - {"no_safe_command", "measurement_overdue", "body_overdue"}:
                self.fixes.due = self.body_fixes.due = 0

    def successor(self):
        return self.scenario.controller(restarted=True, incarnation=self.incarnation)

    def check_id(self, command):
        assert command.id not in self.ids
        self.ids.add(command.id)

    def check(self, decision, began):
        estimate, due = decision.estimate, self.now + self.delay
        error = np.linalg.norm((self.own(self.now) - estimate.state).reshape(2, 3), axis=1)
        assert error[0] <= estimate.position_bound + 1e-9
        assert error[1] <= estimate.velocity_bound + 1e-9
        end = due + PERIOD + self.dwell * (decision.command is not None)
        assert self.barriers(np.linspace(self.now, end, 41), 0.0).max() <= 1e-9
        if decision.command is not None and (burn := self.lasting(decision.command.vector)):
            self.counts["burns"] += 1
            within = self.barriers(np.linspace(began, began + burn, 21), 0.0)
            assert (within.max(axis=0) <= 1e-8 - decision.margins).all()
            began += burn
        times = np.linspace(min(began, due) if self.hold else began + 1e-9, end, 21)
        lookahead = LOOKAHEAD * (decision.escape is None)  # An escape bounds kappa, not h.
        assert (self.barriers(times, lookahead).max(axis=0) <= 1e-8 - decision.margins).all()

    def lasting(self, impulse):
        return np.ceil(np.linalg.norm(impulse) / self.acceleration * 1000) / 1000

    def target(self, times):
        return _pushed(times, MANOEUVRE * self.tracked * X)

    def own(self, times):
        """The state that a fix measures, before any impulse of that instant."""
        times = np.asarray(times, dtype=float)
        state = np.append(self.start, np.zeros(3)) + _pushed(times, PUSH * self.wind)
        for first, last, vector in self.burns:
            since = np.maximum(times - first, 0.0)
            if last > first:
                state += _pushed(since, vector) - _pushed(np.maximum(times - last, 0.0), vector)
            else:
                state += _states(since, since > 0.0, vector)
        return state

    def barriers(self, times, lookahead):
        target = self.target(times)
        chaser = self.own(times) + self.relative * target
        near, far = (each[:, :3] + lookahead * each[:, 3:] for each in (chaser - target, chaser))
        return np.hstack((near - ROOM, -near - ROOM, far[:, :1] - WALL))

    def _fix(self, age, bounds, sign, wait, lie):
        time = max(self.now - age, 0)
        error = np.append((sign * bounds[0] + lie) * X, sign * bounds[1] * X) * (1.0 - 1e-9)
        self.fixes.due = time + INTERVAL
        fix = Measurement(time * SECOND, self.own(time) + error, *bounds, self.fixes.due * SECOND)
        self.post.append(Letter(fix, wait, bool(lie)))

    def _body_fix(self, age, sign, wait, lie):
        time = max(self.now - age, 0)
        state = self.target(time) + np.append((0.1 * sign + lie) * X, 1e-3 * sign * X)
        self.body_fixes.due = time + INTERVAL
        bounds = 0.16 + 0.5 * MANOEUVRE * INTERVAL**2 + 1e-9, 1e-3 + MANOEUVRE * INTERVAL + 1e-12
        fix = rit_cbf.BodyFix(time * SECOND, "target", state, *bounds, self.body_fixes.due * SECOND)
        self.post.append(Letter(fix, wait, bool(lie)))

    def _turn_the_clock_back(self, samples):
        """What was sent still acts at its time. A fix of what is now the future was never made."""
        self.now = max(self.now - samples * PERIOD, 0)
        self.post = [
            letter
            for letter in self.post
            if isinstance(letter.event, Execution) or letter.event.time <= self.now * SECOND
        ]
        self.fixes.due = self.body_fixes.due = 0

    def _restart(self, back):
        """A restart is covered for what could have been sent on a clock no later than its own."""
        now = max(self.last, 0) if back else self.now
        if any(last > now + self.delay + self.longest + self.lag for _, last, _ in self.burns):
            return False
        self._turn_the_clock_back(max(self.now - now, 0) // PERIOD)
        self.now, self.incarnation = now, self.incarnation + 1
        self.controller, self.surprises, self.last = self.successor(), [], -1
        self._forget()
        return True

    def _decide(self, wish, fate, readable, wait, first, last):
        """One sample. Its command is judged as if executed faithfully, and then meets its fate."""
        decision = self._step(wish)
        command, due = decision.command, self.now + self.delay
        began = due
        if command is not None:
            self.check_id(command)
            assert np.linalg.norm(command.vector) >= self.minimum * (1.0 - 1e-9)
            began = max(due + first * self.lag, self.now)
            self._burn(began, due + self.hold + last * self.lag, command.vector)
        self.counts["decisions"] += 1
        self.counts["certified"] += decision.guaranteed
        if decision.guaranteed and not (
            self.surprises or self.fixes.misled or self.body_fixes.misled
        ):
            self.counts["checked"] += 1
            self.check(decision, began)
        if command is not None:
            self._meet(command, fate, readable, wait)
        self.now += PERIOD
        return decision.lapses

    def _forget(self):
        self.fixes = Source("measurement", "measurement_inconsistent")
        self.body_fixes = Source("fix of 'target'", "body_inconsistent")

    def _step(self, wish):
        if self.now <= self.last:
            self.fixes.misled = self.body_fixes.misled = False
        arrived = [letter for letter in self.post if not letter.wait]
        self.post = [letter for letter in self.post if letter.wait]
        for letter in self.post:
            letter.wait -= 1
        events = [letter.event for letter in arrived]
        for event in (*events, Proposal(self.now * SECOND, wish * X / (self.hold or 1))):
            self.controller.handle(event)
        decision, self.last = self.controller.step(self.now * SECOND), self.now
        self.surprises = [
            each for each in self.surprises if each.report not in events and self.now < each.expires
        ]
        fixes = [letter for letter in arrived if not isinstance(letter.event, Execution)]
        self.fixes.follow([each for each in fixes if type(each.event) is Measurement], decision)
        self.body_fixes.follow(
            [each for each in fixes if type(each.event) is not Measurement], decision
        )
        return decision

    def _burn(self, first, last, vector, timed_by=None):
        missed = vector + (self.fixed + MISS * np.linalg.norm(vector)) * self.wind
        burn = self.lasting(vector if timed_by is None else timed_by)
        self.burns.append((first, last if self.hold else first + burn, missed / (burn or 1.0)))

    def _meet(self, command, fate, readable, wait):
        """Replace the faithful burn by what really happens, and post the report on that."""
        (first, last, _), vector = self.burns.pop(), command.vector
        if fate in ("lost", "cut") and self.timeout == np.inf:
            fate = "refused"
        if fate in DELAYS:
            first = command.time // SECOND + DELAYS[fate]
            last = first + self.hold
        shares = {"refused": 0.0, "lost": 0.0, "cut": 0.5, "corrected": 0.5, "larger": 1.3}
        share = shares.get(fate, 1.0)
        vector = vector.astype(np.float32).astype(float) if fate == "rounded" else share * vector
        if share:
            self._burn(first, last, vector, share * command.vector)
        told = vector if readable else np.full(3, np.nan)
        report = Execution(command.id, first * SECOND, told, executed=bool(share))
        if fate in ("unreported", "lost", "cut"):
            report = None
        else:
            false = Execution(command.id, first * SECOND, (1.5 - share) * command.vector)
            pairs = {
                "twice": (report, report),
                "corrected": (false, report),
                "belied": (report, false),
            }
            self.post += [
                Letter(each, wait + n) for n, each in enumerate(pairs.get(fate, [report]))
            ]
        if share != 1.0 or fate in DELAYS:
            missed = share < 1.0 and fate != "corrected"
            expires = command.time // SECOND + self.timeout if missed else np.inf
            self.surprises.append(Surprise(report, expires))
        self.counts[fate if readable or not (report and share) else "unreadable"] += 1


def _states(positions, velocities, vector):
    return np.concatenate([np.multiply.outer(each, vector) for each in (positions, velocities)], -1)


def _pushed(times, acceleration):
    return _states(0.5 * times * times, times, acceleration)


def explore(machine, histories, **changes):
    """Run a variant, and return what it counted."""
    machine.counts = Counter()
    chosen = settings(
        max_examples=histories,
        stateful_step_count=15,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        **changes,
    )
    run_state_machine_as_test(machine, settings=chosen)
    return machine.counts


@pytest.mark.slow
def test_a_certified_decision_is_true_in_any_history():
    counts = explore(History, int(os.environ.get("RIT_CBF_HISTORIES", "35")))
    print(dict(counts))
    assert counts["checked"] > 0.15 * counts["decisions"]
    assert sum(counts[each] for each in FATES[1:]) > counts["histories"]
    assert sum(counts[each] for each in dict(UPSETS)) > 0.5 * counts["histories"]


class HistoryWithEscapes(History):
    overrides = {"filter.escape": "auto", "duration": 600}  # noqa: RUF012

    def check(self, decision, began):
        self.counts["assured"] += decision.assured
        super().check(decision, began)


@pytest.mark.slow
def test_an_assured_decision_is_true_in_any_history():
    counts = explore(HistoryWithEscapes, int(os.environ.get("RIT_CBF_HISTORIES", "20")))
    print(dict(counts))
    assert counts["assured"] > 0.1 * counts["decisions"]


class HistoryWithRealThrusters(History):
    choices = ((BURNS | COARSE, BURNS, *(each | COARSE for each in CHOICES[0][1:3])), *CHOICES[1:])

    def _meet(self, command, fate, readable, wait):
        """Some commands get two reports, of which the second or the first is false."""
        fate = {"twice": "belied", "larger": "corrected"}.get(fate, fate)
        super()._meet(command, fate, readable, wait)


class NoSearch:
    def secure(self, problem):
        return None

    def correct(self, problem, nominal, *, aborted):
        return None


class HistoryWithLessSearch(HistoryWithRealThrusters):
    """Where no burn is safe, the search takes up to seconds to find none, at every sample.

    So it is left out from then until a decision is certified again. No proof rests on it.
    """

    def _step(self, wish):
        decision, controller = super()._step(wish), self.controller
        if any(each.reason.value == "no_safe_command" for each in decision.lapses):
            controller.search = NoSearch()
        elif decision.guaranteed and isinstance(controller.search, NoSearch):
            controller.search = Policy(controller.mission, idle=True)
        return decision


@pytest.mark.slow
def test_a_certified_decision_is_true_with_real_thrusters():
    """A long run has the whole search."""
    if histories := os.environ.get("RIT_CBF_HISTORIES"):
        counts = explore(HistoryWithRealThrusters, int(histories))
    else:
        counts = explore(HistoryWithLessSearch, 12)
    print(dict(counts))
    assert counts["checked"] > 0.15 * counts["decisions"]
    assert counts["burns"]
