"""Short drawn flights whose fixes, samples and burns go wrong, under guidance that means harm.

Only the public API is used. The truth is integrated here, and judged here between samples too.
A certified decision is held to its word from its sample to the next chance to act, but not past a
failed burn that the controller could not yet know of. Times are integer nanoseconds.
"""

import json
import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from rit_cbf import SECOND, Execution, Measurement, Proposal, ScenarioError, parse_scenario

MU, ORBIT_RADIUS, ZONE = 3.986004418e14, 7.0e6, 1.5
PARTS = 4
"""Each sample is cut into so many parts, at whose ends fixes are taken and the truth is judged."""
ROUNDING = 1e-7
MOST_CORNERED = 2
"""A flight ends after so many decisions with no safe command or escape, whose searches are slow."""
FIX_FATES = ("late fix", "delayed fix", "missing fix", "early fix")
BURN_FATES = ("refused burn", "lost burn", "weak burn")
DISRUPTIONS = (*FIX_FATES, "skipped sample", *BURN_FATES)
HAND_OVERS = (
    "none to theorem",
    "none to escape",
    "theorem to escape",
    "escape to theorem",
    "escape to escape",
)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def unit(vector):
    return vector / (np.linalg.norm(vector) or 1.0)


def draw(rng):
    """A scenario's keys, and how many samples are flown. Speeds are drawn in metres a sample."""
    orbit, impulsive = rng.random() < 0.12, rng.random() < 0.65
    period = pick(rng, 5, 20) if orbit else pick(rng, 1, 2, 10)
    samples = int(rng.integers(10, 17))
    timers = _timers(rng, period, impulsive)
    target = np.zeros(6)
    if orbit:
        speed = math.sqrt(MU / ORBIT_RADIUS)
        target = np.array([ORBIT_RADIUS, 0.0, 0.0, 0.0, 0.8 * speed, 0.6 * speed])
    out, clearance = unit(rng.normal(size=3)), rng.uniform(0.4, 2.0)
    velocity = 0.03 * rng.normal(size=3) - out * pick(rng, 0.0, 0.05, 0.1)
    duration = pick(rng, samples, samples, samples // 2, samples // 4)
    constraints, strength = _constraints(rng, period, samples), 1.0
    escape = pick(rng, "auto", "auto", "auto", "auto", "required", "off", "off", "off")
    blur, plot = pick(rng, 1e-3, 5e-3), rng.random()
    if plot < 0.08:
        # The escape runs out just past the zone's centre, and the window opens soon after.
        clearance, velocity = 0.5, 0.1 * velocity - 0.2 * out
        escape, duration, strength = "auto", 11, 0.003
        waits = timers["dwell_time"] + timers["measurement_duration"] + 2 * timers["input_delay"]
        opens = (duration + rng.uniform(2.5, 3.5)) * period + waits
        samples, window = int(opens / period) + 2, {"start": opens, "onset_rate": 1e-3 / period}
        constraints = [_zone() | {"lookahead": 100 * period, "window": window}]
    elif plot < 0.3:
        # It crosses the zone, too weak to stop, and the escape runs out before the window opens.
        crossing = rng.uniform(0.5, 0.8) * samples
        velocity = 0.3 * velocity - out * (clearance + 1.4 * ZONE) / crossing
        escape, duration, strength = "auto", pick(rng, 1, 2, 4), 0.01
        lookahead, onset = pick(rng, (100, 1e-3), (1, 1.0), (1, 1.0))
        window = {"start": (crossing + rng.uniform(0, 3)) * period, "onset_rate": onset / period}
        constraints = [_zone() | {"lookahead": lookahead * period, "window": window}]
    elif plot < 0.42:
        # It has next to no thrust, so only a good fix shows that it stays clear for long.
        escape, duration, strength = "auto", 2 * samples, 0.01
        velocity, blur = 0.1 * velocity, 0.05
        constraints = [_zone() | {"lookahead": 2 * period}]
    start = target + np.append(out * (ZONE + clearance), velocity / period)
    keys = {
        "duration": period * duration,
        "dynamics": {"disturbance_bound": pick(rng, 1e-5, 2e-4, 1e-3) / period**2},
        "chaser": {"state": _state(start)},
        "actuator": _actuator(rng, strength / period, impulsive, timers),
        "timers": timers,
        "station": {
            "position_limit": pick(rng, 0.01, 0.1, 0.2),
            "velocity_limit": blur / period,
        },
        "filter": {"escape": escape},
        "guidance": {"law": "external"},
        "constraints": constraints,
    }
    if orbit:
        keys["target"] = {"state": _state(target)}
    else:
        keys["dynamics"]["model"] = "double_integrator"
    return keys, samples


def _state(state):
    return {"position": state[:3].tolist(), "velocity": state[3:].tolist()}


def _timers(rng, period, impulsive):
    delay = pick(rng, 0, 0, 1, 2)
    dwell, quiet = (pick(rng, 0, 1, 1.5, 2), pick(rng, 0, 0, 1)) if impulsive else (0, 0)
    shortest = math.ceil(max(dwell, quiet + delay)) + pick(rng, 3, 4, 6)
    in_samples = {
        "sample_period": 1,
        "min_measurement_interval": shortest,
        "measurement_interval": shortest + pick(rng, 0, 0, 0, 2),
        "dwell_time": dwell,
        "measurement_duration": quiet,
        "input_delay": delay,
        "measurement_latency": pick(rng, 0, 1, 2, 2),
    }
    if rng.random() < 0.6:
        in_samples["report_timeout"] = pick(rng, 2, 3)
    return {key: count * period for key, count in in_samples.items()}


def _zone():
    return {"name": "zone", "kind": "keep_out_sphere", "radius": ZONE}


def _actuator(rng, speed, impulsive, timers):
    period = timers["sample_period"]
    limit = speed * (pick(rng, 0.1, 0.3, 0.6) if impulsive else pick(rng, 0.05, 0.15) / period)
    actuator = {
        "kind": "impulsive" if impulsive else "continuous",
        "limit": limit,
        "relative_error": pick(rng, 0.0, 0.01, 0.05),
        "timing_error": pick(rng, 0.0, 0.0, 0.0, 0.05, 0.3) * period,
    }
    if rng.random() < 0.15:
        actuator["budget"] = rng.uniform(0.3, 1.5) * speed
    if rng.random() < 0.3:
        actuator |= {"minimum": 0.05 * limit, "fixed_error": 0.003 * limit}
        if rng.random() < 0.4:
            actuator["axis_limits"] = [0.7 * limit] * 3
        if timers["dwell_time"] and rng.random() < 0.7:
            actuator["acceleration"] = limit / (1.25 * period)
    return actuator


def _constraints(rng, period, samples):
    def timed(constraint, share, scale=1.0):
        constraint["lookahead"] = pick(rng, 2, 2, 5, 30, 100) * period
        if rng.random() < share:
            opens = rng.uniform(0.45, 0.9) * samples * period
            onset = pick(rng, 1e-3, 1e-3, 1e-3, 0.02, 0.5) * scale / period
            window = {"start": opens, "onset_rate": onset}
            closing = {"end": opens + rng.uniform(1, 8) * period}
            constraint["window"] = pick(
                rng, window, window, window, window | closing, {"end": opens}
            )
        return constraint

    zone = timed(_zone(), 0.8)
    half_widths = (ZONE + rng.uniform(2.5, 6.0, 3)).tolist()
    room = timed({"name": "room", "kind": "box", "half_widths": half_widths}, 0.4)
    constraints = pick(rng, [zone], [zone], [zone, room], [zone, room], [room])
    if rng.random() < 0.15:
        drift = {"name": "drift", "kind": "passive_safety", "of": constraints[0]["name"]}
        drift["time"] = pick(rng, 2, 6) * period
        if "end" not in constraints[0].get("window", {}) and rng.random() < 0.4:
            drift["until"] = 0.95 * samples * period
        constraints.append(drift)
    if rng.random() < 0.25:
        speed = {"name": "speed", "kind": "speed_limit", "base_speed": 0.3 / period}
        constraints.append(timed(speed | {"slope": pick(rng, 0, 0.01) / period}, 0.5, 1 / period))
    return constraints


@dataclass
class Burn:
    """An impulse at `start`, or an acceleration from then to a later `end`."""

    start: int
    end: int
    vector: np.ndarray


class Truth:
    """The chaser and the target, by the classical Runge-Kutta rule between the burns' edges."""

    def __init__(self, keys):
        bodies = keys["chaser"], keys.get("target", {"state": _state(np.zeros(6))})
        self.now, self.burns, self.wind = 0, [], np.zeros(3)
        self.pair = np.array([[*b["state"]["position"], *b["state"]["velocity"]] for b in bodies])
        self.mu, self.times, self.pairs = MU * ("target" in keys), [0], [self.pair]
        self.chaser_at = {0: self.pair[0]}

    @property
    def relative(self):
        return self.pair[0] - self.pair[1]

    def advance(self, end):
        """To just before any impulse at `end`."""
        self.burns = [each for each in self.burns if each.end >= self.now]
        edges = {time for each in self.burns for time in (each.start, each.end)}
        for start, stop in pairwise(sorted({self.now, end, *edges})):
            if self.now <= start < end:
                push = self.wind.copy()
                for burn in self.burns:
                    if burn.start == burn.end == start:
                        self._note(start + 1, self.pair + np.outer([1, 0], [0, 0, 0, *burn.vector]))
                    push += burn.vector * (burn.start <= start < burn.end)
                self._note(stop, self.step(self.pair, push, (stop - start) / SECOND))
        self.now, self.chaser_at[end] = end, self.pair[0]

    def step(self, pairs, push, span):
        """Pairs (..., 2, 6) after `span` seconds in which the chaser is pushed."""
        pushes = np.stack((push, np.zeros_like(push)), axis=-2)

        def rate(states):
            place, pull = states[..., :3], 0.0
            if self.mu:
                pull = -self.mu * place / np.linalg.norm(place, axis=-1, keepdims=True) ** 3
            return np.concatenate((states[..., 3:], pull + pushes), axis=-1)

        a = rate(pairs)
        b = rate(pairs + 0.5 * span * a)
        c = rate(pairs + 0.5 * span * b)
        return pairs + span / 6.0 * (a + 2.0 * b + 2.0 * c + rate(pairs + span * c))

    def _note(self, time, pair):
        self.pair = pair
        self.times.append(time)
        self.pairs.append(pair)


def violation(constraint, times, pairs):
    """By how much each pair breaks a constraint at its time (s); -inf outside the window."""
    relative = pairs[:, 0] - pairs[:, 1]
    distance = np.linalg.norm(relative[:, :3], axis=1)
    if constraint["kind"] == "keep_out_sphere":
        values = constraint["radius"] - distance
    elif constraint["kind"] == "box":
        values = (np.abs(relative[:, :3]) - constraint["half_widths"]).max(axis=1)
    else:
        allowed = constraint["base_speed"] + constraint["slope"] * distance
        values = np.linalg.norm(relative[:, 3:], axis=1) - allowed
    window = constraint.get("window", {})
    in_force = (times >= window.get("start", -np.inf)) & (times <= window.get("end", np.inf))
    return np.where(in_force, values, -np.inf)


def violations(keys, truth):
    """For each constraint, by how much each of the truth's instants breaks it."""
    times, pairs = np.array(truth.times) / SECOND, np.array(truth.pairs)
    named, found = {each["name"]: each for each in keys["constraints"]}, {}
    for name, constraint in named.items():
        if constraint["kind"] != "passive_safety":
            found[name] = violation(constraint, times, pairs)
            continue
        kept, span, drifting = named[constraint["of"]], constraint["time"] / 24, pairs
        away = pairs[:, 0, :3] - pairs[:, 1, :3]
        push = keys["dynamics"]["disturbance_bound"] * away / np.linalg.norm(away, axis=1)[:, None]
        push *= 1.0 if kept["kind"] == "box" else -1.0
        worst = violation(kept, times, pairs)
        for step in range(1, 25):
            drifting = truth.step(drifting, push, span)
            worst = np.maximum(worst, violation(kept, times + step * span, drifting))
        found[name] = np.where(times <= constraint.get("until", np.inf), worst, -np.inf)
    return found


@dataclass
class Outcome:
    """What a flight counted, and each thing that was said and is false."""

    counts: Counter = field(default_factory=Counter)
    faults: list = field(default_factory=list)


class DisruptedFlight:
    """The flight of one seed."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        while True:
            keys, self.samples = draw(rng)
            try:
                self._prepare(keys, parse_scenario(json.dumps(keys)).controller())
                break
            except ScenarioError as error:
                if "start" not in str(error):
                    raise

    def _prepare(self, keys, controller):
        self.keys, self.controller, rng = keys, controller, self.rng
        self.actuator, self.outcome = self.keys["actuator"], Outcome()
        self.timers = {key: round(value * SECOND) for key, value in self.keys["timers"].items()}
        self.period, self.delay = self.timers["sample_period"], self.timers["input_delay"]
        self.lag = round(self.actuator["timing_error"] * SECOND)
        self.impulsive = self.actuator["kind"] == "impulsive"
        self.truth, self.decisions = Truth(self.keys), []
        self.fix_trouble, self.skip_trouble, self.burn_trouble = (
            pick(rng, 0.0, most / 2, most) for most in (0.8, 0.1, 0.3)
        )
        self.post, self.stamp, self.arrival = [], 0, 0
        self.began, self.failures, self.disruptions = [], [], []
        self.aim, self.request = None, np.zeros(3)

    def fly(self):
        self._take_fix()
        for sample in range(self.samples):
            now = sample * self.period
            if sample and self.rng.random() < self.skip_trouble:
                self.disruptions.append((now, "skipped sample"))
            else:
                self._decide(now)
            self.truth.wind = self.keys["dynamics"]["disturbance_bound"] * self._harmful()
            for part in range(1, PARTS + 1):
                self.truth.advance(now + part * self.period // PARTS)
                if self.truth.now == self.stamp:
                    self._take_fix()
            if sum(map(_cornered, self.decisions)) >= MOST_CORNERED:
                break
        for _ in range(8 * PARTS):
            self.truth.advance(self.truth.now + self.period // PARTS)
        self._judge()
        return self.outcome

    def _harmful(self):
        """Into the zone while that is nearer than the room's wall, and otherwise out."""
        place, kinds = self.truth.relative[:3], {each["kind"] for each in self.keys["constraints"]}
        inward = "keep_out_sphere" in kinds and np.linalg.norm(place) < ZONE + 2.5
        return unit(-place if inward else place)

    def _take_fix(self):
        """Post a fix that errs by nearly all of its bounds, and draw the fate of the next."""
        rng, timers, now = self.rng, self.timers, self.truth.now
        bounds = np.array(list(self.keys["station"].values())) * pick(rng, 1.0, 1.0, 0.1)
        direction = pick(rng, -self._harmful(), self._harmful(), unit(rng.normal(size=3)))
        state = self.truth.pair[0] + np.outer(0.999 * bounds, direction).ravel()
        shortest, longest = timers["min_measurement_interval"], timers["measurement_interval"]
        due = now + pick(rng, shortest, longest, (shortest + longest) // 2)
        if self.arrival is not None:
            self.post.append((self.arrival, Measurement(now, state, *bounds.tolist(), due)))
        fate = pick(rng, "late fix", *FIX_FATES) if rng.random() < self.fix_trouble else None
        shift = pick(rng, self.period // 2, self.period, self.period, 2 * self.period)
        self.stamp = due + shift * ((fate == "late fix") - (fate == "early fix"))
        latency = timers["measurement_latency"]
        self.arrival = self.stamp + pick(rng, 0, 0, latency) * (fate is None)
        if fate == "delayed fix":
            self.arrival += latency + shift
        if fate == "missing fix":
            self.arrival = None
        if fate:
            self.disruptions.append((min(due, self.stamp), fate))

    def _wish(self):
        """Make for a place in the zone or beyond the wall, at full thrust or to stop there."""
        rng, relative, period = self.rng, self.truth.relative, self.period / SECOND
        if self.aim is None or rng.random() < 0.12:
            self.aim = pick(rng, "lurk", "lurk", "ram", "ram", "flee", "thrash", "coast")
        elif rng.random() < 0.6:
            return np.zeros(3) if self.impulsive else self.request
        harmful, limit = self._harmful(), self.actuator["limit"]
        way = 0.5 * ZONE * unit(relative[:3]) - relative[:3]
        change = (0.25 * way / period - relative[3:]) / (1.0 if self.impulsive else period)
        self.request = {
            "lurk": unit(change) * min(np.linalg.norm(change), limit),
            "ram": limit * harmful,
            "flee": 1.5 * limit * unit(relative[:3]),
            "thrash": limit * rng.normal(size=3),
            "coast": np.zeros(3),
        }[self.aim]
        return self.request

    def _decide(self, now):
        for arrival, event in self.post:
            if arrival <= now:
                self.controller.handle(event)
        self.post = [each for each in self.post if each[0] > now]
        self.controller.handle(Proposal(now, self._wish()))
        decision = self.controller.step(now)
        self.decisions.append(decision)
        for warning in decision.warnings:
            if warning.startswith("the search failed"):
                self._fault(decision, warning)
        if decision.command is not None:
            self._check_command(decision)
            self._execute(decision.command, now)

    def _check_command(self, decision):
        """No command may ask for what the thrusters, the dwell time or the budget cannot give."""
        actuator, command = self.actuator, decision.command
        size, slack = np.linalg.norm(command.vector), 1.0 + 1e-9
        if not actuator.get("minimum", 0.0) / slack <= size <= actuator["limit"] * slack:
            self._fault(decision, f"a command of {size:g} is out of range")
        if (np.abs(command.vector) / slack > actuator.get("axis_limits", np.inf)).any():
            self._fault(decision, "a command is beyond the limit of an axis")
        if decision.delta_v > actuator.get("budget", np.inf) * slack:
            self._fault(decision, "the budget is overdrawn")
        fired = [time for time, _, executed in self.began if executed]
        if self.impulsive and fired and command.time - fired[-1] <= self.timers["dwell_time"]:
            self._fault(decision, "an impulse is within the dwell time")

    def _execute(self, command, now):
        rng, actuator, timeout = self.rng, self.actuator, self.timers.get("report_timeout")
        fate = pick(rng, *BURN_FATES) if rng.random() < self.burn_trouble else None
        fate = "refused burn" if fate == "lost burn" and timeout is None else fate
        vector = command.vector * {None: 1.0, "weak burn": 0.5}.get(fate, 0.0)
        size, start = np.linalg.norm(vector), max(command.time + self._off_time(), now)
        self.began.append((command.time, start, bool(size)))
        if size:
            error = actuator.get("fixed_error", 0.0) + actuator["relative_error"] * size
            given, end = vector + error * self._harmful(), start
            if not self.impulsive:
                end = command.time + self.period + self._off_time() * (fate is None)
            elif "acceleration" in actuator:
                end += math.ceil(size / actuator["acceleration"] * 1000) * SECOND // 1000
                given = given / ((end - start) / SECOND)
            if fate and not self.impulsive:
                end = start + self.period
            self.truth.burns.append(Burn(start, end, given))
        known = command.time + self.period * pick(rng, 1, 1, 2)
        if fate == "lost burn":
            known = command.time + timeout
        else:
            self.post.append((known, Execution(command.id, start, vector, executed=bool(size))))
        if fate:
            self.disruptions.append((now, fate))
            self.failures.append((command.time - self.lag, known))

    def _off_time(self):
        return pick(self.rng, -self.lag, self.lag)

    def _next_chance(self, decision):
        """The first execution time after this one that the dwell time and a blackout allow."""
        wait, timers = self.period, self.timers
        if self.impulsive:
            dwell = timers["dwell_time"] if decision.command else decision.dwell_remaining
            wait *= max(dwell // self.period + 1, 1)
            if decision.time_to_measurement - wait <= timers["measurement_duration"] + self.delay:
                wait = max(wait, decision.time_to_measurement)
        return decision.execution_time + wait

    def _promised_until(self, decision, following):
        """A certified decision that follows says that no sample was missed in between."""
        later = [start for time, start, _ in self.began if time > decision.execution_time]
        end = min([self._next_chance(decision), *later])
        if following is not None and following.guaranteed:
            end = max(end, following.time)
        return min([end, *(start for start, known in self.failures if known > decision.time)])

    def _judge(self):
        counts, times = self.outcome.counts, np.array(self.truth.times)
        broken = violations(self.keys, self.truth)
        counts.update(flights=1, decisions=len(self.decisions))
        counts.update(kind for time, kind in self.disruptions if time <= self.decisions[-1].time)
        counts["flights that break a constraint"] += any(each.max() > 0 for each in broken.values())
        for before, decision, following in zip(
            [None, *self.decisions], self.decisions, [*self.decisions[1:], None], strict=False
        ):
            self._check_hand_over(before, decision)
            counts["certified"] += decision.guaranteed
            promised = (times > decision.time) & (
                times <= self._promised_until(decision, following)
            )
            if not (decision.guaranteed and promised.any()):
                continue
            counts["certified and checked"] += 1
            counts["assured and checked"] += decision.assured
            for name, values in broken.items():
                if not (worst := values[promised].max()) <= ROUNDING:
                    self._fault(decision, f"certified, but {name!r} is broken by {worst:.3g}")
            estimate = decision.estimate
            error = (self.truth.chaser_at[decision.time] - estimate.state).reshape(2, 3)
            bounds = estimate.position_bound, estimate.velocity_bound
            if not (np.linalg.norm(error, axis=1) - bounds <= ROUNDING).all():
                self._fault(decision, "certified, but the truth is outside the estimate's bounds")

    def _check_hand_over(self, before, decision):
        """Count it. While nothing has gone wrong, a flight that is assured must stay so."""
        kinds = [
            "none" if not (each and each.guaranteed) else "escape" if each.assured else "theorem"
            for each in (before, decision)
        ]
        kind = " to ".join(kinds)
        if kind in HAND_OVERS and (kinds[0] != kinds[1] or before.escape is not decision.escape):
            self.outcome.counts[kind] += 1
        ends = self.keys["duration"] * SECOND, *(time for time, _ in self.disruptions)
        calm = all(decision.time < end for end in ends)
        if calm and kinds[0] == "escape" != kinds[1]:
            self._fault(decision, "the escape was lost though every premise held")

    def _fault(self, decision, text):
        self.outcome.faults.append(f"t = {decision.time / SECOND:g} s: {text}")


def _cornered(decision):
    reasons = {each.reason.value for each in decision.lapses}
    return decision.action.value != "wait" and bool(reasons & {"no_safe_command", "no_escape"})


def fly(seed):
    """The `Outcome` of this seed's flight."""
    return DisruptedFlight(seed).fly()
