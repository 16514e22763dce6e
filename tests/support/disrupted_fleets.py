"""Three spacecraft that ram each other, on an integrator and a link that are not the plant's.

Every error is at its bound, and towards the nearest peer. The link keeps each message for ever, and
repeats old ones. Controllers restart, skip samples, withhold commands and are given sudden walls.
"""

import json
from collections import Counter
from itertools import combinations

import numpy as np

from rit_cbf import SECOND, BodyFix, Change, Measurement, parse_fleet
from rit_cbf.events import Plane

WORLDS = "table", "orbit", "tracked", "relative"
NAMES, SEPARATION, PERIOD, LIMIT = "abc", 1.0, SECOND // 2, 0.2
MU, RADIUS = 3.986004418e14, 6.8e6
PUSH, SHARE, FIX, BODY_FIX = 5e-5, 0.02, (4e-3, 5e-4), (0.02, 1e-4)


def unit(vector):
    return vector / np.linalg.norm(vector)


class Shifty:
    """Offers planes near to where either spacecraft is, and steers at the nearest peer."""

    intent = None

    def __init__(self, flight, name):
        self._flight, self._name = flight, name

    def propose(self, _):
        return LIMIT * self._flight.aims()[NAMES.index(self._name)]

    def planes(self, _, around, *__):
        random, places = self._flight.random, dict(zip(NAMES, self._flight.places(), strict=True))
        own, wanted = places[self._name], {}
        for peer in around.pairs:
            normal = unit(unit(places[peer] - own) + random.normal(0.0, 0.01, 3))
            ends = normal @ own + 0.5 * SEPARATION, normal @ places[peer] - 0.5 * SEPARATION
            wanted[peer] = Plane(normal, ends[0] + random.random() * (ends[1] - ends[0]))
        return wanted

    def neighbours(self):
        return ()

    def recipients(self, around):
        return dict.fromkeys(around.pairs, True)


class Flight:
    """`least` has the least margins (m) at any instant that certified decisions answered for."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng([seed, 2])
        self.world = WORLDS[seed % len(WORLDS)]
        self._delays = {name: int(random.integers(4)) for name in NAMES}
        self._lag, self._fixes = random.choice([0.0, 0.004]), int(random.integers(1, 4))
        self._members = parse_fleet(json.dumps(self._document())).members
        states = [self._members[name].initial_state for name in NAMES]
        self._states = np.array([*states, self._members["a"].body_states["target"]])
        self._controllers = {name: self._controller(name, 0) for name in NAMES}
        self._lives, self._said, self._firings = Counter(), {name: [] for name in NAMES}, []
        self._walls, self._claims = {}, {}
        self.least, self.counts = dict.fromkeys(("pair", "plane", "wall"), np.inf), Counter()

    def fly(self, samples):
        for sample in range(samples):
            for name in NAMES:
                self._decide(name, sample)
            self._move(sample)
        return self

    def places(self):
        """In the real target's frame."""
        return (self._states[:3, :3] - self._states[3, :3]) @ self._axes().T

    def aims(self):
        ways = self._states[:3, :3] - self._states[:3, None, :3]
        nearest = (np.linalg.norm(ways, axis=2) + 1e9 * np.eye(3)).argmin(axis=1)
        return np.array([unit(ways[own, other]) for own, other in enumerate(nearest)])

    def _axes(self):
        if self.world == "table":
            return np.eye(3)
        radial, normal = unit(self._states[3, :3]), unit(np.cross(*self._states[3].reshape(2, 3)))
        return np.array([radial, np.cross(normal, radial), normal])

    def _document(self):
        frame = "inertial" if self.world == "table" else "orbit"
        centre, period = self.random.uniform(-20.0, 20.0, 3), PERIOD / SECOND
        tracking = {"body": "target", "interval": 4 * period}
        tracking |= {"position_limit": BODY_FIX[0], "velocity_limit": BODY_FIX[1]}
        tracking["drift"] = {"position": 0.04, "velocity": 4e-4}
        return {
            "duration": 50,
            "separation": SEPARATION,
            "fleet": [
                {
                    "name": name,
                    "chaser": {"offset": {"frame": frame, "position": (centre + way).tolist()}},
                    "timers": {"input_delay": period * self._delays[name]},
                }
                for name, way in zip(NAMES, 1.5 * np.eye(3), strict=True)
            ],
            "dynamics": {
                "model": "double_integrator" if self.world == "table" else "gravity",
                "disturbance_bound": PUSH,
            },
            "target": None if self.world == "table" else {"elements": {"semi_major_axis": RADIUS}},
            "tracking": [tracking] * (self.world in WORLDS[2:]),
            "actuator": {"kind": "continuous", "limit": LIMIT, "relative_error": SHARE}
            | {"timing_error": self._lag},
            "timers": {"sample_period": period, "measurement_interval": period * self._fixes}
            | {"missed_samples": 1},
            "station": {"position_limit": FIX[0], "velocity_limit": FIX[1]}
            | {"relative": self.world == "relative"},
            "constraints": [{"name": "near", "kind": "keep_in_sphere", "radius": 60}],
        }

    def _controller(self, name, incarnation):
        controller = self._members[name].controller(incarnation > 0, incarnation)
        controller.guidance = controller.member.negotiator = Shifty(self, name)
        return controller

    def _decide(self, name, sample):
        random, time, start = self.random, sample * PERIOD, sample + self._delays[name]
        if sample and random.random() < 0.006:
            self._lives[name] += 1
            self._controllers[name] = self._controller(name, self._lives[name])
            self._walls.pop(name, None)
            self._claims.pop((name, start), None)
        controller = self._controllers[name]
        for event in (*self._measured(name, sample), *self._heard(name)):
            controller.handle(event)
        if (name, start) in self._claims and random.random() < 0.05:
            return  # The last decision has answered for a skip.
        self._change(name, time)
        decision = controller.step(time)
        if random.random() < 0.03:
            decision = controller.withhold(decision)
        elif command := decision.command:
            begin = (command.time / SECOND) + self._lag * random.choice([-1.0, 1.0])
            self._firings.append((NAMES.index(name), max(begin, time / SECOND), begin, command))
        for message in decision.messages:
            self._said[message.recipient].append(message)
        self.counts.update(decisions=1, assured=decision.assured)
        self.counts.update(accepted=sum(each.accepted for each in decision.answers))
        self._claims.pop((name, start), None)
        if decision.guaranteed:
            claim = controller._monitor.separation.sides, self._walls.get(name)
            for covered in range(start, controller._monitor._standing.until // PERIOD):
                self._claims[name, covered] = claim

    def _measured(self, name, sample):
        time, own, target = sample * PERIOD, NAMES.index(name), self._states[3]
        away = -self.aims()[own]
        if self.world in WORLDS[2:] and sample % 4 == 0:
            state = target - 0.999 * np.outer(BODY_FIX, away).ravel()
            yield BodyFix(time, "target", state, *BODY_FIX, time + 4 * PERIOD)
        if sample % self._fixes == 0:
            state = self._states[own] - target * (self.world == "relative")
            state = state + 0.999 * np.outer(FIX, away).ravel()
            yield Measurement(time, state, *FIX, time + self._fixes * PERIOD)

    def _heard(self, name):
        said, random = self._said[name], self.random
        heard = [each for each in said[-8:] if random.random() < 0.4]
        heard += [said[index] for index in random.integers(len(said) or 1, size=2) if said]
        return [heard[index] for index in random.permutation(len(heard))]

    def _change(self, name, time):
        """A wall comes just ahead of a spacecraft, and goes again."""
        own, random = NAMES.index(name), self.random
        if name in self._walls and random.random() < 0.2:
            self._controllers[name].handle(Change(time, "wall"))
            del self._walls[name]
        elif random.random() < 0.04:
            normal = self._axes() @ self.aims()[own]
            distance = normal @ self.places()[own] + random.uniform(0.0, 0.4)
            keys = {"kind": "polytope", "faces": [{"normal": normal, "distance": distance}]}
            keys["frame"] = "inertial" if self.world == "table" else "orbit"
            self._controllers[name].handle(Change(time, "wall", keys))
            self._walls[name] = normal, distance

    def _move(self, sample):
        start, period, aims = sample * PERIOD / SECOND, PERIOD / SECOND, self.aims()
        self._firings = [each for each in self._firings if each[2] + period > start]
        cuts = {0.0, self._lag, period / 3, 2 * period / 3, period - self._lag, period}
        cuts = start + np.array(sorted(cuts))
        for begin, span in zip(cuts, np.diff(cuts), strict=False):
            pushes = np.vstack((0.999 * PUSH * aims, np.zeros(3)))
            for own, first, planned, command in self._firings:
                if first < begin + 0.5 * span < planned + period:
                    error = 0.999 * SHARE * np.linalg.norm(command.vector)
                    pushes[own] += command.vector + error * aims[own]
            self._judge(sample)
            self._states = self._after(span, pushes)
        self._judge(sample)

    def _after(self, span, pushes):
        def rates(states):
            radii = np.linalg.norm(states[:, :3], axis=1)[:, None]
            gravity = 0.0 if self.world == "table" else -MU * states[:, :3] / radii**3
            return np.hstack((states[:, 3:], gravity + pushes))

        slopes = [rates(self._states)]
        for share in 0.5, 0.5, 1.0:
            slopes.append(rates(self._states + share * span * slopes[-1]))
        return self._states + span / 6.0 * np.tensordot([1, 2, 2, 1], slopes, 1)

    def _judge(self, sample):
        places = dict(zip(NAMES, self.places(), strict=True))
        claims = {
            name: self._claims[name, sample] for name in NAMES if (name, sample) in self._claims
        }
        for name, (sides, wall) in claims.items():
            for peer, plane in sides:
                beyond = np.dot(plane.normal, places[name]) - plane.offset
                self._note("plane", (-beyond if name < peer else beyond) - 0.5 * SEPARATION)
            if wall:
                self._note("wall", wall[1] - wall[0] @ places[name])
        for first, second in combinations(claims, 2):
            kept = {plane for peer, plane in claims[first][0] if peer == second}
            self.counts["unshared"] += not any((first, each) in claims[second][0] for each in kept)
            self._note("pair", np.linalg.norm(places[first] - places[second]) - SEPARATION)

    def _note(self, kind, margin):
        self.least[kind] = min(self.least[kind], float(margin))
