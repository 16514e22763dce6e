"""The promises that a scenario makes about the real bodies, and the first one that they broke."""

import math

import numpy as np

from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.ephemeris_error import ROUNDING
from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length, norms
from rit_cbf.model.tracking import TARGET


class Premises:
    """Holds each untracked body to its uncertainty, and takes note of what the tracker finds."""

    def __init__(self, mission: Mission, bodies: Bodies) -> None:
        self._bodies = bodies
        self._watched = [
            (constraint.on_drifts, name, allowed)
            for constraint in mission.constraints
            for name, allowed in allowances(constraint).items()
            if bodies.rests_on_the_model(name)
        ]
        self._first: tuple[float, str] = math.inf, ""
        self._foresight = max((each.drift_time for each in mission.constraints), default=0.0)

    def note(self, time: float, words: str) -> None:
        """A promise is broken from `time` (s), which may lie ahead."""
        self._first = min(self._first, (time, words))

    def broken(self, now: float) -> str | None:
        """The first broken promise that a decision up to `now` (s) can have rested on."""
        return self._first[1] if self._first[0] <= now + self._foresight else None

    def watch(self, start: float, end: float) -> None:
        """Check the untracked bodies over this part of the flight (s), and the drifts from it."""
        for constraint, name, allowed in self._watched:
            first = max(start + constraint.drift_time * (start > 0.0), constraint.window[0])
            last = min(end + constraint.drift_time, constraint.window[1])
            if first > min(last, self._first[0]):
                continue
            times, distances = distance_from_model(self._bodies, name, first, last)
            rounding = ROUNDING * length(self._bodies.at(name, first)[:3])
            if len(beyond := np.flatnonzero(distances > allowed + rounding)):
                time = float(times[beyond[0]])
                remedy = "track it" if name != TARGET else "track it, or set station.relative"
                self.note(
                    time,
                    f"from {time:.6g} s, {name} was further from its modelled place than its "
                    f"uncertainty, {allowed:g} m; {remedy}",
                )


def allowances(constraint: Constraint) -> dict[str, float]:
    """How far (m) each body of a constraint may be from its modelled place."""
    barrier = constraint.barrier
    rows = barrier.uncertainty if isinstance(barrier, KeepOut) else np.zeros(len(constraint.names))
    if len(constraint.bodies) > 1:
        return dict(zip(constraint.bodies, rows.tolist(), strict=True))
    return dict.fromkeys(constraint.bodies, float(rows.min()))


def distance_from_model(bodies: Bodies, name: str, start: float, end: float) -> tuple[Array, Array]:
    """Times (s), and a body's distance then from the place that the model gives it."""
    times = bodies.paths[name if name in bodies.paths else TARGET].grid(start, end)
    offsets = bodies.states(name, times) - bodies.modelled(name, times)
    if name != TARGET and bodies.is_placed_by_the_target(name):
        offsets -= bodies.states(TARGET, times) - bodies.modelled(TARGET, times)
    return times, norms(offsets[:, :3])
