"""The region and the orbit frames of a cr3bp scenario, from where its bodies go.

Nothing here is trusted: each proof checks its own tube against the region that is chosen.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rit_cbf.model.arrays import Array, cross, dot, norms
from rit_cbf.model.dynamics import EARTH_RADIUS, free_acceleration
from rit_cbf.model.forces.three_body import MOON_RADIUS, ThreeBody
from rit_cbf.model.timers import seconds
from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.timing import build_timing

FIELD = ThreeBody()
"""The forces, before a scenario's region is known."""

_ROOM, _HEADROOM = 0.9, 1.5
"""The region reaches to these multiples of the least and the greatest distance that is flown."""
_LARGEST_HOLES = 0.6 * FIELD.distance, FIELD.distance / 3.0
"""About the Earth and the Moon, so that the two stay apart."""
_SURFACES = np.array([EARTH_RADIUS, MOON_RADIUS])
_STEADY = 0.05
"""An orbit frame swings wildly where the angular momentum is under this share of its largest."""


class Course:
    """The free path of one body, until `span` (s) or until it meets a surface.

    Attributes:
        times, states: at the integrator's steps, which are close where the path bends.
        distances: from the Earth and from the Moon, (N, 2).
    """

    def __init__(self, state: Array, span: float) -> None:
        self.times, self.states = np.zeros(1), state[None]
        if span and _altitude(0.0, state) > 0.0:
            from scipy.integrate import solve_ivp  # Slow to import, and only this model needs it.

            found = solve_ivp(
                _slope, (0.0, span), state, "DOP853", events=_altitude, rtol=1e-12, atol=1e-9
            )
            self.times, self.states = found.t, found.y.T
        self.distances = norms(self.states[:, None, :3] - FIELD.bodies)

    def circles_the_moon(self, until: float) -> bool:
        """Whether its angular momentum about the Moon stays clear of zero up to a time (s)."""
        states = self.states[: self.times.searchsorted(until) + 1]
        momenta = cross(states[:, :3] - FIELD.bodies[1], states[:, 3:])
        sizes = norms(momenta)
        turned = dot(momenta[1:], momenta[:-1]) <= 0.0
        return bool(sizes.min() > _STEADY * sizes.max() and not turned.any())


def _slope(_: float, state: Array) -> Array:
    return np.concatenate((state[3:], free_acceleration(FIELD, state)))


def _altitude(_: float, state: Array) -> float:
    return float((norms(state[:3] - FIELD.bodies) - _SURFACES).min())


vars(_altitude)["terminal"] = True


def looked_ahead(settings: Settings) -> float:
    """About how far a proof may reach (s): an escape is extended past the end, and drifts on."""
    interval = seconds(build_timing(settings)[0].max_measurement_interval)
    drifts = [each.time for each in settings.constraints if each.kind == "passive_safety"]
    beyond = max(10.0 * interval, 0.5 * settings.duration) + max(drifts, default=0.0)
    return float(settings.duration + beyond)


def three_body(settings: Settings, courses: Mapping[str, Course]) -> ThreeBody:
    """The model whose region holds these courses, which are named by their keys."""
    stated = settings.dynamics.min_radius
    if stated is not None and stated > _LARGEST_HOLES[1]:
        accepted = f"it is from the Moon's centre; give at most {_LARGEST_HOLES[1] / 1e3:.0f} km"
        raise refusal("dynamics.min_radius", stated, accepted)
    for key, course in courses.items():
        _require_clear(key, course, settings.duration, stated)
    least = np.min([each.distances.min(axis=0) for each in courses.values()], axis=0)
    earth, moon = np.clip(_ROOM * least, _SURFACES, _LARGEST_HOLES).tolist()
    farthest = max(float(norms(each.states[:, :3]).max()) for each in courses.values())
    return replace(
        FIELD,
        min_radius=moon if stated is None else stated,
        earth_radius=earth,
        max_radius=_HEADROOM * max(farthest, FIELD.distance),
        lunar=courses["target"].circles_the_moon(settings.duration),
        usual_gradient=_usual_gradient(courses["target"], settings.duration),
    )


def _require_clear(key: str, course: Course, duration: float, floor: float | None) -> None:
    flown = course.distances[course.times <= duration]
    for body, distances, surface in zip(("Earth", "Moon"), flown.T, _SURFACES, strict=True):
        if distances[0] <= surface:
            raise ScenarioError(
                f"{key} starts inside the {body}; under cr3bp a position is in metres from the "
                f"barycentre, with the Moon at x = {FIELD.bodies[1, 0]:.0f} m"
            )
        if distances[-1] <= surface + 1.0:
            raise ScenarioError(
                f"{key} hits the {body} after {course.times[-1] / 3600.0:.4g} h; check its state, "
                "whose velocity is that in the turning frame, or shorten the flight"
            )
    if floor is not None and (lowest := flown[:, 1].min()) < floor:
        raise ScenarioError(
            f"{key} comes within {lowest / 1e3:.0f} km of the Moon's centre, below "
            f"dynamics.min_radius, {floor / 1e3:.0f} km; lower that, or leave it out"
        )


def _usual_gradient(course: Course, duration: float) -> float:
    """The median of L_1 over the flight."""
    gradients = FIELD.bounds_about(course.states[None, :, :3], np.zeros(len(course.times)))[:, 1]
    return float(np.median(np.interp(np.linspace(0.0, duration, 101), course.times, gradients)))
