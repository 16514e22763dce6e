"""A monitor in a room with no forces, and plans for it that are written by hand. Times are in s."""

import json
from functools import cache
from itertools import pairwise

import numpy as np

from rit_cbf import SECOND, BodyFix, Measurement, nanoseconds, parse_scenario
from rit_cbf.monitor import Basis, Candidate, Monitor
from rit_cbf.monitor.start import Start
from rit_cbf.verifier.escape.plan import NO_BURN, Plan

ROOM = """
duration: 20 s
dynamics: {model: double_integrator, disturbance_bound: 1e-6}
chaser: {point: [0, 0, 0]}
actuator: {kind: impulsive, limit: 1}
timers: {sample_period: 1 s, measurement_interval: 10 s}
station: {position_limit: 0.01, velocity_limit: 1e-4}
guidance: {law: external}
filter: {lookahead: 2 s, decay_rate: 1}
constraints: [{name: room, kind: box, half_widths: [10, 10, 10]}]
"""
X, ZERO = np.array([1.0, 0.0, 0.0]), np.zeros(3)
THRUST = {"actuator.kind": "continuous"}
VARYING = {"timers.min_measurement_interval": 6}
TRACKED = {
    "tracking": [
        {
            "body": "target",
            "interval": 10,
            "position_limit": 0.5,
            "velocity_limit": 0.01,
            "drift": {"position": 1, "velocity": 0.02},
        }
    ]
}
BRAKE = np.eye(3, 6, 3)[None] * -1.0
"""The gain that stops the estimate."""


@cache
def _scenario(keys):
    return parse_scenario(ROOM, json.loads(keys), check_start=False)


def fix(time, x=0.0, speed=0.0, due=None, bounds=(0.01, 1e-4)):
    due = time + 10 if due is None else due
    return Measurement(nanoseconds(time), [x, 0, 0, speed, 0, 0], *bounds, nanoseconds(due))


def body_fix(time, x=0.0):
    return BodyFix(time * SECOND, "target", [x, 0, 0, 0, 0, 0], 0.5, 0.01, (time + 10) * SECOND)


def reasons(ruling):
    return {reason.value for reason in ruling.premises.failures}


def plan_from(initial, edges=(40,), burns=None, gains=None, **settings):
    """From the initial set's estimate through these later `edges`. `burns` act along x."""
    burns, impulsive = burns or {}, initial.mission.actuator.impulsive
    times = sorted({initial.belief.time / SECOND, *edges, *burns, *(gains or ())})
    state, states = initial.belief.state - initial.origins(np.array([initial.belief.time]))[0], []
    for first, last in pairwise(times):
        states.append(state)
        change, span = burns.get(first, 0.0) * X, last - first
        change = change if impulsive else change * span
        moved = span * (state[3:] + change * (1.0 if impulsive else 0.5))
        state = state + np.append(moved, change)
    return Plan(
        np.array([nanoseconds(time) for time in times]),
        np.array([nanoseconds(time) if time in burns else NO_BURN for time in times[:-1]]),
        np.array([burns.get(time, 0.0) * X for time in times[:-1]]),
        np.array(states),
        {nanoseconds(time): gain for time, gain in (gains or {}).items()},
        **settings,
    )


class Rig:
    def __init__(self, keys=None, *, restarted=False, start=True):
        self.scenario = _scenario(json.dumps(keys or {}))
        self.start = Start(self.scenario.initial_state, self.scenario.body_states["target"])
        self.monitor = Monitor(
            self.scenario.mission, restarted=restarted, start=self.start if start else None
        )

    def update(self, time, *events):
        self.problem = self.monitor.update(time * SECOND, events)
        return self.problem

    def plan(self, *parts, basis=Basis.ESTIMATE, **settings):
        return plan_from(self.problem.examiner(basis).initial, *parts, **settings)

    def review(self, plan, basis=Basis.ESTIMATE):
        with np.errstate(all="ignore"):
            return self.problem.examiner(basis).review(plan)

    def decide(self, command=None, plan=None):
        with np.errstate(all="ignore"):
            if self.problem is not None:
                self.monitor.offer(Candidate(None if command is None else command * X, plan))
            return self.monitor.decide()

    def step(self, time, *events, command=None):
        self.update(time, *events)
        return self.decide(command)

    def hold(self, time, events, *parts, **settings):
        """Take an escape at this sample."""
        self.update(time, *events)
        plan = self.plan(*parts, **settings)
        assert self.review(plan).obstacle is None
        ruling = self.decide(plan=plan)
        assert ruling.assured
        return ruling

    def fly(self, times, *events):
        """The sample at which the escape is lost, and the commands by their times.

        An event comes at its own time, unless it is paired with that of its arrival.
        """
        pairs = [each if type(each) is tuple else (each.time / SECOND, each) for each in events]
        commands = {}
        for time in times:
            ruling = self.step(time, *(event for arrival, event in pairs if arrival == time))
            if ruling.proof.flight is None:
                return time, commands
            if ruling.command:
                commands[ruling.command.time // SECOND] = round(ruling.command.vector[0], 9)
        return None, commands
