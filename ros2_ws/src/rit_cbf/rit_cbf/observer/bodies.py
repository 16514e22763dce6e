"""The tracked bodies: their fixes, and the mission as those leave it."""

from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.placement_error import PlacementError
from rit_cbf.events import AttitudeFix, BodyFix, Reason
from rit_cbf.mission import Mission
from rit_cbf.model.anchors import Anchor, Ephemeris, FixedPoints
from rit_cbf.model.arrays import block_norms
from rit_cbf.model.offsets import Carried
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET, EphemerisError, Tracking
from rit_cbf.model.tumble import AttitudePath, BodyFrame
from rit_cbf.observer.fixes import bounds_problem, order_problem
from rit_cbf.observer.target_attitude import TargetAttitude
from rit_cbf.tubes.ephemeris_error import BodyError


@dataclass(frozen=True, eq=False)
class BodyPath:
    """The model's path from a body's fix, and the real body's error about it."""

    fix: BodyFix
    anchor: Anchor
    ephemeris_error: EphemerisError

    @classmethod
    def of(cls, mission: Mission, tracking: Tracking, fix: BodyFix) -> "BodyPath":
        """The path of an accepted fix. Its promise is taken for one interval at most."""
        anchor = Ephemeris(mission.dynamics, fix.state, seconds(fix.time))
        until = min(max(fix.next_time, fix.time), fix.time + tracking.interval)
        state = anchor.states(np.array([seconds(until)]))[0, 0]
        bounds = fix.position_bound, fix.velocity_bound
        ephemeris_error = BodyError(mission.dynamics, tracking, bounds, until, state)
        return cls(replace(fix, next_time=until), anchor, ephemeris_error)

    def agrees_with(self, fix: BodyFix) -> bool:
        """Whether one body can keep both promises."""
        time = np.array([seconds(fix.time)])
        gap = block_norms(fix.state - self.anchor.states(time)[0, 0])
        room = self.ephemeris_error(time)[0] + (fix.position_bound, fix.velocity_bound)
        return bool((gap <= room + 1e-12 * block_norms(fix.state)).all())


def as_tracked(
    mission: Mission,
    paths: Mapping[str, BodyPath] | None = None,
    fixed: Callable[[Tracking], int] = lambda tracking: 0,
    attitude: AttitudePath | None = None,
) -> Mission:
    """The mission that the verifier needs: on the bodies' `paths`, with its placement errors.

    A tracked body with no path is at its limits, about its state when it was `fixed` (ns). So is a
    turning target with no `attitude`, about the one that is stated.
    """
    if not (mission.tracking or mission.actuator.timing_error or mission.tumble):
        return mission
    if attitude is not None:
        mission = replace(mission, target_axes=BodyFrame(attitude))
    anchors = {each.bodies[0]: each.anchor for each in mission.constraints if each.bodies}
    anchors[TARGET], known = mission.target, dict(paths or {})
    for each in mission.tracking:
        if each.body not in known:
            time = fixed(each)
            state = anchors[each.body].states(np.array([seconds(time)]))[0, 0]
            limits = each.position_limit, each.velocity_limit
            fix = BodyFix(time, each.body, state, *limits, time + each.interval)
            known[each.body] = BodyPath.of(mission, each, fix)
    target = known.get(TARGET)
    return replace(
        mission,
        constraints=tuple(_with_errors(mission, each, known) for each in mission.constraints),
        target=target.anchor if target else mission.target,
        target_error=target.ephemeris_error if target else None,
    )


def _with_errors(
    mission: Mission, constraint: Constraint, paths: Mapping[str, BodyPath]
) -> Constraint:
    """The table of shifts in docs/safety.md, "Tracked bodies"."""
    body = constraint.bodies[0] if constraint.bodies else None
    body = TARGET if constraint.anchor is mission.target else body
    anchor, axes, lag = constraint.anchor, None, seconds(mission.actuator.timing_error)
    shifts: tuple[EphemerisError, ...] = ()
    tilts: tuple[EphemerisError, ...] = ()
    if body is not None and body in paths:
        anchor = paths[body].anchor
        shifts = tilts = (paths[body].ephemeris_error,)
    if mission.station.relative and (target := paths.get(TARGET)):
        if body == TARGET:
            shifts = ()
        elif shifts or isinstance(anchor, FixedPoints):
            shifts += (target.ephemeris_error,)
        else:
            axes = anchor
            anchor = Carried(mission.dynamics, anchor, mission.target, target.anchor, lag)
            tilts = (anchor.moved, target.ephemeris_error)
    axes, tilts = (axes, tilts) if constraint.frame else (None, ())
    if isinstance(constraint.frame, BodyFrame):
        constraint = replace(constraint, frame=mission.body_frame)
        axes, tilts = None, (mission.body_frame.path.errors,)
    placement_error = PlacementError(mission.dynamics, shifts, tilts, axes, lag)
    moved = anchor is not constraint.anchor
    return replace(
        constraint,
        anchor=anchor,
        placement_error=placement_error if moved or shifts or tilts or lag else None,
    )


class Bodies:
    """The newest fix of each tracked body.

    Attributes:
        given: the mission as it was told.
        mission: the mission on those fixes.
        attitude: the fixes of the target's.
    """

    def __init__(self, mission: Mission) -> None:
        self.given = mission
        self._tracking = {each.body: each for each in mission.tracking}
        self._paths: dict[str, BodyPath] = {}
        self._disjoint: dict[str, str] = {}
        self._target_late = 0
        self.attitude = TargetAttitude(mission.tumble)
        self.mission = as_tracked(mission)

    def snapshot(self) -> "Bodies":
        """A copy that later fixes of these bodies leave alone."""
        twin = copy(self)
        twin._paths, twin._disjoint = dict(self._paths), dict(self._disjoint)
        twin.attitude = copy(self.attitude)
        return twin

    def constrained(self, constraints: tuple[Constraint, ...]) -> "Bodies":
        """The same fixes, for a mission that is told these constraints."""
        twin = self.snapshot()
        twin.given = replace(self.given, constraints=constraints)
        twin._renew()
        return twin

    def problem(self, fix: BodyFix) -> str | None:
        """Why a fix must be refused, or None."""
        tracking, newest = self._tracking.get(fix.body), self._paths.get(fix.body)
        if tracking is None:
            return "the scenario does not track that body"
        limits = tracking.position_limit, tracking.velocity_limit
        return bounds_problem(fix, limits, "its") or order_problem(
            fix, newest.fix if newest else None
        )

    def known(self, body: str) -> bool:
        """Whether the body has a fix."""
        return body in self._paths

    def trusted(self, body: str) -> bool:
        """Whether the body has a fix, and that agreed with the one before."""
        return body in self._paths and body not in self._disjoint

    def add(self, fix: BodyFix) -> None:
        """Adopt a fix that has no `problem`."""
        earlier = self._paths.get(fix.body)
        self._disjoint.pop(fix.body, None)
        if earlier is not None and not earlier.agrees_with(fix):
            self._disjoint[fix.body] = (
                f"the fix of {fix.body!r} at t = {seconds(fix.time):g} s is disjoint from the one "
                "before"
            )
        if fix.body == TARGET and not self.target_steady(self._target_late, fix.time - 1):
            self._target_late = fix.time
        self._paths[fix.body] = BodyPath.of(self.given, self._tracking[fix.body], fix)
        self._renew()

    def turn(self, fix: AttitudeFix) -> str | None:
        """Adopt a fix of the target's attitude that has no `problem`. Says if it is disjoint."""
        self.attitude.add(fix)
        self._renew()
        return self.attitude.failures(fix.time, 1).get(Reason.BODY_INCONSISTENT)

    def _renew(self) -> None:
        self.mission = as_tracked(self.given, self._paths, attitude=self.attitude.path)

    def follow(self, other: "Bodies") -> None:
        """Take the newest fixes of another, which has a mission of its own.

        Copying a path costs much less than integrating it again.
        """
        for body, path in other._paths.items():
            if body not in self._paths or self._paths[body].fix.time != path.fix.time:
                self._paths[body] = deepcopy(path, {id(other.given.dynamics): self.given.dynamics})
                self._renew()
        own, newest = self.attitude.fix, other.attitude.fix
        if newest is not None and (own is None or own.time != newest.time):
            self.turn(replace(newest))

    def failures(self, time: int) -> dict[Reason, str]:
        """The premises about the bodies that fail at `time`."""
        found = (
            {Reason.BODY_INCONSISTENT: "; ".join(self._disjoint.values())} if self._disjoint else {}
        )
        for body in self._tracking:
            path = self._paths.get(body)
            if path is None:
                found[Reason.BODY_OVERDUE] = f"there is no usable fix of {body!r} yet"
            elif time >= path.fix.next_time + self.given.timers.measurement_latency:
                due = seconds(path.fix.next_time)
                found[Reason.BODY_OVERDUE] = (
                    f"the fix of {body!r} due at t = {due:g} s has not arrived"
                )
        return self.attitude.failures(time, self.given.timers.measurement_latency) | found

    def target_steady(self, since: int, time: int) -> bool:
        """Whether no fix of a tracked target has been later than its latency, between two times."""
        if (path := self._paths.get(TARGET)) is None:
            return TARGET not in self._tracking
        due = path.fix.next_time + self.given.timers.measurement_latency
        return since >= self._target_late and time < due

    @property
    def latest(self) -> int:
        """The time of the newest fix of any body (ns), or zero."""
        fixes = self.attitude.fix, *(path.fix for path in self._paths.values())
        return max((fix.time for fix in fixes if fix is not None), default=0)

    @property
    def sound(self) -> bool:
        """Whether every tracked body is `trusted`, and the target's attitude too."""
        return self.attitude.trusted and all(map(self.trusted, self._tracking))
