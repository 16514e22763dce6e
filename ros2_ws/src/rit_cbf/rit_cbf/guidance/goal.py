"""Where guidance is going: points, and ellipses about the target."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, cross, dot, norms
from rit_cbf.model.frames import OrbitFrame

Point = tuple[float, float, float]

_SEARCH = np.linspace(-math.pi, math.pi, 65)


class BodyPoint(NamedTuple):
    """A point that turns with the target, in its own axes (m)."""

    x: float
    y: float
    z: float


def point_in(frame: str, point: Point) -> Point:
    """A point that is given in the `orbit` or the `body` frame."""
    return BodyPoint(*point) if frame == "body" else point


@dataclass(frozen=True)
class Waypoint:
    """A point to be at from `arrival_time` on, for `hold` (s). No `tolerance` is the goal's."""

    position: Point
    arrival_time: float
    hold: float = 0.0
    tolerance: float | None = None


@dataclass(frozen=True)
class Ellipse:
    """A safety ellipse: a closed relative orbit that is to the side when level with the target.

    At the phase p it is at (radial cos p, centre - 2 radial sin p, cross_track sin p) in the orbit
    frame (m). The phase turns with the target's orbit, and may start anywhere.
    """

    radial: float
    cross_track: float
    centre: float = 0.0

    def points(self, phases: Array) -> Array:
        """The positions (N, 3)."""
        points: Array = self._about_centre(phases) + np.array([0.0, self.centre, 0.0])
        return points

    def nearest_phase(self, position: Array) -> float:
        """The phase of the nearest point, by three grids, each within two steps of the last."""
        phase = 0.0
        for scale in (1.0, 1.0 / 32, 1.0 / 32**2):
            phases = phase + scale * _SEARCH
            phase = float(phases[norms(self.points(phases) - position).argmin()])
        return phase

    def states(self, mission: Mission, times: Array, phase: float) -> Array:
        """The inertial offsets (N, 6) from the target of a flight that starts at `phase`."""
        transforms, rates, angles = _turning(mission, times)
        velocities = rates[:, None] * self._about_centre(phase + angles + 0.5 * math.pi)
        local = np.hstack((self.points(phase + angles), velocities))
        return np.linalg.solve(transforms, local[..., None])[..., 0].astype(float)

    def fitted_phase(self, mission: Mission, times: Array, offsets: Array) -> float:
        """The phase at the first time that best keeps the swing of these inertial offsets.

        It leaves out the place along the track, which costs far less to change.
        """
        transforms, rates, angles = _turning(mission, times)
        x, _, z, climb, _, sway = (transforms @ offsets[..., None])[..., 0].T
        swing = self.radial * (x - 1j * climb / rates) + self.cross_track * (sway / rates + 1j * z)
        return float(np.angle(swing @ np.exp(-1j * angles)))

    def _about_centre(self, phases: Array) -> Array:
        axes = np.array([[self.radial, 0.0, 0.0], [0.0, -2.0 * self.radial, self.cross_track]])
        offsets: Array = np.stack((np.cos(phases), np.sin(phases)), axis=-1) @ axes
        return offsets


Place = Point | Ellipse


def distance_from(place: Place, position: Array) -> float:
    """From a position in the orbit frame to the point, or to the ellipse's nearest point (m)."""
    if isinstance(place, Ellipse):
        return math.dist(position, place.points(np.array([place.nearest_phase(position)]))[0])
    return math.dist(position, place)


def outline(place: Place) -> Array:
    """Points (N, 3) that draw a place: the one, or a closed line."""
    return place.points(_SEARCH) if isinstance(place, Ellipse) else np.array([place], dtype=float)


def goal_states(mission: Mission, goal: Point | None, times: Array) -> Array:
    """The inertial states (N, 6) of a point that rests at `goal` from the target."""
    if goal is None or not any(goal):
        return mission.target.states(times)[:, 0]
    target = mission.target.sample(times)
    states: Array = target.states[:, 0]
    if isinstance(goal, BodyPoint):
        return states + mission.body_frame.sample(target).at_rest(np.array(goal))
    offset: Array = np.array([*goal, 0.0, 0.0, 0.0])
    if not target.orbiting:
        return states + offset
    shifted: Array = states + np.linalg.inv(OrbitFrame().sample(target).transforms) @ offset
    return shifted


def goal_error(mission: Mission, place: Place) -> float:
    """How far a point of the body may be from where the newest fix will put it (m)."""
    if not (isinstance(place, BodyPoint) and (tumble := mission.tumble)):
        return 0.0
    return math.hypot(*place) * (tumble.angle_limit + tumble.rate_limit * tumble.interval / 1e9)


def nearest_states(mission: Mission, place: Place | None, times: Array, state: Array) -> Array:
    """The inertial states (N, 6) of the point of a place that is nearest to `state` at first."""
    if not isinstance(place, Ellipse):
        return goal_states(mission, place, times)
    target: Array = mission.target.states(times)[:, 0]
    position = (_turning(mission, times[:1])[0][0] @ (state - target[0]))[:3]
    return target + place.states(mission, times, place.nearest_phase(position))


def _turning(mission: Mission, times: Array) -> tuple[Array, Array, Array]:
    """The orbit frame's transforms, its rate about the normal, and its angle since the start."""
    target = mission.target.sample(times)
    position, velocity = target.states[:, 0, :3], target.states[:, 0, 3:]
    rates = norms(cross(position, velocity)) / dot(position, position)
    angles = np.asarray(cumulative_trapezoid(rates, times, initial=0), dtype=float)
    return OrbitFrame().sample(target).transforms, rates, angles
