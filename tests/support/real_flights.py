"""Random flights about real bodies, judged by an integrator, frames and barriers of their own.

Nothing here comes from rit_cbf but its public API. Every event falls on a tick, an eighth of a
sample, and every error is as large as its bound allows.
"""

import json
import math
from dataclasses import dataclass, field

import numpy as np

from rit_cbf import Action, BodyFix, Execution, Measurement, Proposal, parse_scenario

TICKS, SAMPLES = 8, 20
MU, EARTH, J2 = 3.986004418e14, 6378137.0, 1.08262668e-3
WORLDS = ("low", "eccentric", "geostationary", "table", "ripples")
EFFECTS = ("fix", "shape", "push", "gradient", "thruster", "timing", "target", "burn", "zone")
KINDS = (
    "keep_out_sphere",
    "keep_out_ellipsoid",
    "box",
    "keep_in_sphere",
    "approach_cone",
    "speed_limit",
    "approach_plane",
)
_NOISE = np.array([1e-4, 1e-7])
"""Covers this module's own integration (m, m/s)."""


class Ripples:
    """A user's own dynamics: strongly curved, damped, and with a Coriolis term."""

    stiffness, wavelength = 1e-4, 400.0
    damping = np.array([[-4e-3, 6e-3, 0.0], [-6e-3, -4e-3, 0.0], [0.0, 0.0, -1e-3]])
    region_bounds = (0.04 * math.sqrt(3.0), *(1e-4 / 400.0**k for k in range(14)))

    def acceleration(self, positions):
        return -self.stiffness * self.wavelength * np.sin(positions / self.wavelength)

    def gradient(self, positions):
        return -self.stiffness * np.cos(positions / self.wavelength)[..., None] * np.eye(3)

    def local_bounds(self, path, radius, order):
        return self.region_bounds[: order + 1]


def size(vectors):
    return np.sqrt((vectors * vectors).sum(axis=-1))


def sizes(states):
    return size(states.reshape(*states.shape[:-1], 2, 3))


def aim(rng, count=3):
    vector = rng.normal(size=count) if rng.random() < 0.5 else np.eye(count)[rng.integers(count)]
    return vector / size(vector) * rng.choice([-1.0, 1.0])


def acceleration(world, states):
    r = states[..., :3]
    if world == "table":
        return 0.0 * r
    if world == "ripples":
        return Ripples().acceleration(r) + states[..., 3:] @ Ripples.damping.T
    square = (r * r).sum(axis=-1, keepdims=True)
    bulge = 1.5 * J2 * EARTH**2 / square * ((1.0, 1.0, 3.0) - 5.0 * r[..., 2:] ** 2 / square)
    return -MU * r / square**1.5 * (1.0 + bulge)


def advance(world, states, step, push=0.0):
    def slope(x):
        return np.concatenate((x[..., 3:], acceleration(world, x) + push), axis=-1)

    a = slope(states)
    b = slope(states + 0.5 * step * a)
    c = slope(states + 0.5 * step * b)
    return states + step / 6.0 * (a + 2.0 * (b + c) + slope(states + step * c))


def path(world, states, step, count, push=0.0):
    found = [states]
    for _ in range(count):
        found.append(advance(world, found[-1], step, push))
    return np.array(found)


def in_orbit_frame(world, body, offset):
    r, momentum = body[..., :3], np.cross(body[..., :3], body[..., 3:])
    radius, spin = size(r)[..., None], size(momentum)[..., None]
    x, z = r / radius, momentum / spin
    lift = (acceleration(world, body) * z).sum(axis=-1, keepdims=True)
    rate = offset[..., 3:] - np.cross(momentum / radius**2 + r * lift / spin, offset[..., :3])
    axes = np.stack((x, np.cross(z, x), z), axis=-2)
    return (axes @ offset[..., :3, None])[..., 0], (axes @ rate[..., None])[..., 0]


@dataclass
class Findings:
    """The least slack of each claim, which is negative where that claim is false."""

    certified: int = 0
    assured: int = 0
    slack: dict = field(default_factory=dict)

    def note(self, claim, slack):
        self.slack[claim] = min(self.slack.get(claim, math.inf), float(slack))

    @property
    def broken(self):
        return {claim: slack for claim, slack in self.slack.items() if not slack >= -1e-6}


class Flight:
    """One seed's scenario and truth. A keyword replaces the draw of that name."""

    def __init__(self, seed, **chosen):
        rng = self.rng = np.random.default_rng(seed)
        self.drawn, self.escape = {}, chosen.get("escape", "off")

        def draw(name, *options):
            self.drawn[name] = chosen.get(name, options[rng.integers(len(options))])
            return self.drawn[name]

        self.world = draw("world", *WORLDS)
        self.orbiting = self.world in WORLDS[:3]
        self.impulsive, self.relative = (
            draw("impulsive", True, False),
            draw("relative", True, False),
        )
        some = tuple(rng.choice(EFFECTS, rng.integers(2, 6), replace=False).tolist())
        self.effects = draw("effects", *[(each,) for each in EFFECTS], *[some] * 5)
        self.period = draw("period", 2, 8) * (16 if self.world == "geostationary" else 1)
        self.tick, self.delay = self.period / TICKS, draw("delay", 0, 1, 2)
        self.lag = draw("lag", 1, 3) * ("timing" in self.effects)
        self.drift = draw("drift", 0, 0, 6) * TICKS
        self.ticks = (SAMPLES + 3) * TICKS + self.drift
        self.speed = draw("speed", 0.2, 2.0) / self.period
        self.push = ("push" in self.effects) * 0.02 / self.period**2
        self.gradient = ("gradient" in self.effects and self.relative) * 2e-5 / self.period**2
        self.miss = ("thruster" in self.effects) * 0.1
        self.bounds = _NOISE + bool({"fix", "shape"} & {*self.effects}) * np.array(
            [rng.choice([0.0, 2.0]), 0.1 / self.period]
        )
        self._place_bodies(draw)
        self.entries = [self._entry(draw, number) for number in range(2)]
        self.keys = self._keys(draw)

    def _place_bodies(self, draw):
        rng, world = self.rng, self.world
        target = np.append(300.0 * aim(rng), self.speed * aim(rng) * draw("moving", 0, 1))
        if self.orbiting:
            radius, boost = {"low": (6.9e6, 1.0), "eccentric": (8e6, 1.25)}.get(world, (4.2e7, 1.0))
            out, climb = aim(rng), 0.25 * (world == "eccentric") * rng.uniform(-1, 1)
            along = np.cross(out, rng.normal(size=3))
            heading = boost * along / size(along) + climb * out
            target = np.append(radius * out, math.sqrt(MU / radius) * heading)
        apart = np.append(draw("apart", 150.0, 2000.0) * aim(rng), self.speed * aim(rng))
        self.start = {"target": target, "zone": target + apart * np.repeat([1, rng.integers(2)], 3)}
        self.start["chaser"] = target + np.append(100.0 * aim(rng), self.speed * aim(rng))
        self.body_fixes, self.tracking = [], []
        self.burn = ("burn" in self.effects) * 0.05 / self.period**2 * aim(rng)
        far = draw("far", 1.0, 30.0, 1000.0 if self.orbiting else 100.0) if self.relative else 1.0
        modelled = {n: path(world, self.start[n], self.tick, self.ticks) for n in self.start}
        self.real = dict(modelled)
        at_rest = draw("pinned", False, False, True) or not self.start["zone"][3:].any()
        self.pinned = at_rest and not self.orbiting and "zone" not in self.effects
        if {"target", "burn"} & {*self.effects}:
            self._track("target", 3.0 * far * ("target" in self.effects), self.burn, draw)
        if "zone" in self.effects:
            self._track("zone", 3.0, draw("zone_burn", 0, 0.02) / self.period**2 * aim(rng), draw)
        elif self.pinned:
            self.real["zone"] = np.tile(
                self.start["zone"] * np.repeat([1, 0], 3), (self.ticks + 1, 1)
            )
        elif self.relative:
            self.real["zone"] = modelled["zone"] + self.real["target"] - modelled["target"]

    def _track(self, body, error, burn, draw):
        """Each fix's bounds are the very most that the body strays from its path."""
        rng, interval = self.rng, draw(f"{body}_interval", 11, 40, 130)
        scale = error * np.repeat(
            draw(f"{body}_error", (1, 0), (0, 0.02 / self.period), (1, 0.02 / self.period)), 3
        )

        def off():
            return scale * np.append(aim(rng), aim(rng))

        real = self.real[body] = path(
            self.world, self.start[body] + off(), self.tick, self.ticks, burn
        )
        times = np.arange(0, SAMPLES * TICKS, interval)
        states = real[times] + [off() for _ in times]
        paths = path(self.world, states, self.tick, self.ticks)
        gaps = [sizes(paths[: len(real) - k, n] - real[k:]) for n, k in enumerate(times)]
        bounds = np.array([gap[: interval + 1].max(axis=0) for gap in gaps]) * 1.00001 + _NOISE
        for k, state, bound in zip(times.tolist(), states, bounds.tolist(), strict=True):
            fix = BodyFix(self.time(k), body, state, *bound, self.time(k + interval))
            self.body_fixes.append((k + (k > 0) * rng.integers(TICKS), fix))
        limits, drift = bounds.max(axis=0), np.concatenate(gaps).max(axis=0) * 1.00001 + _NOISE
        keys = {"body": body, "interval": interval * self.tick}
        keys |= {"position_limit": limits[0], "velocity_limit": limits[1]}
        if draw(f"{body}_drift", True, False):
            keys["drift"] = {"position": drift[0], "velocity": drift[1]}
        self.tracking.append(keys)

    def _entry(self, draw, number):
        """The first constraint is about the target, and the second about a body of its own."""
        rng, name = self.rng, ("near", "zone")[number]
        kind = draw(f"{name}_kind", *KINDS[: 7 if self.orbiting and not number else 6])
        entry = {"name": name, "kind": kind}
        entry["lookahead"] = draw(f"{name}_lookahead", 0.0, 1.0, 5.0) * self.period
        if draw(f"{name}_window", False, False, True):
            start, end = np.sort(rng.uniform(0.0, SAMPLES * self.period, 2))
            entry["window"] = {"start": start, "end": end, "onset_rate": 10.0 / self.period}
        if kind != "approach_plane":
            frame = draw(f"{name}_frame", "inertial", "orbit", "orbit")
            entry["frame"] = frame if self.orbiting else "inertial"
        if number:
            zone = self.start["zone"]
            entry["orbit"] = {"point": zone[:3]} if self.pinned else _state(zone)
        body = self.real[("target", "zone")[number]][0]
        chaser = (
            self.start["chaser"] + self.relative * (self.real["target"] - self.start["target"])[0]
        )
        y, rate = self._seen(entry, body, chaser - body)
        room = draw(f"{name}_room", 30.0, 400.0)
        if kind == "approach_plane":
            return entry | {"distance": -y[0] - room}
        if kind == "speed_limit":
            return entry | {"base_speed": size(rate) + 0.1 * room / self.period, "slope": 1e-3}
        way = aim(rng)
        if kind == "approach_cone":
            return entry | {"axis": way, "half_angle": 30.0, "apex": y - 3.0 * room * way}
        return (
            entry
            | {
                "keep_out_sphere": {"radius": 50.0, "centre": y + (50.0 + room) * way},
                "keep_out_ellipsoid": {
                    "semi_axes": [30, 60, 40],
                    "centre": y + (60.0 + room) * way,
                },
                "box": {"half_widths": [room, 2.0 * room, room], "centre": y},
                "keep_in_sphere": {"radius": 3.0 * room, "centre": y + 2.0 * room * way},
            }[kind]
        )

    def _keys(self, draw):
        period, model = self.period, {"model": "gravity", "j2": J2}
        if not self.orbiting:
            model = {
                "model": "double_integrator" if self.world == "table" else f"{__name__}:Ripples"
            }
        passive = []
        if self.drift:
            of = draw("passive", "near", "zone")
            passive = [
                {
                    "name": "drift",
                    "kind": "passive_safety",
                    "of": of,
                    "time": self.drift * self.tick,
                }
            ]
        self.fix_interval = draw("fix_interval", 40, 47, 90)
        return {
            "duration": self.ticks * self.tick,
            "dynamics": model
            | {"disturbance_bound": self.push + 1e-9, "disturbance_gradient": self.gradient},
            "target": _state(self.start["target"]),
            "chaser": _state(self.start["chaser"]),
            "actuator": {
                "kind": "impulsive" if self.impulsive else "continuous",
                "relative_error": self.miss,
                "limit": 4.0 * self.speed / (1 if self.impulsive else period),
                "timing_error": self.lag * self.tick,
            },
            "timers": {
                "sample_period": period,
                "measurement_interval": self.fix_interval * self.tick,
                "dwell_time": draw("dwell", 0, 2) * period * self.impulsive,
                "input_delay": self.delay * period,
                "measurement_latency": 2 * period,
            },
            "station": {
                "position_limit": self.bounds[0],
                "velocity_limit": self.bounds[1],
                "relative": self.relative,
            },
            "tracking": self.tracking,
            "filter": {
                "tube": draw("tube", "tight", "tight", "ball", "local_ball"),
                "decay_rate": 1.0 / period,
                "escape": self.escape,
            },
            "guidance": {"law": "external", "timeout": 0.0},
            "constraints": self.entries + passive,
        }

    def time(self, tick):
        return round(int(tick) * self.tick * 1e9)

    def _seen(self, entry, body, offset):
        if entry["kind"] == "approach_plane":
            start = self.start["target"]
            scale = math.sqrt(2.0 * MU / size(start[:3]) - size(start[3:]) ** 2)
            v, pull = body[..., 3:] / scale, acceleration(self.world, body) / scale
            rate = pull * offset[..., :3] + v * offset[..., 3:]
            return (v * offset[..., :3]).sum(-1, keepdims=True), rate.sum(-1, keepdims=True)
        if entry["frame"] == "orbit":
            return in_orbit_frame(self.world, body, offset)
        return offset[..., :3], offset[..., 3:]

    def barrier(self, entry, ticks, states, gamma):
        """h (..., rows) about the real body, or -inf outside the window."""
        body = self.real["zone" if "orbit" in entry else "target"][ticks]
        y, rate = self._seen(entry, body, states - body)
        values = _barrier(entry, y - entry.get("centre", entry.get("apex", 0.0)), rate, gamma)
        window, times = entry.get("window", {"start": -1.0, "end": math.inf}), ticks * self.tick
        return np.where(
            ((times >= window["start"]) & (times <= window["end"]))[..., None], values, -np.inf
        )

    def _disturbance(self, ticks, states):
        """The range of a tick's start, less the most that it can shrink within the tick."""
        distance, speed = np.moveaxis(sizes(states - self.real["target"][ticks]), -1, 0)
        least = np.maximum(distance - self.tick * (speed + 2.0 * self.speed), 0.0)
        return (self.push + self.gradient * least)[
            ..., None
        ] * self.wind + self.relative * self.burn

    def _fix(self, tick, state):
        rng, shape = self.rng, None
        error = np.repeat(self.bounds - _NOISE, 3) * np.append(
            *rng.permutation([self.wind, -self.wind, aim(rng)])[:2]
        )
        if "shape" in self.effects:
            root = (
                rng.normal(size=(6, rng.integers(1, 7)))
                * np.repeat(self.bounds - _NOISE, 3)[:, None]
                / 3.0
            )
            error = root @ aim(rng, root.shape[1])
            error /= max(1.0, *(sizes(error) / self.bounds * 1.0001))
            shape = root @ root.T + np.diag(np.repeat(_NOISE, 3) ** 2) * (self.world != "table")
        seen = state - self.relative * self.real["target"][tick] + error
        return Measurement(
            self.time(tick), seen, *self.bounds, self.time(tick + self.fix_interval), shape=shape
        )

    def fly(self):
        """Fly it, and weigh every certified decision against what then happened."""
        rng, self.wind = self.rng, aim(self.rng)
        text = json.dumps(self.keys, default=lambda array: array.tolist())
        scenario = parse_scenario(text, check_start=False)
        controller, self.names = scenario.controller(), scenario.mission.constraint_names
        state = (
            self.start["chaser"] + self.relative * (self.real["target"] - self.start["target"])[0]
        )
        post, burns = list(self.body_fixes), np.zeros((self.ticks + TICKS, 3))
        self.before, self.after, self.decisions = [], [], []
        for tick in range((SAMPLES + 3) * TICKS):
            if not tick % self.fix_interval:
                post.append((tick + (tick > 0) * rng.integers(TICKS), self._fix(tick, state)))
            if not tick % TICKS and tick < SAMPLES * TICKS:
                for event in [event for due, event in post if due <= tick]:
                    controller.handle(event)
                post = [each for each in post if each[0] > tick]
                wish = self.keys["actuator"]["limit"] * aim(rng) * rng.choice([0.0, 0.1, 0.5])
                controller.handle(Proposal(self.time(tick), wish))
                decision = controller.step(self.time(tick))
                self.decisions.append((decision, self._execute(decision, tick, burns, post)))
            self.before.append(state)
            state = state + np.append(np.zeros(3), burns[tick]) * self.impulsive
            self.after.append(state)
            push = self._disturbance(tick, state) + burns[tick] * (not self.impulsive)
            state = advance(self.world, state, self.tick, push)
        return self._judge()

    def _execute(self, decision, tick, burns, post):
        """Returns the tick at which the command began."""
        due, command = tick + self.delay * TICKS, decision.command
        if command is None:
            return due
        first, last = due + self.lag * self.rng.choice([-1, 1], 2)
        first, vector = max(first, tick), command.vector.astype(np.float32).astype(float)
        burn = vector + self.miss * size(vector) * self.wind
        burns[first : first + 1 if self.impulsive else last + TICKS] += burn
        post.append((first + 1, Execution(command.id, self.time(first), vector)))
        return first

    def _judge(self):
        found, states = Findings(), np.array([self.after, self.before])
        ticks = np.arange(states.shape[1])
        claims = {each["name"]: self._worst(each, ticks, states, 0) for each in self.entries}
        if self.drift:
            (kept,) = (each for each in self.entries if each["name"] == self.drawn["passive"])
            claims["drift"] = self._worst(kept, ticks, states, self.drift).max(
                axis=-1, keepdims=True
            )
        for number, (decision, began) in enumerate(self.decisions):
            if not decision.guaranteed:
                continue
            found.certified += 1
            found.assured += decision.assured
            tick, estimate = number * TICKS, decision.estimate
            error = sizes(
                states[1, tick] - self.relative * self.real["target"][tick] - estimate.state
            )
            radii = np.array([estimate.position_bound, estimate.velocity_bound])
            found.note("estimate", (1.0 - error / radii).min())
            first, last = self._span(number, began)
            for name, values in claims.items():
                both = np.concatenate(
                    (values[:, 0, first:last], values[:, 1, first + 1 : last + 1]), axis=1
                )
                h, kappa = both.max(axis=1)
                h = kappa if decision.assured else h  # An escape's margins have no lookahead.
                rows = [n for n, each in enumerate(self.names) if each.startswith(name)]
                rows = rows or [n for n, each in enumerate(self.names) if each.startswith("face")]
                if h.max() > -math.inf:
                    found.note(name, np.min(-decision.margins[rows] - h))
                    found.note(f"{name} inside", -kappa.max())
        return found

    def _span(self, number, began):
        """From a decision's execution to the next chance to act, as both really fell."""
        due = (number + self.delay) * TICKS
        first, last = began if self.impulsive else min(began, due), due + TICKS
        for later, start in self.decisions[number + 1 :]:
            if later.action is not Action.WAIT or not later.guaranteed:
                return first, start if self.impulsive else min(start, last)
            last += TICKS
        return first, last

    def _worst(self, entry, ticks, states, drift):
        """The largest h and kappa on a drift from after and before a tick, (2, 2, ticks, rows)."""
        worst = -np.inf
        for _ in range(drift + 1):
            now = [self.barrier(entry, ticks, states, gamma) for gamma in (entry["lookahead"], 0.0)]
            worst = np.maximum(worst, now)
            states = advance(self.world, states, self.tick, self._disturbance(ticks, states))
            ticks = ticks + 1
        return worst


def _state(state):
    return {"state": {"position": state[:3], "velocity": state[3:]}}


def _barrier(entry, y, rate, gamma):
    kind, ahead = entry["kind"], y + gamma * rate
    if kind == "box":
        return np.concatenate((ahead, -ahead), axis=-1) - np.tile(entry["half_widths"], 2)
    if kind == "approach_plane":
        return ahead + entry["distance"]
    if kind == "speed_limit":
        value = size(rate) - entry["base_speed"] - entry["slope"] * size(y)
    elif kind == "keep_in_sphere":
        value = ((y * (y + 2.0 * gamma * rate)).sum(-1) / entry["radius"] - entry["radius"]) / 2.0
    elif kind == "approach_cone":
        along, angle = ahead @ entry["axis"], math.radians(entry["half_angle"])
        value = size(np.cross(ahead, entry["axis"])) * math.cos(angle) - along * math.sin(angle)
    else:
        axes = np.ones(3) * entry.get("semi_axes", entry.get("radius"))
        y, rate = y * axes.min() / axes, rate * axes.min() / axes
        value = axes.min() - size(y) - gamma * (y * rate).sum(-1) / size(y)
    return value[..., None]
