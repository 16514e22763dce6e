"""The constraints of a resolved scenario, as barriers placed in space and time."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from rit_cbf.constraints.barriers import (
    ApproachCone,
    Barrier,
    HalfSpaces,
    KeepInSphere,
    KeepOut,
    SpeedLimit,
    is_round,
)
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.covariance import Tilted, covariance_zone
from rit_cbf.constraints.hulls import KeepOutBox, WithinRange
from rit_cbf.constraints.polytopes import box, icosahedron
from rit_cbf.model.arrays import Array
from rit_cbf.model.frames import INERTIAL, Frame, OrbitFrame, VelocityAxis
from rit_cbf.model.tracking import TARGET
from rit_cbf.model.tumble import BodyFrame
from rit_cbf.scenario.errors import ScenarioError, listed, refusal, suggestion
from rit_cbf.scenario.plugins import Plugins
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema import constraints as keys
from rit_cbf.scenario.schema.constraints import Entry, Timed, Zone, own_orbit
from rit_cbf.scenario.world import World, body_name

_POLYTOPES = ("icosahedron", "box", "polytope")


class ConstraintBuilder:
    """Builds the constraints. Zones that differ only in size and place become rows of one."""

    def __init__(
        self, settings: Settings, world: World, plugins: Plugins, lookahead: float = 0.0
    ) -> None:
        """`lookahead` serves where the scenario states none."""
        self._world, self._plugins = world, plugins
        self._tracked = {each.body for each in settings.tracking}
        self._lookahead = (
            lookahead if settings.filter.lookahead is None else settings.filter.lookahead
        )
        self._entries = {entry.name: entry for entry in settings.constraints}
        self._polytopes = sum(entry.kind in _POLYTOPES for entry in self._entries.values())

    def build(self) -> tuple[Constraint, ...]:
        """The constraints, each group at the place of its first member."""
        groups: dict[Hashable, list[Entry]] = {}
        for entry in self._entries.values():
            groups.setdefault(self._group(entry), []).append(entry)
        constraints = tuple(self._constraint(group) for group in groups.values())
        owners = Counter(name for constraint in constraints for name in set(constraint.names))
        for name, count in owners.items():
            if count > 1:
                raise refusal(f"constraints.{name}.name", name, "a face has that name; rename it")
        return constraints

    def single(self, name: str) -> Constraint:
        """One of them, by itself."""
        return self._constraint([self._entries[name]])

    def _group(self, entry: Entry) -> Hashable:
        own = own_orbit(entry) is not None
        tracked = body_name(entry.name) in self._tracked
        alone = tracked or entry.kind == "keep_out_covariance"
        if alone or not isinstance(entry, Zone) or (own and entry.frame == "orbit"):
            return entry.name
        anchor = own, self._world.is_fixed(self._key(entry)), entry.frame
        return entry.kind, anchor, self._gamma(entry), _window(entry)

    def _body(self, entry: Entry) -> str:
        name = body_name(entry.name)
        return name if name in self._world.bodies else TARGET

    def _key(self, entry: Entry) -> str:
        return self._world.bodies[self._body(entry)]

    def _gamma(self, entry: Timed) -> float:
        return float(self._lookahead if entry.lookahead is None else entry.lookahead)

    def _constraint(self, group: Sequence[Entry]) -> Constraint:
        entry, world = group[0], self._world
        if entry.kind == "passive_safety":
            return self._passive(entry)
        frame = self._frame(entry)
        barrier: Barrier
        if isinstance(entry, keys.KeepOutCovariance):
            barrier, rotation = _shaped(entry)
            frame = Tilted(rotation, frame)
        else:
            barrier = _zones(group) if isinstance(entry, Zone) else self._barrier(entry)
        if isinstance(entry, keys.Ranged) and entry.within is not None:
            barrier = WithinRange(barrier, entry.within)
        if isinstance(frame, BodyFrame) and is_round(barrier):
            frame = INERTIAL
        start, end, onset_rate = _window(entry)
        own = self._body(entry) != TARGET
        return Constraint(
            names=self._names(group, barrier),
            barrier=barrier,
            anchor=world.anchor([self._key(each) for each in group]) if own else world.target,
            frame=frame,
            lookahead=self._gamma(entry),
            window=(start, end),
            onset_rate=onset_rate,
            bodies=tuple(map(self._body, group)) if own else (TARGET,),
            cuts=_cuts(entry),
        )

    def _passive(self, entry: keys.PassiveSafety) -> Constraint:
        known = [name for name, other in self._entries.items() if other.kind != entry.kind]
        if entry.of not in known:
            hint = f"{suggestion(entry.of, known)}give the name of another constraint"
            raise refusal(f"constraints.{entry.name}.of", entry.of, f"{hint}: {listed(known)}")
        kept = self._constraint([self._entries[entry.of]])
        kept = replace(kept, names=(entry.name,) * len(kept.names), drift_time=entry.time)
        if entry.until is None:
            return kept
        if not (start := kept.window[0]) < entry.until:
            accepted = f"it must come after the start of the window of {entry.of}, {start:g} s"
            raise refusal(f"constraints.{entry.name}.until", entry.until, accepted)
        return replace(kept, window=(start, entry.until), drifts_outlast=True)

    def _barrier(self, entry: Entry) -> Barrier:
        match entry:
            case keys.ApproachPlane():
                ahead = 1.0 if entry.side == "behind" else -1.0
                return HalfSpaces([[ahead, 0.0, 0.0]], [-entry.distance])
            case keys.KeepOutBox():
                return KeepOutBox(entry.half_widths, entry.centre)
            case keys.Box():
                return box(entry.half_widths, entry.centre)
            case keys.Icosahedron():
                return _moved(icosahedron(entry.size, inscribed=entry.inscribed), entry)
            case keys.Polytope():
                normals = [face.normal for face in entry.faces]
                return _moved(HalfSpaces(normals, [f.distance for f in entry.faces]), entry)
            case keys.KeepInSphere():
                return KeepInSphere(entry.radius, entry.centre)
            case keys.ApproachCone():
                half_angle = math.radians(entry.half_angle)
                return ApproachCone(entry.axis, half_angle, entry.apex, entry.facets)
            case keys.SpeedLimit():
                return SpeedLimit(entry.base_speed, entry.slope)
        assert isinstance(entry, keys.Custom)
        key = f"constraints.{entry.name}.barrier"
        own: Barrier = self._plugins.build(key, entry.barrier, Barrier, **entry.options)
        return own

    def _frame(self, entry: Entry) -> Frame:
        key = f"constraints.{entry.name}"
        if entry.kind == "approach_plane":
            mean_motion, axis = self._world.mean_motion(f"{key}, an approach plane,")
            return VelocityAxis(mean_motion * axis)
        if not isinstance(entry, keys.Placed) or entry.frame == "inertial":
            return INERTIAL
        if entry.frame == "body":
            assert self._world.tumble is not None
            return BodyFrame(self._world.tumble.stated)
        self._world.require_orbit(self._key(entry), f"{key}.frame")
        return OrbitFrame()

    def _names(self, group: Sequence[Entry], barrier: Barrier) -> tuple[str, ...]:
        entry = group[0]
        if isinstance(entry, Zone):
            return tuple(zone.name for zone in group)
        try:
            rows = int(barrier.violation(np.ones((1, 1, 6))).shape[-1])
        except Exception as error:  # Only a barrier of the user's own can fail here.
            raise ScenarioError(
                f"constraints.{entry.name}.barrier: violation() must turn states "
                f"(..., 1, 6) into an array (..., rows), but raised {error!r}"
            ) from error
        if entry.kind not in _POLYTOPES:
            return (entry.name,) * rows
        prefix = f"{entry.name}_" * (self._polytopes > 1)
        return tuple(f"{prefix}face_{row + 1}" for row in range(rows))


def _zones(group: Sequence[Entry]) -> KeepOut:
    zones = [entry for entry in group if isinstance(entry, Zone)]
    return KeepOut(
        [zone.semi_axes for zone in zones],
        [zone.centre for zone in zones],
        [zone.uncertainty for zone in zones],
    )


def _shaped(entry: keys.KeepOutCovariance) -> tuple[KeepOut, Array]:
    shape = entry.cut**2 * np.array(entry.covariance)
    return covariance_zone(shape, entry.radius, entry.uncertainty, entry.centre, entry.towards)


def _cuts(entry: Entry) -> tuple[float, ...]:
    """Short segments while a conjunction's zone can be touched, and longer ones beside those."""
    about = (orbit := own_orbit(entry)) and orbit.conjunction
    if not about or about.first is None or about.last is None:
        return ()
    return about.first - 60.0, about.first - 5.0, about.last + 5.0, about.last + 60.0


def _moved(faces: HalfSpaces, entry: keys.Icosahedron | keys.Polytope) -> HalfSpaces:
    return HalfSpaces(faces.normals, faces.offsets + faces.normals @ np.array(entry.centre))


def _window(entry: Timed) -> tuple[float, float, float]:
    window = entry.window or keys.Window.model_construct()
    start = -math.inf if window.start is None else window.start
    end = math.inf if window.end is None else window.end
    if not start < end:
        key = f"constraints.{entry.name}.window.end"
        raise refusal(key, end, f"it must come after the start, {start:g} s")
    return start, end, window.onset_rate
