"""The attitude mission of a scenario, with its goal and its guidance."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from rit_cbf.attitude.constraints import Cone, RateLimit, Sightline
from rit_cbf.attitude.contract import Torquer
from rit_cbf.attitude.guidance import Attitude, AttitudeGuidance, Goal, Hostile, Pointing, Slew
from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.rotations import angle_between, matrix
from rit_cbf.model.arrays import Array, norms, unit
from rit_cbf.model.timers import SECOND, Timers, nanoseconds
from rit_cbf.model.vehicle import Vehicle
from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.attitude import AttitudeKeys, PointingCone, RateLimitKeys, Sight
from rit_cbf.scenario.schema.section import says_none
from rit_cbf.scenario.world import World, is_earth

_SUN_UNCERTAINTY = 0.02
"""In degrees. It covers aberration, and 30,000 km of error in the chaser's place."""
_PIECE = math.radians(0.05)
"""About how far a sightline moves between two knots."""
_MOST_KNOTS = 200_000
_TURN = 0.03
"""By default, thrusters turn the body by at most this in a sample (rad), since it tilts a burn."""


def with_no_translation(written: Mapping[str, Any]) -> Mapping[str, Any]:
    """A vehicle with no thrusters and no `constraints` only turns, and needs no other section."""
    vehicle = written.get("vehicle")
    if not isinstance(vehicle, Mapping) or vehicle.get("thrusters") or written.get("constraints"):
        return written
    defaults: dict[str, Any] = {"station": {"position_limit": 0, "velocity_limit": 0}}
    if says_none(written.get("target")):
        defaults["chaser"] = {"point": [0, 0, 0]}
    filled = {**defaults, **written, "constraints": []}
    model = {"model": "double_integrator"} if "chaser" in defaults else {}
    if isinstance(dynamics := written.get("dynamics") or {}, Mapping):
        filled["dynamics"] = {**model, "disturbance_bound": 0, **dynamics}
    return filled


def require_attitude_fits(settings: Settings) -> None:
    """Refuse what would be ignored."""
    vehicle, guidance = settings.vehicle, settings.guidance
    if settings.attitude is not None and vehicle is None:
        raise ScenarioError("attitude needs a vehicle section, with its inertia and its actuators")
    if not settings.constraints:
        if vehicle is None or vehicle.thrusters:
            raise ScenarioError("constraints has 0 items; give one, unless wheels alone turn it")
        if guidance.goal or guidance.waypoints or guidance.ellipse or guidance.law != "planner":
            raise ScenarioError(
                "guidance is for the translation, and with no `constraints` nothing moves the "
                "chaser; did you mean attitude.guidance?"
            )
        _require_no_position_fixes(settings)
    if vehicle is not None and settings.filter.watch:
        raise refusal("filter.watch", True, "the attitude filter cannot only watch; leave it out")
    if settings.attitude is not None and settings.dynamics.model == "cr3bp":
        raise ScenarioError("attitude needs inertial axes, and those of cr3bp turn")


def _require_no_position_fixes(settings: Settings) -> None:
    unused = "it is about the translation, which this flight leaves alone; leave it out"
    for name in ("measurement_interval", "min_measurement_interval", "contacts", "missed_fixes"):
        if value := getattr(settings.timers, name):
            raise refusal(f"timers.{name}", value, f"{unused}, and see vehicle.star_tracker")
    for index, fault in enumerate(settings.faults):
        if fault.kind.startswith(("measurement_", "body_", "guidance_")):
            raise refusal(f"faults.{index}.kind", fault.kind, unused)


class AttitudePlan:
    """Builds from the `attitude` section, or from its defaults."""

    def __init__(
        self,
        settings: Settings,
        parts: tuple[Vehicle, Torquer, Timers],
        world: World,
        epoch: datetime,
    ) -> None:
        self._settings, self._parts, self._world, self._epoch = settings, parts, world, epoch
        self._keys = settings.attitude or AttitudeKeys()
        self._sightlines: dict[str, Sightline] = {}

    @cached_property
    def mission(self) -> AttitudeMission:
        """All that the attitude filter is told."""
        settings, entries, inertia = self._settings, self._keys.constraints, self._parts[0].inertia
        mission = AttitudeMission(
            *self._parts,
            nanoseconds(settings.duration),
            tuple(self._cone(each) for each in entries if isinstance(each, PointingCone)),
            tuple(
                RateLimit(each.name, each.limit, inertia if each.energy else np.eye(3))
                for each in entries
                if isinstance(each, RateLimitKeys)
            ),
            filtered=settings.filter.enabled,
            escape_required=settings.filter.escape == "required",
        )
        if settings.vehicle and settings.vehicle.top_rate:
            return replace(mission, top_rate=settings.vehicle.top_rate)
        limits = (e.limit / math.sqrt(np.linalg.eigvalsh(e.weight)[0]) for e in mission.rate_limits)
        top = min([_TURN / mission.period, *limits]) if mission.vehicle.thrusters else math.inf
        return replace(mission, top_rate=top)

    @cached_property
    def goal(self) -> Goal | None:
        """Where it should end, if the scenario says."""
        keys = self._keys.guidance
        if keys.point is not None:
            line = self._sightline(keys.point, "attitude.guidance.point")
            return Pointing(np.array(keys.point.boresight), line)
        if keys.goal is not None and self._parts[0].planar and any(keys.goal[:2]):
            accepted = "under dynamics.planar it turns about z alone, so give 0 for x and y"
            raise refusal("attitude.guidance.goal", list(keys.goal), accepted)
        return None if keys.goal is None else Attitude(unit(np.array(keys.goal)))

    @property
    def tolerance(self) -> float:
        """How near to the goal it should end (rad)."""
        return math.radians(self._keys.guidance.tolerance)

    def guidance(self) -> AttitudeGuidance:
        """A fresh law."""
        keys = self._keys.guidance
        if keys.law == "planner":
            return Slew(self.mission, self.goal)
        if keys.law == "hostile":
            return Hostile(self.mission, self._settings.seed)
        return lambda _: np.array(keys.torque or (0.0, 0.0, 0.0))

    def require_safe_start(self, quaternion: Array, rate: Array) -> None:
        """Refuse a true start that breaks a constraint."""
        excess = {}
        for cone in self.mission.cones:
            angle = angle_between(matrix(quaternion) @ cone.shunned, cone.sightline.at(0))
            excess[cone.name] = math.degrees(cone.clearance - cone.uncertainty - angle), "deg"
        for each in self.mission.rate_limits:
            excess[each.name] = each.size(rate) - each.limit, "rad/s"
        for name, (value, unit_name) in excess.items():
            if value > 0.0:
                raise ScenarioError(
                    f"vehicle: the start is unsafe: it breaks the constraint {name!r}, by "
                    f"{value:.6g} {unit_name}"
                )

    def _cone(self, keys: PointingCone) -> Cone:
        default = _SUN_UNCERTAINTY if keys.towards else 0.0
        return Cone(
            keys.name,
            np.array(keys.boresight),
            self._sightline(keys, f"attitude.constraints.{keys.name}"),
            math.radians(keys.half_angle),
            keys.kind == "keep_in_cone",
            math.radians(default if keys.uncertainty is None else keys.uncertainty),
        )

    def _sightline(self, keys: Sight, key: str) -> Sightline:
        if (body := keys.towards) is None:
            return Sightline.fixed(np.array(keys.direction))
        if body not in self._sightlines:
            self._sightlines[body] = self._table(body, f"{key}.towards")
        return self._sightlines[body]

    def _table(self, body: str, key: str) -> Sightline:
        """As the chaser sees it on its modelled coast, until a while after the flight."""
        settings, world, timers = self._settings, self._world, self._parts[2]
        span = nanoseconds(1.1 * settings.duration) + timers.input_delay + 10 * timers.sample_period
        step = 600 * SECOND if body == "sun" else min(timers.sample_period, SECOND)
        step = max(min(step, span), span // _MOST_KNOTS)
        times = np.arange(-(-span // step) + 1) * step
        if body == "earth" and not is_earth(settings.dynamics):
            raise refusal(key, body, "it needs dynamics.model gravity, with the Earth's mu")
        offsets = -world.anchor(["chaser"]).states(times / 1e9)[:, 0, :3]
        if body == "sun":
            from rit_cbf.scenario.sky import Sky  # ERFA is imported only where it is needed.

            offsets = offsets * is_earth(settings.dynamics) + Sky(self._epoch).sun(times / 1e9)
        elif body == "target":
            offsets = offsets + world.target.states(times / 1e9)[:, 0, :3]
        if not norms(offsets).all():
            raise refusal(key, body, "the chaser's coast meets it, so it has no direction")
        whole = Sightline(times.tolist(), offsets, body)
        knots = np.union1d(np.unique(whole.travel // _PIECE, return_index=True)[1], len(times) - 1)
        return Sightline(times[knots].tolist(), offsets[knots], body)
